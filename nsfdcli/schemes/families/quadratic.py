"""The published schemes in which the new S is the positive root of a quadratic."""

from collections.abc import Sequence
from functools import partial

from nsfdcli.formulas.expr import ZERO, Expr, apply, where
from nsfdcli.schemes import scheme as claim
from nsfdcli.schemes.denominators import growing, saturating
from nsfdcli.schemes.scheme import Scheme
from nsfdcli.schemes.step import State, Step
from nsfdcli.schemes.system import System


def _root(system: System, a: Expr, b: Expr, c: Expr) -> Expr:
    """The root of a z^2 + b z - c that is not negative, in the form that does not cancel."""
    a, b, c = system.let("a", a), system.let("b", b), system.let("c", c)
    radical = system.let("radical", apply("sqrt", b**2 + 4 * a * c))
    return where(b > 0, 2 * c / (b + radical), (radical - b) / (2 * a))


def sis_step(system: System, phi: Expr, moves: Sequence[Expr] = (ZERO, ZERO)) -> State:
    """`moves` are what diffusion adds to S and to I."""
    S, I = system.x
    mu, gamma, alpha, K, C = (system[name] for name in ("mu", "gamma", "alpha", "K", "contact"))
    s, a = system.let("s", S + phi * (mu * K + gamma * I) + moves[0]), 1 + mu * phi
    new_S = _root(system, a, (a + phi * C) * I - s, s * I)
    infections = phi * C * apply("share", new_S * I, new_S + I)
    new_I = (I * apply("remainder", 1, gamma * phi) + moves[1] + infections) / (
        1 + (alpha + mu) * phi
    )
    return system.stage("n+1", [new_S, new_I])


def sis(system: System) -> Step:
    phi = system.phi(saturating(system["alpha"] + system["mu"] + system["gamma"]))
    return Step(sis_step(system, phi))


def sir(system: System) -> Step:
    S, I, R = system.x
    mu, gamma, alpha, K, C = (system[name] for name in ("mu", "gamma", "alpha", "K", "contact"))
    phi = system.phi(growing(mu))
    s, a, others = system.let("s", S + phi * mu * K), 1 + mu * phi, I + R
    new_S = _root(system, a, a * others + phi * C * I - s, s * others)
    growth = 1 + phi * C * apply("share", new_S, new_S + others)
    new_I = I * growth / (1 + (alpha + mu + gamma) * phi)
    return Step(system.stage("n+1", [new_S, new_I, (R + gamma * phi * new_I) / a]))


_member = partial(
    Scheme,
    name="nsfd-quadratic",
    summary="S from a quadratic, then the rest in turn",
    order=1,
    guarantees=(claim.POSITIVE, claim.EQUILIBRIA, claim.THRESHOLD),
    condition=claim.ANY_STEP,
)

SCHEMES = [
    _member(source="Lubuma, Mureithi and Terefe 2014, Theorem 4.1", step=sis, model="sis"),
    _member(source="Terefe 2012, 3.2.3", step=sir, model="sir"),
]
