"""Delayed values. `past` is a ring with a row for each recent step: its start, its length, and
each of the four control points of every delayed compartment.

The number of rows is a power of two, so step n is in the row `n & mask`.
"""

from typing import Any

from nsfdcli.engine.loops.generated import (
    CURSOR,
    DELAY,
    HYBRID,
    LANES,
    POINT,
    POINT_COUNT,
    PROBE,
    PROBE_COLUMNS,
    PROBE_COUNT,
    PROBE_OFFSETS,
    PROBE_STATES,
    STATE,
    history,
    interpolate,
)
from nsfdcli.engine.loops.signals import LONGEST, OLDEST, RESOLUTION, START

POINTS = 8  # the column at which they begin, which keeps them aligned
_APART = POINT_COUNT // 4 * LANES  # from one of a compartment's to its next


def beside(when: float, stage: float, close: float) -> float:
    """Where an event made the state jump, a step's start sees it after, and the rest before."""
    if HYBRID:
        return when + (-close if stage else close)
    return when


def read_delayed(w: Any, job: Any, past: Any, t: float, h: float, taken: int) -> None:
    """Fill each probe with its compartment at t + c h - delay, or at t if that is earlier.

    At the share u of a past step, with v = 1 - u, the value is on the cubic Bezier curve
    v^3 p0 + 3 u v^2 p1 + 3 u^2 v p2 + u^3 p3.
    """
    mask, oldest = len(past) - 1, int(job[OLDEST])
    for k in range(PROBE_COUNT):
        when, to = t + PROBE_OFFSETS[k] * h - w[(DELAY + k) * LANES], (PROBE + k) * LANES
        edge = beside(when, PROBE_OFFSETS[k], job[RESOLUTION])
        if edge >= t or taken == 0:
            for i in range(LANES):
                w[to + i] = w[(STATE + PROBE_STATES[k]) * LANES + i]
            continue
        at = min(max(int(w[(CURSOR + k) * LANES]), oldest), taken - 1)
        while at < taken - 1 and past[(at + 1) & mask, 0] <= edge:
            at += 1
        while at > oldest and past[at & mask, 0] > edge:
            at -= 1
        w[(CURSOR + k) * LANES] = at
        row = past[at & mask]
        u = min(max((when - row[0]) / row[1], 0.0), 1.0)
        v = 1 - u
        points, target = row[POINTS + LANES * PROBE_COLUMNS[k] :], w[to:]
        for i in range(LANES):
            early = v * points[i] + 3 * u * points[_APART + i]
            late = 3 * v * points[2 * _APART + i] + u * points[3 * _APART + i]
            target[i] = v * v * early + u * u * late
    if t - job[LONGEST] <= job[START] + job[RESOLUTION]:
        history(w, t, h, t + 0.5 * h)


def has_room(job: Any, past: Any, t: float, taken: int) -> bool:
    """Forget the steps that no delay reaches any more."""
    mask, oldest = len(past) - 1, int(job[OLDEST])
    while oldest < taken - 1 and past[(oldest + 1) & mask, 0] < t - job[LONGEST]:
        oldest += 1
    job[OLDEST] = oldest
    return taken - oldest <= mask


def remember(w: Any, past: Any, t: float, h: float, taken: int) -> None:
    interpolate(w, t, h, t + 0.5 * h)
    row = past[taken & (len(past) - 1)]
    row[0], row[1] = t, h
    for at in range(POINT_COUNT * LANES):
        row[POINTS + at] = w[POINT * LANES + at]
