from nsfdcli.commands.runner.computing import computing
from nsfdcli.commands.runner.flags import Jobs, Resume, Scheduler
from nsfdcli.commands.runner.job import Job


@computing("sensitivity", example="buffalo-sensitivity")
def command(
    job: Job, jobs: Jobs = None, scheduler: Scheduler = None, resume: Resume = False
) -> object:
    """Find how uncertain the outputs are, and which inputs drive them."""
    from nsfdcli.output.reports.sensitivity import SensitivityReport
    from nsfdcli.studies.ensembles.dispatch import Workers
    from nsfdcli.studies.ensembles.sensitivity import sensitivity

    workers = Workers(
        jobs=jobs,
        scheduler=scheduler,
        resume=resume,
        checkpoint=job.folder / ".sensitivity.resume",
        progress=job.progress,
        tell=job.tell,
    )
    return SensitivityReport(sensitivity(job.experiment, workers))
