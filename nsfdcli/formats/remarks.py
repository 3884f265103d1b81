"""The rows of a series that are no observations: totals, headings and footnotes."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from nsfdcli.formats.cells import Row, folded, is_numeric, text_of
from nsfdcli.formats.tables.table import Table

TOTAL, _NOTE = "a total", "a note"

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
    if not has_numbers and is_last:
        return _NOTE
    if _is_prose(words) and (is_last or not has_numbers):
        return _NOTE
    if has_numbers or text_of(row.cell(time))[:1].isdigit():
        return None
    return _NOTE if len(row.filled) == 1 or not text_of(row.cell(time)) else None


def _is_numbered_footnote(row: Row, time: int, last_time: Any) -> bool:
    """As "1 Counted at noon" is, where 1 could be a day."""
    number, last = text_of(row.cell(time)), text_of(last_time)
    if not (re.fullmatch(r"[0-9]{1,2}", number) and _WORD.search(" ".join(row.filled))):
        return False
    return _is_prose(" ".join(row.filled)) or not last.isdecimal() or int(number) < int(last)


def _refuse_other_header(table: Table, row: Row) -> None:
    """Below it the columns may be others, or in another order."""
    is_full = len(row.filled) == table.header.width or not table.grid.is_aligned
    if is_full and row.filled[1:] and any(map(table.header.places, row.filled)):
        cause = "it is another header, and differs from the first"
        raise table.error(row, cause, "Give each table a file, or all of them the same columns.")


def without_remarks(
    table: Table, time: int, values: Sequence[int], is_time: Callable[[Any], bool]
) -> Table:
    rows = table.rows
    timed = [is_time(row.cell(time)) for row in rows]
    full = (at for at in reversed(range(len(rows))) if timed[at])
    last = next((at for at in full if any(is_numeric(rows[at].cell(i)) for i in values)), None)
    if last is None:
        return table
    for at in range(last + 1, len(rows)):
        timed[at] = timed[at] and not _is_numbered_footnote(rows[at], time, rows[last].cell(time))
    reasons: list[str | None] = [None] * len(rows)
    for at in (at for at, has_time in enumerate(timed) if not has_time):
        if at < last and not any(map(is_numeric, rows[at].cells)):
            _refuse_other_header(table, rows[at])
        reasons[at] = _reason(rows[at], time, values, at > last)
    return table.without(reasons)


def is_sum(value: float, others: Sequence[float]) -> bool:
    total = math.fsum(other for other in others if not math.isnan(other))
    return math.isclose(value, total, rel_tol=1e-6)  # as rounded in print


def is_unmistakable_sum(value: float, others: Sequence[float]) -> bool:
    """Too large for the next value of a series that doubles."""
    counted = [other for other in others if other > 0]
    return len(counted) >= _FEWEST_SUMMED and value > 2 * max(counted) and is_sum(value, counted)
