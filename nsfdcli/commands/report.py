from nsfdcli.commands.runner.computing import computing
from nsfdcli.commands.runner.flags import Jobs
from nsfdcli.commands.runner.job import Job


@computing("report", example="seir", report="paper.report")
def command(job: Job, jobs: Jobs = None) -> object:
    """Write the numerical section of a paper, as HTML and as LaTeX."""
    from nsfdcli.output.paper.contents import compose
    from nsfdcli.output.paper.report import PaperReport

    drawn = not job.flags.no_plot
    return PaperReport(compose(job.experiment, drawn, jobs, job.progress, job.stage))
