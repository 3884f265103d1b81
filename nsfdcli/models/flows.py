"""Flows between compartments, and their rates per head."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from nsfdcli.models.expr import (
    DYNAMIC,
    ONE,
    ZERO,
    Expr,
    apply,
    combine,
    fold,
    substitute,
    total,
    where,
)
from nsfdcli.models.intervals import Interval, bounds
from nsfdcli.models.terms import Expander, product

# A rate that has no factor of its source is divided by at least this much.
_NEARLY_EMPTY = 1e-200


@dataclass(frozen=True)
class Flow:
    """A total rate. A birth has no source, and a death no target."""

    source: int | None
    target: int | None
    rate: Expr
    # For a birth that is the excess of a gain over its matching loss: the compartment that loses.
    origin: int | None = None
    # For a birth and a death that cancel, as in vertical transmission: they matter to R0 alone.
    idle: bool = False


def without_factor(rate: Expr, factor: Expr) -> Expr | None:
    """`rate / factor` with the factor cancelled, or None where it does not cancel."""

    def rule(node: Expr, inner: list[Expr | None]) -> Expr | None:
        if node is factor or node is ZERO:
            return ONE if node is factor else ZERO
        op, args = node.op, node.args
        if op == "*" and inner[1]:
            return args[0] * inner[1]
        if op in ("*", "/", "share", "neg") and inner[0]:
            return apply(op, inner[0], *args[1:])
        if op in ("+", "-", "min", "max") and inner[0] and inner[1]:
            return apply(op, inner[0], inner[1])
        if op == "where" and inner[1] and inner[2]:
            return where(args[0], inner[1], inner[2])
        if op == "^" and inner[0] and args[1].op == "number" and args[1].value >= 1:
            return inner[0] * args[0] ** (args[1] - 1)
        return None

    return fold([rate], rule)[0]


def per_head(rate: Expr, source: Expr) -> Expr:
    """The rate for each member of its source; at an empty source, the limit."""
    if cancelled := without_factor(rate, source):
        return cancelled
    floor = apply("max", source, _NEARLY_EMPTY)
    return substitute([rate], {source: floor})[0] / floor


def net_rates(flows: Sequence[Flow], states: Sequence[Expr]) -> list[Expr]:
    """Gains minus losses. The rates per head are added up first, the constant ones before all."""
    gains, losses = [ZERO] * len(states), [ZERO] * len(states)
    leaving: list[list[Expr]] = [[] for _ in states]
    for flow in flows:
        rate = flow.rate
        if flow.source is not None:
            if cancelled := without_factor(rate, states[flow.source]):
                rate = cancelled * states[flow.source]
                leaving[flow.source].append(cancelled)
            else:
                losses[flow.source] += rate
        if flow.target is not None:
            gains[flow.target] += rate
    each = zip(gains, losses, leaving, states, strict=True)
    return [
        gain - loss - total(sorted(rates, key=lambda r: r.kinds)) * x
        for gain, loss, rates, x in each
    ]


def _constant_part(rate: Expr) -> Expr:
    """The terms of a sum that do not depend on the state."""

    def rule(node: Expr, inner: list[Expr]) -> Expr:
        if not node.kinds & DYNAMIC:
            return node
        return total(inner) if node.op == "+" else ZERO

    return fold([rate], rule)[0]


def populations(flows: Sequence[Flow], size: int) -> list[list[int]]:
    """The groups of compartments that flows connect."""
    label = list(range(size))
    for flow in flows:
        if flow.source is not None and flow.target is not None:
            keep, drop = sorted((label[flow.source], label[flow.target]))
            label = [keep if mark == drop else mark for mark in label] if keep != drop else label
    return [[i for i in range(size) if label[i] == mark] for mark in sorted(set(label))]


class Network:
    """A model's flows as the positive schemes need them: none of them is ever negative.

    A flow that could change sign, for parameters within `ranges`, is split into a forward and a
    backward part.
    """

    def __init__(
        self, flows: Sequence[Flow], states: Sequence[Expr], ranges: Mapping[Expr, Interval]
    ) -> None:
        self.size = len(states)
        self.populations = populations(flows, self.size)
        self.births = [ZERO] * self.size
        self.per_head: dict[tuple[int, int | None], Expr] = {}
        # The compartments with an outflow per head that may grow without limit as they empty.
        self.unbounded: set[int] = set()
        self._states, self._ranges = states, ranges
        merged: dict[tuple[int | None, int | None], Expr] = {}
        for flow in (flow for flow in flows if not flow.idle):
            ends = flow.source, flow.target
            merged[ends] = merged.get(ends, ZERO) + flow.rate
        rates = list(merged.values())
        for ends, rate, (low, _) in zip(merged, rates, bounds(rates, ranges), strict=True):
            flow = Flow(*ends, rate)
            if low >= 0:
                self._add(flow)
            elif both := self._as_exchange(flow):
                self._add(both[0])
                self._add(both[1])
            else:
                self._add(replace(flow, rate=apply("max", rate, 0)))
                self._add(Flow(flow.target, flow.source, apply("max", -rate, 0)))
        self.mortality = [self._common_death_rate(group, merged) for group in self.populations]

    def gains_and_losses(self) -> tuple[list[Expr], list[Expr]]:
        gains, losses = list(self.births), [ZERO] * self.size
        for (source, target), rate in self.per_head.items():
            losses[source] += rate * self._states[source]
            if target is not None:
                gains[target] += rate * self._states[source]
        return gains, losses

    def _as_exchange(self, flow: Flow) -> tuple[Flow, Flow] | None:
        """A rate such as m (A - B) as two flows, if each vanishes with its own source."""
        sides = [ZERO, ZERO]
        for term in Expander().terms(flow.rate):
            sides[term.size < 0] += product(
                product(abs(term.size), term.coefficient), term.monomial
            )
        both = Flow(flow.source, flow.target, sides[0]), Flow(flow.target, flow.source, sides[1])
        sound = all(low >= 0 for low, _ in bounds(sides, self._ranges)) and all(
            part.source is None or without_factor(part.rate, self._states[part.source])
            for part in both
        )
        return both if sound else None

    def _add(self, flow: Flow) -> None:
        if flow.source is not None and flow.rate is not ZERO:
            ends = flow.source, flow.target
            if not without_factor(flow.rate, self._states[flow.source]):
                self.unbounded.add(flow.source)
            rate = per_head(flow.rate, self._states[flow.source])
            self.per_head[ends] = self.per_head.get(ends, ZERO) + rate
        elif flow.target is not None:
            self.births[flow.target] += flow.rate

    def _common_death_rate(
        self, group: list[int], rates: Mapping[tuple[int | None, int | None], Expr]
    ) -> Expr:
        """The death rate per head that every compartment of a population has at least."""
        each = [
            _constant_part(without_factor(rates.get((i, None), ZERO), self._states[i]) or ZERO)
            for i in group
        ]
        if ZERO in each:
            return ZERO
        # mu + alpha need not be compared with mu while alpha is not negative.
        distinct = [rate for rate in dict.fromkeys(each) if not self._exceeds(rate, each)]
        least = combine("min", distinct)
        return least if bounds([least], self._ranges)[0][0] >= 0 else apply("max", least, 0)

    def _exceeds(self, rate: Expr, others: list[Expr]) -> bool:
        if rate.op != "+":
            return False
        signs = [low >= 0 for low, _ in bounds(rate.args, self._ranges)]
        return (rate.args[0] in others and signs[1]) or (rate.args[1] in others and signs[0])
