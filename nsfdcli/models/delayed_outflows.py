"""Outflows that repeat an earlier inflow, as at the end of a fixed infectious period.

With an inflow f, a stay of length d and deaths at m per head, x' = f(t) - exp(-m d) f(t - d) - m x.
Such a compartment stays positive just if it starts with those whom the history will still draw.
"""

from dataclasses import dataclass

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.conditions import flips
from nsfdcli.formulas.evaluate import Array, Values, evaluate, value_of
from nsfdcli.formulas.expr import Expr, T, substitute, symbols
from nsfdcli.formulas.past import pasts
from nsfdcli.formulas.terms import Factors, Term, expression
from nsfdcli.models.model import Model

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_PANELS = 64
_LAG_DIGITS = 9
_AGREE = 1e-3  # a start and a history that were typed to a few digits are consistent
_WHOLE = 1e-9  # an outflow that is within this share of the inflow takes everyone
# The times since the start at which an outflow is compared with the inflow.
_SAMPLED_TIMES = np.append(0, np.geomspace(0.1, 1e4, 24))


@dataclass(frozen=True)
class DelayedOutflow:
    source: int
    held: float  # at the start
    due: float  # what the source needs then, for the outflow that its history fixes
    complete: bool  # whether all who enter leave in this way, or die first

    @property
    def overdraws(self) -> bool:
        return self.due - self.held > _AGREE * self.due

    @property
    def strands(self) -> bool:
        return self.complete and self.held - self.due > _AGREE * self.held

    @property
    def consistent(self) -> bool:
        return not (self.overdraws or self.strands)


def integral(formula: Expr, values: Values, start: float, end: float) -> float:
    """Of a formula of t, by Gauss–Legendre quadrature on panels that end where it jumps."""
    if not end > start:
        return 0.0
    edges = np.union1d(np.linspace(start, end, _PANELS + 1), flips([formula], values, start, end))
    half = np.diff(edges)[:, None] / 2
    times = edges[:-1, None] + half * (1 + _NODES)
    return float((half * _WEIGHTS * evaluate([formula], {**values, T: times})[..., 0]).sum())


def _lags(term: Term, values: Values) -> list[tuple[float, Expr]]:
    """The delay of each variable that it reads."""
    return [
        (value_of(name.value.delay, values), name.value.state)
        if name.kinds & expr.PAST
        else (0.0, name)
        for name in symbols([factor for factor, _ in term.monomial], expr.DYNAMIC)
    ]


def _from_history(model: Model, formula: Expr, start: Array) -> Expr:
    """A formula of delayed values, while those lie before the start."""
    known = {}
    for past in pasts([formula]):
        state = past.value.state
        before = state  # a parameter that events set stands for its first value
        if state.kinds & expr.STATE:
            before = model.history.get(state, expr.number(start[model.states.index(state)]))
        known[past] = substitute([before], {T: T - past.value.delay})[0]
    return substitute([formula], known)[0]


def _coefficient(model: Model, terms: list[Term], values: Values, times: Array) -> Array:
    resting = [model.term_at_rest(term) for term in terms]
    formula = expression([Term(term.size, term.coefficient) for term in resting])
    return evaluate([formula], {**values, T: times})[..., 0]


def _outflow(model: Model, at: int, values: Values) -> DelayedOutflow | None:
    """What is due is the integral of exp(m (t - origin)) times the outflow, over the first stay."""
    alone = ((model.states[at], 1),)
    deaths = [term for term in model.terms[at] if term.monomial == alone and not term.is_gain]
    mortality = -expression([Term(term.size, term.coefficient) for term in deaths])
    if mortality.kinds & ~expr.PARAMETER:
        return None
    by_shape: dict[tuple[Factors, frozenset], dict[float, list[Term]]] = {}
    for term in (term for term in model.terms[at] if term not in deaths):
        lags = _lags(term, values)
        shortest = min((lag for lag, _ in lags), default=0.0)
        # An outflow repeats an inflow only if all its factors are later by the same time.
        offsets = frozenset((round(lag - shortest, _LAG_DIGITS), x) for lag, x in lags)
        by_lag = by_shape.setdefault((model.term_at_rest(term).monomial, offsets), {})
        by_lag.setdefault(shortest, []).append(term)
    start, origin = model.start(values), model.origin
    times = origin + _SAMPLED_TIMES
    due, complete, echoed = 0.0, True, False
    for by_lag in by_shape.values():
        first, *later = sorted(by_lag)
        entering = _coefficient(model, by_lag[first], values, times)
        leaving = 0 * times
        for lag in later:
            stay = lag - first
            growth = expr.apply("exp", mortality * (T - origin))
            survival = np.exp(-value_of(mortality, values) * stay)
            leaving = leaving - _coefficient(model, by_lag[lag], values, times + stay) / survival
            drawn = _from_history(model, -expression(by_lag[lag]), start)
            due += integral(drawn * growth, values, origin, origin + stay)
        everyone = np.allclose(leaving, entering, rtol=_WHOLE, atol=0)
        if not (everyone or ((leaving >= 0) & (leaving <= entering)).all()):
            return None
        if not everyone:
            complete = False
        if later:
            echoed = True
    if not echoed:
        return None
    return DelayedOutflow(source=at, held=float(start[at]), due=due, complete=complete)


def delayed_outflows(model: Model, values: Values) -> list[DelayedOutflow]:
    """Only those that can never take more than has entered."""
    if model.signed or not model.delays:
        return []
    found = []
    for at, rate in enumerate(model.balances):
        read = pasts([rate])
        if read and all(past.value.delay for past in read):
            with np.errstate(all="ignore"):
                found.append(_outflow(model, at, values))
    return [outflow for outflow in found if outflow]
