from nsfdcli.commands.runner.computing import computing
from nsfdcli.commands.runner.flags import Jobs, Resume, Scheduler
from nsfdcli.commands.runner.job import Job


@computing("sweep", example="cross-species")
def command(
    job: Job, jobs: Jobs = None, scheduler: Scheduler = None, resume: Resume = False
) -> object:
    """Run a grid of parameter and initial values."""
    from nsfdcli.output.reports.sweep import SweepReport
    from nsfdcli.studies.ensembles.dispatch import Workers
    from nsfdcli.studies.ensembles.sweep import sweep

    workers = Workers(
        jobs=jobs,
        scheduler=scheduler,
        resume=resume,
        checkpoint=job.folder / ".sweep.resume",
        progress=job.progress,
        tell=job.tell,
    )
    return SweepReport(sweep(job.experiment, workers, drawn=not job.flags.no_plot))
