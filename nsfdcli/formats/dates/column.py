"""A column of dates. All its cells are read in one way, and there must be only one such way."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Literal

from nsfdcli.formats.cells import Column, folded, is_numeric, text_of
from nsfdcli.formats.dates import stamps, years
from nsfdcli.formats.dates.stamps import WORKBOOK, Layout, Stamp
from nsfdcli.spec.errors import Key, SpecError

Period = Literal["week", "month"]

_MONTH_OR_WEEK = {"Ym", "YV", "mY", "VY"}


@dataclass(frozen=True)
class Dates:
    moments: list[datetime]
    period: Period | None  # if the cells name weeks or months; `moments` has their first days
    has_year: bool

    def ends(self) -> list[datetime]:
        """Of the weeks or the months."""
        if self.period == "week":
            return [moment + timedelta(weeks=1) for moment in self.moments]
        return [(moment + timedelta(days=32)).replace(day=1) for moment in self.moments]

    def shown(self, moment: datetime) -> str:
        day = moment.date().isoformat() if self.has_year else f"{moment.day} {moment:%b}"
        return f"{day} {moment:%H:%M}" if moment.hour or moment.minute else day


@dataclass(frozen=True)
class Hints:
    """What the spec says of the dates."""

    section: str  # where its keys are, for messages
    date_format: str | None = None
    near: datetime | None = None  # supplies a missing year or century


def start_date(key: Key, text: str | None) -> datetime | None:
    """As a spec gives it."""
    try:
        return datetime.fromisoformat(text).replace(tzinfo=None) if text else None
    except ValueError:
        raise SpecError(key, "this is not a date", "Write it as 1978-01-21.") from None


def _is_only_a_date(cell: object) -> bool:
    """22.01 and 2020.03 are numbers too. 22.01.2020 and 20200301 are taken not to be."""
    layouts = {*stamps.readings(cell)}
    if is_numeric(cell) and text_of(cell).count(".") < 2:
        return "Ymd" in layouts
    return bool(layouts)


def holds_dates(column: Column) -> bool:
    if any(isinstance(cell, date) for cell in column.cells):
        return True
    if all(text_of(cell).isdecimal() for cell in column.cells):
        return all(map(_is_only_a_date, column.cells))
    return _is_only_a_date(column.cells[0]) or _is_only_a_date(column.cells[-1])


def _refuse_half_converted(column: Column) -> None:
    """A spreadsheet converts 3/4/2020 in its own order, and leaves 13/4/2020 as text."""
    typed = [at for at, cell in enumerate(column.cells) if not isinstance(cell, date)]
    if len(typed) < len(column.cells):
        for at in (at for at in typed if "Ymd" not in stamps.readings(column.cells[at])):
            cause = (
                f"{column.quoted(at)} is text, and other cells there are dates. A spreadsheet may "
                "have converted only some, and swapped their days and months"
            )
            raise column.error(at, cause, "Import the column again, as text or in the right order.")


def _candidates(column: Column, hints: Hints) -> dict[Layout, list[Stamp]]:
    """The layouts that fit every cell."""
    found: dict[Layout, list[Stamp]] = {}
    for at, cell in enumerate(column.cells):
        if form := hints.date_format:
            stamp = stamps.formatted(cell, form)
            layout = "Ymd" if isinstance(cell, date) else stamps.layout_of(form)
            own = {next(iter(found), layout): stamp} if stamp else {}
        else:
            own = stamps.readings(cell)
            own = {"Ymd": own[WORKBOOK]} if WORKBOOK in own else own
        found = {key: found.get(key, []) for key in own if key in found or not at}
        if not found:
            cause = f"{column.quoted(at)} is not a date like {form or 'the others'}"
            raise column.error(at, cause, "Correct it, and write every date in the same way.")
        for layout, each in found.items():
            each.append(own[layout])
    return found


def _plausible(column: Column, found: dict[Layout, list[Stamp]]) -> list[Layout]:
    """Jan 20 is a month if no other cell is in it, and 2020-11 is a week if the header says so."""
    for day, month in (("bd", "by"), ("db", "yb")):
        if day in found and month in found:
            steps = list(pairwise(stamp.moment for stamp in found[day]))
            daily = any(a.month == b.month and a != b for a, b in steps)
            return [day if daily else month]
    if found.keys() <= _MONTH_OR_WEEK:
        weekly = any(word in folded(column.name) for word in ("week", "wk"))
        return [layout for layout in found if ("V" in layout) == weekly]
    return list(found)


def _wrong_weekday(each: list[Stamp]) -> int | None:
    wrong = (at for at, s in enumerate(each) if s.weekday not in (None, s.moment.weekday()))
    return next(wrong, None)


def _chosen(column: Column, hints: Hints) -> tuple[Layout, list[Stamp]]:
    found = _candidates(column, hints)
    layouts = list(found) if hints.date_format else _plausible(column, found)
    if layouts and "Y" in layouts[0]:
        first, layouts = layouts[0], [key for key in layouts if _wrong_weekday(found[key]) is None]
        if not layouts and (at := _wrong_weekday(found[first])) is not None:
            cause = f"the weekday of {column.quoted(at)} is not that of its date"
            raise column.error(at, cause, "Correct one of them.")
    if len({tuple(found[layout]) for layout in layouts}) == 1:
        return layouts[0], found[layouts[0]]
    forms = " or ".join(f'"{stamps.format_of(column.cells[0], layout)}"' for layout in found)
    doubt = "their parts can be read in several orders" if layouts else "they may be weeks or not"
    cause = f"dates such as {column.quoted(0)} are ambiguous: {doubt}"
    raise column.error(0, cause, f"Set {hints.section}.date_format to {forms}.")


def _on_one_clock(column: Column, each: list[Stamp]) -> list[datetime]:
    """That of the earliest cell. Daily data stay a day apart when the clocks change."""
    moments = [stamp.moment for stamp in each]
    if len({moment.time() for moment in moments}) == 1:
        return moments
    first = min(each, key=lambda stamp: stamp.moment)
    for at, stamp in enumerate(each):
        if (stamp.zone, stamp.offset is None) != (first.zone, first.offset is None):
            cause = f"{column.quoted(at)} is not in the time zone of the other rows"
            raise column.error(at, cause, "Give every row an offset such as +01:00, or none.")
    if first.offset is None:
        return moments
    return [stamp.moment + first.offset - (stamp.offset or timedelta()) for stamp in each]


def _refuse_other_weeks(column: Column, mondays: list[datetime]) -> None:
    """The CDC's weeks have their 53rd in other years, and would leave a gap that is not there."""
    known = {*mondays}
    for at, monday in enumerate(mondays):
        year, week, _ = (before := monday - timedelta(weeks=1)).isocalendar()
        if week == 53 and before not in known and before - timedelta(weeks=1) in known:
            cause = f"week 53 of {year} is missing before {column.quoted(at)}"
            remedy = "If these are ISO weeks, add its row and leave it empty. If not, give dates."
            raise column.error(at, cause, remedy)


def _undated(column: Column, hints: Hints) -> SpecError:
    cause = f"dates such as {column.quoted(0)} have no year, and the rows do not show which"
    remedy = f"Add the years. Or put the rows in order, and set {hints.section}.start_date."
    return column.error(0, cause, remedy)


def dates(column: Column, hints: Hints) -> Dates:
    """Of a column without empty cells."""
    _refuse_half_converted(column)
    layout, each = _chosen(column, hints)
    try:
        moments = _on_one_clock(column, each)
        if "y" in layout:
            moments = years.with_centuries(moments, hints.near)
    except (ValueError, OverflowError):  # 29 February 1900, or the year 0
        raise _undated(column, hints) from None
    has_year = "y" in layout.lower()
    if not has_year:
        dated = None if "V" in layout else years.with_years(moments, hints.near)
        if dated is None:
            raise _undated(column, hints)
        moments = dated
    period: Period | None = None
    if "V" in layout and "u" not in layout:
        period = "week"
        if "%U" not in (form := hints.date_format or "") and "%W" not in form:
            _refuse_other_weeks(column, moments)
    elif "d" not in layout and ("m" in layout or "b" in layout):
        period = "month"
    return Dates(moments, period, has_year or hints.near is not None)


def is_time(cell: object, hints: Hints) -> bool:
    """Whether a cell could be a time or a date, in some column."""
    if not text_of(cell):
        return False
    if is_numeric(cell) or stamps.readings(cell):
        return True
    return bool(hints.date_format and stamps.formatted(cell, hints.date_format))
