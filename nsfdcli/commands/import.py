from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from nsfdcli.commands.runner.computing import converting
from nsfdcli.commands.runner.flags import Force
from nsfdcli.commands.runner.job import Job

if TYPE_CHECKING:
    from nsfdcli.spec.load import Experiment
    from nsfdcli.spec.overrides import Overrides


def _load(source: str, overrides: "Overrides") -> "Experiment":
    from nsfdcli.models.sbml import load_sbml

    return load_sbml(Path(source), overrides)


@converting("import", load=_load)
def command(
    job: Job,
    file: Annotated[str, Argument(help="An SBML file of Level 2 or 3.")],
    spec: Annotated[Path | None, Argument(help="The spec to write. Default: NAME.yaml.")] = None,
    force: Force = False,
) -> object:
    """Write an SBML model as a spec to read and edit."""
    from nsfdcli.formats.sbml.translation import translated
    from nsfdcli.output.files import write_new
    from nsfdcli.output.reports.conversion import Conversion, ConversionReport
    from nsfdcli.output.sbml.spec_text import spec_text
    from nsfdcli.studies.validation import validate

    source, cautions = Path(file), validate(job.experiment).cautions
    text = spec_text(job.experiment.document.data, translated(source), source.name)
    written = write_new(spec, (job.flags.out or Path()) / f"{source.stem}.yaml", text, force)
    return ConversionReport(Conversion(written, f"Next: nsfd run {written}", cautions=cautions))
