"""Flows between compartments, and their rates per head."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from nsfdcli.formulas.expr import ONE, ZERO, Expr, apply, fold, nodes, substitute, total, where
from nsfdcli.formulas.factoring import summands
from nsfdcli.formulas.intervals import Interval, bounds
from nsfdcli.formulas.thresholds import of_rates

# A rate that has no factor of its source is divided by at least this much.
_NEARLY_EMPTY = 1e-200
_TRACE = 1e-100  # the size of a nearly empty source, at which a rate's parts are bounded
_PASS_A_FACTOR = {"*", "/", "share", "neg", "+", "-", "min", "max", "where", "^"}
# The operations that are linear in their first argument, where that is near zero.
_LINEAR_AT_ZERO = (
    "/",
    "share",
    "neg",
    "abs",
    "sin",
    "tan",
    "sinh",
    "tanh",
    "1-exp",
    "expm1",
    "log1p",
    "asin",
    "atan",
    "asinh",
    "atanh",
)


@dataclass(frozen=True)
class Flow:
    """A total rate. A birth has no source, and a death no target."""

    source: int | None
    target: int | None
    rate: Expr

    def arrow(self, names: Sequence[str]) -> str:
        """As a spec has it."""
        source, target = ("" if at is None else names[at] for at in (self.source, self.target))
        return f"{source} -> {target}".strip()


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

    return fold([rate], rule, _PASS_A_FACTOR)[0]


def is_bounded_per_head(rate: Expr, source: Expr, ranges: Mapping[Expr, Interval]) -> bool:
    """Whether it is at most a multiple of a source that is nearly empty, as min(g I, c) is."""
    if without_factor(rate, source):
        return True
    parts = nodes([rate])
    spans = dict(zip(parts, bounds(parts, {**ranges, source: (_TRACE, _TRACE)}), strict=True))

    def rule(node: Expr, inner: list[bool]) -> bool:
        op, args = node.op, node.args
        if node is source or spans[node] == (0, 0):
            return True
        if op == "*" or (op == "min" and min(spans[arg][0] for arg in args) >= 0):
            return any(inner)
        if op in ("+", "-", "min", "max"):
            return all(inner)
        if op == "dot":
            return all(inner[len(inner) // 2 :])
        if op == "where":
            low, high = spans[args[0]]
            return (inner[1] or low == high == 0) and (inner[2] or low > 0)
        if op == "^":
            return inner[0] and spans[args[1]][0] >= 1
        return op in _LINEAR_AT_ZERO and inner[0]

    return fold([rate], rule)[0]


def per_head(rate: Expr, source: Expr, guarded: bool = True) -> Expr:
    """The rate for each member of its source; if `guarded`, its limit at an empty source."""
    if cancelled := without_factor(rate, source):
        return cancelled
    floor = apply("max", source, _NEARLY_EMPTY) if guarded else source
    parts = [(sign, part, without_factor(part, source)) for sign, part in summands(rate)]
    # A threshold stays as it is, so that the steps that locate it know it again.
    floored = {each: each for each in of_rates([rate], signed=False)} | {source: floor}
    if any(sign < 0 for sign, *_ in parts):
        return substitute([rate], floored)[0] / floor
    rest = total(part for _, part, cancelled in parts if not cancelled)
    own = total(cancelled for *_, cancelled in parts if cancelled)
    return own + substitute([rest], floored)[0] / floor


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


def balances(flows: Sequence[Flow], size: int) -> list[Expr]:
    """Gains minus losses, with each flow as it stands."""
    found = [ZERO] * size
    for flow in flows:
        if flow.source is not None:
            found[flow.source] -= flow.rate
        if flow.target is not None:
            found[flow.target] += flow.rate
    return found


def merged(flows: Sequence[Flow]) -> list[Flow]:
    """One flow for each pair of ends."""
    rates: dict[tuple[int | None, int | None], Expr] = {}
    for flow in flows:
        ends = flow.source, flow.target
        rates[ends] = rates.get(ends, ZERO) + flow.rate
    return [Flow(*ends, rate) for ends, rate in rates.items()]


def populations(flows: Sequence[Flow], size: int) -> list[list[int]]:
    """The groups of compartments that flows connect."""
    leader = list(range(size))

    def first(at: int) -> int:
        while leader[at] != at:
            leader[at] = leader[leader[at]]
            at = leader[at]
        return at

    for flow in flows:
        if flow.source is not None and flow.target is not None:
            keep, drop = sorted((first(flow.source), first(flow.target)))
            leader[drop] = keep
    found: dict[int, list[int]] = {}
    for at in range(size):
        found.setdefault(first(at), []).append(at)
    return list(found.values())
