"""Tables with a column for each date, and a row for each place or series."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from nsfdcli.formats.cells import Row, folded, is_numeric, text_of
from nsfdcli.formats.tables.grids import Grid
from nsfdcli.formats.tables.headers import TITLE_ROWS, Header
from nsfdcli.formats.tables.table import Table, below, only_sheet
from nsfdcli.spec.errors import Key, shorten

_FEWEST_TIMES = 3
_MARK = re.compile(r" ?([*†‡]+|[(\[^].*)$")  # of a footnote
_R_PREFIX = re.compile(r"^X(?=\d+[._]\d+[._]\d+$)")  # R makes X1.22.20 of 1/22/20


def time_of(cell: Any) -> Any:
    return _R_PREFIX.sub("", cell) if isinstance(cell, str) else cell


def timed_columns(row: Row, is_time: Callable[[Any], bool]) -> list[int]:
    return [at for at, cell in enumerate(row.cells) if is_time(time_of(cell))]


def has_times(row: Row, is_time: Callable[[Any], bool]) -> bool:
    return len(timed_columns(row, is_time)) >= _FEWEST_TIMES


def _could_be_times(cells: Sequence[Any]) -> bool:
    """Dates are. Numbers must rise, or the row is more likely one of data."""
    if len({is_numeric(cell) and str(cell).count(".") < 2 for cell in cells}) > 1:
        return False
    try:
        return all(a < b for a, b in pairwise(map(float, cells)))
    except (ValueError, TypeError):
        return True


def _named_header(grid: Grid, name: str, is_time: Callable[[Any], bool]) -> Row | None:
    for row in grid.rows(TITLE_ROWS):
        if folded(name) in map(folded, row.cells) and has_times(row, is_time):
            return row
    return None


def _first_header(grid: Grid, is_time: Callable[[Any], bool]) -> Row | None:
    """The first row with times, if it is wider than the titles above it."""
    widest = 0
    for row in (row for row in grid.rows(TITLE_ROWS) if not row.is_comment):
        if has_times(row, is_time):
            timed = timed_columns(row, is_time)
            cells = [time_of(row.cells[at]) for at in timed]
            is_labelled = timed[0] > 0 or not is_numeric(cells[0])
            is_widest = len(row.filled) > widest
            return row if is_widest and is_labelled and _could_be_times(cells) else None
        widest = max(widest, len(row.filled))
    return None


def find(
    grids: Sequence[Grid], time: str, is_time: Callable[[Any], bool], sheet_key: Key
) -> Table | None:
    """Its header is the row that is labelled `time`, if there is one."""
    visible = (grid for grid in grids if not grid.hidden)
    headers = [(g, _named_header(g, time, is_time) or _first_header(g, is_time)) for g in visible]
    found = [(grid, row) for grid, row in headers if row]
    if not found:
        return None
    only_sheet([grid for grid, _ in found], sheet_key)
    grid, row = found[0]
    return below(grid, Header([row]))


def refuse_doubtful_times(table: Table, time: str, is_time: Callable[[Any], bool]) -> None:
    """A time that is mistyped or has a footnote's mark; and a second row of dates."""
    [head] = table.header.rows
    timed = timed_columns(head, is_time)
    for at, text in enumerate(text_of(time_of(cell)) for cell in head.cells):
        is_inside = timed[0] < at < timed[-1] and text[:1].isdigit()
        if at not in timed and (is_inside or is_time(_MARK.sub("", text))):
            cause = f"'{shorten(text)}' is not a time like those beside it"
            raise table.error(head, cause, "Correct it.")
    for row in table.rows[:2] if folded(time) not in map(folded, head.cells) else ():
        if all(is_time(row.cell(at)) and not is_numeric(row.cell(at)) for at in timed):
            cause = f"it holds dates, row {head.line} holds times too, and neither is '{time}'"
            raise table.error(row, cause, "Give the label of the right one as 'time'.")
