"""Picks a table's rows by the values in some of its columns."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cache
from typing import Any

from nsfdcli.formats.cells import Row, folded
from nsfdcli.formats.tables.table import Table
from nsfdcli.spec.errors import Key, SpecError, shorten, suggest

UNSELECTED = "not picked by 'where'"

_DITTOS = ('"', "〃", "″", "”", "''", "ditto")


def labels(rows: Sequence[Row], at: int) -> list[str]:
    """The text of a column, in which a ditto mark repeats the cell above."""
    found: list[str] = []
    for row in rows:
        cell = row.cell(at)
        text = str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime) else str(cell)
        found.append(found[-1] if found and text.strip() in _DITTOS else text.strip())
    return found


def _comparable(label: Any) -> float | str:
    """So that 7 is 7.0 and 07, and north is North."""
    with suppress(ValueError):
        if (number := float(label)) == number:
            return number
    return folded(label)


def _matches(table: Table, name: str, value: str, key: Key) -> list[bool]:
    """The very text if the column has it; otherwise whatever is alike."""
    texts = labels(table.rows, table.place(name, key))
    form = str if value in texts else cache(_comparable)
    matches = [form(text) == form(value) for text in texts]
    if not any(matches):
        cause = f"no row of {table.name} has '{shorten(value)}' in '{shorten(name)}'"
        raise SpecError(key, cause, suggest(value, dict.fromkeys(filter(None, texts))))
    return matches


def selected(table: Table, where: Mapping[str, str], key: Key) -> Table:
    picked = [True] * len(table.rows)
    for name, value in where.items() if table.rows else ():
        matches = _matches(table, name, value, (*key, name))
        picked = [a and b for a, b in zip(picked, matches, strict=True)]
    if table.rows and not any(picked):
        raise SpecError(key, f"no row of {table.name} has all of these values", "Leave one out.")
    return table.without([None if keep else UNSELECTED for keep in picked])


def refuse_merged_labels(table: Table, where: Mapping[str, str], key: Key) -> None:
    """A pivot table, or merged cells, name a group only in its first row."""
    for name, value in where.items():
        texts = labels(table.rows, table.place(name, (*key, name)))
        named = [text for text in texts if text]
        if value and 0 < 2 * len(named) <= len(texts) and len(named) == len({*named}):
            cause = f"'{shorten(name)}' is empty, and may be meant as in the row above"
            raise table.error(table.rows[texts.index("")], cause, "Fill it in, in every row.")


def choice(table: Table, rows: Sequence[Row], others: Sequence[int], section: str) -> str | None:
    """A remedy for rows that must be one: `where`, with a column of `others` that parts them."""
    own, differing = {row.line for row in rows}, []
    for at in others:
        texts = labels(table.rows, at)
        values = [text for row, text in zip(table.rows, texts, strict=True) if row.line in own]
        if len({*values}) > 1:
            is_number = all(isinstance(_comparable(text), float) for text in values)
            differing.append((is_number, len({*texts}), at, [*dict.fromkeys(values)]))
    if not differing:
        return None
    *_, at, values = min(differing)
    name, shown = table.header.names[at], shorten(", ".join(f"'{v}'" for v in values), 120)
    return f"They differ in '{shorten(name)}' ({shown}). Pick one with {section}.where."
