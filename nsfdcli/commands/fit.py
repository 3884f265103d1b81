from nsfdcli.commands.runner.computing import computing
from nsfdcli.commands.runner.job import Job


@computing("fit", example="boarding-school-fit")
def command(job: Job) -> object:
    """Estimate parameters and initial values from data."""
    from nsfdcli.output.reports.fit import FitReport
    from nsfdcli.studies.fit.study import fit

    return FitReport(fit(job.experiment, job.folder, job.progress))
