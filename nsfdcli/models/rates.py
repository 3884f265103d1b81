"""A model's rates and flows, from whichever form its spec has."""

from collections.abc import Iterator, Mapping
from typing import Any

from nsfdcli.formulas import expr
from nsfdcli.formulas.expr import DYNAMIC, Expr
from nsfdcli.formulas.intervals import Interval
from nsfdcli.formulas.saturation import alike
from nsfdcli.formulas.terms import Expander
from nsfdcli.models.decompose import decompose
from nsfdcli.models.flows import Flow, net_rates
from nsfdcli.models.integrals import Integral
from nsfdcli.models.names import Names, index_of, typed
from nsfdcli.models.stays.reading import leaving
from nsfdcli.spec import limits
from nsfdcli.spec.errors import Key, SpecError, shorten
from nsfdcli.spec.stays import StayFlow


def _ends(key: Key, arrow: str) -> list[str]:
    ends = [end.strip() for end in arrow.split("->")]
    if len(ends) != 2 or ends[0] == ends[1]:
        remedy = "Write 'S -> I: rate', '-> S: births' or 'S ->: deaths'."
        raise SpecError(key, f"'{shorten(arrow)}' is not a flow between two places", remedy)
    return ends


def typed_flows(names: Names) -> Iterator[tuple[Key, list[str], Expr]]:
    """Each with its key, the text of its two ends, and its rate."""
    for at, entry in enumerate(names.model.flows or []):
        for arrow, rate in entry.items():
            key = ("model", "flows", at, arrow)
            ends = _ends(key, arrow)
            if isinstance(rate, StayFlow):
                yield key, ends, leaving(names, key, ends[0], rate.stay)
            else:
                yield key, ends, names.scope.compile(key, rate)


def integrals_of(names: Names) -> list[Integral]:
    key, given = ("model", "integrals"), names.model.integrals
    if not given:
        return []
    if {*given} != {*names.compartments} or names.model.accumulate:
        cause = "an integral model has one equation for each compartment, and no accumulators"
        raise SpecError(key, cause, "Remove what is extra.")

    def part(name: str, which: str, without: int = DYNAMIC) -> Expr:
        return names.scope.compile((*key, name, which), getattr(given[name], which), without)

    return [
        Integral(part(n, "forcing"), part(n, "kernel"), part(n, "rate", expr.PAST))
        for n in names.compartments
    ]


def _equations(names: Names, equations: Mapping[str, Any]) -> list[Expr]:
    key = ("model", "equations")
    given = names.by_state(key, equations, 0)
    for state in names.states:
        if state not in given:
            cause = f"'{state.value}' has no equation"
            raise SpecError(key, cause, "Add one; 0 keeps it constant.")
    return [given[state] for state in names.states]


def rates_and_flows(
    names: Names, integrals: list[Integral], ranges: Mapping[Expr, Interval]
) -> tuple[list[Expr], list[Flow]]:
    if names.model.equations:
        rates, expander = _equations(names, names.model.equations), Expander(names.parameters)
        if not all(map(expander.opens, rates)):
            cause = f"multiplied out, a formula passes the limit of {limits.TERMS:,} terms"
            raise SpecError(("model",), cause, "Write the model as flows.")
        rates = alike(expander, rates)
        found = decompose(
            expander=expander,
            equations=rates,
            states=names.states,
            infected=names.infected,
            values=names.parameters,
            ranges=ranges,
        )
        return rates, found
    flows = []
    for at, (part, x) in enumerate(zip(integrals, names.states, strict=False)):
        # At rest, x = forcing + mass * rate. These flows have the same equilibria and R0.
        gain = part.late_forcing(names.parameters) + part.mass * part.rate
        flows += [Flow(None, at, gain), Flow(at, None, x)]
    for key, ends, rate in typed_flows(names):
        source, target = (index_of(key, end, names.compartments) if end else None for end in ends)
        flows.append(Flow(source, target, rate))
    return net_rates(flows, names.states), flows


def new_infections_of(names: Names) -> list[Expr] | None:
    key, given = ("model", "new_infections"), names.model.new_infections
    if given is None:
        return None
    rates = names.by_state(key, given, 0)
    infected = [names.states[at] for at in names.infected]
    for name, state in zip(given, rates, strict=False):
        if state not in infected:
            cause = f"'{name}' is not listed in 'infected'"
            raise SpecError((*key, name), cause, "New infections enter an infected compartment.")
    return [rates.get(state, expr.ZERO) for state in infected]


def accumulators_of(names: Names) -> dict[str, Expr]:
    formulas = typed(("model", "accumulate"), names.model.accumulate)
    for name, (key, _) in formulas.items():
        if name in names.compartments:
            raise SpecError(key, f"'{name}' has two meanings", "Rename one.")
    return {name: names.scope.compile(*formula) for name, formula in formulas.items()}
