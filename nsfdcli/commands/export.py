from pathlib import Path
from typing import Annotated

from typer import Argument

from nsfdcli.commands.runner.computing import converting
from nsfdcli.commands.runner.flags import Force, complete_spec
from nsfdcli.commands.runner.job import Job


@converting("export")
def command(
    job: Job,
    spec: Annotated[
        str, Argument(help="A spec or a bundled config.", autocompletion=complete_spec)
    ],
    file: Annotated[Path | None, Argument(help="The file to write. Default: NAME.xml.")] = None,
    force: Force = False,
) -> object:
    """Write a spec's model as SBML Level 3 Version 2."""
    from nsfdcli.models.build import build
    from nsfdcli.output.files import folder_name, write_new
    from nsfdcli.output.reports.conversion import Conversion, ConversionReport
    from nsfdcli.output.sbml.export import remarks, sbml_text
    from nsfdcli.studies.diagnostics.spec_checks import cautions

    experiment, model = job.experiment, build(job.experiment)
    default = (job.flags.out or Path()) / f"{folder_name(experiment.spec.name)}.xml"
    warnings, notes = cautions(experiment, model), [*remarks(experiment, model)]
    written = write_new(file, default, sbml_text(experiment, model), force)
    return ConversionReport(Conversion(written, cautions=warnings, notes=notes))
