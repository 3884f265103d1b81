"""The data of a fit, on the model's clock."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from nsfdcli.formats.dates.column import Dates, Hints, start_date
from nsfdcli.formats.series import Request, Series, read_series
from nsfdcli.formats.summary import Summary, summary
from nsfdcli.formulas.evaluate import Array
from nsfdcli.spec import limits
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.formula import parse
from nsfdcli.spec.studies import FitSpec
from nsfdcli.spec.text import read_bytes

_DAY = timedelta(days=1)
_ROUND_OFF = 1e-9  # of the span of a change


@dataclass(frozen=True)
class Observations:
    times: Array  # in order
    since: Array  # the time from which each row's changes count
    values: Array  # by time and observed column; NaN where a cell is empty
    labels: list[str]  # for each time, where it stands in the file
    calendar: str | None  # how dates became times
    first_date: str | None  # at the model's start
    source: Summary


def _counts_changes(fit: FitSpec) -> bool:
    trees = (parse(formula) for formula in fit.observe.values() if isinstance(formula, str))
    return any((n.kind, n.text) == ("call", "change") for tree in trees for n in tree.walk())


def _series(fit: FitSpec, folder: Path, first_day: datetime | None) -> Series:
    if not (path := folder / fit.data).is_file():
        remedy = "Paths start from the spec's folder."
        if not fit.data.isprintable():
            remedy = "Between double quotes a backslash begins an escape. Use single quotes."
        raise SpecError(("fit", "data"), f"there is no file {path}", remedy)
    request = Request(
        time=fit.time,
        values={name: ("fit", "observe", name) for name in fit.observe},
        hints=Hints("fit", fit.date_format, first_day),
        where=fit.where,
        sheet=fit.sheet,
        decimal=fit.decimal,
        replicates=fit.replicates,
    )
    return read_series(path, request, read_bytes(path, limits.DATA_BYTES))


def _since(times: Array, start: float, covers: float | None) -> Array:
    """The time before each, or the time `covers` earlier."""
    known = np.union1d(times, [start])
    if covers is None:
        return np.append(-np.inf, known)[np.searchsorted(known, times)]
    # A time that differs from a row's by round-off is that row's.
    since, slack = times - covers, _ROUND_OFF * covers
    near = known[np.searchsorted(known, since - slack)]
    return np.where(near - since <= slack, near, since)


def _calendar(dates: Dates, first: str, start: float, at_ends: bool) -> str:
    words = f"Time is in days, with t = {start:g} on {first}."
    if dates.period:
        words += f" Each {dates.period} stands at its {'end' if at_ends else 'first day'}."
    return words


def _refuse_faults(series: Series, times: Array, values: Array, fit: FitSpec, start: float) -> None:
    earlier = "Change fit.start_date." if isinstance(series.times, Dates) else "Change time.start."
    negative = (values < 0).any(axis=1) & (fit.loss != "squares")
    for rows, cause, remedy in [
        (times < start, f"its time is before the start, {fit.start_date or f'{start:g}'}", earlier),
        (negative, "a count is negative", "Correct it, or fit by squares."),
    ]:
        if rows.any():
            raise series.stamps.error(int(rows.argmax()), cause, remedy)


def observations(
    fit: FitSpec, folder: Path, start: float, first_day: datetime | None = None
) -> Observations:
    """`first_day` is the date at the start, where the model's tables have one."""
    if fit.covers and not _counts_changes(fit):
        cause = "this is the span of a change(...), and 'observe' has none"
        raise SpecError(("fit", "covers"), cause, "Remove it, or observe change(cases).")
    first_day = start_date(("fit", "start_date"), fit.start_date) or first_day
    series = _series(fit, folder, first_day)
    since, calendar, first_date = None, None, None
    if isinstance(dates := series.times, Dates):
        first = first_day or min(dates.moments)
        times = start + np.array([(moment - first) / _DAY for moment in dates.moments])
        # What is counted during a week or a month is known at its end.
        if at_ends := bool(dates.period) and _counts_changes(fit):
            since = times
            times = start + np.array([(end - first) / _DAY for end in dates.ends()])
        first_date = dates.shown(first)
        calendar = _calendar(dates, first_date, start, at_ends)
    elif fit.start_date:
        raise SpecError(("fit", "start_date"), f"'{fit.time}' holds no dates", "Remove this key.")
    else:
        times = np.array(dates)
    values, stamps = np.array(series.values).T, series.stamps
    _refuse_faults(series, times, values, fit, start)
    if since is None or fit.covers:
        since = _since(times, start, fit.covers)
    order = np.argsort(times, kind="stable")
    labels = [
        str(stamps.cells[at]).strip() if series.is_wide else f"row {stamps.lines[at]}"
        for at in order
    ]
    return Observations(
        times=times[order],
        since=since[order],
        values=values[order],
        labels=labels,
        calendar=calendar,
        first_date=first_date,
        source=summary(series),
    )
