"""Finds the header of a table, below any title, and the columns that it names."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

from nsfdcli.formats.cells import Row, folded, is_numeric, text_of
from nsfdcli.formats.tables.grids import Grid

IsValue = Callable[[Any], bool]  # whether a cell is a number or a date

TITLE_ROWS = 100  # within which the header must lie
_TALLEST = 3  # rows of one header
_COMMENT_MARK = re.compile(r"^\s*(#+|%+|//)\s*")


@dataclass(frozen=True)
class Header:
    rows: list[Row]  # from the top; an upper row groups the columns, and a lower may give units

    @cached_property
    def width(self) -> int:
        return max(len(row.cells) for row in self.rows)

    @cached_property
    def _parts(self) -> list[list[str]]:
        """For each column, its text in each row. A group's name reaches to the next one."""
        texts = [[str(row.cell(at)).strip() for at in range(self.width)] for row in self.rows]
        for upper, lower in pairwise(texts):
            for at in range(1, self.width):
                if not upper[at] and lower[at] and lower[at - 1]:
                    upper[at] = upper[at - 1]
        return [list(column) for column in zip(*texts, strict=True)]

    @cached_property
    def names(self) -> list[str]:
        """The shortest that tell the columns apart."""
        lowest = [next(filter(None, reversed(parts)), "") for parts in self._parts]
        if len({*lowest}) == len(lowest):
            return lowest
        return [" ".join(filter(None, parts)) for parts in self._parts]

    @cached_property
    def _aliases(self) -> list[dict[str, list[int]]]:
        """Each row from the lowest up, and then rows joined; first as typed, and then folded."""
        height, found = len(self.rows), []
        spans = [(at, at + 1) for at in reversed(range(height))]
        spans += [(top, end) for top in range(height) for end in range(top + 2, height + 1)]
        for top, end in spans:
            for form in (str, folded):
                places: dict[str, list[int]] = {}
                for at, parts in enumerate(self._parts):
                    places.setdefault(form(" ".join(filter(None, parts[top:end]))), []).append(at)
                found.append(places)
        return found

    def places(self, name: str) -> list[int]:
        """The columns that answer to a name."""
        matches = (each.get(name) or each.get(folded(name)) for each in self._aliases)
        return next(filter(None, matches), [])

    def shifted(self) -> "Header":
        """With a first column that has no name."""
        return Header([Row(row.line, ["", *row.cells]) for row in self.rows])


def _uncommented(row: Row) -> Row:
    first = _COMMENT_MARK.sub("", str(row.cell(0)))
    return Row(row.line, [first, *row.cells[1:]])


def _is_title(row: Row) -> bool:
    return row.filled == [str(row.cell(0)).strip()]


def spellings(grid: Grid, row: Row) -> list[Row]:
    """A row as it stands, and without the mark that NumPy puts before a header."""
    if not row.is_comment:
        return [row]
    bare = _uncommented(row)
    if grid.is_aligned and not bare.cells[0]:
        bare = Row(row.line, bare.cells[1:])
    return [bare, row]


def _has_row_names(grid: Grid, header: Header, rows: Sequence[Row]) -> bool:
    """R and pandas write a name before each row, and none above those in the header.

    Unless R has quoted them, they must count the rows, beside a column that could be of times.
    """
    if not rows or any(len(row.cells) != header.width + 1 for row in rows):
        return False
    if grid.quotes_rows:
        return True
    firsts, seconds = ([text_of(row.cells[at]) for row in rows] for at in (0, 1))
    counts = any(firsts == [str(at + one) for at in range(len(rows))] for one in (0, 1))
    if not counts or grid.delimiter == "," or len(rows) < 3:
        return False
    try:
        return len({round(float(b) - float(a), 9) for a, b in pairwise(seconds)}) == 1
    except ValueError:
        return not any(map(str.isdecimal, seconds))


@dataclass(frozen=True)
class Candidate:
    header: Header
    fit: float  # the share of the rows below that it suits


class Search:
    def __init__(self, grid: Grid, rows: list[Row], wanted: Sequence[str], is_value: IsValue):
        self.grid, self.rows, self.wanted, self.is_value = grid, rows, wanted, is_value

    def _may_join(self, row: Row, header: Row) -> bool:
        if self.grid.is_aligned:
            return len(row.cells) == len(header.cells)
        return not row.is_rule and abs(row.line - header.line) < _TALLEST

    def _is_wordy(self, row: Row) -> bool:
        return not any(map(self.is_value, row.cells))

    def _blocks(self, at: int, anchor: Row) -> Iterator[list[Row]]:
        """The anchor with the rows of words below it; then with more rows above and below."""
        below = []
        for row in self.rows[at + 1 : at + _TALLEST]:
            if not self._may_join(row, anchor):
                break
            below.append(row)
        wordy = next((n for n, row in enumerate(below) if not self._is_wordy(row)), len(below))
        near = self.rows[max(at + 1 - _TALLEST, 0) : at]
        above = [row for row in near if self._may_join(row, anchor) and not _is_title(row)]
        for height in range(wordy, len(below) + 1):
            yield [anchor, *below[:height]]
            for top in reversed(range(len(above))):
                yield [*above[top:], anchor, *below[:height]]

    def _resolved(self, at: int, anchor: Row) -> Header | None:
        """The smallest header in which every name is one column; or else is there at all."""
        headers = [Header(block) for block in self._blocks(at, anchor)]
        whole = [each for each in headers if all(map(each.places, self.wanted))]
        if whole and any(len(whole[0].places(name)) > 1 for name in self.wanted):
            # The row above may group the columns, and then has the names that tell them apart.
            taller = [header for header in whole if header.rows[0].line < anchor.line]
            return next((h for h in taller if len({*h.names}) == h.width), whole[0])
        return whole[0] if whole else None

    def _suits(self, header: Header, row: Row) -> bool:
        if self.grid.is_aligned and len(row.cells) != header.width:
            return False
        places = [header.places(name)[0] for name in self.wanted]
        inside = max(places) < len(row.cells) and not any(row.cells[header.width :])
        return inside and any(self.is_value(row.cells[at]) for at in places)

    def _candidate(self, header: Header) -> tuple[Candidate, bool]:
        """And whether values begin right below it, as they do not below a title."""
        below = (row for row in self.rows if row.line > header.rows[-1].line)
        rows = [row for row in below if not (row.is_comment or row.is_rule) and row.filled[1:]]
        if _has_row_names(self.grid, header, rows):
            header = header.shifted()
        fit = sum(self._suits(header, row) for row in rows) / max(len(rows), 1)
        return Candidate(header, fit), bool(rows) and any(map(is_numeric, rows[0].cells))

    def best(self) -> Candidate | None:
        names, found = {*map(folded, self.wanted)}, None
        for at, row in enumerate(self.rows[:TITLE_ROWS]):
            anchors = (s for s in spellings(self.grid, row) if names & {*map(folded, s.cells)})
            headers = filter(None, (self._resolved(at, anchor) for anchor in anchors))
            if each := [self._candidate(header) for header in headers]:
                found, begins = max(each, key=lambda pair: pair[0].fit)
                if begins:
                    break
        return found
