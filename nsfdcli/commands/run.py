from nsfdcli.commands.runner.computing import computing
from nsfdcli.commands.runner.job import Job


@computing("run", example="boarding-school")
def command(job: Job) -> object:
    """Simulate a model, and check positivity, bounds and accuracy."""
    from nsfdcli.output.reports.run import RunReport
    from nsfdcli.studies.run.study import run

    return RunReport(run(job.experiment, job.progress))
