"""The published scheme that treats SIS as a logistic equation for I beside a linear one for N."""

from nsfdcli.formulas.expr import apply
from nsfdcli.models.model import Model
from nsfdcli.schemes import scheme as claim
from nsfdcli.schemes.denominators import saturating
from nsfdcli.schemes.scheme import Scheme, needs_zero
from nsfdcli.schemes.step import Step
from nsfdcli.schemes.system import System


def step(system: System) -> Step:
    I = system.x[1]
    mu, gamma, K, beta, N = (system[name] for name in ("mu", "gamma", "K", "contact", "N"))
    phi, r = system.phi(saturating(mu + gamma)), system.let("r", beta - mu - gamma)
    new_N = system.let("N", N + phi * mu * (K - N), "n+1")
    new_I = I * (1 + phi * r) / (1 + phi * beta * apply("share", I, new_N))
    return Step(system.stage("n+1", [apply("remainder", new_N, new_I), new_I]))


def _objection(model: Model) -> str | None:
    if model.scope.names["contact"].kinds & model.states[0].kinds:
        return "it needs a contact rate that does not depend on the state"
    return needs_zero("alpha")(model)


SCHEMES = [
    Scheme(
        name="nsfd-logistic",
        summary="A logistic step for I and a linear one for N",
        source="Lubuma, Mureithi and Terefe 2014, Theorems 4.2 and 4.3",
        order=1,
        step=step,
        guarantees=(claim.POSITIVE, claim.BOUNDED, claim.EQUILIBRIA, claim.THRESHOLD),
        condition="any step; alpha = 0 and a constant contact rate",
        model="sis",
        objection=_objection,
    )
]
