"""The widths of a table's columns on paper, where nothing can scroll. All lengths are in points."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from nsfdcli.output import breakable, latex
from nsfdcli.output.paper.document import Math, Table, Words
from nsfdcli.output.paper.mathematics import WORDS, decoded

LONGEST_WORD = 20  # characters; a longer one can be broken anywhere

_LINE, _GAP = 483, 12
_NARROWEST = 70  # a column of text is not squeezed below this
_MATH_LETTER = 7.0
_WIDTHS = {"iljft.,:;'!|()[]- ": 3.6, "mwMW%@—…": 10.3, "<>=+±−×≤≥&#": 8.0}


@dataclass(frozen=True)
class Column:
    at: int
    is_numeric: bool
    width: int
    is_squeezed: bool  # whether its cells take several lines


def _letter(sign: str) -> float:
    if (written := latex.text(sign)).startswith("U+"):
        return sum(map(_letter, written))
    usual = 7.6 if sign.isupper() else 5.0 if sign.isdigit() else 5.4
    return next((width for signs, width in _WIDTHS.items() if sign in signs), usual)


def _length(piece: str | Math) -> float:
    if isinstance(piece, str):
        return sum(map(_letter, piece))
    words = sum(_length(decoded(each)) for each in WORDS.findall(piece.latex))
    return words + _MATH_LETTER * breakable.width(WORDS.sub("", piece.latex))


def _longest_piece(cell: Words) -> float:
    """Of those that cannot be broken."""
    words = (word for piece in cell if isinstance(piece, str) for word in piece.split())
    whole: Words = [
        *(w for w in words if len(w) <= LONGEST_WORD),
        *(p for p in cell if isinstance(p, Math)),
    ]
    return max(map(_length, whole), default=0)


def _needs(table: Table, at: int) -> tuple[int, int]:
    """The least width of a column, and that at which nothing in it is broken."""
    body = [row[at] for row in table.rows]
    cells = body + ([table.header[at]] if table.header else [])
    lengths = [sum(map(_length, cell)) for cell in cells]
    least = max(lengths[: len(body)], default=0) if table.numeric[at] else 0
    least = max(least, min(max(lengths), _NARROWEST), *map(_longest_piece, cells))
    return math.ceil(least), math.ceil(max(lengths))


def layouts(table: Table) -> Iterator[list[Column]]:
    """A table that is too wide becomes several, which all begin with its first column."""
    least, natural = zip(*(_needs(table, at) for at in range(len(table.numeric))), strict=True)
    parts = [[0]]
    for at in range(1, len(least)):
        if len(parts[-1]) > 1 and sum(least[i] + _GAP for i in (*parts[-1], at)) > _LINE:
            parts.append([0])
        parts[-1].append(at)
    for part in parts:
        spare = _LINE - sum(least[at] + _GAP for at in part)
        widths: dict[int, int] = {}
        # Those that want least are served first, each with at most an even share.
        for done, at in enumerate(sorted(part, key=lambda at: natural[at] - least[at])):
            wanted, share = natural[at] - least[at], max(spare, 0) // (len(part) - done)
            widths[at] = natural[at] if wanted <= share else least[at] + share
            spare -= min(wanted, share)
        yield [Column(at, table.numeric[at], widths[at], widths[at] < natural[at]) for at in part]
