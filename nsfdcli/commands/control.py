from nsfdcli.commands.runner.computing import computing
from nsfdcli.commands.runner.job import Job


@computing("control", example="control-cap")
def command(job: Job) -> object:
    """Find the best interventions over time, and compare the strategies."""
    from nsfdcli.output.reports.control import ControlReport
    from nsfdcli.studies.control.study import control

    return ControlReport(control(job.experiment, job.folder, job.progress))
