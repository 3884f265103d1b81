"""Volterra integral equations."""

import math
from collections.abc import Iterator

import numpy as np

from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array, evaluate, value_of
from nsfdcli.formulas.expr import Expr, T
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import choose
from nsfdcli.spec.errors import SpecError
from nsfdcli.studies.kinds.memory import Memory
from nsfdcli.studies.refinement import in_time
from nsfdcli.studies.refinement.reference import ReferenceSolution, extrapolated
from nsfdcli.studies.refinement.request import Request, Trial


def _reference(
    model: Model, formulas: list[Expr], finest: Clock, times: Array
) -> ReferenceSolution:
    """SciPy has no solver for these. The trapezoidal rule needs a kernel that is finite at zero."""
    at_zero = evaluate([part.kernel for part in model.integrals], {**model.parameters, T: 0.0})
    method = choose(model, "trapezoid" if np.isfinite(at_zero).all() else "nsfd")
    return extrapolated(model, method, formulas, finest, times)


class Volterra(Memory):
    has_flows = False

    def trials(self, request: Request) -> Iterator[Trial]:
        return in_time.trials(request, _reference)

    def require_equilibria(self) -> None:
        model = self.model
        for name, part in zip(model.compartments, model.integrals, strict=True):
            if not math.isfinite(value_of(part.mass, model.parameters)):
                cause = "the kernel cannot be integrated from zero to infinity"
                remedy = "R0 and the equilibria need a kernel that dies away."
                raise SpecError(("model", "integrals", name, "kernel"), cause, remedy)


KIND = Volterra
