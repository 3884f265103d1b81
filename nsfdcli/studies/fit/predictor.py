"""What a model predicts for the columns of a data file."""

from dataclasses import replace

import numpy as np

from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, Evaluator, Values, bind
from nsfdcli.formulas.expr import Expr, T, symbol
from nsfdcli.formulas.scope import Function
from nsfdcli.models.model import Model, parameter
from nsfdcli.schemes.method import Method
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.schema import Spec
from nsfdcli.studies.columns import scope_of

_OF_A_RUN = expr.DYNAMIC | expr.SPACE | expr.SETTING


class Predictor:
    def __init__(self, model: Model, spec: Spec, method: Method, names: list[str]) -> None:
        assert spec.fit is not None
        self.model, self.symbols = model, [*map(parameter, names)]
        self._changes: dict[Expr, Expr] = {}
        scope = scope_of(model, spec, ("fit", "observe"), spec.fit.observe)
        scope = scope.extended({}, {"change": Function(self._change, "change(cases)")})
        formulas = [
            scope.compile(("fit", "observe", name), text) for name, text in spec.fit.observe.items()
        ]
        # Whole formulas are saved, so that in space it is their means that are compared.
        whole = expr.nodes(formulas, lambda node: node.kinds & expr.STEP)
        self._levels = [
            node for node in whole if node.kinds & _OF_A_RUN and not node.kinds & expr.STEP
        ]
        names_for = {
            node: symbol(("level", at), expr.STATE) for at, node in enumerate(self._levels)
        }
        self._inputs = [*names_for.values(), *self._changes.values()]
        self._outputs = Evaluator(expr.substitute(formulas, names_for))
        self.incident = np.array([bool(formula.kinds & expr.STEP) for formula in formulas])
        readout = Readout([*self._levels, *self._changes], averaged=True)
        self.simulator = Simulator(model, method, readout)

    def _change(self, formula: Expr) -> Expr:
        if formula.kinds & expr.STEP:
            raise SpecError((), "change cannot stand inside change", "Remove one of them.")
        return self._changes.setdefault(formula, symbol(("change", len(self._changes)), expr.STEP))

    def values(self, table: Array) -> Values:
        return self.model.parameters | bind(self.symbols, table)

    @np.errstate(all="ignore")
    def __call__(self, table: Array, times: Array, since: Array, clock: Clock) -> Array:
        """By member, time and column. A change counts from `since`; NaN if before the start."""
        begins = np.maximum(since, clock.start) if self._changes else times
        saves = np.unique([*times, *begins, clock.start])
        values = self.values(table)
        starts = self.model.starts(values, len(table))
        runs = self.simulator.many(values, starts, replace(clock, end=saves[-1]), saves)
        saved = np.full((len(saves), len(table), len(self._inputs)), np.nan)
        saved[: len(runs.rows)] = np.moveaxis(runs.rows, 1, 2)
        rows, before = (saved[np.searchsorted(saves, each)] for each in (times, begins))
        before[since < clock.start] = np.nan
        rows[..., len(self._levels) :] -= before[..., len(self._levels) :]
        predicted = self._outputs({**values, **bind(self._inputs, rows), T: times[:, None]})
        return np.moveaxis(predicted, 1, 0)
