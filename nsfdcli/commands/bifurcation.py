from nsfdcli.commands.runner.computing import computing
from nsfdcli.commands.runner.job import Job


@computing("bifurcation", example="backward-reinfection")
def command(job: Job) -> object:
    """Follow the equilibria as a parameter varies; with --scheme, overlay its end states."""
    from nsfdcli.output.reports.bifurcation import BifurcationReport
    from nsfdcli.studies.bifurcation.study import bifurcation

    overlay = job.flags.scheme is not None
    return BifurcationReport(bifurcation(job.experiment, overlay, job.progress))
