"""The default schemes where there is no step: explicit, and implicit where the model is stiff."""

from functools import partial

from nsfdcli.formulas.expr import H
from nsfdcli.schemes import scheme as claim
from nsfdcli.schemes.adaptive import dormand_prince, rosenbrock
from nsfdcli.schemes.adaptive.attempt import Control
from nsfdcli.schemes.families.mprk import attempt_mprk43, guarded
from nsfdcli.schemes.scheme import Scheme
from nsfdcli.schemes.step import Step

_control = partial(Control, dormand_prince.attempt, rosenbrock.attempt, dense=True, tolerance=1e-8)

SCHEMES = [
    Scheme(
        name="positive-rk5",
        summary="rk5 where that is safe, mprk43 elsewhere",
        source="This project",
        order=5,
        step=partial(guarded, dormand_prince.TABLEAU, "rk5"),
        kinds=claim.ORDINARY_OR_LAGGED,
        guarantees=(claim.POSITIVE, claim.CONSERVATIVE),
        condition=claim.ANY_STEP,
        control=_control(draining=attempt_mprk43),
    ),
    Scheme(
        name="rk5",
        summary="Dormand and Prince's scheme; with a tolerance, Rodas5P where the model is stiff",
        source="Dormand and Prince 1980; Steinebach 2023",
        order=5,
        step=lambda system: Step(dormand_prince.TABLEAU.step(system, H)),
        kinds=claim.ORDINARY_OR_LAGGED,
        nonstandard=False,
        control=_control(),
    ),
]
