"""Schemes for Volterra equations.

All have the form x[n+1] = known + w G[n], where `known` holds the forcing and the weighted sum of
every earlier G. They differ in G and in the weights.
"""

from functools import partial

import numpy as np

from nsfdcli.formulas.calculus import derivatives
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import ZERO, Expr, apply, substitute, symbols
from nsfdcli.formulas.intervals import bounds
from nsfdcli.models.integrals import Kernel
from nsfdcli.schemes import scheme as claim
from nsfdcli.schemes.denominators import saturating
from nsfdcli.schemes.scheme import Quadrature, Scheme
from nsfdcli.schemes.step import Step
from nsfdcli.schemes.system import System


def _factors(rate: Expr) -> list[Expr]:
    if rate.op == "*":
        return _factors(rate.args[0]) + _factors(rate.args[1])
    return _factors(rate.args[0]) if rate.op in ("/", "share") else [rate]


def _susceptible(system: System, rate: Expr, x: Expr) -> Expr | None:
    """The last factor of the rate that falls in a straight line with x, such as 1 - I."""
    for factor in reversed(_factors(rate)):
        [slope] = derivatives([factor], x)
        if not symbols([slope], x.kinds) and bounds([slope], system.model.ranges)[0][1] < 0:
            return factor
    return None


def _replaced(rate: Expr, factor: Expr, by: Expr) -> Expr:
    """The rate with one occurrence of a factor replaced."""
    if rate is factor:
        return by
    a, b = rate.args
    if rate.op == "*" and factor in _factors(b):
        return a * _replaced(b, factor, by)
    return apply(rate.op, _replaced(a, factor, by), b)


def semi_implicit(system: System, weights: str) -> Step:
    """The susceptible factor is taken at the new time, which leaves an equation linear in x."""
    result, kept = [], []
    for part, x, new, known, w in zip(
        system.model.integrals, system.x, system.new, system.known, system.weights, strict=True
    ):
        factor = _susceptible(system, part.rate, x)
        rate = part.rate
        if factor:
            rate = _replaced(rate, factor, substitute([factor], {x: new})[0])
        [rate] = system.at(0, system.x, [rate])
        gain, [slope] = substitute([rate], {new: ZERO})[0], derivatives([rate], new)
        result.append((known + w * gain) / (1 - w * slope))
        kept.append(substitute([rate], {new: result[-1]})[0])
    system.stage("n+1", result)
    return Step(result, remembered=system.remember(kept, weights))


def nsfd(system: System) -> Step:
    system.phi()
    return semi_implicit(system, "`w[j]` is the integral of the kernel from `j h` to `(j + 1) h`")


def published(system: System) -> Step:
    system.phi(saturating(system.option("q")))
    return semi_implicit(system, "`w[j] = phi k(j h)`")


def trapezoid(system: System) -> Step:
    rates = system.at(1, system.new, [part.rate for part in system.model.integrals])
    result = [k + w * g for k, w, g in zip(system.known, system.weights, rates, strict=True)]
    system.stage("n+1", system.new, result)
    weights = "`w[j] = h k(j h)`, halved for `j = 0`; `known` also holds `h k(t[n+1]) g(x[0]) / 2`"
    return Step(result, implicit=True, remembered=system.remember(rates, weights))


def _exact(kernel: Kernel, edges: Array, phi: Array) -> Array:
    return kernel.integrals(edges) * (phi / np.diff(edges))


def _trapezoid(kernel: Kernel, edges: Array, phi: Array) -> Array:
    ages = edges[:-1]
    return (kernel(ages, 1) * phi + kernel(ages, -1) * np.append(0, phi[:-1])) / 2


_member = partial(Scheme, kinds=("volterra",))

SCHEMES = [
    _member(
        name="nsfd",
        summary="Exact kernel weights, with the susceptible factor at the new time",
        source="Lubuma and Terefe's scheme, with exact weights",
        order=1,
        step=nsfd,
        quadrature=Quadrature(_exact),
        guarantees=(claim.POSITIVE, claim.BOUNDED, claim.EQUILIBRIA),
        condition="any step; a rate with a factor 1 - I, and a forcing and kernel that never rise",
    ),
    _member(
        name="nsfd-published",
        summary="Kernel values times (1 - exp(-q h))/q; it moves the equilibria",
        source="Lubuma and Terefe, equation 11",
        order=1,
        step=published,
        quadrature=Quadrature(lambda kernel, edges, phi: phi * kernel(edges[:-1], 1)),
        options={"q": "mu"},
    ),
    _member(
        name="trapezoid",
        summary="The trapezoidal rule; order 2 where the kernel is smooth between grid points",
        source="Terefe 2012, 5.4.17",
        order=2,
        step=trapezoid,
        quadrature=Quadrature(_trapezoid, first=0.5),
        nonstandard=False,
    ),
]
