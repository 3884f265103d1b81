"""The report of `validate`."""

from typing import Any

from nsfdcli.output.console import Screen
from nsfdcli.output.report import Report
from nsfdcli.studies.validation import Validation


class ValidationReport(Report[Validation]):
    def fields(self) -> dict[str, Any]:
        return {"kind": self.study.model.kind, "compartments": self.study.model.compartments}

    def show(self, screen: Screen) -> None:
        model = self.study.model
        counts = [f"{len(a.labels)} by {a.name}" for a in model.groups.axes] if model.groups else []
        groups = f"; groups: {', '.join(counts)}" if counts else ""
        screen.say(f"{self.study.name}: valid ({model.kind}; {', '.join(model.outline)}{groups})")
