"""Accumulators that count new infections by group, from which a run gives attack rates."""

from dataclasses import replace

from nsfdcli.formulas.expr import STATE, ZERO, Expr, symbol, total
from nsfdcli.models.model import Model

_COUNTER = "new infections of"  # with its spaces, it can be no name of the user's


def is_counter(name: str) -> bool:
    return name.startswith(_COUNTER)


def counted_populations(compact: Model) -> dict[str, list[int]]:
    """By the name of its counter, the split compartments of each population with infection."""
    found = {}
    for population in compact.network.populations:
        members = [at for at in population if compact.states[at].axes]
        if {*members} & {*compact.infected} and {*members} - {*compact.infected}:
            found[f"{_COUNTER} {compact.compartments[members[0]]}"] = members
    return found


def _infections(compact: Model, members: list[int]) -> Expr:
    """What flows from its uninfected compartments into its infected ones."""
    sick = {*members} & {*compact.infected}
    well = {*members} - sick
    within = (f.rate for f in compact.flows if f.source in well and f.target in sick)
    across = (c.leaving(c.rate) for c in compact.crossings if c.source in well and c.target in sick)
    return total([*within, *across])


def with_counters(compact: Model) -> Model:
    counters, orders = {}, dict(compact.orders)
    for name, members in counted_populations(compact).items():
        rate = _infections(compact, members)
        if rate is not ZERO and rate.axes == compact.states[members[0]].axes:
            counters[name] = rate
            if orders:
                orders[symbol(name, STATE, rate.axes)] = orders[compact.states[members[0]]]
    return replace(compact, accumulators=compact.accumulators | counters, orders=orders)
