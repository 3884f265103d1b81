"""The outputs of a sweep or a sensitivity study: one number each for a whole run."""

from collections.abc import Callable, Mapping

import numpy as np

from nsfdcli.dynamics.reproduction.number import obstacle, r0
from nsfdcli.engine.solution import Readout, Solution
from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, Evaluator, Values, value_of
from nsfdcli.formulas.expr import Expr, symbol
from nsfdcli.formulas.scope import Function
from nsfdcli.models.model import Model
from nsfdcli.models.names import VARYING
from nsfdcli.spec.errors import Key, SpecError
from nsfdcli.spec.schema import Spec
from nsfdcli.studies import plans
from nsfdcli.studies.columns import scope_of

R0 = symbol(("output", "R0"), expr.STEP)


def _has_r0(model: Model) -> bool:
    """At the spec's values, or where every varied one is at its lowest or its highest."""
    ends = ({name: model.ranges[name][end] for name in model.parameters} for end in (0, 1))
    return any(r0(model, values) is not None for values in (model.parameters, *ends))


def _defaults(model: Model, spec: Spec) -> dict[str, str]:
    chosen = {"R0": "R0"} if "R0" not in model.scope.names and _has_r0(model) else {}
    if spec.time or not chosen:
        plain = model.groups.compact if model.groups else model
        formula = " + ".join(plain.compartments[at] for at in plain.infection[1])
        chosen |= {"peak": f"peak({formula})", "final": f"final({formula})"}
    return chosen


class Outputs:
    def __init__(
        self, model: Model, spec: Spec, key: Key, given: Mapping[str, float | str]
    ) -> None:
        self.model, self._spec = model, spec
        self._parts: dict[tuple[str, Expr, float], Expr] = {}  # by reduction, formula and time
        functions = {
            name: Function(self._reduction(name), f"{name}(I)")
            for name in ("final", "peak", "peak_time", "minimum")
        }
        functions["at"] = Function(self._at, "at(I, 30)", range(2, 3))
        scope = scope_of(model, spec, key, given)
        scope = scope.extended({} if "R0" in scope.names else {"R0": R0}, functions)
        self.texts = {name: str(text) for name, text in (given or _defaults(model, spec)).items()}
        formulas = [scope.compile((*key, name), text) for name, text in self.texts.items()]
        for name, formula in zip(self.texts, formulas, strict=True):
            if formula.kinds & VARYING:
                remedy = "Reduce it to a number with final, peak, peak_time, minimum or at."
                raise SpecError((*key, name), "this output changes during a run", remedy)
            if R0 in expr.symbols([formula], expr.STEP) and (reason := obstacle(model)):
                raise SpecError((*key, name), f"R0 is undefined, because {reason}", "Remove it.")
        self.needs_r0 = R0 in expr.symbols(formulas, expr.STEP)
        self.simulated = bool(self._parts)
        self.saves = np.unique([time for kind, _, time in self._parts if kind == "at"])
        self._compute = Evaluator(formulas)

    def _part(self, kind: str, formula: Expr, time: float = 0) -> Expr:
        if formula.kinds & expr.STEP:
            cause = "R0 and reductions cannot stand inside a reduction"
            raise SpecError((), cause, "Move it outside.")
        name = symbol(("output", len(self._parts)), expr.STEP)
        return self._parts.setdefault((kind, formula, time), name)

    def _reduction(self, kind: str) -> Callable[[Expr], Expr]:
        if kind == "final":
            return lambda formula: self._part("at", formula, plans.time_of(self._spec).end)
        return lambda formula: self._part(kind, formula)

    def _at(self, formula: Expr, when: Expr) -> Expr:
        time, ranges = plans.time_of(self._spec), self.model.ranges
        names = expr.symbols([when], expr.PARAMETER)
        if not when.kinds & ~expr.PARAMETER and all(np.ptp(ranges[name]) == 0 for name in names):
            moment = value_of(when, self.model.parameters)
            if time.start <= moment <= time.end:
                return self._part("at", formula, moment)
        remedy = f"Give one from {time.start:g} to {time.end:g}."
        raise SpecError((), "at() needs one fixed time within the run", remedy)

    def _formulas(self, *kinds: str) -> list[Expr]:
        return list(dict.fromkeys(formula for kind, formula, _ in self._parts if kind in kinds))

    def readout(self, also_lowest: list[Expr]) -> Readout:
        """Its minima end with `also_lowest`."""
        return Readout(
            saved=self._formulas("at"),
            minima=self._formulas("minimum") + also_lowest,
            maxima=self._formulas("peak", "peak_time"),
            peak_times=bool(self._formulas("peak_time")),
            averaged=True,
        )

    def __call__(self, values: Values, runs: Solution | None) -> Array:
        """By member and output. `values` holds R0 if that is needed."""
        found, failed = {}, runs.failed if runs else np.zeros(0, bool)
        for (kind, formula, time), name in self._parts.items():
            assert runs is not None
            if kind == "at":
                row = int(np.searchsorted(self.saves, time))
                column = self._formulas(kind).index(formula)
                value = runs.rows[row, column] if row < len(runs.rows) else np.nan
            elif kind == "minimum":
                value = runs.minima[self._formulas(kind).index(formula)]
            else:
                peaks = runs.maxima if kind == "peak" else runs.peak_times
                value = peaks[self._formulas("peak", "peak_time").index(formula)]
            found[name] = np.where(failed, np.nan, value) if failed.any() else value
        return self._compute({**values, **found})
