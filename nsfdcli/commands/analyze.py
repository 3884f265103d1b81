from nsfdcli.commands.runner.computing import Job, computing


@computing("analyze", example="seir")
def command(job: Job) -> object:
    """Find R0, every equilibrium and its stability."""
    from nsfdcli.output.reports.analyze import AnalyzeReport
    from nsfdcli.studies.analyze import analyze

    return AnalyzeReport(analyze(job.experiment))
