"""What a report is made of, whichever way it is written. A plain string is always text."""

from dataclasses import dataclass, field
from typing import Any, Literal

from nsfdcli.studies.findings import Caution, Findings
from nsfdcli.studies.report import Status


@dataclass(frozen=True)
class Math:
    latex: str  # as `Mathematics` writes it


Words = list[str | Math]


@dataclass(frozen=True)
class Paragraph:
    words: Words
    label: Literal["", "Note", "Warning", "Skipped", "Failed"] = ""


@dataclass(frozen=True)
class Heading:
    words: Words


@dataclass(frozen=True)
class Equations:
    lines: list[tuple[str, str]]  # the two sides of each


@dataclass(frozen=True)
class Table:
    header: list[Words] | None  # without one, each row is a name and a fact
    rows: list[list[Words]]
    numeric: list[bool]  # by column


@dataclass(frozen=True)
class Picture:
    number: int
    file: str  # the PDF
    svg: bytes
    width: float  # inches
    caption: Words


Block = Paragraph | Heading | Equations | Table | Picture


@dataclass
class Section:
    name: str
    title: str
    status: Status = "ok"
    reason: str = ""
    blocks: list[Block] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    results: dict[str, Any] | None = None  # as in the record of its own command


@dataclass
class Document(Findings):
    title: str
    description: str
    sections: list[Section]
    files: dict[str, bytes]  # the figures, by path
