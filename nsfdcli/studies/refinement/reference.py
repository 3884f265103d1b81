"""The solution that errors are measured against, and how far it can be trusted."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout, Solution
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array, evaluate
from nsfdcli.formulas.expr import Expr, T
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import Method, choose, default_name
from nsfdcli.spec.errors import ComputationError, SpecError

_TIGHT, _LOOSE = 1e-13, 1e-11
_MANY_STEPS = 5000
_GAIN = 10  # in accuracy, that a tolerance a hundred times tighter is trusted to bring


@dataclass(frozen=True)
class ReferenceSolution:
    source: str
    rows: Array
    accuracy: float


def to_tolerance(
    model: Model, formulas: list[Expr], finest: Clock, times: Array, is_hurried: bool = False
) -> ReferenceSolution:
    """By SciPy. A second, looser solution bounds the error of the first.

    The default scheme takes its place where there are events to fire or a slide to follow, and in
    a hurry also where the steps are many.
    """

    def solved(scheme: str) -> list[Solution]:
        simulator = Simulator(model, choose(model, scheme), Readout(formulas))
        clocks = (Clock(finest.start, times[-1], tolerance=each) for each in (_TIGHT, _LOOSE))
        return [simulator.one(model.parameters, clock, times) for clock in clocks]

    own = default_name(model, fixed_step=False)
    runs = solved(own) if model.is_hybrid or is_hurried else []
    is_long = runs and runs[0].steps > _MANY_STEPS and not any(run.failed for run in runs)
    source = f"{own} at a tolerance of {_TIGHT:g}"
    if not (model.is_hybrid or is_long):
        runs, source = solved("reference"), "SciPy's reference"
    tight, loose = runs
    if failure := tight.failure or loose.failure:
        raise ComputationError(f"the reference solution {failure}")
    accuracy = float(np.abs(tight.rows - loose.rows).max() / _GAIN)
    return ReferenceSolution(source, tight.rows, accuracy)


def extrapolated(
    model: Model, method: Method, formulas: list[Expr], clock: Clock, times: Array
) -> ReferenceSolution:
    """Richardson's y(h/2) + (y(h/2) - y(h)) / (2^p - 1), made twice to learn its accuracy."""
    assert clock.step is not None
    simulator, runs = Simulator(model, method, Readout(formulas)), []
    for parts in (2, 4, 8):
        runs.append(simulator.one(model.parameters, replace(clock, step=clock.step / parts), times))
        if runs[-1].failure:
            raise ComputationError(f"the reference solution {runs[-1].failure}")
    gain = 2 ** method.order_on(model) - 1
    coarse, fine = (b.rows + (b.rows - a.rows) / gain for a, b in pairwise(runs))
    return ReferenceSolution("finer steps, extrapolated", fine, float(np.abs(fine - coarse).max()))


def exact(model: Model, formulas: list[Expr], times: Array) -> ReferenceSolution:
    grid = model.coordinates()
    rows = evaluate(formulas, {**model.parameters, **grid, T: times.reshape(-1, *[1] * len(grid))})
    if not np.isfinite(rows).all():
        raise SpecError(("exact",), "the exact solution is not finite", "Check its formula.")
    return ReferenceSolution("the exact solution", rows, 0.0)
