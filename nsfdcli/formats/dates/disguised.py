"""Columns of times that read as numbers, but are dates or weeks and would be spaced wrongly."""

import re
from itertools import pairwise

import numpy as np

from nsfdcli.formats.cells import Column, text_of
from nsfdcli.formats.dates import stamps

_LAST_OF_A_YEAR = (52, 53, 365, 366)
_DAYS = 366


def _is_sorted(values: list[float]) -> bool:
    return values in (sorted(values), sorted(values, reverse=True))


def _day_and_month(column: Column, times: list[float]) -> str | None:
    """22.01, 23.01; or 30.1, 31.1, 1.2, which are in order only as dates."""
    texts = [text_of(cell) for cell in column.cells]
    for layout, form in (("dm", "%d.%m"), ("md", "%m.%d")):
        found = [stamps.formatted(cell, form) for cell in column.cells[:_DAYS]]
        days = [stamp.moment for stamp in found if stamp]
        if len(days) < len(found):
            continue
        padded = any(re.match(r"0\d", text) for text in texts)
        two_digits = layout == "dm" and all(re.search(r"\.\d\d$", text) for text in texts)
        falls = sum(later < day for day, later in pairwise(days))
        if padded or two_digits or (falls < 2 < len(days) and not _is_sorted(times)):
            return form
    return None


def _year_and_part(column: Column, times: list[float]) -> str | None:
    """2020.12, 2021.01; or 202052, 202101."""
    if all(re.fullmatch(r"(19|20)\d\d\.\d\d?", text_of(cell)) for cell in column.cells):
        mark, whole = ".", sorted({round(100 * time) for time in times})
    elif all(re.fullmatch(r"(19|20)\d{4}", text_of(cell)) for cell in column.cells):
        mark, whole = "", sorted({round(time) for time in times})
    else:
        return None
    parts = [each % 100 for each in whole]
    within_a_year = not mark and whole[0] // 100 == whole[-1] // 100
    if within_a_year or min(parts) < 1 or max(parts) > 53 or 1 not in np.diff(whole):
        return None
    return f"%Y{mark}%m" if max(parts) <= 12 else f"%G{mark}%V"


def _restart(times: list[float]) -> int | None:
    """The row at which whole numbers begin again, as weeks do in 51, 52, 1, 2."""
    if not all(time.is_integer() and 0 <= time <= _DAYS for time in times):
        return None
    for order in (1, -1):
        rows = list(range(len(times)))[::order]
        steps = np.diff(times[::order])
        falls = np.flatnonzero(steps < 0)
        if len(falls) == 1 and (steps > 0).sum() > 1:
            before, after = rows[falls[0]], rows[falls[0] + 1]
            hole = times[rows[0]] - times[rows[-1]] > np.median(steps[steps > 0])
            if hole or (times[before] in _LAST_OF_A_YEAR and times[after] <= 1):
                return after
    return None


def refuse_disguised(column: Column, times: list[float], section: str) -> None:
    if len({*times}) < 2:
        return
    if form := _day_and_month(column, times) or _year_and_part(column, times):
        cause = f"{column.quoted(0)} could be a number or a date"
        remedy = (
            f'For dates, set {section}.date_format to "{form}". For numbers, set {section}.decimal.'
        )
        raise column.error(0, cause, remedy)
    if (at := _restart(times)) is not None:
        cause = f"the times begin again at {column.quoted(at)}, as after a New Year"
        remedy = "Count on (52, 53, 54), or add the year (2021-W01). If they are right, sort them."
        raise column.error(at, cause, remedy)
