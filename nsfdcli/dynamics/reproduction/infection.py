"""The equations of the infected as x' = new - removal, in a state that has never changed."""

from dataclasses import dataclass
from functools import lru_cache

from nsfdcli.dynamics.conservation import echelon
from nsfdcli.dynamics.reproduction.new_infections import new_infections
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import value_of
from nsfdcli.formulas.expr import ONE, ZERO, Expr
from nsfdcli.formulas.factoring import as_typed, summands
from nsfdcli.formulas.terms import Term, added
from nsfdcli.models.model import Model


@dataclass(frozen=True)
class Row:
    """The two sides of one equation, as terms and with the user's own factors and names."""

    new_terms: list[Term]
    removal_terms: list[Term]
    new: Expr
    removal: Expr
    # Where a fixed period replaced the equation: its length, by which F and V are shown divided.
    period: Expr
    inflow: Expr  # `new`, so divided


def _lag(model: Model, term: Term) -> Expr:
    """The delay with which it reads the infected."""
    infected = {model.states[at] for at in model.infected}
    above = [factor for factor, power in term.monomial if power > 0]
    read = [past.value for past in expr.symbols(above, expr.PAST) if past.value.state in infected]
    return (read[0].delay or ZERO) if read else ZERO


def _row(
    model: Model, new: list[Term], removal: list[Term], typed: list[Expr], period: Expr
) -> Row:
    new, removal = (added(map(model.term_at_rest, terms)) for terms in (new, removal))
    pieces = [(sign, model.at_rest([part])[0]) for rate in typed for sign, part in summands(rate)]
    each_time = model.expander.times(new, [model.expander.reciprocal(period)])
    return Row(
        new_terms=new,
        removal_terms=removal,
        new=as_typed(model.expander, new, pieces),
        removal=as_typed(model.expander, removal, [(-sign, part) for sign, part in pieces]),
        period=period,
        inflow=as_typed(model.expander, each_time, pieces),
    )


def _fixed_period(
    model: Model, weights: dict[int, float], new: dict[int, list[Term]]
) -> Row | None:
    """The row for a total whose rate is f(t) - f(t - d), which is zero in any steady state.

    What holds instead is x = d f: the total is what entered during the last period.
    """
    times = model.expander.times
    entered: list[Term] = []
    held: list[Term] = []
    lags: set[Expr] = set()
    for at, weight in weights.items():
        held += times([Term(weight)], model.expander.terms(model.states[at]))
        removal = added([*new[at], *(-term for term in model.terms[at])])
        for side, terms in ((entered, new[at]), (held, removal)):
            for term in terms:
                lag = _lag(model, term)
                lags.add(lag)
                side += times(times([Term(-weight)], model.expander.terms(lag)), [term])
    ordered = sorted(lags, key=lambda lag: value_of(lag, model.parameters))
    if len(ordered) < 2:
        return None
    typed = [model.balances[at] for at in weights]
    return _row(model, new=entered, removal=held, typed=typed, period=ordered[-1] - ordered[0])


@lru_cache(maxsize=8)
def infection(model: Model) -> list[Row]:
    """In the order of `infected`."""
    new = dict(zip(model.infected, new_infections(model), strict=True))
    given = dict(zip(model.infected, model.new_infections or (), strict=False))
    rows = {}
    for at, terms in new.items():
        removal = [*terms, *(-term for term in model.terms[at])]
        typed = [given.get(at, ZERO), model.balances[at]]
        rows[at] = _row(model, new=terms, removal=removal, typed=typed, period=ONE)
    if model.delays:
        healthy = [at for at in range(model.size) if at not in new]
        _, among_infected = echelon(steady(model).laws.weights, healthy)
        laws, _ = echelon(among_infected, model.infected)
        for pivot, weights in zip(laws.pivots, laws.weights, strict=True):
            members = {at: float(weights[at]) for at in model.infected if weights[at]}
            rows[pivot] = _fixed_period(model, members, new) or rows[pivot]
    return list(rows.values())
