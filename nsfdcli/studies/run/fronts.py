"""The speed of a front on a line, measured and predicted."""

from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics.spectra.modes import invasion_speed
from nsfdcli.engine.solution import Solution
from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.model import Model


@dataclass(frozen=True)
class Front:
    speed: float
    predicted: float | None


def _positions(x: Array, profiles: Array) -> Array | None:
    """Where each profile last falls through half its height, if it stays low from there on."""
    levels = profiles.max(axis=1) / 2
    if not (levels > 0).all() or (profiles[:, -1] > 0.1 * levels).any():
        return None
    last = len(x) - 1 - (profiles[:, ::-1] >= levels[:, None]).argmax(axis=1)
    above, below = (profiles[np.arange(len(last)), at] for at in (last, last + 1))
    return x[last] + (x[1] - x[0]) * (above - levels) / (above - below)


def front(model: Model, solution: Solution) -> Front | None:
    """Over the second half of the run. There is none once the front has reached the boundary."""
    late = solution.times >= (solution.times[0] + solution.times[-1]) / 2 - 1e-9
    if not model.space or len(model.space.extents) > 1 or solution.failed or late.sum() < 2:
        return None
    [x], frames = model.space.axes, solution.rows[late][..., : model.size]
    for states in (frames, frames[:, ::-1]):
        empty = np.abs(solution.rows[0, -1 if states is frames else 0, : model.size])
        invaders = model.infected or [*np.flatnonzero(empty <= 1e-9 * np.abs(states).max())]
        positions = _positions(x, states[..., invaders].sum(axis=-1))
        # A profile held down by a fixed boundary is no front.
        if positions is not None and not (
            model.space.fixed and _positions(x[:-3], states[:, :-3, invaders].sum(axis=-1)) is None
        ):
            ahead = states[-1, -1].copy()
            ahead[invaders] = 0
            speed = float(np.polyfit(solution.times[late], positions, 1)[0])
            return Front(speed, invasion_speed(model, ahead, invaders, model.parameters))
    return None
