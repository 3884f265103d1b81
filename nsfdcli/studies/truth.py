"""The solution that errors are measured against, and how far it can be trusted."""

from dataclasses import dataclass

import numpy as np

from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock
from nsfdcli.models import expr
from nsfdcli.models.build import typed
from nsfdcli.models.evaluate import Array, evaluate
from nsfdcli.models.expr import Expr, T
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import choose
from nsfdcli.spec.errors import ComputationError, SpecError
from nsfdcli.spec.schema import Spec
from nsfdcli.studies import setting


@dataclass(frozen=True)
class Truth:
    source: str
    rows: Array
    accuracy: float


def exact_of(model: Model, spec: Spec, columns: list[str]) -> dict[str, Expr]:
    return {
        setting.select(key, [name], columns)[0]: model.scope.compile(key, formula, expr.DYNAMIC)
        for name, (key, formula) in typed(("exact",), spec.exact).items()
    }


def _reference(model: Model, formulas: list[Expr], start: float, times: Array) -> Truth:
    """A second, looser solution bounds the error of the first."""
    simulator = Simulator(model, choose(model, "reference"), Readout(formulas))
    tight, loose = (
        simulator.one(model.parameters, Clock(start, times[-1], tolerance=tolerance), times)
        for tolerance in (1e-13, 1e-11)
    )
    if failure := tight.failure or loose.failure:
        raise ComputationError(f"the reference solution {failure}")
    return Truth("SciPy's reference", tight.rows, float(np.abs(tight.rows - loose.rows).max() / 10))


def truth(
    model: Model, variables: dict[str, Expr], exact: dict[str, Expr], start: float, times: Array
) -> Truth:
    if any(name not in exact for name in variables):
        formulas = [exact.get(name, formula) for name, formula in variables.items()]
        return _reference(model, formulas, start, times)
    rows = evaluate([exact[name] for name in variables], {**model.parameters, T: times})
    if not np.isfinite(rows).all():
        raise SpecError(("exact",), "the exact solution is not finite", "Check its formula.")
    return Truth("the exact solution", rows, 0.0)
