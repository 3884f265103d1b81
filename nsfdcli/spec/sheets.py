"""Finds named columns in a CSV, TSV or xlsx file, as people save those."""

import csv
import io
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nsfdcli.spec import limits
from nsfdcli.spec.errors import Key, Place, SpecError, shorten, suggest
from nsfdcli.spec.text import decode, read_bytes

Rows = list[tuple[int, list[Any]]]  # each with its line number

_TITLE_ROWS = 100  # within which the header must lie


@dataclass(frozen=True)
class Sheet:
    file: str
    delimiter: str | None
    lines: list[int]
    columns: dict[str, list[Any]]  # text, or an xlsx file's numbers and dates

    def error(self, row: int, cause: str, remedy: str) -> SpecError:
        return SpecError((), f"row {self.lines[row]}: {cause}", remedy, Place(self.file))


def _folded(cell: Any) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(cell)).replace("_", " ").casefold().split())


def _rows(values: Any, formulas: Any) -> Rows:
    """A formula that was never computed stays as its text, so it is not taken for an empty cell."""
    values.reset_dimensions()
    formulas.reset_dimensions()
    return [
        (
            line,
            [
                (typed or "") if value is None else value
                for value, typed in zip(*rows, strict=False)
            ],
        )
        for line, rows in enumerate(zip(values.values, formulas.values, strict=True), start=1)
    ]


def _workbook(content: bytes, path: Path) -> list[Rows]:
    import openpyxl

    try:
        if (
            sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist())
            > 5 * limits.DATA_BYTES
        ):
            raise ValueError("unpacked, it is too large")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            values, formulas = (
                openpyxl.load_workbook(
                    io.BytesIO(content), read_only=True, data_only=only
                ).worksheets
                for only in (True, False)
            )
            return [_rows(*sheets) for sheets in zip(values, formulas, strict=True)]
    except Exception as error:  # a damaged workbook fails in any of several libraries
        cause = f"cannot be read as an xlsx workbook ({shorten(str(error))})"
        raise SpecError((), cause, "Save it again, or as CSV.", Place(str(path))) from None


def _readings(path: Path) -> Iterator[tuple[str | None, Rows]]:
    """Each way to see the file as rows."""
    content = read_bytes(path, limits.DATA_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise SpecError(
            (), "this is an old xls workbook", "Save it as xlsx or CSV.", Place(str(path))
        )
    if content.startswith(b"PK\x03\x04"):
        yield from ((None, rows) for rows in _workbook(content, path))
        return
    text = decode(content)
    for delimiter in ",;\t| ":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            yield delimiter, [(reader.line_num, row) for row in reader]
        except csv.Error:
            continue


def _sheet(
    path: Path, delimiter: str | None, header: list[Any], rows: Rows, wanted: Mapping[str, Key]
) -> Sheet:
    names, places = [_folded(cell) for cell in header], {}
    for name, key in wanted.items():
        exact = [at for at, cell in enumerate(header) if cell == name]
        found = exact or [at for at, cell in enumerate(names) if cell == _folded(name)]
        if len(found) > 1:
            raise SpecError(key, f"{path.name} has two columns '{shorten(name)}'", "Rename one.")
        places[name] = found[0]
    rows = [(line, row) for line, row in rows if any(str(cell).strip() for cell in row)]
    columns = {
        name: [row[at] if at < len(row) else "" for _, row in rows] for name, at in places.items()
    }
    sheet = Sheet(str(path), delimiter, [line for line, _ in rows], columns)
    for at, (_, row) in enumerate(rows):
        if delimiter and any(cell.strip() for cell in row[len(header) :]):
            raise sheet.error(at, "it has more cells than the header", "Look for a decimal comma.")
    return sheet


def read_columns(path: Path, wanted: Mapping[str, Key]) -> Sheet:
    """`wanted` holds each column's name, and the key of the spec that asks for it."""
    folded, best = {_folded(name) for name in wanted}, list[Any]()

    def merit(row: list[Any]) -> tuple[int, int]:
        return len(folded & {*map(_folded, row)}), sum(str(cell)[:1].isalpha() for cell in row)

    for delimiter, rows in _readings(path):
        for at, (_, row) in enumerate(rows[:_TITLE_ROWS]):
            if merit(row)[0] == len(folded):
                return _sheet(path, delimiter, row, rows[at + 1 :], wanted)
            best = max(best, row, key=merit) if delimiter != " " else best
    name = next(name for name in wanted if _folded(name) not in map(_folded, best))
    known = [str(cell).strip() for cell in best if str(cell).strip()]
    remedy = suggest(name, known) if known else "The file has no header."
    raise SpecError(wanted[name], f"{path.name} has no column '{shorten(name)}'", remedy)
