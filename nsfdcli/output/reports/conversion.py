"""The report of `import` and `export`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nsfdcli.output.console import Screen
from nsfdcli.output.report import Report
from nsfdcli.studies.findings import Findings


@dataclass
class Conversion(Findings):
    file: Path
    advice: str = ""


class ConversionReport(Report[Conversion]):
    def fields(self) -> dict[str, Any]:
        return {"file": str(self.study.file)}

    def show(self, screen: Screen) -> None:
        screen.say(f"Wrote {self.study.file}. {self.study.advice}".strip())
