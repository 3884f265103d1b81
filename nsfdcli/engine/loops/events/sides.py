"""On which side of each threshold a run goes on, or whether it slides along it."""

from typing import Any

from nsfdcli.engine.loops.events.crossings import sign
from nsfdcli.engine.loops.generated import (
    ABOVE,
    DOWN,
    LANES,
    LAST,
    LEVEL,
    OFFSET,
    SIDE,
    SIDE_COUNT,
    SIZE,
    SLIDES,
    UP,
)
from nsfdcli.engine.loops.signals import OVERFLOW

# As shares of a level's size.
_JUMP = 1e-9  # a larger change since the step ended is an event's or an intervention's
_ON_IT = 1e-6
_CLEAR = 1e-11  # how far inside its side the run is taken to be when a slide ends


def forget_sides(w: Any, i: int) -> None:
    for k in range(SIDE_COUNT):
        w[(SIDE + k) * LANES + i] = w[(SLIDES + k) * LANES + i] = 0.0
        w[(ABOVE + k) * LANES + i] = w[(OFFSET + k) * LANES + i] = 0.0
        w[(LAST + k) * LANES + i] = OVERFLOW


def _choose(w: Any, k: int, i: int) -> None:
    """A slide drifts by the scheme's error. Where it ends, an offset puts the threshold there."""
    at = k * LANES + i
    level, size = w[LEVEL * LANES + at], w[SIZE * LANES + at]
    up, down = w[UP * LANES + at], w[DOWN * LANES + at]
    has_jumped = not abs(level - w[LAST * LANES + at]) <= _JUMP * size
    w[LAST * LANES + at] = level
    if has_jumped:
        w[OFFSET * LANES + at] = w[SLIDES * LANES + at] = 0.0
    gap = level - w[OFFSET * LANES + at]
    if w[SLIDES * LANES + at]:
        if not up < 0 < down:
            side = 1.0 if up >= 0 else -1.0
            w[SLIDES * LANES + at], w[SIDE * LANES + at] = 0.0, side
            w[OFFSET * LANES + at] = level - side * max(side * level, _CLEAR * size)
        return
    arrives = gap == 0 or (sign(gap) != w[SIDE * LANES + at] and abs(gap) <= _ON_IT * size)
    w[SIDE * LANES + at] = sign(gap)
    if arrives and up < 0 < down:
        w[SLIDES * LANES + at], w[ABOVE * LANES + at] = 1.0, down / (down - up)


def choose_sides(w: Any, i: int) -> bool:
    """Whether any has changed."""
    has_changed = False
    for k in range(SIDE_COUNT):
        side, slides = w[(SIDE + k) * LANES + i], w[(SLIDES + k) * LANES + i]
        _choose(w, k, i)
        if side != w[(SIDE + k) * LANES + i] or slides != w[(SLIDES + k) * LANES + i]:
            has_changed = True
    return has_changed
