"""Whether a step has crossed a threshold, and where. Within it, a level is Hermite's cubic."""

from typing import Any

from nsfdcli.engine.loops.generated import (
    ABOVE,
    CROSSES,
    CUT,
    EARLY,
    EARLY_RISE,
    LANES,
    LAST,
    LATE,
    LATE_RISE,
    MARGIN,
    NEW_ABOVE,
    NEW_LEVEL,
    OFFSET,
    SIDE,
    SIDE_COUNT,
    SLIDES,
    TRIES,
)
from nsfdcli.engine.loops.signals import OVERFLOW

_BISECTIONS = 60
_MOST_GUESSES = 12  # after which the cubic is of no use, and steps are halved
_NEAR_MISS = 0.02  # of the level at the ends of a step; a turn that comes this close gets a look
_WELL_INSIDE = 0.05  # of the step


def sign(value: float) -> float:
    return (1.0 if value > 0 else 0.0) - (1.0 if value < 0 else 0.0)


def _cubic(a: float, b: float, early: float, late: float, u: float) -> float:
    return a + u * (b - a + (1 - u) * ((early - b + a) * (1 - u) + (b - a - late) * u))


def _root(a: float, b: float, early: float, late: float) -> float:
    """Of a cubic that starts below zero and ends above."""
    low, high = 0.0, 1.0
    for _ in range(_BISECTIONS):
        u = (low + high) / 2
        if _cubic(a, b, early, late, u) < 0:
            low = u
        else:
            high = u
    return high


def _turn(a: float, b: float, early: float, late: float) -> float:
    """Of a cubic that starts by falling and ends by rising. Its slope is a quadratic."""
    middle = 3 * (b - a) - early - late
    return _root(early, late, 2 * (middle - early), 2 * (late - middle))


def _before_return(w: Any, k: int, side: float, i: int) -> float:
    """Where a level that ends on its own side turns, if it may be on the other side there."""
    a, b = side * w[(EARLY + k) * LANES + i], side * w[(LATE + k) * LANES + i]
    early, late = side * w[(EARLY_RISE + k) * LANES + i], side * w[(LATE_RISE + k) * LANES + i]
    if not (early < 0 < late) or w[TRIES * LANES + i] > _MOST_GUESSES:
        return 1.0
    u = _turn(a, b, early, late)
    lowest = _cubic(a, b, early, late, u)
    is_close = lowest < _NEAR_MISS * max(a, b) and _WELL_INSIDE < u < 1 - _WELL_INSIDE
    return u if is_close or lowest < -w[(MARGIN + k) * LANES + i] else 1.0


def _share(w: Any, k: int, i: int) -> float:
    """Of the step, that this threshold lets it take."""
    side = 1.0 if w[(SLIDES + k) * LANES + i] else w[(SIDE + k) * LANES + i]
    last, margin = w[(LATE + k) * LANES + i], w[(MARGIN + k) * LANES + i]
    if not abs(last) < OVERFLOW:
        return 1.0
    way = sign(last)
    if way == side:
        return _before_return(w, k, side, i)
    w[CROSSES * LANES + i] = 1.0
    if abs(last) <= 4 * margin:
        return 1.0
    a, b = way * w[(EARLY + k) * LANES + i] - margin, way * last - margin
    if a >= 0:
        return 0.0
    if w[TRIES * LANES + i] > _MOST_GUESSES:
        return 0.5
    return _root(a, b, way * w[(EARLY_RISE + k) * LANES + i], way * w[(LATE_RISE + k) * LANES + i])


def is_on_target(w: Any, t: float, h: float, instant: float, i: int) -> bool:
    """Whether no threshold lies more than an instant before the end. If one does, set CUT."""
    w[CROSSES * LANES + i], u = 0.0, 1.0
    for k in range(SIDE_COUNT):
        u = min(u, _share(w, k, i))
    if (1 - u) * h > instant:
        w[CUT * LANES + i] = t + u * h + instant / 2
        w[TRIES * LANES + i] += 1
        return False
    if w[CROSSES * LANES + i] or t + h + instant < w[CUT * LANES + i]:
        w[TRIES * LANES + i] = 0.0
    return True


def keep_levels(w: Any, i: int) -> None:
    """After a step. An offset is dropped once the level itself is on the side that the run is."""
    for k in range(SIDE_COUNT):
        level = w[(NEW_LEVEL + k) * LANES + i]
        w[(LAST + k) * LANES + i] = level
        w[(ABOVE + k) * LANES + i] = w[(NEW_ABOVE + k) * LANES + i]
        side = w[(SIDE + k) * LANES + i]
        if level * side > abs(w[(OFFSET + k) * LANES + i]):
            w[(OFFSET + k) * LANES + i] = 0.0
