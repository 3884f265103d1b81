"""The solution that errors are measured against, and how far it can be trusted."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, evaluate
from nsfdcli.formulas.expr import Expr, T
from nsfdcli.models.model import Model
from nsfdcli.models.names import typed
from nsfdcli.schemes.method import Method, choose
from nsfdcli.spec.errors import ComputationError, SpecError
from nsfdcli.spec.schema import Spec
from nsfdcli.studies.columns import select


@dataclass(frozen=True)
class ReferenceSolution:
    source: str
    rows: Array
    accuracy: float


def exact_of(model: Model, spec: Spec, columns: list[str]) -> dict[str, Expr]:
    return {
        select(key, [name], columns)[0]: model.scope.compile(key, formula, expr.DYNAMIC)
        for name, (key, formula) in typed(("exact",), spec.exact).items()
    }


def _reference(model: Model, formulas: list[Expr], start: float, times: Array) -> ReferenceSolution:
    """A second, looser solution bounds the error of the first."""
    simulator = Simulator(model, choose(model, "reference"), Readout(formulas))
    tight, loose = (
        simulator.one(model.parameters, Clock(start, times[-1], tolerance=tolerance), times)
        for tolerance in (1e-13, 1e-11)
    )
    if failure := tight.failure or loose.failure:
        raise ComputationError(f"the reference solution {failure}")
    return ReferenceSolution(
        "SciPy's reference", tight.rows, float(np.abs(tight.rows - loose.rows).max() / 10)
    )


def extrapolated(
    model: Model, method: Method, formulas: list[Expr], clock: Clock, times: Array
) -> ReferenceSolution:
    """Richardson's extrapolation from finer steps, made twice to learn its accuracy."""
    assert clock.step is not None
    simulator, runs = Simulator(model, method, Readout(formulas)), []
    for parts in (2, 4, 8):
        runs.append(simulator.one(model.parameters, replace(clock, step=clock.step / parts), times))
        if runs[-1].failure:
            raise ComputationError(f"the reference solution {runs[-1].failure}")
    coarse, fine = (b.rows + (b.rows - a.rows) / (2**method.order - 1) for a, b in pairwise(runs))
    return ReferenceSolution("finer steps, extrapolated", fine, float(np.abs(fine - coarse).max()))


def truth(
    model: Model, variables: dict[str, Expr], exact: dict[str, Expr], finest: Clock, times: Array
) -> ReferenceSolution:
    if any(name not in exact for name in variables):
        formulas = [exact.get(name, formula) for name, formula in variables.items()]
        if not model.integrals:
            return _reference(model, formulas, finest.start, times)
        at_zero = evaluate([part.kernel for part in model.integrals], {**model.parameters, T: 0.0})
        method = choose(model, "trapezoid" if np.isfinite(at_zero).all() else "nsfd")
        return extrapolated(model, method, formulas, finest, times)
    return exact_rows(model, [exact[name] for name in variables], times)


def exact_rows(model: Model, formulas: list[Expr], times: Array) -> ReferenceSolution:
    grid = model.coordinates()
    rows = evaluate(formulas, {**model.parameters, **grid, T: times.reshape(-1, *[1] * len(grid))})
    if not np.isfinite(rows).all():
        raise SpecError(("exact",), "the exact solution is not finite", "Check its formula.")
    return ReferenceSolution("the exact solution", rows, 0.0)
