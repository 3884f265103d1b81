"""The runs of a convergence table for a model in space, each with what it is compared against."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout, Solution
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Expr
from nsfdcli.models.model import Model
from nsfdcli.models.space import Space
from nsfdcli.schemes import mesh
from nsfdcli.schemes.method import Method
from nsfdcli.spec.errors import ComputationError
from nsfdcli.studies.refinement.reference import ReferenceSolution, exact_rows, extrapolated


def regridded(frames: Array, old: Space, new: Space) -> Array:
    """Frames on another grid: the shared nodes if the grids nest, and cubic splines if not."""
    for axis, (have, want) in enumerate(zip(old.axes, new.axes, strict=True), start=1):
        stride, rest = divmod(len(have) - 1, len(want) - 1)
        if rest:
            from scipy.interpolate import make_interp_spline

            frames = make_interp_spline(
                have, frames, min(3, len(have) - 1), axis=axis, check_finite=False
            )(want)
        else:
            frames = frames.take(np.arange(len(want)) * stride, axis=axis)
    return frames


def on_grid(model: Model, step: float) -> Model:
    assert model.space is not None
    return replace(model, space=model.space.refined(step))


def in_time(
    model: Model, method: Method, formulas: list[Expr], clocks: list[Clock], times: Array
) -> Iterator[tuple[float, Solution, ReferenceSolution]]:
    """Against the same scheme and grid at finer steps, so that the error in space cancels."""
    true = extrapolated(model, method, formulas, clocks[-1], times)
    simulator = Simulator(model, method, Readout(formulas))
    for clock in clocks:
        yield clock.step or 0, simulator.one(model.parameters, clock, times), true


def in_space(
    model: Model,
    method: Method,
    variables: dict[str, Expr],
    exact: dict[str, Expr],
    steps: list[float],
    clock: Clock,
    times: Array,
) -> Iterator[tuple[float, Solution, ReferenceSolution]]:
    """The time step shrinks too, so that its error falls as fast as that of the grid."""
    formulas = [exact.get(name, formula) for name, formula in variables.items()]

    def solve(step: float, saved: list[Expr]) -> tuple[Space, Solution]:
        refined, power = on_grid(model, step), 2 / method.order if method.scheme.splits else 2
        h = (
            mesh.time_step(refined, method)
            if "ratio" in method.options
            else (clock.step or 0) * (step / steps[0]) ** power
        )
        assert refined.space is not None
        return refined.space, Simulator(refined, method, Readout(saved)).one(
            model.parameters, replace(clock, step=h), times
        )

    known = all(name in exact for name in variables)
    if not known:
        (grid, coarse), (finer, fine) = (solve(steps[-1] / parts, formulas) for parts in (1, 2))
        if failure := coarse.failure or fine.failure:
            raise ComputationError(f"the reference solution {failure}")
        change = (regridded(fine.rows, finer, grid) - coarse.rows) / (
            1 - (finer.spacings[0] / grid.spacings[0]) ** 2
        )
    for step in steps:
        space, solution = solve(step, list(variables.values()))
        if known:
            true = exact_rows(on_grid(model, step), formulas, times)
        else:
            true = ReferenceSolution(
                "a finer grid, extrapolated", regridded(coarse.rows + change, grid, space), 0.0
            )
        yield space.spacings[0], solution, true
