"""Tables with a column for each date, and a row for each place or series."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from nsfdcli.formats import tables
from nsfdcli.formats.cells import Row, is_numeric
from nsfdcli.formats.grids import Grid
from nsfdcli.formats.headers import TITLE_ROWS, Header
from nsfdcli.formats.tables import Table
from nsfdcli.spec.errors import Key

_FEWEST_TIMES = 3
_R_PREFIX = re.compile(r"^X(?=\d+[._]\d+[._]\d+$)")  # R makes X1.22.20 of 1/22/20


def time_of(cell: Any) -> Any:
    return _R_PREFIX.sub("", cell) if isinstance(cell, str) else cell


def timed_columns(row: Row, is_time: Callable[[Any], bool]) -> list[int]:
    return [at for at, cell in enumerate(row.cells) if is_time(time_of(cell))]


def _could_be_times(cells: Sequence[Any]) -> bool:
    """Dates are. Numbers must rise, or the row is more likely one of data."""
    if len({is_numeric(cell) and str(cell).count(".") < 2 for cell in cells}) > 1:
        return False
    try:
        return all(a < b for a, b in pairwise(map(float, cells)))
    except (ValueError, TypeError):
        return True


def _header(grid: Grid, is_time: Callable[[Any], bool]) -> Row | None:
    """The first row with times, if it is wider than the titles above it."""
    widest = 0
    for row in grid.rows(TITLE_ROWS):
        if len(timed := timed_columns(row, is_time)) >= _FEWEST_TIMES and not row.is_comment:
            cells = [time_of(row.cells[at]) for at in timed]
            is_labelled = timed[0] > 0 or not is_numeric(cells[0])
            is_widest = len(row.filled) > widest
            return row if is_widest and is_labelled and _could_be_times(cells) else None
        widest = max(widest, 0 if row.is_comment else len(row.filled))
    return None


def find(grids: Sequence[Grid], is_time: Callable[[Any], bool], sheet_key: Key) -> Table | None:
    headers = [(grid, _header(grid, is_time)) for grid in grids if not grid.hidden]
    found = [(grid, row) for grid, row in headers if row]
    if not found:
        return None
    tables.only_sheet([grid for grid, _ in found], sheet_key)
    grid, row = found[0]
    return tables.below(grid, Header([row]))
