from nsfdcli.commands.runner.computing import computing
from nsfdcli.commands.runner.job import Job


@computing("fit", example="boarding-school-fit")
def command(job: Job) -> object:
    """Estimate parameters and initial values from data."""
    from nsfdcli.output.reports.fit import FitReport, require_data_kept
    from nsfdcli.studies.fit.study import fit

    require_data_kept(job.experiment, job.folder)
    return FitReport(fit(job.experiment, job.folder, job.progress))
