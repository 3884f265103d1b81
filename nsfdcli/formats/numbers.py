"""Numbers, with either mark for decimals and any for thousands."""

import math
import re
from collections.abc import Sequence

from nsfdcli.formats.cells import Column, text_of
from nsfdcli.spec.formula import NUMBER

_SIGNED = re.compile(rf"[-+]?{NUMBER.pattern}")
_SPACED = re.compile(r"[-+]?\d{1,3}([ '’]\d{3})+([.,]\d*)?")
_OTHER = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?")
    for mark, other in _OTHER.items()
}


def _digits(cell: object) -> str:
    text = text_of(cell)
    return re.sub("[ '’]", "", text) if _SPACED.fullmatch(text) else text


def _plain(text: str, mark: str) -> str | None:
    """As Python writes it, if it is a number with this decimal mark."""
    if _OTHER[mark] in text:
        if not _GROUPED[_OTHER[mark]].fullmatch(text):
            return None
        text = text.replace(_OTHER[mark], "")
    text = text.replace(mark, ".")
    return text if _SIGNED.fullmatch(text) else None


def _typed(column: Column) -> list[str]:
    """Its cells, with those that a workbook holds as numbers left empty."""
    return [_digits(cell) if isinstance(cell, str) else "" for cell in column.cells]


def _shown_mark(columns: Sequence[Column]) -> str | None:
    """The decimal mark, if some cell is a number with one mark only."""
    for column in columns:
        for text in _typed(column):
            if "." in text or "," in text:
                marks = [mark for mark in ".," if _plain(text, mark)]
                if len(marks) == 1:
                    return marks[0]
    return None


def _doubtful_cell(column: Column, delimiter: str | None) -> int | None:
    """The first cell such as 1,200 or 2.250, in a file in which nothing shows the decimal mark.

    A point is taken for decimals, except in a file with semicolons, or beside whole numbers that
    make thousands likely: 760 is large beside 2.25, and a writer of 2.250 would write 8.000.
    """
    texts = _typed(column)
    marked = [at for at, text in enumerate(texts) if _plain(text, ".") != _plain(text, ",")]
    if not marked:
        return None
    whole = [text for text in map(_digits, column.cells) if text.isdecimal() and text.strip("0")]
    padded = any(texts[at].endswith("0") for at in marked)
    if delimiter == ";" or (whole and padded) or any(len(text) > 2 for text in whole):
        return marked[0]
    return next((at for at in marked if "," in texts[at]), None)


def decimal_mark(columns: Sequence[Column], delimiter: str | None, option: str) -> str:
    """Of a file with these columns of numbers. `option` is the key that would give it."""
    if mark := _shown_mark(columns):
        return mark
    for column in columns:
        if (at := _doubtful_cell(column, delimiter)) is not None:
            cause = f"{column.quoted(at)} could have decimals or thousands"
            raise column.error(at, cause, f'Set {option} to the decimal mark, "." or ",".')
    return "."


def numbers(column: Column, mark: str, otherwise: str = "Or leave the cell empty.") -> list[float]:
    """NaN for an empty cell."""
    found = []
    for at, cell in enumerate(column.cells):
        text, own = _digits(cell), mark if isinstance(cell, str) else "."
        plain = _plain(text, own) if text else "nan"
        if plain is None or math.isinf(value := float(plain)):
            cause = f"{column.quoted(at)} is not a number"
            if _plain(text, _OTHER[own]) and plain is None:
                cause += f" with the file's decimal mark, '{mark}'"
            if text.startswith("="):
                remedy = (
                    "If it is a formula, open the workbook and save it, so that it has a value."
                )
                raise column.error(at, cause, remedy)
            raise column.error(at, cause, f"Correct it. {otherwise}")
        found.append(value)
    return found
