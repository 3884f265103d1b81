"""Schemes for Caputo derivatives of an order a in (0, 1]. They keep the whole past."""

import math
from functools import partial

import numpy as np

from nsfdcli.formulas.conditions import MIDDLE, held
from nsfdcli.formulas.evaluate import Array, Values, bind, evaluate
from nsfdcli.formulas.expr import H, T, substitute
from nsfdcli.schemes import scheme as claim
from nsfdcli.schemes.patankar import flows_at, patankar
from nsfdcli.schemes.scheme import Memory, Scheme
from nsfdcli.schemes.step import Step
from nsfdcli.schemes.system import System

_ALIASES = 200  # on each side, in the sum that gives the trapezoid's generating function


def _orders(system: System, values: Values) -> Array:
    return evaluate([system.model.orders[x] for x in system.x], values)


def nsfd(system: System) -> Step:
    """Grünwald and Letnikov's difference, as a Patankar step of h^a from a mean of the past."""
    length, size = system.phi(), system.model.size
    phi = [length ** system.model.orders[x] for x in system.x]
    flows = flows_at(system, 0, system.x)
    state = patankar(system, "n+1", [(1, flows)], system.x, phi[:size], system.known, phi[size:])
    system.remarks.append(
        "`known = b[n] x[0]` + the sum over `j` from 1 to `n` of `(b[j-1] - b[j]) x[n+1-j]`, a "
        "mean of the past states. For the order `a`, `b[0] = 1` and `b[j] = (1 - a/j) b[j-1]`."
    )
    return Step(state, remembered=state)


def _grunwald(system: System, values: Values, start: Array, h: float, count: int) -> Memory:
    factors = 1 - _orders(system, values)[:, None] / np.arange(1, count)
    left = np.cumprod(np.insert(factors, 0, 1, axis=1), axis=1)
    return Memory(start, start[:, None] * left, -np.diff(left, prepend=1))


def _of_grunwald(order: Array, h: float, z: Array) -> tuple[Array, Array]:
    return np.zeros_like(order), 1 - (1 - 1 / z) ** order


def trapezoid(system: System) -> Step:
    """Where a rate jumps on a step, later sums take the mean of its two sides."""
    rates = system.rates(1, system.new)
    result = [k + w * g for k, w, g in zip(system.known, system.weights, rates, strict=True)]
    system.stage("n+1", system.new, result)
    after = substitute(rates, {MIDDLE: MIDDLE + H})
    terms = [a if a is b else (a + b) / 2 for a, b in zip(rates, after, strict=True)]
    weights = (
        "the forcing is `x[0] + c (n^(a+1) - (n - a) (n+1)^a) f(x[0])` for the order `a`, with "
        "`c = h^a / Gamma(a + 2)`; `w[0] = c`, and "
        "`w[j] = c ((j+1)^(a+1) - 2 j^(a+1) + (j-1)^(a+1))`"
    )
    return Step(result, implicit=True, remembered=system.remember(terms, weights))


def _scale(order: Array, h: float) -> Array:
    return h**order / np.reshape([math.gamma(a + 2) for a in order.flat], order.shape)


@np.errstate(divide="ignore")
def _product_weights(system: System, values: Values, start: Array, h: float, count: int) -> Memory:
    """The differences of powers are formed so that little cancels."""
    distinct, owner = np.unique(_orders(system, values), return_inverse=True)
    order, steps = distinct[:, None], np.arange(1.0, count + 1)
    power, origin = order + 1, system.model.origin
    up, down = (np.expm1(power * np.log1p(sign / steps)) for sign in (1, -1))
    here = {**values, **bind(system.x, start), T: origin, MIDDLE: origin + h / 2}
    rates = evaluate(held(system.model.formulas), here)
    sizes = _scale(order, h) * steps**power
    forcing = start[:, None] + (sizes * (down + power / steps))[owner] * rates[:, None]
    weights = np.hstack([_scale(order, h), (sizes * (up + down))[:, :-1]])
    return Memory(start, forcing, weights[owner])


def _of_product_weights(order: Array, h: float, z: Array) -> tuple[Array, Array]:
    """By Poisson's formula: the weights sample the kernel smoothed by a hat."""
    distinct, owner = np.unique(order, return_inverse=True)
    s, power = np.log(z), distinct + 2
    aliases = s[..., None] + 2j * np.pi * np.arange(-_ALIASES, _ALIASES + 1)
    beyond = 2j * np.pi * (_ALIASES + 0.5)
    tails = ((s + beyond) ** (1 - power) - (s - beyond) ** (1 - power)) / (2j * np.pi * (power - 1))
    sums = (aliases ** -power[:, None]).sum(axis=-1) + tails
    whole = h**distinct * (z - 1) ** 2 / z * sums
    return _scale(order, h), whole[..., owner] - _scale(order, h)


_member = partial(Scheme, kinds=("fractional",))

SCHEMES = [
    _member(
        name="nsfd",
        summary="Patankar step from a mean of all past states",
        source="Grünwald and Letnikov's difference, with Mickens' rules",
        order=1,
        step=nsfd,
        memory=_grunwald,
        generating=_of_grunwald,
        guarantees=(claim.POSITIVE, claim.CONSERVATIVE, claim.EQUILIBRIA),
        condition="any step; conservative where the orders are equal",
    ),
    _member(
        name="trapezoid",
        summary="The implicit product trapezoidal rule",
        source="Classical",
        order=2,
        step=trapezoid,
        memory=_product_weights,
        generating=_of_product_weights,
        nonstandard=False,
    ),
]
