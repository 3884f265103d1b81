"""One attempt at a step."""

from typing import Any

from nsfdcli.engine.loops.generated import (
    FALLBACK,
    IMPLICIT,
    LANES,
    NEW,
    STATE_COUNT,
    fallback,
    step,
)
from nsfdcli.engine.loops.newton import newton
from nsfdcli.engine.loops.signals import DONE, NO_CONVERGENCE, NOT_FINITE, OVERFLOW


def attempt(w: Any, t: float, h: float) -> int:
    """Fill NEW. Side by side, a member that fails just carries its NaN to the end."""
    mid = t + 0.5 * h
    if IMPLICIT:
        if not newton(w, t, h, mid):
            return NO_CONVERGENCE
    elif FALLBACK:
        if step(w, t, h, mid):
            fallback(w, t, h, mid)
    else:
        step(w, t, h, mid)
    if LANES == 1:
        size = 0.0
        for i in range(STATE_COUNT):
            size += w[NEW + i]
        if not abs(size) < OVERFLOW:
            return NOT_FINITE
    return DONE
