"""Finds the flows in a system of equations.

Terms are grouped by how they depend on the state. Within a group, a loss in one equation pays for
the gains in others; what is left of it is a death, and gains that nothing pays for are births.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from nsfdcli.models.evaluate import Values, evaluate
from nsfdcli.models.expr import PARAMETER, ZERO, Expr, apply, total
from nsfdcli.models.flows import Flow, without_factor
from nsfdcli.models.terms import Expander, Factors, Polynomial, added, expression, product


@dataclass
class _Group:
    """The coefficients of one monomial, by equation."""

    gains: dict[int, Polynomial] = field(default_factory=dict)
    losses: dict[int, Polynomial] = field(default_factory=dict)


def _minus(a: Polynomial, *others: Polynomial) -> Polynomial:
    return added([*a.items(), *((f, -size) for other in others for f, size in other.items())])


def _positive(polynomial: Polynomial) -> bool:
    return all(size > 0 for size in polynomial.values())


def _groups(equations: Sequence[Expr]) -> dict[tuple[Factors, Factors], _Group]:
    expander = Expander()
    groups: dict[tuple[Factors, Factors], _Group] = {}
    for index, equation in enumerate(equations):
        for term in expander.terms(equation):
            group = groups.setdefault((term.monomial, term.differences), _Group())
            side, sign = (group.gains, 1) if term.size > 0 else (group.losses, -1)
            parts = [(factors, sign * size) for factors, size in expander.polynomial(term).items()]
            side[index] = added([*side.get(index, {}).items(), *parts])
    for group in groups.values():
        for index in [index for index in group.gains if index in group.losses]:
            gain, loss = group.gains[index], group.losses[index]
            same = {factors: size for factors, size in gain.items() if loss.get(factors) == size}
            group.gains[index], group.losses[index] = _minus(gain, same), _minus(loss, same)
    return groups


def _among(rate: Expr, others: list[Expr], values: Values) -> bool:
    if any(each.kinds & ~PARAMETER for each in (rate, *others)):
        return False
    own, *rest = evaluate([rate, *others], values)
    return any(math.isclose(own, other, rel_tol=1e-9) for other in rest if other)


def _claims(source: int, group: _Group, values: Values) -> dict[int, Polynomial]:
    """The gains that look like part of this loss, the closest matches first."""
    loss = group.losses[source]
    others = {index: gain for index, gain in group.gains.items() if index != source and gain}
    related = {
        index: {f: size for f, size in gain.items() if any({*base} <= {*f} for base in loss)}
        for index, gain in others.items()
    }
    if not any(related.values()):
        # A lone rate out and a lone rate in are one transition, whatever their names.
        if len(loss) == len(others) == 1:
            return others
        # So are two rates with one value, such as k and 1/D.
        sizes = [expression({factors: size}) for factors, size in loss.items()]
        return {i: gain for i, gain in others.items() if _among(expression(gain), sizes, values)}
    order = sorted(related, key=lambda index: any(f not in loss for f in related[index]))
    return {index: related[index] for index in order if related[index]}


def _pay(source: int, group: _Group, values: Values) -> list[Flow]:
    """Flows from one source, with their coefficients in place of their rates."""
    loss, claims = group.losses[source], _claims(source, group, values)
    covered = _positive(_minus(loss, *claims.values()))
    flows, uncertain = [], {}
    for target, claim in claims.items():
        group.gains[target] = _minus(group.gains[target], claim)
        if covered or _positive(_minus(loss, claim)):
            loss = _minus(loss, claim)
            flows.append(Flow(source, target, expression(claim)))
        else:
            uncertain[target] = expression(claim)
    own = group.gains.get(source, {})
    if same := {f: size for f, size in own.items() if not uncertain and loss.get(f) == size}:
        group.gains[source], loss = _minus(own, same), _minus(loss, same)
        rate = expression(same)
        flows += [Flow(None, source, rate, idle=True), Flow(source, None, rate, idle=True)]
    rest = expression(loss)
    for target, gain in uncertain.items():
        paid = apply("min", gain, rest)
        flows += [Flow(source, target, paid), Flow(None, target, gain - paid, origin=source)]
        rest -= paid
    return [*flows, Flow(source, None, rest)]


def decompose(equations: Sequence[Expr], states: Sequence[Expr], values: Values) -> list[Flow]:
    rates: dict[tuple[int | None, int | None, int | None, bool], list[Expr]] = {}
    for (monomial, differences), group in _groups(equations).items():
        shape = product(1, monomial)
        owners = [i for i in group.losses if without_factor(shape, states[i])]
        payers = sorted(group.losses, key=lambda index: index not in owners)
        flows = [flow for payer in payers for flow in _pay(payer, group, values)]
        flows += [Flow(None, target, expression(gain)) for target, gain in group.gains.items()]
        for flow in flows:
            if flow.rate is ZERO:
                continue
            source, target, rate = flow.source, flow.target, product(flow.rate, monomial)
            # The second term of beta*S*I*(1 - R) is not a flow back; it lessens the flow forward.
            backward = differences and (target, source, None, False) in rates
            if backward and (source not in owners or target is not None):
                source, target, rate = target, source, -rate
            rates.setdefault((source, target, flow.origin, flow.idle), []).append(rate)
    return [Flow(a, b, total(each), origin, idle) for (a, b, origin, idle), each in rates.items()]


def matching_source(rate: Expr, flows: Sequence[Flow]) -> list[tuple[int | None, Expr]]:
    """An accumulator's rate in parts, each with the source of the flow that it counts."""
    for flow in flows:
        if flow.rate is rate:
            return [(flow.source, rate)]
    expander = Expander()
    sources: dict[Factors, int | None] = {}
    for flow in sorted(flows, key=lambda flow: flow.source is None):
        for term in expander.terms(flow.rate):
            sources.setdefault(term.monomial, flow.source)
    parts: dict[int | None, Expr] = {}
    for term in expander.terms(rate):
        source = sources.get(term.monomial)
        part = product(product(term.size, term.coefficient), term.monomial)
        parts[source] = parts.get(source, ZERO) + part
    return [(source, rate if len(parts) == 1 else part) for source, part in parts.items()]
