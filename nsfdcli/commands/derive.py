from typing import Annotated

from typer import Option

from nsfdcli.commands.runner.computing import computing
from nsfdcli.commands.runner.job import Job


@computing("derive", example="seir", writes=False)
def command(
    job: Job, latex: Annotated[bool, Option("--latex", help="Print a LaTeX document.")] = False
) -> object:
    """Print the difference equations of a model and scheme."""
    from nsfdcli.output.reports.derive import DeriveReport
    from nsfdcli.studies.derive.study import derive

    return DeriveReport(derive(job.experiment), latex)
