from nsfdcli.commands.runner.computing import computing
from nsfdcli.commands.runner.job import Job


@computing("convergence-table", example="orders", report="reports.convergence")
def command(job: Job) -> object:
    """Measure errors and the observed order as the step shrinks."""
    from nsfdcli.output.reports.convergence import ConvergenceReport
    from nsfdcli.studies.convergence import convergence

    return ConvergenceReport(convergence(job.experiment, job.progress))
