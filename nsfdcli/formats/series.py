"""Values over time, from a long table or a wide one. What could be read two ways is refused."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from nsfdcli.formats import remarks, wide
from nsfdcli.formats.cells import Column, Row, folded, is_numeric, text_of
from nsfdcli.formats.dates.column import Dates, Hints, dates, holds_dates, is_time
from nsfdcli.formats.dates.disguised import refuse_disguised
from nsfdcli.formats.dates.stamps import is_weekday
from nsfdcli.formats.numbers import decimal_mark, numbers
from nsfdcli.formats.tables import selection
from nsfdcli.formats.tables.grids import grids_of
from nsfdcli.formats.tables.table import Table, find, missing_column
from nsfdcli.spec.errors import Key, SpecError, shorten


@dataclass(frozen=True)
class Request:
    """What a section of the spec asks of a file."""

    time: str
    values: Mapping[str, Key]  # each column's name, and the key that gives it
    hints: Hints
    where: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    decimal: str | None = None
    replicates: bool | None = False  # None where the section has no such key

    def key(self, name: str) -> Key:
        return *self.hints.section.split("."), name

    def is_time(self, cell: object) -> bool:
        return is_time(cell, self.hints)

    def mark(self, table: Table, columns: Sequence[Column]) -> str:
        """The decimal mark: the spec's, or else the one that these columns show."""
        option = f"{self.hints.section}.decimal"
        return self.decimal or decimal_mark(columns, table.grid.delimiter, option)


@dataclass(frozen=True)
class Series:
    """In the order of the file."""

    table: Table  # of the rows that were used
    stamps: Column  # the times as they were written; its lines are those of the values
    times: list[float] | Dates
    values: list[list[float]]  # by column; NaN where a cell is empty
    is_wide: bool
    labels: Sequence[str] = ()  # of a wide table's rows


def _times_and_values(
    table: Table, stamps: Column, columns: Sequence[Column], request: Request
) -> tuple[list[float] | Dates, list[list[float]]]:
    hints, section = request.hints, request.hints.section
    if is_weekday(stamps.cells[0]):
        cause = f"{stamps.quoted(0)} is a weekday, which does not say which week"
        raise stamps.error(0, cause, "Give dates, or number the days.")
    dated = bool(hints.date_format) or holds_dates(stamps)
    mark = request.mark(table, columns if dated else [stamps, *columns])
    values = [numbers(column, mark) for column in columns]
    if dated:
        return dates(stamps, hints), values
    times = numbers(stamps, mark, f"For dates, set {section}.date_format.")
    if not request.decimal:
        refuse_disguised(stamps, times, section)
    return times, values


def _without_untimed(table: Table, time: int, places: list[int], request: Request) -> Table:
    """A row without a time may only be the total of the others."""
    untimed = [at for at, row in enumerate(table.rows) if not text_of(row.cell(time))]
    if not untimed:
        return table
    columns = [table.column(at) for at in places]
    mark = request.mark(table, columns)
    at, values = untimed[0], [numbers(column, mark) for column in columns]
    sums = (remarks.is_sum(v[at], v[:at] + v[at + 1 :]) for v in values if not math.isnan(v[at]))
    if len(untimed) > 1 or len(table.rows) < 3 or not all(sums):
        cause = f"'{shorten(request.time)}' is empty"
        raise table.error(table.rows[at], cause, "Fill it in, or remove the row.")
    return table.without([remarks.TOTAL if row is table.rows[at] else None for row in table.rows])


def _refuse_hidden_total(series: Series) -> None:
    known = [values for values in series.values if not math.isnan(values[-1])]
    if known and all(remarks.is_unmistakable_sum(values[-1], values[:-1]) for values in known):
        cause = f"the value at {series.stamps.quoted(-1)} is the sum of all before it"
        raise series.stamps.error(-1, cause, "If it is a total, remove it or label it Total.")


def _refuse_repeats(series: Series, used: Sequence[int], request: Request) -> None:
    """Two values of one column at one time are two places as a rule, or a row pasted twice."""
    moments = series.times.moments if isinstance(series.times, Dates) else series.times
    section, table = request.hints.section, series.table
    for values in series.values:
        first: dict[Any, int] = {}
        for at, (moment, value) in enumerate(zip(moments, values, strict=True)):
            if math.isnan(value) or first.setdefault(moment, at) == at:
                continue
            cause, remedy = f"{series.stamps.quoted(at)} comes twice", None
            if not series.is_wide:
                cause += f", first in row {series.stamps.lines[first[moment]]}"
                rows = [row for row, own in zip(table.rows, moments, strict=True) if own == moment]
                others = [i for i in range(table.header.width) if i not in used]
                remedy = selection.choice(table, rows, others, section)
            remedy = remedy or "Remove one."
            if request.replicates is not None:
                remedy += f" For repeated measurements, set {section}.replicates to true."
            raise series.stamps.error(at, cause, remedy)


def _require_rows(table: Table, request: Request) -> None:
    if not table.rows:
        cause = f"{table.name} has no rows below its header"
        raise SpecError(request.key("data"), cause, "Add the data.")


def _long(table: Table, request: Request) -> tuple[Series, list[int]]:
    """And the places of the columns that were read."""
    time = table.place(request.time, request.key("time"))
    places = [table.place(name, key) for name, key in request.values.items()]
    table = remarks.without_remarks(table, time, places, request.is_time)
    table.require_aligned()
    table.refuse_split_numbers(places)
    selection.refuse_merged_labels(table, request.where, request.key("where"))
    table = selection.selected(table, request.where, request.key("where"))
    table = _without_untimed(table, time, places, request)
    _require_rows(table, request)
    stamps, columns = table.column(time), [table.column(at) for at in places]
    series = Series(
        table, stamps, *_times_and_values(table, stamps, columns, request), is_wide=False
    )
    return series, [time, *places]


def _wide_rows(table: Table, timed: list[int], request: Request) -> list[Row]:
    """For each series: the one row that is left, or else the row that has its name."""
    others = [at for at in range(table.header.width) if at not in timed]
    if len(table.rows) == len(request.values) == 1:
        return table.rows
    found = []
    for name, key in request.values.items():
        own = [r for r in table.rows if folded(name) in (folded(r.cell(at)) for at in others)]
        if not own and len(request.values) > 1:
            cause = f"{table.name} has a column for each time, and no row '{shorten(name)}'"
            raise SpecError(key, cause, "Name each series as its row is named, or give only one.")
        if len(rows := own or table.rows) > 1:
            cause = f"{table.name} has a column for each time, and {len(rows)} rows could be meant"
            remedy = selection.choice(table, rows, others, request.hints.section)
            raise SpecError(request.key("where"), cause, remedy or "Remove all but one.")
        found += rows
    return found


def _wide(table: Table, request: Request) -> Series:
    [head] = table.header.rows
    timed = wide.timed_columns(head, request.is_time)
    wide.refuse_doubtful_times(table, request.time, request.is_time)
    has_values = [any(is_numeric(row.cell(at)) for at in timed) for row in table.rows]
    table = table.without([None if has else "a note" for has in has_values])
    table.require_aligned()
    table = selection.selected(table, request.where, request.key("where"))
    _require_rows(table, request)
    rows, file = _wide_rows(table, timed, request), table.grid.file
    table = table.without([None if row in rows else "another series" for row in table.rows])
    cells = [wide.time_of(head.cells[at]) for at in timed]
    stamps = Column(file, request.time, [head.line] * len(timed), cells)
    columns = [
        Column(file, name, [row.line] * len(timed), [row.cell(at) for at in timed])
        for name, row in zip(request.values, rows, strict=True)
    ]
    times, values = _times_and_values(table, stamps, columns, request)
    labels = [" ".join(Row(row.line, row.cells[: timed[0]]).filled) for row in rows]
    stamps = replace(stamps, lines=columns[0].lines)
    return Series(table, stamps, times, values, is_wide=True, labels=labels)


def read_series(path: Path, request: Request, content: bytes) -> Series:
    sheet_key, is_value = request.key("sheet"), request.is_time
    readings = grids_of(content, path, request.sheet, sheet_key)
    wanted = {request.time: request.key("time"), **request.values}
    used: list[int] = []
    if table := find(readings, list(wanted), is_value, sheet_key):
        # The labels down the side of a wide table can pass for a header of several rows.
        rows = table.header.rows
        if len(rows) > 1 and all(wide.has_times(row, is_value) for row in rows):
            table = None
    if table:
        series, used = _long(table, request)
    elif table := wide.find(readings, request.time, is_value, sheet_key):
        series = _wide(table, request)
    else:
        raise missing_column(readings, wanted, is_value)
    if not request.replicates:
        _refuse_repeats(series, used, request)
    _refuse_hidden_total(series)
    return series
