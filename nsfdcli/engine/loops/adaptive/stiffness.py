"""Chooses between explicit and implicit steps.

Each attempt reports its stiffness: h times the model's fastest rate. An explicit step cannot take
that far past 1, however smooth the solution. An implicit one can, but costs STIFF_COST times as
much. A member changes over once enough attempts have spoken for it.
"""

from typing import Any

from nsfdcli.engine.loops.adaptive.book import EVIDENCE, LARGEST, NOW, PATIENCE, PROPOSED
from nsfdcli.engine.loops.generated import (
    ACCEPTED,
    IS_STIFF,
    LANES,
    LENGTH,
    STATE_COUNT,
    STIFF_COST,
    STIFFNESS,
)

FIRST_PATIENCE = 6.0  # attempts
_HELD_BACK = 0.8  # the stiffness from which the fastest rate is what limits an explicit step
_CLEAR_GAIN = 4  # an implicit step this many times as long as its cost asks has proved its worth
# Explicit steps still to go, below which compiling and factorising a Jacobian would not be repaid.
_FEWEST_LEFT = 200 + STATE_COUNT**2


def _while_explicit(w: Any, job: Any, book: Any, end: float, i: int) -> None:
    if w[STIFFNESS * LANES + i] < _HELD_BACK:
        book[EVIDENCE, i] = max(book[EVIDENCE, i] - 1, 0.0)
        return
    book[EVIDENCE, i] += 1
    h = w[LENGTH * LANES + i]
    could_gain = _CLEAR_GAIN * h < job[LARGEST] and _FEWEST_LEFT * h < end - book[NOW, i]
    if book[EVIDENCE, i] >= book[PATIENCE, i] and could_gain:
        w[IS_STIFF * LANES + i], book[EVIDENCE, i] = 1.0, 0.0


def _while_implicit(w: Any, book: Any, i: int) -> None:
    """After a try that gained nothing, the next one waits twice as long."""
    # The next step counts, and not this one, which a stop may have cut short.
    growth = book[PROPOSED, i] / w[LENGTH * LANES + i]
    gain = growth * w[STIFFNESS * LANES + i] / (_HELD_BACK * STIFF_COST)
    if gain >= _CLEAR_GAIN and w[ACCEPTED * LANES + i]:
        book[PATIENCE, i] = FIRST_PATIENCE / 2
    book[EVIDENCE, i] = max(book[EVIDENCE, i] + (-1 if gain >= 1 else 1), 0.0)
    if book[EVIDENCE, i] >= FIRST_PATIENCE:
        w[IS_STIFF * LANES + i], book[EVIDENCE, i] = 0.0, 0.0
        book[PATIENCE, i] *= 2


def reconsider(w: Any, job: Any, book: Any, end: float, i: int) -> None:
    if w[IS_STIFF * LANES + i]:
        _while_implicit(w, book, i)
    elif w[ACCEPTED * LANES + i]:
        _while_explicit(w, job, book, end, i)
