"""Explicit Runge-Kutta schemes: classical, and with a denominator in place of the step."""

from nsfdcli.formulas.expr import H
from nsfdcli.schemes.denominators import rational
from nsfdcli.schemes.scheme import ORDINARY_OR_LAGGED, STABLE, Scheme
from nsfdcli.schemes.step import Step
from nsfdcli.schemes.system import System
from nsfdcli.schemes.tableau import EULER, HEUN, KUTTA3, RK4, Tableau


def _classical(name: str, summary: str, tableau: Tableau) -> Scheme:
    return Scheme(
        name=name,
        summary=summary,
        source="Classical",
        order=len(tableau.rows),
        step=lambda system: Step(tableau.step(system, H)),
        kinds=(*ORDINARY_OR_LAGGED, "space"),
        nonstandard=False,
    )


def _nonstandard(tableau: Tableau) -> Scheme:
    order = len(tableau.rows)

    def step(system: System) -> Step:
        phi = system.phi(rational(system.option("c"), system.option("q"), order))
        return Step(tableau.step(system, phi))

    return Scheme(
        name=f"ns-rk{order}",
        summary=f"Runge-Kutta with the denominator h/(1 + c (q h)^{order})",
        source="Terefe 2012; Lubuma, Mureithi and Terefe 2014",
        order=order,
        step=step,
        kinds=ORDINARY_OR_LAGGED,
        guarantees=(STABLE,),
        condition="any step; ordinary models, c and q at least their defaults",
        options={"c": 1.0, "q": None},
    )


SCHEMES = [
    *(_nonstandard(tableau) for tableau in (EULER, HEUN, KUTTA3, RK4)),
    _classical("euler", "Forward Euler", EULER),
    _classical("heun", "Heun's two-stage scheme", HEUN),
    _classical("rk4", "The classical four-stage scheme", RK4),
]
