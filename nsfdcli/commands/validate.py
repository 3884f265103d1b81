from nsfdcli.commands.runner.computing import Job, computing


@computing("validate", example="boarding-school", writes=False)
def command(job: Job) -> object:
    """Check specs without running them."""
    from nsfdcli.output.reports.validation import ValidationReport
    from nsfdcli.studies.validation import validate

    return ValidationReport(validate(job.experiment))
