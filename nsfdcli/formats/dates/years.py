"""The year, or the century, that a column of dates leaves out."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import accumulate, pairwise

from nsfdcli.formats.dates.stamps import LEAP_YEAR

_YEAR = timedelta(days=366)


def with_centuries(moments: list[datetime], near: datetime | None) -> list[datetime]:
    """Those that keep the dates closest together, and nearest `near` or else in the past."""
    years = sorted({moment.year for moment in moments})
    gaps = {later: later - year for year, later in pairwise([years[-1] - 100, *years])}
    first = max(gaps, key=gaps.__getitem__)
    full = {year: year if year >= first else year + 100 for year in years}
    if near:
        shift = 100 * round((near.year - first) / 100)
    else:
        shift = 100 * ((date.today().year + 1 - max(full.values())) // 100)
    return [moment.replace(year=full[moment.year] + shift) for moment in moments]


def _new_years(moments: list[datetime]) -> list[int] | None:
    """How many New Years lie before each date.

    Rows in order, forward or backward, may span many years. Others must lie within half of one.
    """
    for order in (1, -1):
        steps = [later - moment for moment, later in pairwise(moments[::order])]
        if all(step % _YEAR < _YEAR / 2 for step in steps):
            return list(accumulate((step < timedelta() for step in steps), initial=0))[::order]
    days = sorted(moments)
    for day, later in pairwise([days[-1] - _YEAR, *days]):
        if later - day > _YEAR / 2:
            return [int(moment < later) for moment in moments]
    return None


def _gaps(moments: list[datetime]) -> list[timedelta]:
    return [later - moment for moment, later in pairwise(sorted(set(moments)))]


def with_years(moments: list[datetime], near: datetime | None) -> list[datetime] | None:
    """Without `near`, the spacing of the dates must show which February has 29 days."""
    passed = _new_years(moments)
    if passed is None:
        return None
    if near:
        first = min(moment for moment, count in zip(moments, passed, strict=True) if not count)
        lead = first - near.replace(year=LEAP_YEAR)
        years = [near.year + (1 if lead < -_YEAR / 2 else 0)]
    else:
        years = [LEAP_YEAR + 1, LEAP_YEAR + 2, LEAP_YEAR + 3, LEAP_YEAR + 4]
    choices: dict[tuple[timedelta, ...], list[datetime]] = {}
    for year in years:
        with suppress(ValueError):  # 29 February
            dated = [m.replace(year=year + n) for m, n in zip(moments, passed, strict=True)]
            choices.setdefault(tuple(_gaps(dated)), dated)
    even = [dated for gaps, dated in choices.items() if len(choices) == 1 or len({*gaps}) == 1]
    return even[0] if len(even) == 1 else None
