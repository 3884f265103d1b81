"""Numbers and dates in a data file. Whatever can be read two ways is refused, never guessed."""

import math
import re
from contextlib import suppress
from datetime import date, datetime
from itertools import product
from typing import Any

from nsfdcli.spec.errors import SpecError, shorten
from nsfdcli.spec.formula import NUMBER
from nsfdcli.spec.sheets import Sheet
from nsfdcli.spec.text import plain

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "-", "—", "."}
_SIGNED = re.compile(rf"[-+]?{NUMBER.pattern}")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?")
    for mark, other in (",.", ".,")
}
_DAYS = [
    *(
        sep.join(order)
        for sep in "-/."
        for y in ("%Y", "%y")
        for order in ((y, "%m", "%d"), ("%d", "%m", y), ("%m", "%d", y))
    ),
    *(
        form.format(m, y)
        for m in ("%b", "%B")
        for y in ("%Y", "%y")
        for form in ("%d {} {}", "%d-{}-{}", "{} %d, {}", "{} %d {}")
    ),
]
_FORMATS = [
    "".join(parts)
    for parts in product(_DAYS, ("", " %H:%M", " %H:%M:%S", "T%H:%M:%S", "T%H:%M:%S%z"))
]


def _text(cell: Any) -> str:
    text = plain(str(cell)).strip()
    return "" if text.casefold() in _MISSING else text


def _digits(cell: Any) -> str:
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", _text(cell))


def _decimal_mark(sheet: Sheet) -> str | None:
    """The file's own, if any cell shows it; a file with semicolons has decimal commas."""
    texts = [_digits(c) for column in sheet.columns.values() for c in column if isinstance(c, str)]
    for mark, other in (",.", ".,"):
        if any(
            mark in t
            and not _GROUPED[mark].fullmatch(t)
            and _SIGNED.fullmatch(t.replace(other, "").replace(mark, "."))
            for t in texts
        ):
            return mark
    return "." if any(t.count(",") > 1 and _GROUPED[","].fullmatch(t) for t in texts) else None


def numbers(sheet: Sheet, name: str, otherwise: str = "Or leave the cell empty.") -> list[float]:
    """NaN for an empty cell."""
    mark, found = _decimal_mark(sheet), []
    for row, cell in enumerate(sheet.columns[name]):
        text = _digits(cell)
        if isinstance(cell, str):
            unsure = [
                m for m in (",." if sheet.delimiter == ";" else ",") if _GROUPED[m].fullmatch(text)
            ]
            if mark is None and unsure and text.count(unsure[0]) == 1:
                cause = f"'{text}' in '{name}' could have decimals or thousands"
                raise sheet.error(
                    row,
                    cause,
                    "Remove thousands separators, or write four decimals.",
                )
            grouping = (
                "."
                if mark == ","
                else ","
                if mark == "." or "," in text
                else "." * (text.count(".") > 1)
            )
            if grouping and _GROUPED[grouping].fullmatch(text):
                text = text.replace(grouping, "")
            text = text.replace(",", ".")
        if text and not (_SIGNED.fullmatch(text) and math.isfinite(float(text))):
            cause = f"'{shorten(str(cell))}' in '{name}' is not a number"
            raise sheet.error(row, cause, f"Correct it. {otherwise}")
        found.append(float(text or "nan"))
    return found


def _parsed(cell: Any, form: str) -> datetime | None:
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
    with suppress(ValueError, re.error):
        return datetime.strptime(_text(cell), form).replace(tzinfo=None)
    return None


def dates(sheet: Sheet, name: str, form: str | None) -> list[datetime | None] | None:
    """None if the column holds no dates."""
    cells = sheet.columns[name]
    filled = [(row, cell) for row, cell in enumerate(cells) if _text(cell)]
    forms = [form] if form else [f for f in _FORMATS if filled and _parsed(filled[0][1], f)]
    if not forms:
        return None
    if all(isinstance(cell, date) for _, cell in filled):
        forms = forms[:1]
    for row, cell in filled:
        if not (forms := [f for f in forms if _parsed(cell, f)]):
            cause = f"'{shorten(str(cell))}' in '{name}' is not a date like " + (
                form or "those above"
            )
            raise sheet.error(row, cause, "Correct it.")
    readings = {tuple(_parsed(cell, f) for cell in cells): f for f in forms}
    if len(readings) > 1:
        cause = f"dates such as '{filled[0][1]}' are ambiguous: the day or the month may come first"
        choices = " or ".join(f'"{f}"' for f in readings.values())
        raise SpecError(("fit", "time"), cause, f"Set fit.date_format to {choices}.")
    return list(next(iter(readings)))
