"""The table in a file: its header, and the rows below it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from nsfdcli.formats.cells import Column, Row, folded, row_error
from nsfdcli.formats.tables.grids import Grid
from nsfdcli.formats.tables.headers import TITLE_ROWS, Candidate, Header, IsValue, Search, spellings
from nsfdcli.spec.errors import Key, SpecError, shorten, suggest

SAMPLE = 2000  # rows, by which the ways to read a file are compared


class Skipped(NamedTuple):
    line: int
    reason: str  # such as "a total"


@dataclass(frozen=True)
class Table:
    grid: Grid
    header: Header
    rows: list[Row]
    skipped: list[Skipped]

    @property
    def name(self) -> str:
        return Path(self.grid.file).name

    def place(self, name: str, key: Key) -> int:
        """Of the one column with this name, which the spec gives at `key`."""
        places, names = self.header.places(name), self.header.names
        if not places:
            remedy = suggest(name, filter(None, names))
            raise SpecError(key, f"{self.name} has no column '{shorten(name)}'", remedy)
        if len(places) > 1:
            alike = [names[at] for at in places]
            remedy = suggest("", alike) if len({*alike}) == len(alike) else "Rename one."
            raise SpecError(key, f"{self.name} has two columns '{shorten(name)}'", remedy)
        return places[0]

    def column(self, at: int) -> Column:
        lines, cells = [row.line for row in self.rows], [row.cell(at) for row in self.rows]
        return Column(self.grid.file, self.header.names[at], lines, cells)

    def without(self, reasons: Sequence[str | None]) -> "Table":
        """Less each row that is given a reason."""
        each = list(zip(self.rows, reasons, strict=True))
        dropped = [Skipped(row.line, reason) for row, reason in each if reason]
        kept = [row for row, reason in each if not reason]
        return replace(self, rows=kept, skipped=sorted(self.skipped + dropped))

    def error(self, row: Row, cause: str, remedy: str) -> SpecError:
        return row_error(self.grid.file, row.line, cause, remedy)

    def require_aligned(self) -> None:
        """That no row's cells can have slipped into other columns."""
        width = self.header.width
        for row in self.rows:
            if self.grid.delimiter and any(cell.strip() for cell in row.cells[width:]):
                remedy = "Look for a decimal comma, a stray quote, or a column without a name."
                raise self.error(row, "it has more cells than the header", remedy)
            if self.grid.is_aligned and len(row.cells) < width:
                cause = "it has fewer cells than the header, and spaces do not show which is empty"
                raise self.error(row, cause, "Write NA for a missing value.")

    def refuse_split_numbers(self, places: Sequence[int]) -> None:
        """Without quotes, 1,255 is two cells. Only the rows that have such a number are longer."""
        shortest = min((len(row.cells) for row in self.rows), default=0)
        longer = [row for row in self.rows if len(row.cells) > shortest]
        for at in places if self.grid.delimiter == "," and longer else ():
            pairs = [f"{row.cell(at)},{row.cell(at + 1)}".strip() for row in longer]
            if all(re.fullmatch(r"\d{1,3},\d{3}", pair) for pair in pairs):
                cause = f"'{pairs[0]}' may be one number, since other rows have fewer cells"
                remedy = "Remove the commas within numbers, or give every row all its cells."
                raise self.error(longer[0], cause, remedy)


def below(grid: Grid, header: Header) -> Table:
    """The rows under a header, without comments, rules and the header again."""
    rows = grid.rows(None)
    first, last = header.rows[0].line, header.rows[-1].line
    again = {tuple(map(folded, row.filled)) for row in header.rows}
    starts = {row.filled[0] for row in header.rows if row.filled}

    def reason(row: Row) -> str | None:
        if row.is_comment or row.is_rule:
            return "a comment" if row.is_comment else "a rule"
        if row.filled[0] in starts and tuple(map(folded, row.filled)) in again:
            return "the header again"
        return None

    above = [Skipped(row.line, "above the header") for row in rows if row.line < first]
    table = Table(grid, header, [row for row in rows if row.line > last], above)
    return table.without([reason(row) for row in table.rows])


def only_sheet(found: Sequence[Grid], key: Key) -> None:
    """Refuses to choose between sheets that could each be meant."""
    if len(names := [grid.sheet for grid in found if grid.sheet]) > 1:
        cause = f"several sheets of {Path(found[0].file).name} have this table"
        raise SpecError(key, cause, f"Set this key to one of: {shorten(', '.join(names), 400)}.")


def _refuse_rows_above(search: Search, header: Header) -> None:
    """Sorting a file can move its header down among the rows."""
    places = [header.places(name)[0] for name in search.wanted]
    for row in (row for row in search.rows if row.line < header.rows[0].line):
        if sum(search.is_value(row.cell(at)) for at in places) > 1 and not row.is_comment:
            cause = f"it looks like data, but the header is in row {header.rows[0].line}"
            raise row_error(search.grid.file, row.line, cause, "Move the header above it.")


def find(
    grids: Sequence[Grid], wanted: Sequence[str], is_value: IsValue, sheet_key: Key
) -> Table | None:
    """The table with these columns, by the reading that suits most of its rows."""
    found: list[tuple[Search, Candidate]] = []
    for grid in (grid for grid in grids if not grid.hidden):
        search = Search(grid, grid.rows(SAMPLE), wanted, is_value)
        if candidate := search.best():
            found.append((search, candidate))
    if not found:
        return None
    only_sheet([search.grid for search, candidate in found if candidate.fit], sheet_key)
    search, candidate = max(found, key=lambda each: each[1].fit)
    _refuse_rows_above(search, candidate.header)
    return below(search.grid, candidate.header)


def missing_column(
    grids: Sequence[Grid], wanted: Mapping[str, Key], is_value: IsValue
) -> SpecError:
    """Why `find` found nothing."""
    file, names = Path(grids[0].file).name, {*map(folded, wanted)}
    for grid in (grid for grid in grids if grid.hidden):
        if Search(grid, grid.rows(SAMPLE), list(wanted), is_value).best():
            cause = f"only the hidden sheet '{grid.sheet}' of {file} has these columns"
            return SpecError(next(iter(wanted.values())), cause, "To read it, give it as 'sheet'.")

    def merit(each: tuple[Grid, Row]) -> tuple[int, bool, int]:
        grid, row = each
        words = sum(text[0].isalpha() and not is_value(text) for text in row.filled)
        return len(names & {*map(folded, row.cells)}), words > 1 and not grid.is_aligned, words

    rows = [
        (grid, spelling)
        for grid in grids
        for row in ([] if grid.hidden else grid.rows(TITLE_ROWS))
        for spelling in spellings(grid, row)
    ]
    best = max(rows, key=merit, default=None)
    known = best[1].filled if best and any(merit(best)) else []
    name = next((n for n in wanted if folded(n) not in map(folded, known)), next(iter(wanted)))
    remedy = suggest(name, known) if known else "The file has no header."
    return SpecError(wanted[name], f"{file} has no column '{shorten(name)}'", remedy)
