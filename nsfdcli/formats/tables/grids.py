"""The ways to see a file as rows of cells: by each delimiter, or by each sheet."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from nsfdcli.formats.cells import Row, folded
from nsfdcli.formats.tables import delimited
from nsfdcli.formats.tables.workbooks import Workbook
from nsfdcli.spec.errors import Key, Place, SpecError, shorten, suggest
from nsfdcli.spec.text import decode

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password",
    b"\x1f\x8b": "compressed",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
}


@dataclass(frozen=True)
class Grid:
    file: str
    rows: Callable[[int | None], list[Row]]  # at most so many, without the empty ones
    delimiter: str | None = None
    sheet: str | None = None
    hidden: bool = False  # a sheet, which is read only when asked for
    quotes_rows: bool = False  # whether its last line begins with a quote, as R's row names do

    @property
    def is_aligned(self) -> bool:
        """Whether spaces part its cells, so that an empty one leaves no trace."""
        return self.delimiter in (delimited.SPACES, delimited.WIDE_SPACES)


def _text_rows(lines: list[str], delimiter: str, most: int | None) -> list[Row]:
    rows = delimited.split(lines, delimiter)
    return list(islice((row for row in rows if "".join(row.cells).strip()), most))


def _sheets(book: Workbook, path: Path, chosen: str | None, key: Key) -> list[Grid]:
    names = book.names
    if chosen is not None:
        names = [name for name in names if name == chosen]
        names = names or [name for name in book.names if folded(name) == folded(chosen)][:1]
        if not names:
            cause = f"{path.name} has no sheet '{shorten(chosen)}'"
            raise SpecError(key, cause, suggest(chosen, book.names))
    return [
        Grid(
            str(path),
            partial(book.rows, name),
            sheet=name,
            hidden=chosen is None and name not in book.visible,
        )
        for name in names
    ]


def grids_of(content: bytes, path: Path, sheet: str | None, sheet_key: Key) -> list[Grid]:
    for signature, what in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise SpecError((), f"this is {what}", "Save it as xlsx or CSV.", Place(str(path)))
    if content.startswith(b"PK\x03\x04"):
        return _sheets(Workbook(content, str(path)), path, sheet, sheet_key)
    if sheet is not None:
        raise SpecError(sheet_key, f"{path.name} is text, and has no sheets", "Remove this key.")
    lines = decode(content).rstrip().split("\n")
    return [
        Grid(
            str(path),
            partial(_text_rows, lines, delimiter),
            delimiter=delimiter,
            quotes_rows=lines[-1].startswith('"'),
        )
        for delimiter in delimited.DELIMITERS
    ]
