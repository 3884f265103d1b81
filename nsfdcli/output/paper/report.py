"""The report of `report`."""

from dataclasses import asdict
from typing import Any

from nsfdcli.output.console import Screen
from nsfdcli.output.files import Folder
from nsfdcli.output.paper import html, tex
from nsfdcli.output.paper.document import Document
from nsfdcli.output.report import Report


class PaperReport(Report[Document]):
    def fields(self) -> dict[str, Any]:
        sections = [
            {
                "name": section.name,
                "status": section.status,
                "reason": section.reason or None,
                "warnings": [*map(asdict, section.cautions)],
                "notes": section.notes,
                "results": section.results,
            }
            for section in self.study.sections
        ]
        return {"sections": sections}

    def show(self, screen: Screen) -> None:
        screen.say()
        screen.facts(
            (section.name, ": ".join(filter(None, [section.status, section.reason])))
            for section in self.study.sections
        )

    def write(self, folder: Folder) -> None:
        folder.text("report.html", html.page(self.study))
        folder.text("report.tex", tex.source(self.study))
        for name, content in self.study.files.items():
            folder.store(name, content)
