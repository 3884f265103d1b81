from nsfdcli.commands.runner.computing import computing
from nsfdcli.commands.runner.job import Job


@computing("audit", example="audit")
def command(job: Job) -> object:
    """Check which steps keep a scheme consistent with the model."""
    from nsfdcli.output.reports.audit import AuditReport
    from nsfdcli.studies.audit import audit

    return AuditReport(audit(job.experiment, job.progress))
