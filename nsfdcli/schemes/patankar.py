"""The Patankar step, from which the positive schemes are built."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from nsfdcli.formulas.expr import ONE, ZERO, Expr, H, apply, total
from nsfdcli.models.flows import per_head
from nsfdcli.schemes import elimination
from nsfdcli.schemes.step import State, symbols_like
from nsfdcli.schemes.system import System

# Where a rate per head has no bound, this one on the ratios keeps their product finite.
_LARGEST_RATIO = 1e80


@dataclass(frozen=True)
class Flows:
    """A model's flows in one state."""

    state: State
    births: list[Expr]
    per_head: dict[tuple[int, int | None], Expr]
    # By accumulator and the source that it counts: a rate per head, or a total without a source.
    counted: dict[tuple[int, int | None], Expr]
    crossing: list[Expr]  # per head, for each crossing of a model by group


def flows_at(system: System, c: float, state: State) -> Flows:
    network, counted = system.model.network, system.model.counted
    states, guarded = system.model.states, system.model.trusted is None
    crossing = [per_head(each.rate, states[each.source], guarded) for each in network.crossings]
    formulas = [*network.births, *network.per_head.values(), *counted.values(), *crossing]
    found = iter(system.at(c, state, formulas))
    return Flows(
        state=state,
        births=[next(found) for _ in network.births],
        per_head={ends: next(found) for ends in network.per_head},
        counted={ends: next(found) for ends in counted},
        crossing=list(found),
    )


def outflows(system: System, flows: Flows) -> list[Expr]:
    """Everything that leaves each compartment, per head."""
    leaving = [ZERO] * len(flows.births)
    for (source, _), rate in flows.per_head.items():
        leaving[source] += rate
    for each, rate in zip(system.model.crossings, flows.crossing, strict=True):
        leaving[each.source] += each.leaving(rate)
    return leaving


def mean_flows(system: System, parts: Sequence[tuple[float, Flows]], weights: State) -> Flows:
    """The weighted mean of total flows, per head of the state `weights`."""

    def share(weight: float, flows: Flows, source: int | None) -> Expr:
        if source is None or flows.state[source] is weights[source]:
            return weight * ONE
        ratio = apply("ratio", flows.state[source], weights[source])
        return weight * (apply("min", ratio, _LARGEST_RATIO) if source in unbounded else ratio)

    def born(i: int) -> Expr:
        if all(flows.births[i] is first.births[i] for _, flows in parts):
            return math.fsum(weight for weight, _ in parts) * first.births[i]
        return total(weight * flows.births[i] for weight, flows in parts)

    unbounded, first = system.model.network.unbounded, parts[0][1]
    births = [born(i) for i in range(len(first.births))]
    rates = {
        (source, target): total(share(w, f, source) * f.per_head[source, target] for w, f in parts)
        for source, target in first.per_head
    }
    counted = {
        (at, source): total(share(w, f, source) * f.counted[at, source] for w, f in parts)
        for at, source in first.counted
    }
    crossing = [
        total(share(w, f, each.source) * f.crossing[at] for w, f in parts)
        for at, each in enumerate(system.model.crossings)
    ]
    return Flows(state=weights, births=births, per_head=rates, counted=counted, crossing=crossing)


def patankar(
    system: System,
    stage: str,
    parts: Sequence[tuple[float, Flows]],
    weights: State,
    phi: Sequence[Expr] | None = None,
    before: State | None = None,
    counted_for: Sequence[Expr] = (),
) -> State:
    """The y in which each flow, a mean of `parts`, is scaled by y / weights at its source.

    With r[i, j] the mean flow from i to j over weights[i], and out[i] the sum of all such rates
    that leave i, deaths among them, y solves the linear system

        y[i] = x[i] + phi (births[i] + sum over j of r[j, i] y[j] - out[i] y[i]).

    `before` replaces x. `counted_for` has the length of the step for each accumulator.
    """
    x, size = before or system.x, system.model.size
    phi = phi or [system.phi()] * size
    flows = mean_flows(system, parts, weights)
    keep = [1 + phi[i] * flows.per_head.get((i, None), ZERO) for i in range(size)]
    moves = {(i, j): rate for (i, j), rate in flows.per_head.items() if j is not None}
    load = [x[i] + phi[i] * flows.births[i] for i in range(size)]
    if all(phi[i] is phi[j] for i, j in moves):
        y = elimination.solve(keep, {ends: phi[ends[0]] * r for ends, r in moves.items()}, load)
    else:  # only once each row is divided by its phi does a target gain what its source loses
        keep, load = ([a / b for a, b in zip(each, phi, strict=True)] for each in (keep, load))
        y = elimination.solve(keep, moves, load)
    if flows.crossing:  # only to print: the system joins the groups, and runs written out
        y = symbols_like(f"unknown {stage}", x[:size])

    # For the reader, sources that leave at one rate stand together.
    gains, entering = list(flows.births), dict[tuple[int, Expr], Expr]()
    for (source, target), rate in moves.items():
        entering[target, rate] = entering.get((target, rate), ZERO) + y[source]
    for (target, rate), sources in entering.items():
        gains[target] += rate * sources
    for each, rate in zip(system.model.crossings, flows.crossing, strict=True):
        gains[each.target] += each.arriving(rate * y[each.source])
    shown = [
        (x[i] + phi[i] * gains[i]) / (1 + phi[i] * out)
        for i, out in enumerate(outflows(system, flows))
    ]

    # An accumulator has no deaths to make up for, so it advances by h and not by nsfd's phi.
    counts = [ZERO] * (len(x) - size)
    for (at, origin), rate in flows.counted.items():
        counts[at] += rate if origin is None else rate * y[origin]
    lengths = counted_for or [system.denominator or H] * len(counts)
    each_total = zip(x[size:], lengths, counts, strict=True)
    totals = [old + length * count for old, length, count in each_total]
    return system.stage(stage, y + totals, shown + totals)
