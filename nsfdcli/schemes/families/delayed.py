"""Hassan's scheme for the delayed SIS model."""

from nsfdcli.formulas.expr import apply
from nsfdcli.formulas.past import pasts
from nsfdcli.schemes.denominators import saturating
from nsfdcli.schemes.scheme import EQUILIBRIA, Scheme, needs_zero
from nsfdcli.schemes.step import Step
from nsfdcli.schemes.system import System


def step(system: System) -> Step:
    I = system.x[1]
    Pi, beta, mu, gamma, tau, N = (system[n] for n in ("Pi", "beta", "mu", "gamma", "tau", "N"))
    [delayed] = system.at(0, system.x, pasts(system.model.rates))
    phi = system.phi(saturating(mu))
    new_N = system.let("N", N + phi * (Pi - mu * N), "n+1")
    infections = beta * apply("exp", -mu * tau) * delayed * (1 - apply("share", I, N))
    new_I = (I + phi * infections) / (1 + phi * (gamma + mu))
    return Step(system.stage("n+1", [new_N - new_I, new_I]))


SCHEMES = [
    Scheme(
        name="nsfd-published",
        summary="Explicit infection and an exact total; it can go negative and diverge",
        source="Hassan 2015, 3.4.48",
        order=1,
        step=step,
        kinds=("delay",),
        guarantees=(EQUILIBRIA,),
        condition="delta = 0",
        model="sis-delay",
        objection=needs_zero("delta"),
    )
]
