"""The JSON record of one command on one spec."""

from dataclasses import asdict
from typing import Any

from nsfdcli.output.files import Folder, strict
from nsfdcli.output.report import Report
from nsfdcli.spec.load import Experiment
from nsfdcli.version import __version__

FORMAT = 1


def header(command: str, status: str) -> dict[str, Any]:
    return {"format": FORMAT, "version": __version__, "command": command, "status": status}


def record_of(
    report: Report[Any], experiment: Experiment, folder: Folder, seconds: dict[str, float]
) -> dict[str, Any]:
    study = report.study
    record = header(folder.command, "failed" if study.failure else "ok") | report.fields()
    record |= {
        "error": study.failure,
        "warnings": [asdict(caution) for caution in study.cautions],
        "notes": study.notes,
        "spec": experiment.as_data(),
        "seconds": seconds,
        "files": folder.digests(),
    }
    return dict(strict(record))
