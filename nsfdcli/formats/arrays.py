"""A file of values by group: a list, a matrix, or a table over two axes.

Its first row and column may hold labels, or positions from 0 or 1, or the values themselves. A
sparse matrix may be a list of its entries, each with two labels and a value.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nsfdcli.formats.cells import Column, Row, folded, is_numeric, row_error, text_of
from nsfdcli.formats.numbers import decimal_mark, numbers
from nsfdcli.formats.tables.grids import Grid
from nsfdcli.spec.errors import Place, SpecError, shorten, suggest

_SAMPLE = 30  # rows, by which the ways to split a file are compared
_NUMBERED = re.compile(r"^[vx](?=\d+$)")  # R names columns V1, V2, ... or X1, X2, ...
_INTERVAL = re.compile(r"[\[(]?(\d+)(?:,\w+[\])]|\+)")  # as [0,5) and 65+, from R's cut()
_DESTINATIONS = ("to", "destination", "dest", "target")


class Side(NamedTuple):
    name: str
    labels: Sequence[str]


def _content(grid: Grid, most: int | None) -> list[Row]:
    """Without remarks, and without the empty cells that end a row."""
    rows = [row for row in grid.rows(most) if not (row.is_comment or row.is_rule)]
    for row in rows:
        while row.cells and not str(row.cells[-1]).strip():
            row.cells.pop()
    return [row for row in rows if row.cells and not str(row.cells[0]).startswith("sep=")]


def _best(grids: list[Grid]) -> Grid:
    """The way to split it that gives the most numbers in rows of one length."""

    def merit(grid: Grid) -> tuple[float, bool, int]:
        rows = _content(grid, _SAMPLE)
        cells = [cell for row in rows[len(rows) > 1 :] for cell in row.cells[len(row.cells) > 1 :]]
        is_number = [
            cell == "" or (is_numeric(cell) and " " not in str(cell).strip()) for cell in cells
        ]
        is_even = len({len(row.cells) for row in rows[1:]}) <= 1
        return (
            round(sum(is_number) / (len(cells) or 1), 1),
            is_even,
            len(rows[-1].cells) if rows else 0,
        )

    visible = [grid for grid in grids if not grid.hidden]
    if visible[0].sheet is None:
        # Beside any of these, a comma is a decimal mark.
        marked = [g for g in visible if g.delimiter in (";", "\t", "|") and merit(g)[2] > 1]
        return max(marked or visible, key=merit)
    filled = [grid for grid in visible if _content(grid, _SAMPLE)] or visible
    if len(filled) > 1:
        cause = f"it has values on {len(filled)} sheets"
        raise SpecError((), cause, "Save the one that you want on its own.", Place(filled[0].file))
    return filled[0]


def _key(cell: object) -> str:
    """Of a label. A number is the same however many zeros follow its point."""
    text = folded(cell).replace(" ", "")
    try:
        return repr(float(text.replace(",", ".")))
    except ValueError:
        return text


def _stand_ins(keys: list[str], labels: list[str]) -> list[int] | None:
    """The groups of cells that hold positions, or what R makes of labels."""
    positions = [_key(_NUMBERED.sub("", key)) for key in keys]
    mangled = [re.sub(r"\W", ".", f"x{label}" if label[0].isdigit() else label) for label in labels]
    numbered = ([_key(first + at) for at in range(len(labels))] for first in (0, 1))
    for typed, known in (*((positions, each) for each in numbered), (keys, mangled)):
        if sorted(typed) == sorted({*known}):
            return [*map(known.index, typed)]
    ages = [float(found[1]) for found in map(_INTERVAL.fullmatch, keys) if found]
    return list(range(len(keys))) if len(ages) == len(keys) and ages == sorted({*ages}) else None


@dataclass(frozen=True)
class _Sheet:
    grid: Grid
    rows: list[Row]
    signed: bool

    @property
    def width(self) -> int:
        return max(len(row.cells) for row in self.rows)

    def wrong_size(self, sides: Sequence[Side]) -> SpecError:
        counts = " and ".join(
            f"{side.name} has {len(side.labels)}" for side in dict.fromkeys(sides)
        )
        cause = f"it has {len(self.rows)} rows and {self.width} columns, but {counts} groups"
        remedy = "Give one value for each group, or pair of groups. Labels may come before them."
        return SpecError((), cause, remedy, Place(self.grid.file))

    def values(self, top: int, left: int) -> NDArray[np.float64]:
        """Of all cells from this row and column on."""
        body, file = self.rows[top:], self.grid.file
        lines = [row.line for row in body]
        columns = [
            Column(file, f"column {at + 1}", lines, [row.cell(at) for row in body])
            for at in range(left, self.width)
        ]
        try:
            mark = decimal_mark(columns, self.grid.delimiter, "")
        except SpecError as error:
            remedy = "Write its numbers without thousands marks, and with a point for decimals."
            raise SpecError((), error.cause, remedy, error.place) from None
        found = np.array([numbers(column, mark, "Every cell needs one.") for column in columns])
        for column, at in np.argwhere(np.isnan(found))[:1]:
            raise columns[column].error(at, f"{columns[column].name} is empty", "Give a number.")
        for column, at in np.argwhere((found < 0) & (not self.signed))[:1]:
            remedy = "Give zero or more. A sign belongs in the formula that uses it."
            raise columns[column].error(at, f"{columns[column].quoted(at)} is negative", remedy)
        return found.T

    def places(self, cells: Sequence[tuple[int, int]], side: Side, once: bool = True) -> list[int]:
        """The group of each of these cells, by its label or else by its position."""
        texts = [self.rows[row].cell(column) for row, column in cells]
        keys, known = [*map(_key, texts)], {_key(label): at for at, label in enumerate(side.labels)}
        if once and not {*keys} <= known.keys() and (order := _stand_ins(keys, list(known))):
            return order
        seen: set[str] = set()
        for (row, column), key, text in zip(cells, keys, texts, strict=True):
            cell, line = (
                f"'{shorten(str(text).strip())}' in column {column + 1}",
                self.rows[row].line,
            )
            if key not in known:
                cause = f"{cell} is not a label of {side.name}"
                raise row_error(self.grid.file, line, cause, suggest(str(text), side.labels))
            if once and key in seen:
                raise row_error(self.grid.file, line, f"{cell} is given twice", "Remove one.")
            seen.add(key)
        return [known[key] for key in keys]

    def has_text(self, row: int, left: int = 0) -> bool:
        return any(text_of(cell) and not is_numeric(cell) for cell in self.rows[row].cells[left:])

    def has_labels(self, column: int, top: int, side: Side) -> bool:
        cells = [row.cell(column) for row in self.rows[top:]]
        is_text = any(text_of(cell) and not is_numeric(cell) for cell in cells)
        return is_text or {*map(_key, cells)} == {*map(_key, side.labels)}

    def table(self, down: Side | None, across: Side | None) -> NDArray[np.float64] | None:
        """None unless it has that size. Without a side, there is one row or one column."""
        top = len(self.rows) - (len(down.labels) if down else 1)
        left = self.width - (len(across.labels) if across else 1)
        if top not in (0, 1) or left not in (0, 1):
            return None
        is_heading = self.has_text(0, left) or (left and not text_of(self.rows[0].cell(0)))
        if top and not across and not is_heading:  # it is one value too many
            return None
        if left and not down and is_numeric(self.rows[-1].cell(0)):
            return None
        is_all_text = not any(map(is_numeric, self.rows[0].cells[left:]))
        if not top and is_all_text and not self.has_text(-1, left):  # a row is missing
            return None
        found = self.values(top, left)
        if down and left:
            order = self.places([(row, 0) for row in range(top, len(self.rows))], down)
            found = found[np.argsort(order)]
        if across and top:
            first = min(left, len(self.rows[0].cells) - len(across.labels))  # R leaves no corner
            order = self.places(
                [(0, max(first, 0) + at) for at in range(len(across.labels))], across
            )
            found = found[:, np.argsort(order)]
        # Labels on one side of a square matrix give the order of the other too.
        if down is across and top != left:
            found = found[np.argsort(order)] if top else found[:, np.argsort(order)]
        return found

    def entries(self, down: Side, across: Side) -> NDArray[np.float64]:
        """From rows of two labels and a value. Pairs that are left out are zero."""
        top = int(self.has_text(0, 2))
        rows = range(top, len(self.rows))
        first = int(top and down is across and _key(self.rows[0].cell(0)) in _DESTINATIONS)
        starts = self.places([(row, first) for row in rows], down, once=False)
        ends = self.places([(row, 1 - first) for row in rows], across, once=False)
        found, seen = np.zeros((len(down.labels), len(across.labels))), set()
        for row, pair in zip(rows, zip(starts, ends, strict=True), strict=True):
            if pair in seen:
                line = self.rows[row].line
                raise row_error(self.grid.file, line, "this pair is given twice", "Remove one.")
            seen.add(pair)
        found[starts, ends] = self.values(top, 2)[:, 0]
        return found

    def lists_entries(self) -> bool:
        """With text for labels, or under a heading that could not be a row of labels."""
        if self.width != 3 or len(self.rows[0].cells) != 3:
            return False
        last = self.rows[-1]
        if not is_numeric(last.cell(0)) and not is_numeric(last.cell(1)):
            return is_numeric(last.cell(2))
        return not any(map(is_numeric, self.rows[0].cells)) and all(map(is_numeric, last.cells))


def _along_one(sheet: _Sheet, side: Side) -> NDArray[np.float64] | None:
    count = len(side.labels)
    # Two rows of two cells are a matrix, unless they show labels.
    is_labelled = sheet.has_labels(0, len(sheet.rows) - count, side) or sheet.has_text(0)
    shapes = [(side, side), (side, None), (None, side)]
    if count <= 2 and sheet.width <= 2 and (is_labelled or count == 1):
        shapes = [(side, None), (side, side), (None, side)]
        if count == 2 and sheet.has_text(0) and not sheet.has_text(-1):
            shapes = [(side, None), (None, side)] if len(sheet.rows) == 2 else shapes
            is_heading = {*map(_key, sheet.rows[0].cells)} == {*map(_key, side.labels)}
            shapes = [(side, side), (None, side)] if is_heading else shapes
    for down, across in shapes:
        if (found := sheet.table(down, across)) is not None:
            return found if down and across else found.ravel()
    return None


def _without_titles(rows: list[Row]) -> list[Row]:
    """A title is one cell of text above rows of several."""
    for at, row in enumerate(rows):
        if len(row.cells) > 1:
            return rows[at:]
        if is_numeric(row.cells[0]):
            break
    return rows


def _without_row_numbers(rows: list[Row]) -> list[Row]:
    """R and pandas write them before a column of labels, under an empty heading."""
    counts = [_key(row.cells[0]) for row in rows[1:]]
    is_numbered = any(counts == [_key(first + at) for at in range(len(counts))] for first in (0, 1))
    has_labels = len(rows[0].cells) > 2 and not any(is_numeric(row.cell(1)) for row in rows[1:])
    if is_numbered and has_labels and not text_of(rows[0].cells[0]):
        for row in rows:
            row.cells.pop(0)
    return rows


def _with_labels_first(rows: list[Row], side: Side) -> list[Row]:
    """They may stand in the last column, if they are text."""
    last = [row.cells[-1] for row in rows[-len(side.labels) :]]
    is_text = not all(map(is_numeric, last)) and is_numeric(rows[-1].cells[0])
    if is_text and {*map(_key, last)} == {*map(_key, side.labels)}:
        width = len(rows[-1].cells)  # a heading with an empty corner is shorter, and stays
        for row in (row for row in rows if len(row.cells) == width):
            row.cells.insert(0, row.cells.pop())
    return rows


def _firsts(sheet: _Sheet) -> set[str]:
    """The labels of a first row that is already an entry."""
    return set() if sheet.has_text(0, 2) else {*map(_key, sheet.rows[0].cells)}


def read_array(grids: list[Grid], sides: Sequence[Side], signed: bool) -> NDArray[np.float64]:
    """Along one side it is a list or a square matrix. Along two, the first runs down the file."""
    grid, down, across = _best(grids), sides[0], sides[-1]
    if not (rows := _without_titles(_content(grid, None))):
        raise SpecError(
            (), "the file is empty", "Check that it is the right one.", Place(grid.file)
        )
    sheet = _Sheet(grid, _with_labels_first(_without_row_numbers(rows), down), signed)
    headings = {*map(_key, sheet.rows[0].cells)}
    if sheet.lists_entries() and not headings & {*map(_key, across.labels)} - _firsts(sheet):
        return sheet.entries(down, across)
    found = _along_one(sheet, down) if len(sides) == 1 else sheet.table(down, across)
    if found is None:
        raise sheet.wrong_size(sides)
    return found
