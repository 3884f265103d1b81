"""The cells of a table: text, or a workbook's numbers and dates."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from nsfdcli.spec.errors import Place, SpecError, shorten
from nsfdcli.spec.text import plain

_MISSING = {
    *("", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null"),
    *("-", "--", "—", ".", "..", "...", ":", "[x]", "[z]"),
}
_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,'’ ]*([eE][-+]?\d+)?")
_COMMENT = ("#", "%", "//")


class Row(NamedTuple):
    line: int
    cells: list[Any]

    def cell(self, at: int) -> Any:
        return self.cells[at] if at < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [text for cell in self.cells if (text := str(cell).strip())]

    @property
    def is_comment(self) -> bool:
        first = str(self.cell(0)).lstrip()
        # A spreadsheet's errors, such as #N/A and #REF!, are cells.
        return first.startswith(_COMMENT) and not re.fullmatch(r"#[A-Z/0]+[!?]?|##+", first)

    @property
    def is_rule(self) -> bool:
        """A line under a header, such as `---|---`."""
        return all(re.fullmatch(r"[-=:+_| ]{3,}", text) for text in self.filled)


@dataclass(frozen=True)
class Column:
    file: str
    name: str
    lines: list[int]
    cells: list[Any]

    def error(self, at: int, cause: str, remedy: str) -> SpecError:
        return row_error(self.file, self.lines[at], cause, remedy)

    def quoted(self, at: int) -> str:
        """A cell, for a message."""
        return f"'{shorten(str(self.cells[at]).strip())}' in '{shorten(self.name)}'"


def row_error(file: str, line: int, cause: str, remedy: str) -> SpecError:
    return SpecError((), f"row {line}: {cause}", remedy, Place(file))


def text_of(cell: Any) -> str:
    """Empty for any of the ways to write a missing value."""
    text = plain(str(cell)).strip()
    return "" if text.casefold() in _MISSING else text


def is_numeric(cell: Any) -> bool:
    """With any marks for decimals and thousands."""
    return bool(_NUMERIC.fullmatch(text_of(cell)))


def folded(name: Any) -> str:
    """A name without its case, its spacing and its typography."""
    return " ".join(plain(str(name)).replace("_", " ").replace("—", "-").casefold().split())
