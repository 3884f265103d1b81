"""Steps land again where a delay brings back the time at which a threshold was met.

BREAK holds the times of such breaks, and then for how many more delays each is rough.
"""

from typing import Any

from nsfdcli.engine.loops.generated import (
    BREAK,
    DELAY,
    LANES,
    NEXT_ECHO,
    PROBE_COUNT,
    PROBE_OFFSETS,
)
from nsfdcli.engine.loops.signals import OVERFLOW

KEPT_BREAKS = 64  # past so many, the smoothest are forgotten
ROUGH_DELAYS = 5.0
_ROUGHNESS = BREAK + KEPT_BREAKS


def forget_breaks(w: Any, i: int) -> None:
    for at in range(KEPT_BREAKS):
        w[(_ROUGHNESS + at) * LANES + i] = 0.0


def _next_of(w: Any, at: int, after: float, i: int) -> float:
    soonest = OVERFLOW
    for k in range(PROBE_COUNT):
        echo = w[(BREAK + at) * LANES + i] + w[(DELAY + k) * LANES + i]
        if PROBE_OFFSETS[k] == 0 and echo > after:
            soonest = min(soonest, echo)
    return soonest


def add_break(w: Any, t: float, roughness: float, instant: float, i: int) -> None:
    """And find the next echo. One that falls on t is a break too, and smoother by one delay."""
    smoothest, soonest = 0, OVERFLOW
    for at in range(KEPT_BREAKS):
        if w[(_ROUGHNESS + at) * LANES + i]:
            if _next_of(w, at, t - instant, i) <= t + instant:
                roughness = max(roughness, w[(_ROUGHNESS + at) * LANES + i] - 1)
            if _next_of(w, at, t + instant, i) == OVERFLOW:
                w[(_ROUGHNESS + at) * LANES + i] = 0.0
        if w[(_ROUGHNESS + at) * LANES + i] < w[(_ROUGHNESS + smoothest) * LANES + i]:
            smoothest = at
    if roughness > w[(_ROUGHNESS + smoothest) * LANES + i]:
        w[(BREAK + smoothest) * LANES + i], w[(_ROUGHNESS + smoothest) * LANES + i] = t, roughness
    for at in range(KEPT_BREAKS):
        if w[(_ROUGHNESS + at) * LANES + i]:
            soonest = min(soonest, _next_of(w, at, t + instant, i))
    w[NEXT_ECHO * LANES + i] = soonest
