"""A model's flows as the positive schemes need them: none of them is ever negative."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, reduce

from nsfdcli.formulas.expr import DYNAMIC, ZERO, Axes, Expr, apply, combine, joined, nodes
from nsfdcli.formulas.factoring import as_rate, as_typed
from nsfdcli.formulas.groups.arrays import largest
from nsfdcli.formulas.intervals import Interval, bounds
from nsfdcli.formulas.terms import Expander, Term, added, by_monomial, divides, expression
from nsfdcli.models.crossings import Crossing
from nsfdcli.models.flows import (
    Flow,
    is_bounded_per_head,
    merged,
    per_head,
    populations,
    without_factor,
)


class Network:
    """A flow that could change sign, for parameters within `ranges`, has a backward part too.

    With `trusted`, the network is one to print: those rates are taken never to change sign, and no
    source is taken to be empty.
    """

    def __init__(
        self,
        flows: Sequence[Flow],
        states: Sequence[Expr],
        ranges: Mapping[Expr, Interval],
        expander: Expander,
        trusted: Collection[Expr] | None = None,
        crossings: Sequence[Crossing] = (),
    ) -> None:
        self.size, self.crossings = len(states), crossings
        links = [Flow(each.source, each.target, each.rate) for each in crossings]
        self.populations = populations([*flows, *links], self.size)
        self.births = [ZERO] * self.size
        self.per_head: dict[tuple[int, int | None], Expr] = {}
        # The compartments with an outflow per head that may grow without limit as they empty.
        self.unbounded: set[int] = set()
        self.reversible: list[Flow] = []  # those that run backward when they are negative
        self._states, self._ranges, self._expander = states, ranges, expander
        self._guarded = trusted is None
        flows = merged(flows)
        for flow, (low, _) in zip(flows, bounds([f.rate for f in flows], ranges), strict=True):
            for part in [flow] if low >= 0 else self._two_ways(flow, trusted or ()):
                self._add(part)
        self._deaths = {flow.source: flow.rate for flow in flows if flow.target is None}
        for each in crossings:
            if bounds([each.rate], ranges)[0][0] < 0:
                self.unbounded |= {each.source, each.target}
            if not is_bounded_per_head(each.rate, states[each.source], ranges):
                self.unbounded.add(each.source)

    def _crossed(self, group: list[int]) -> Axes:
        return reduce(joined, (each.axes for each in self.crossings if each.source in group), ())

    @cached_property
    def mortality(self) -> list[Expr]:
        """For each population, the death rate per head that all of it has at least."""
        rates = (self._common_death_rate(group, self._deaths) for group in self.populations)
        pairs = zip(rates, self.populations, strict=True)
        return [-largest(-rate, self._crossed(group)) for rate, group in pairs]

    @property
    def closed(self) -> list[tuple[list[int], Axes]]:
        """The populations without births and deaths, and the axes along which each is joined."""
        return [
            (group, self._crossed(group))
            for group in self.populations
            if all(self.births[at] is ZERO and (at, None) not in self.per_head for at in group)
        ]

    def _two_ways(self, flow: Flow, trusted: Collection[Expr]) -> list[Flow]:
        if self._is_negative_by_rounding_only(flow.rate):
            rate = apply("max", flow.rate, 0) if self._guarded else flow.rate
            return [Flow(flow.source, flow.target, rate)]
        if exchange := self._as_exchange(flow):
            return exchange
        self.reversible.append(flow)
        if flow.rate in trusted:
            return [flow]
        return [
            Flow(flow.source, flow.target, apply("max", flow.rate, 0)),
            Flow(flow.target, flow.source, apply("max", -flow.rate, 0)),
        ]

    def _is_negative_by_rounding_only(self, rate: Expr) -> bool:
        """As N - I is, where N is S + I."""
        differences = [node for node in nodes([rate]) if node.op == "-" and node.kinds & DYNAMIC]
        plain = [expression(added(self._expander.terms(node))) for node in differences]
        known = zip(differences, bounds(plain, self._ranges), strict=True)
        positive = {node: span for node, span in known if span[0] >= 0}
        return bounds([rate], {**self._ranges, **positive})[0][0] >= 0

    def _by_direction(self, rate: Expr) -> tuple[list[Term], list[Term]]:
        """The terms that go forward, and those that go back. k and -p k go the same way."""
        forth, back = list[Term](), list[Term]()
        for terms in by_monomial(added(self._expander.terms(rate))).values():
            coefficient = expression([Term(term.size, term.coefficient) for term in terms])
            [(low, high)] = bounds([coefficient], self._ranges)
            for term in terms:
                if low >= 0 or (high > 0 and term.is_gain):
                    forth.append(term)
                else:
                    back.append(-term)
        return forth, back

    def _part(self, terms: list[Term], sign: int, rate: Expr) -> Expr:
        return as_rate(self._expander, terms, [(sign, rate)], self._ranges)

    def _as_exchange(self, flow: Flow) -> list[Flow] | None:
        """A rate such as m (A - B) or r S (1 - S / K) as two flows that vanish with their sources.

        A factor such as 1 - M, of a rate that leaves a compartment, is no flow back.
        """
        forth, back = self._by_direction(flow.rate)
        lessens = all(any(divides(a.monomial, b.monomial) for a in forth) for b in back)
        if flow.source is not None and back and lessens:
            return None
        both = [
            Flow(flow.source, flow.target, self._part(forth, 1, flow.rate)),
            Flow(flow.target, flow.source, self._part(back, -1, flow.rate)),
        ]
        positive = all(low >= 0 for low, _ in bounds([part.rate for part in both], self._ranges))
        vanish = all(
            part.source is None or without_factor(part.rate, self._states[part.source])
            for part in both
        )
        return both if positive and vanish else None

    def _add(self, flow: Flow) -> None:
        if flow.source is not None and flow.rate is not ZERO:
            ends, source = (flow.source, flow.target), self._states[flow.source]
            if self._guarded and not is_bounded_per_head(flow.rate, source, self._ranges):
                self.unbounded.add(flow.source)
            rate = per_head(flow.rate, source, self._guarded)
            self.per_head[ends] = self.per_head.get(ends, ZERO) + rate
        elif flow.target is not None:
            self.births[flow.target] += flow.rate

    def _constant_death_rate(self, deaths: Expr, state: Expr) -> Expr:
        """The part of the rate per head that is free of the state, if the rest only adds."""
        rate = without_factor(deaths, state) or ZERO
        terms = added(self._expander.terms(rate))
        rest = expression([term for term in terms if term.monomial])
        if rest is ZERO:
            return rate
        constant = as_typed(self._expander, [t for t in terms if not t.monomial], [(1, rate)])
        adds = any(low >= 0 for low, _ in bounds([rest, rate - constant], self._ranges))
        return constant if adds else ZERO

    def _common_death_rate(self, group: list[int], deaths: Mapping[int | None, Expr]) -> Expr:
        """The death rate per head that every compartment of a population has at least."""
        each = [self._constant_death_rate(deaths.get(at, ZERO), self._states[at]) for at in group]
        if ZERO in each:
            return ZERO
        lowest: list[Expr] = []
        for rate in sorted(dict.fromkeys(each), key=lambda r: len(self._expander.terms(r))):
            if not any(self._at_least(rate, other) for other in lowest):
                lowest = [other for other in lowest if not self._at_least(other, rate)] + [rate]
        least = combine("min", lowest)
        return least if bounds([least], self._ranges)[0][0] >= 0 else apply("max", least, 0)

    def _at_least(self, rate: Expr, other: Expr) -> bool:
        excess = expression(added(self._expander.terms(rate - other)))
        return bounds([excess], self._ranges)[0][0] >= 0
