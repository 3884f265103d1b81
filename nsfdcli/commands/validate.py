from nsfdcli.commands.runner.computing import computing
from nsfdcli.commands.runner.job import Job


@computing("validate", example="boarding-school", writes=False, report="reports.validation")
def command(job: Job) -> object:
    """Check specs without running them."""
    from nsfdcli.output.reports.validation import ValidationReport
    from nsfdcli.studies.validation import validate

    return ValidationReport(validate(job.experiment))
