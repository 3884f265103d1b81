"""Splits text into rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from nsfdcli.formats.cells import Row

SPACES, WIDE_SPACES = " ", "  "  # aligned columns; in the second, a cell may hold single spaces
DELIMITERS = (",", ";", "\t", "|", SPACES, WIDE_SPACES)

_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')
_GAP = re.compile(r"\s{2,}|\t")
_TALLEST_CELL = 20  # lines
_SAMPLE = 200  # lines, which show how many cells a row has


def _quoted_record(text: str, delimiter: str) -> list[str] | None:
    """None unless every quote is closed."""
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text)
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return None


def _record(lines: list[str], at: int, delimiter: str, usual: int) -> tuple[list[str], int]:
    """The cells that begin on a line with a quote, and the number of lines that they take.

    A quoted cell may span lines. But where those are full rows, the quote is a stray or a ditto
    mark, and stays as text.
    """
    if (cells := _quoted_record(lines[at], delimiter)) is not None:
        return cells, 1
    is_full = lines[at].count(delimiter) >= usual
    for last in range(at + 1, min(at + _TALLEST_CELL, len(lines))):
        if is_full and lines[last].count(delimiter) >= usual:
            break
        if '"' in lines[last]:
            cells = _quoted_record("\n".join(lines[at : last + 1]), delimiter)
            if cells is not None:
                return cells, last + 1 - at
    return [re.sub(r'^\s*"([^"]*)"\s*$', r"\1", cell) for cell in lines[at].split(delimiter)], 1


def _aligned(line: str, delimiter: str) -> list[str]:
    cells = _WORD.findall(line) if delimiter == SPACES else _GAP.split(line.strip())
    return [cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell for cell in cells]


def split(lines: list[str], delimiter: str) -> Iterator[Row]:
    counts = Counter(line.count(delimiter) for line in lines[:_SAMPLE] if delimiter in line)
    usual = max(counts, key=counts.__getitem__, default=1)
    at = 0
    while at < len(lines):
        if delimiter.startswith(SPACES):
            cells, taken = _aligned(lines[at], delimiter), 1
        elif '"' in lines[at]:
            cells, taken = _record(lines, at, delimiter, usual)
        else:
            cells, taken = lines[at].split(delimiter), 1
        yield Row(at + 1, cells)
        at += taken
