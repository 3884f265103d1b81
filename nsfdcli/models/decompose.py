"""Finds the flows in a system of equations.

Terms are grouped by how they depend on the state. Within a group, a loss in one equation pays for
gains in others; what is left of it is a death, and gains that nothing pays for are births.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, evaluate
from nsfdcli.formulas.expr import ZERO, Expr, symbols
from nsfdcli.formulas.factoring import as_rate, as_typed
from nsfdcli.formulas.intervals import Interval
from nsfdcli.formulas.terms import Expander, Factors, Term, added, divides, product
from nsfdcli.models.flows import Flow, without_factor
from nsfdcli.models.pairing import Ledger, Transfer, Valuation

_SAMPLES = 33  # the spec's own values, and 32 others
_SAMPLED_SPAN = (1e-2, 1e4)  # of the times and positions that are tried, besides zero


def _valuation(
    equations: Sequence[Expr], values: Mapping[Expr, float], ranges: Mapping[Expr, Interval]
) -> Valuation:
    """At the spec's values, and then over the ranges of the parameters and at many times."""
    random = np.random.default_rng(0)
    samples = {
        name: np.append(value, random.permutation(np.linspace(*ranges[name], _SAMPLES - 1)))
        for name, value in values.items()
        if np.isfinite(ranges[name]).all()
    }
    for name in symbols(equations, expr.TIME | expr.SPACE):
        samples[name] = np.append(0, np.geomspace(*_SAMPLED_SPAN, _SAMPLES - 1))

    @cache
    def value(coefficient: Factors) -> Array:
        return evaluate([product(1, coefficient)], {**values, **samples})[..., 0]

    def valuation(terms: Sequence[Term]) -> Array:
        with np.errstate(all="ignore"):
            return sum((t.size * value(t.coefficient) for t in terms), np.zeros(_SAMPLES))

    return valuation


class _Pairing:
    def __init__(self, balances: list[list[Term]], states: Sequence[Expr]) -> None:
        self.index = {state: at for at, state in enumerate(states)}
        self.groups: dict[Factors, dict[int, list[Term]]] = {}
        for at, terms in enumerate(balances):
            for term in terms:
                self.groups.setdefault(term.monomial, {}).setdefault(at, []).append(term)
        self.owners = {monomial: self._owners(monomial) for monomial in self.groups}

    def _owners(self, monomial: Factors) -> list[int]:
        """The compartments that are a factor of it."""
        above = [factor for factor, power in monomial if power > 0]
        return [
            self.index[state]
            for state in symbols(above, expr.STATE)
            if any(without_factor(factor, state) for factor in above)
        ]

    def _tallies(self) -> set[int]:
        """The compartments on which no other equation depends."""
        read: set[int] = set()
        for monomial, users in self.groups.items():
            for name in symbols([factor for factor, _ in monomial], expr.DYNAMIC):
                at = self.index.get(name if name in self.index else name.value.state)
                if at is not None and {*users} - {at}:
                    read.add(at)
        return {*self.index.values()} - read

    def transfers(self, infected: Sequence[int], valuation: Valuation) -> list[Transfer]:
        @cache
        def death_rates() -> list[Array]:
            linear = (self.groups.get(((x, 1),), {}).get(at, []) for x, at in self.index.items())
            return [-valuation([term]) for terms in linear for term in terms if not term.is_gain]

        found, tallies = [], self._tallies()
        for monomial, terms in self.groups.items():
            # A cell that a virion infects becomes the infected cell. The virion does not.
            owners = sorted(self.owners[monomial], key=lambda at: (at in infected, at))
            is_contact = sum(abs(power) for _, power in monomial) > 1
            found += Ledger(terms, owners, tallies, valuation).transfers(is_contact, death_rates)
        return found

    def _lessens(self, out: Transfer, into: Transfer) -> bool:
        """Whether an outflow is a part of an inflow, as -b M S I is of b (1 - M) S I."""
        part, whole = out.terms[0], into.terms[0]
        if not divides(whole.monomial, part.monomial):
            return False
        multiple = bool(whole.coefficient) and divides(whole.coefficient, part.coefficient)
        if out.source not in self.owners[part.monomial]:
            if into.source is None and (out.target is not None or not whole.monomial):
                return multiple
            return bool(whole.monomial) or multiple
        returns = out.target is not None and out.target == into.source
        both_owned = out.source in self.owners[whole.monomial]
        return returns and both_owned and part.monomial != whole.monomial

    def _precedence(self, transfer: Transfer) -> tuple[int, bool]:
        """An inflow comes before all that may lessen it."""
        term = transfer.terms[0]
        return term.degree[0], transfer.source not in (None, *self.owners[term.monomial])

    def rerouted(self, transfers: list[Transfer]) -> list[Transfer]:
        """An outflow that lessens an inflow goes straight from that inflow's source.

        As a flow of its own it would draw on a compartment that may be empty.
        """
        inflows: dict[int | None, list[Transfer]] = {}
        found: list[Transfer] = []
        lessened_births: list[tuple[Transfer, Transfer]] = []

        def reroute(out: Transfer, into: Transfer) -> Transfer:
            found.append(Transfer(into.source, out.source, [-term for term in out.terms]))
            return Transfer(into.source, out.target, out.terms)

        kept = []
        for out in sorted(transfers, key=self._precedence):
            candidates = [i for i in inflows.get(out.source, []) if self._lessens(out, i)]
            if out.source is not None and candidates:
                into = max(candidates, key=lambda into: _likeness(into.terms[0], out.terms[0]))
                if into.source is None:
                    lessened_births.append((out, into))
                out = reroute(out, into)
            if out.source != out.target:
                inflows.setdefault(out.target, []).append(out)
                kept.append(out)
        # In b (N - E - I) I, the term with E would be a sound death. It stays with its factor.
        for out in kept:
            siblings = [
                into
                for other, into in lessened_births
                if (out.source, out.target) == (other.source, None)
                and out.terms[0].coefficient == other.terms[0].coefficient
                and out.terms[0].monomial != into.terms[0].monomial
                and divides(into.terms[0].monomial, out.terms[0].monomial)
            ]
            if siblings:
                reroute(out, siblings[0])
            else:
                found.append(out)
        return found


def _likeness(whole: Term, part: Term) -> tuple[bool, tuple[int, int]]:
    return divides(whole.coefficient, part.coefficient), whole.degree


def decompose(
    expander: Expander,
    equations: Sequence[Expr],
    states: Sequence[Expr],
    infected: Sequence[int],
    values: Mapping[Expr, float],
    ranges: Mapping[Expr, Interval],
) -> list[Flow]:
    pairing = _Pairing([expander.balance(equation) for equation in equations], states)
    transfers = pairing.transfers(infected, _valuation(equations, values, ranges))
    by_ends: dict[tuple[int | None, int | None], list[Term]] = {}
    for transfer in pairing.rerouted(transfers):
        by_ends.setdefault((transfer.source, transfer.target), []).extend(transfer.terms)
    flows = []
    for (source, target), terms in by_ends.items():
        ends = ((-1, source), (1, target))
        typed = [(sign, equations[at]) for sign, at in ends if at is not None]
        if (rate := as_rate(expander, added(terms), typed, ranges)) is not ZERO:
            flows.append(Flow(source, target, rate))
    return flows


def matching_source(
    expander: Expander, rate: Expr, flows: Sequence[Flow]
) -> list[tuple[int | None, Expr]]:
    """An accumulator's rate in parts, each with the source of the flow that it counts."""
    for flow in flows:
        if flow.rate is rate:
            return [(flow.source, rate)]
    sources: dict[Factors, int | None] = {}
    for flow in sorted(flows, key=lambda flow: flow.source is None):
        for term in expander.opened(flow.rate):
            sources.setdefault(term.monomial, flow.source)
    parts: dict[int | None, list[Term]] = {}
    for term in expander.opened(rate):
        parts.setdefault(sources.get(term.monomial), []).append(term)
    return [(source, as_typed(expander, terms, [(1, rate)])) for source, terms in parts.items()]
