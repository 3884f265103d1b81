"""The rows of a series that are no observations: totals, headings and footnotes."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from nsfdcli.formats.cells import Row, folded, is_numeric, text_of
from nsfdcli.formats.tables import Table

TOTAL = "a total"

_SUMMARY = re.compile(
    r"\b((sub|grand)?totals?|totale|totaal|totaux|sum|summe|somme|suma|soma|all|overall|"
    r"(ins)?gesamt|mean|average|median|min|max|minimum|maximum)\b|合计|合計|σ"
)
_WORD = re.compile(r"[^\W\d_]{2,}")
_SENTENCE = 3  # words
_FEWEST_SUMMED = 5  # with fewer, a count could be their sum by chance


def _is_prose(text: str) -> bool:
    marked = text.startswith(("*", "†", "‡", "©", "(", "[")) or re.match(r"[^\W\d_][^\d]*:", text)
    return bool(marked) or len(_WORD.findall(text)) >= _SENTENCE


def _reason(row: Row, time: int, values: Sequence[int], is_last: bool) -> str | None:
    """Of a row that has no time. One that may be an observation is kept, and refused later."""
    words = " ".join(str(cell) for cell in row.cells if not is_numeric(cell)).strip()
    has_numbers = any(is_numeric(row.cell(at)) for at in values)
    if has_numbers and _SUMMARY.search(folded(text_of(row.cell(time)) or words)):
        return TOTAL
    if _is_prose(words) and (is_last or not has_numbers):
        return "a note"
    if has_numbers or text_of(row.cell(time))[:1].isdigit():
        return None
    return "a note" if is_last or len(row.filled) == 1 or not text_of(row.cell(time)) else None


def without_remarks(
    table: Table, time: int, values: Sequence[int], is_time: Callable[[Any], bool]
) -> Table:
    timed = [is_time(row.cell(time)) for row in table.rows]
    if table.grid.is_aligned:  # "1 Counted at noon" is a footnote, and no row for day 1
        for at in reversed(range(len(timed))):
            row = table.rows[at]
            if timed[at] and any(is_numeric(row.cell(column)) for column in values):
                break
            timed[at] = timed[at] and not _is_prose(" ".join(row.filled))
    if not any(timed):
        return table
    last = len(timed) - 1 - timed[::-1].index(True)
    return table.without(
        [
            None if has_time else _reason(row, time, values, at > last)
            for at, (row, has_time) in enumerate(zip(table.rows, timed, strict=True))
        ]
    )


def is_sum(value: float, others: Sequence[float]) -> bool:
    total = math.fsum(other for other in others if not math.isnan(other))
    return math.isclose(value, total, rel_tol=1e-6)


def is_unmistakable_sum(value: float, others: Sequence[float]) -> bool:
    """Too large for the next value of a series that doubles."""
    counted = [other for other in others if other > 0]
    return len(counted) >= _FEWEST_SUMMED and value > 2 * max(counted) and is_sum(value, counted)
