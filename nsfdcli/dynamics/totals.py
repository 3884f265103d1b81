"""Conserved totals as formulas. With delays, a total includes those who are under way."""

from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics.conservation import Laws, independent, laws
from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, Values, value_of
from nsfdcli.formulas.expr import ZERO, Expr, T, substitute, symbol, total
from nsfdcli.formulas.past import delays, pasts
from nsfdcli.models.delayed_outflows import delayed_outflows, integral
from nsfdcli.models.model import Model


@dataclass(frozen=True)
class Total:
    weights: Array
    now: Expr  # in a state that has never changed
    value: Expr  # at the start


@dataclass(frozen=True)
class UnderWay:
    """The value of a symbol that stands for the integral of a formula of t before the start."""

    formula: Expr
    delay: Expr
    origin: float

    def __call__(self, values: Values) -> Array:
        names = expr.symbols([self.formula, self.delay], expr.PARAMETER)
        members = np.broadcast(0.0, *(values[name] for name in names))
        found = []
        for row in members if names else [(0.0,)]:
            own = dict(zip(names, row[1:], strict=True))
            earliest = self.origin - value_of(self.delay, own)
            found.append(integral(self.formula, own, earliest, self.origin))
        return np.reshape(found, members.shape)


def weighted(weights: Array, formulas: list[Expr]) -> Expr:
    return total(float(weights[at]) * formulas[at] for at in np.flatnonzero(weights))


def conserved(model: Model, weights: Array, rates: list[Expr], start: list[Expr]) -> Total:
    """If the weighted rates are g(x(t - d)) - g(x), the total gains the integral of g over d."""
    now = weighted(weights, model.states)
    change = weighted(weights, rates)
    value = weighted(weights, start)
    read = pasts([change])
    nothing = dict.fromkeys([*model.states, *read], ZERO)
    past_states = dict(zip(model.states, start, strict=True)) | model.history
    for delay in delays([change]):
        own = {past: past.value.state for past in read if past.value.delay is delay}
        arriving = substitute([change], nothing | own)[0] - substitute([change], nothing)[0]
        before = substitute([arriving], past_states)[0]
        now += delay * arriving
        if T in expr.symbols([before], expr.TIME):
            value += symbol(UnderWay(before, delay, model.origin), expr.PARAMETER)
        else:
            value += delay * before
    return Total(weights, now, value)


def totals(model: Model, at_rest: Laws, rates: list[Expr], start: list[Expr]) -> list[Total]:
    """One for each law. First come those that no delay enters, then those of delayed outflows.

    What a delayed outflow keeps is zero if its history agrees with the start. It then stays zero at
    other parameter values, as the history would have been another one.
    """
    if not model.delays:
        return [conserved(model, weights, rates, start) for weights in at_rest.weights]
    instant, eye = laws(model, rates).weights, np.eye(model.size)
    found = [Total(w, weighted(w, model.states), weighted(w, start)) for w in instant]
    for outflow in delayed_outflows(model, model.parameters):
        weights = eye[[outflow.source]]
        if not independent(weights, at_rest.weights) and independent(weights, _rows(found, eye)):
            kept = conserved(model, weights[0], rates, start)
            settled = outflow.consistent or model.initial is None
            found.append(Total(kept.weights, kept.now, ZERO) if settled else kept)
    others = at_rest.weights[independent(at_rest.weights, _rows(found, eye))]
    return found + [conserved(model, weights, rates, start) for weights in others]


def _rows(found: list[Total], eye: Array) -> Array:
    return np.vstack([eye[:0], *(each.weights for each in found)])
