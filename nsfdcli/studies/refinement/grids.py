"""One model on two grids, and the error that their difference shows."""

from dataclasses import replace

import numpy as np

from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.models.model import Model
from nsfdcli.models.space import Space
from nsfdcli.schemes.method import Method

ORDER = 2  # of the second difference
_LARGE = 10**6  # values times steps, past which a second run takes a coarser grid
_FEWEST_INTERVALS = 4  # of a grid that may be coarsened


def regridded(frames: Array, old: Space, new: Space) -> Array:
    """Frames on another grid: the shared nodes if the grids nest, and cubic splines if not."""
    for axis, (have, want) in enumerate(zip(old.axes, new.axes, strict=True), start=1):
        stride, rest = divmod(len(have) - 1, len(want) - 1)
        if rest:
            from scipy.interpolate import make_interp_spline

            degree = min(3, len(have) - 1)
            frames = make_interp_spline(have, frames, degree, axis=axis, check_finite=False)(want)
        else:
            frames = frames.take(np.arange(len(want)) * stride, axis=axis)
    return frames


def error_ratio(other: Space, own: Space) -> float:
    return (other.spacings[0] / own.spacings[0]) ** ORDER


def error(
    model: Model, method: Method, values: Values, clock: Clock, times: Array, rows: Array
) -> Array | None:
    """Richardson's estimate by compartment. A small grid is refined, and a large one coarsened."""
    own = model.space
    assert own is not None and clock.step is not None
    is_small = rows[0].size * clock.steps < _LARGE or min(own.intervals) < _FEWEST_INTERVALS
    other = own.refined(own.step * (0.5 if is_small else 2))
    ratio = error_ratio(other, own)
    if not method.scheme.splits and (ratio < 1 or "ratio" in method.options):
        clock = replace(clock, step=clock.step * ratio)  # explicit diffusion keeps h / dx^2
    simulator = Simulator(replace(model, space=other), method, Readout(model.states))
    second = simulator.one(values, clock, times)
    if second.failed:
        return None
    coarse = other if ratio > 1 else own
    gaps = regridded(rows[..., : model.size], own, coarse) - regridded(second.rows, other, coarse)
    return np.asarray(np.abs(gaps).reshape(-1, model.size).max(axis=0) / abs(1 - ratio))
