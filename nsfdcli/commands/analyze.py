from nsfdcli.commands.runner.computing import computing
from nsfdcli.commands.runner.job import Job


@computing("analyze", example="seir")
def command(job: Job) -> object:
    """Find R0, every equilibrium and its stability."""
    from nsfdcli.output.reports.analyze import AnalyzeReport
    from nsfdcli.studies.analyze import analyze

    return AnalyzeReport(analyze(job.experiment))
