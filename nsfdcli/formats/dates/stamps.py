"""Every way in which one cell can be read as a date. The column as a whole decides among them.

Libraries such as dateutil settle each cell by itself: they read 12/03 and 13/03 in different
orders, and take what a cell lacks from today's date. So the fields are found here, and `datetime`
checks them.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any

from nsfdcli.formats.cells import text_of

# A layout gives the order of the fields, in strptime's letters. W is the word for a week.
Layout = str
WORKBOOK: Layout = "cell"

# For each shape: Y is four digits, n is one or two, and b is a month's name.
_LAYOUTS = {
    "Ynn": ["Ymd"],
    "nnY": ["dmY", "mdY"],
    "nnn": ["dmy", "mdy", "ymd"],
    "Ybn": ["Ybd"],
    "nbY": ["dbY"],
    "bnY": ["bdY"],
    "nbn": ["dby"],
    "bnn": ["bdy"],
    "nn": ["dm", "md"],
    "nb": ["db", "yb"],
    "bn": ["bd", "by"],
    "Yn": ["Ym", "YV"],
    "nY": ["mY", "VY"],
    "Yb": ["Yb"],
    "bY": ["bY"],
    "b": ["b"],
    "YWn": ["YWV"],
    "WnY": ["WVY"],
    "YWnn": ["YWVu"],
}
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WEEK = {"w", "wk", "week", "kw", "cw"}
_FILLERS = {"st", "nd", "rd", "th", "of", "at", "m", "年", "月", "日"}
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_SEPARATORS = re.compile(r"[-/.,_'’() ]*")
_CLOCK = re.compile(
    r"(?:T|(?<![\d:]))(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"(?: ?(?P<half>[AaPp])\.?[Mm]\.?)?"
    r"(?: ?(?P<zone>[A-Z]{1,5}))?(?: ?(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?!\d)"
)
_LONGEST = 60
LEAP_YEAR = 2000


@dataclass(frozen=True, slots=True)
class Stamp:
    """`moment` is on the writer's own clock. A year that is short or missing is in the 2000s."""

    moment: datetime
    offset: timedelta | None = None  # from UTC
    zone: str = ""  # a name, such as CET, whose offset is not known
    weekday: int | None = None  # as written


@dataclass(frozen=True, slots=True)
class _Clock:
    time: timedelta = timedelta()
    offset: timedelta | None = None
    zone: str = ""

    def on(self, day: datetime, weekday: int | None = None) -> Stamp:
        return Stamp(day + self.time, self.offset, self.zone, weekday)


def _without_clock(text: str) -> tuple[str, _Clock]:
    found = _CLOCK.search(text)
    if not found:
        return text, _Clock()
    hour, minute = int(found["hour"]), int(found["minute"])
    second = float((found["second"] or "0").replace(",", "."))
    if hour > (12 if found["half"] else 24) or minute > 59 or second >= 61:
        return text, _Clock()
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] in "Pp" else 0)
    clock = _Clock(timedelta(hours=hour, minutes=minute, seconds=second), None, found["zone"] or "")
    if found["sign"] or clock.zone in ("Z", "UTC", "GMT"):
        offset = timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
        clock = replace(clock, offset=-offset if found["sign"] == "-" else offset, zone="")
    return (text[: found.start()] + text[found.end() :]).strip(" ,"), clock


def _named(word: str, names: tuple[str, ...]) -> int | None:
    """The place of the name that a word of three letters or more begins."""
    return next((at for at, name in enumerate(names) if word[2:] and name.startswith(word)), None)


def _fields(text: str) -> tuple[str, list[str], int | None]:
    """The shape of a date, its fields as numbers, and its weekday."""
    shape, fields, weekday = "", [], None
    if re.fullmatch(r"(1[5-9]|20)[0-9]{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if not all(map(_SEPARATORS.fullmatch, _TOKEN.split(text))) or text.startswith("-"):
        return "", [], None
    for token in _TOKEN.findall(text.lower()):
        if token.isdecimal():
            shape += {1: "n", 2: "n", 4: "Y"}.get(len(token), "?")
            fields.append(token)
        elif (month := _named(token, _MONTHS)) is not None:
            shape += "b"
            fields.append(str(month + 1))
        elif token in _WEEK:
            shape += "W"
            fields.append("0")
        elif (day := _named(token, WEEKDAYS)) is not None:
            weekday = day
        elif token not in _FILLERS:
            return "", [], None
    return shape, fields, weekday


def _day(layout: Layout, fields: list[str]) -> datetime:
    if "y" in layout and len(fields[layout.index("y")]) != 2:
        raise ValueError
    part = dict(zip(layout.replace("b", "m"), map(int, fields), strict=True))
    year = part.get("Y", LEAP_YEAR + part.get("y", 0))
    if "V" in part:
        return datetime.fromisocalendar(year, part["V"], part.get("u", 1))
    return datetime(year, part["m"], part.get("d", 1))


def _of_workbook(cell: date) -> Stamp:
    return Stamp(cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day))


@lru_cache(maxsize=4096, typed=True)
def readings(cell: Any) -> dict[Layout, Stamp]:
    if isinstance(cell, date):
        return {WORKBOOK: _of_workbook(cell)}
    found: dict[Layout, Stamp] = {}
    if len(text := text_of(cell)) <= _LONGEST:
        text, clock = _without_clock(text)
        shape, fields, weekday = _fields(text)
        for layout in _LAYOUTS.get(shape, ()):
            with suppress(ValueError, OverflowError):
                found[layout] = clock.on(_day(layout, fields), weekday)
    return found


def is_weekday(cell: Any) -> bool:
    return _named(text_of(cell).lower().rstrip("."), WEEKDAYS) is not None


def format_of(cell: Any, layout: Layout) -> str:
    """The `date_format` that reads this cell in this layout."""
    letters = iter(layout.replace("Y", "G") if "V" in layout else layout)

    def directive(found: re.Match[str]) -> str:
        word = found.group().lower()
        if _named(word, WEEKDAYS) is not None:
            return "%A" if word in WEEKDAYS else "%a"
        if word in _FILLERS:
            return found.group()
        letter = next(letters, "")
        return "%B" if letter == "b" and len(word) > 3 else f"%{letter}"

    return _TOKEN.sub(directive, _without_clock(text_of(cell))[0])


def layout_of(form: str) -> Layout:
    letters = "".join(re.findall("%(.)", form.replace("%c", "%Y%m%d").replace("%x", "%m%d%y")))
    return letters.translate(str.maketrans("GBjUWaAw", "YbdVVuuu", "HIMSfpzZ%"))


def formatted(cell: Any, form: str) -> Stamp | None:
    """By a `date_format`, which may leave out the time of day, the year, and a week's day."""
    if isinstance(cell, date):
        return _of_workbook(cell)
    layout, rest = layout_of(form), ""
    if "%V" in form:
        form = form.replace("%Y", "%G")
    if "V" in layout and "u" not in layout:
        form, rest = f"{form}|%w", "|0" if "%U" in form else "|1"
    if "y" not in layout.lower():
        form, rest = f"{form}|%Y", f"{rest}|{LEAP_YEAR}"
    whole = text_of(cell)
    texts = [(whole, _Clock()), _without_clock(whole)]
    if isinstance(cell, float):  # a spreadsheet has made 22.1 of 22.10
        texts = [(f"{cell:.2f}", _Clock())]
    for text, clock in texts:
        with suppress(ValueError, OverflowError, re.error):
            moment = datetime.strptime(text + rest, form)
            if "y" in layout:
                moment = moment.replace(year=LEAP_YEAR + moment.year % 100)
            if moment.tzinfo:
                return Stamp(moment.replace(tzinfo=None), moment.utcoffset())
            return clock.on(moment)
    return None
