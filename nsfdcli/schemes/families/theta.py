"""One-leg theta schemes: the rates are taken at a weighted mean of the old and new states."""

from nsfdcli.formulas.expr import Expr, H
from nsfdcli.schemes.denominators import rational
from nsfdcli.schemes.scheme import ORDINARY_OR_LAGGED, Scheme
from nsfdcli.schemes.step import Step
from nsfdcli.schemes.system import System


def _step(system: System, phi: Expr) -> Step:
    theta = system.option("theta")
    mean = [(1 - theta) * old + theta * new for old, new in zip(system.x, system.new, strict=True)]
    rates = system.rates(theta, system.stage("(theta)", mean))
    result = [old + phi * rate for old, rate in zip(system.x, rates, strict=True)]
    system.stage("n+1", system.new, result)
    return Step(result, implicit=True)


def nonstandard(system: System) -> Step:
    return _step(system, system.phi(rational(1, system.option("q"), 3)))


SCHEMES = [
    Scheme(
        name="ns-theta",
        summary="Theta scheme with the denominator h/(1 + (q h)^3); order 1 unless theta is 1/2",
        source="Hassan 2015",
        order=2,
        step=nonstandard,
        kinds=ORDINARY_OR_LAGGED,
        options={"theta": 0.5, "q": None},
    ),
    Scheme(
        name="exact-theta",
        summary="Exact to round-off while the delayed values are history; then ns-theta",
        source="Hassan 2015, 3.4.26 and 3.4.40",
        order=2,
        step=nonstandard,
        kinds=("delay",),
        exact_first_delay=True,
        options={"theta": 0.5, "q": None},
    ),
    Scheme(
        name="theta",
        summary="One-leg theta scheme; order 1 unless theta is 1/2",
        source="Classical",
        order=2,
        step=lambda system: _step(system, H),
        kinds=ORDINARY_OR_LAGGED,
        nonstandard=False,
        options={"theta": 0.5},
    ),
]
