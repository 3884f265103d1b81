"""The speed of a front on a line, measured and predicted."""

from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics.spectra.modes import invasion_speed
from nsfdcli.engine.solution import Solution
from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.model import Model
from nsfdcli.models.space import Space

_ARRIVED = 0.1  # of the front's level: with this much at the far end, it has reached the boundary
_ROUND_OFF = 1e-9
_BOUNDARY_NODES = 3


@dataclass(frozen=True)
class Front:
    speed: float
    predicted: float | None


def _positions(x: Array, profiles: Array) -> Array | None:
    """Where each profile last falls through half its height, if it stays low from there on."""
    levels = profiles.max(axis=1) / 2
    if not (levels > 0).all() or (profiles[:, -1] > _ARRIVED * levels).any():
        return None
    last = len(x) - 1 - (profiles[:, ::-1] >= levels[:, None]).argmax(axis=1)
    above, below = (profiles[np.arange(len(last)), at] for at in (last, last + 1))
    return x[last] + (x[1] - x[0]) * (above - levels) / (above - below)


def front(model: Model, space: Space, solution: Solution) -> Front | None:
    """The slope of its position over the second half of the run, rightward or else leftward."""
    late = solution.times >= (solution.times[0] + solution.times[-1]) / 2 - _ROUND_OFF
    if len(space.extents) > 1 or solution.failed or late.sum() < 2:
        return None
    [x], frames = space.axes, solution.rows[late][..., : model.size]
    for states, far_end in ((frames, -1), (frames[:, ::-1], 0)):
        at_first = np.abs(solution.rows[0, far_end, : model.size])
        absent = np.flatnonzero(at_first <= _ROUND_OFF * np.abs(states).max())
        invaders = model.infected or [*absent]
        profiles = states[..., invaders].sum(axis=-1)
        if (positions := _positions(x, profiles)) is None:
            continue
        # A profile held down by a fixed boundary is no front.
        inner = slice(None, -_BOUNDARY_NODES)
        if space.fixed and _positions(x[inner], profiles[:, inner]) is None:
            continue
        ahead = states[-1, -1].copy()
        ahead[invaders] = 0
        speed = float(np.polyfit(solution.times[late], positions, 1)[0])
        return Front(speed, invasion_speed(model, ahead, invaders, model.parameters))
    return None
