"""The published explicit schemes for SIS on a line, whose time step follows from the space step."""

from functools import partial

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import value_of
from nsfdcli.formulas.expr import Expr, apply
from nsfdcli.models.model import Model
from nsfdcli.schemes import scheme as claim
from nsfdcli.schemes.denominators import saturating
from nsfdcli.schemes.families.quadratic import sis_step
from nsfdcli.schemes.scheme import Scheme, needs_zero
from nsfdcli.schemes.spatial import GridSystem
from nsfdcli.schemes.step import Relation, Step
from nsfdcli.schemes.system import System

_ROUND_OFF = 1e-12
_SAME_RATIO = 1e-4  # so that 0.3333 counts as 1/3


def _mesh(system: System) -> tuple[Expr, Expr, Expr, list[Expr]]:
    """phi, r, rho = D phi / psi^2, and the sums of the neighbours of S and of I."""
    assert isinstance(system, GridSystem)
    D, mu, gamma = system.space.diffusion[0], system["mu"], system["gamma"]
    phi, r = system.phi(saturating(mu + gamma)), system.let("r", system["contact"] - mu - gamma)
    wave = apply("sqrt", r / D)
    psi = system.let("psi", 2 / wave * apply("sin", wave * system.spacings[0] / 2))
    return phi, r, system.let("rho", D * phi / psi**2), system.neighbours(system.x)[0]


def quadratic(system: System) -> Step:
    phi, _, rho, sides = _mesh(system)
    moves = [rho * (beside - 2 * x) for beside, x in zip(sides, system.x, strict=True)]
    room = 1 + _ROUND_OFF - 2 * rho - system["gamma"] * phi
    relation = Relation(rho, room >= 0, "2 rho + gamma phi <= 1")
    return Step(sis_step(system, phi, moves), relation=relation)


def logistic(system: System) -> Step:
    phi, r, rho, sides = _mesh(system)
    I, N, K, beta = system.x[1], system["N"], system["K"], system["contact"]
    beside = sides[0] + sides[1]
    mean_N, mean_I = system.let("Nbar", (beside + N) / 3), system.let("Ibar", (sides[1] + I) / 3)
    new_N = N + phi * system["mu"] * (K - mean_N) + rho * (beside - 2 * N)
    gains = (1 - 2 * rho) * I + rho * sides[1] + phi * r * mean_I
    new_I = gains / (1 + phi * beta * apply("share", mean_I, system.let("N", new_N, "n+1")))
    third, half = (apply("abs", rho - ratio) <= _SAME_RATIO for ratio in (1 / 3, 1 / 2))
    at_capacity = apply("abs", N - K) <= _ROUND_OFF * K
    holds = third + half * at_capacity  # in formulas, + is "or" and * is "and"
    relation = Relation(rho, holds, "rho = 1/3, or rho = 1/2 where N = K")
    result = system.stage("n+1", [apply("remainder", new_N, new_I), new_I])
    return Step(result, relation=relation)


def _objection(model: Model) -> str | None:
    assert model.space is not None
    names = model.scope.names
    rates = [names[name] for name in ("contact", "mu", "gamma")]
    if len(model.space.extents) > 1:
        return "it was derived for a line"
    if any(rate.kinds & ~expr.PARAMETER for rate in (*rates, *model.space.diffusion)):
        return "it needs constant rates and diffusion"
    first, second = (value_of(D, model.parameters) for D in model.space.diffusion)
    if not 0 < first == second:
        return "it needs one diffusion coefficient, above zero, for S and I"
    if value_of(rates[0] - rates[1] - rates[2], model.parameters) <= 0:
        return "it needs R0 above 1"
    return needs_zero("alpha")(model)


_member = partial(
    Scheme, order=1, kinds=("space",), options={"ratio": 1 / 3}, model="sis", objection=_objection
)

SCHEMES = [
    _member(
        name="nsfd-quadratic",
        summary="The quadratic scheme with explicit diffusion",
        source="Lubuma, Mureithi and Terefe 2014, 5.1 and 5.2",
        step=quadratic,
        guarantees=(claim.POSITIVE,),
        condition="2 rho + gamma phi at most 1",
    ),
    _member(
        name="nsfd-logistic",
        summary="The logistic scheme with explicit diffusion",
        source="Lubuma, Mureithi and Terefe 2014, 5.5 and 5.6",
        step=logistic,
        guarantees=(claim.POSITIVE, claim.BOUNDED),
        condition="rho = 1/3, or 1/2 where N = K",
    ),
]
