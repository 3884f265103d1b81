"""Modified Patankar-Runge-Kutta schemes, and rk4 with one of them as its safety net.

Of the families of Kopecz and Meister, these members keep their order when compartments start
empty.
"""

from functools import partial

from nsfdcli.formulas.expr import combine, where
from nsfdcli.schemes import scheme as claim
from nsfdcli.schemes.patankar import flows_at, outflows, patankar
from nsfdcli.schemes.scheme import Scheme
from nsfdcli.schemes.step import State, Step
from nsfdcli.schemes.system import System
from nsfdcli.schemes.tableau import RK4


def _with_estimate(result: State, rough: State) -> Step:
    return Step(result, error=[a - b for a, b in zip(result, rough, strict=True)])


def mprk22(system: System) -> Step:
    first = flows_at(system, 0, system.x)
    y2 = patankar(system, "(2)", [(1, first)], system.x)
    second = flows_at(system, 1, y2)
    return _with_estimate(patankar(system, "n+1", [(1 / 2, first), (1 / 2, second)], y2), y2)


def mprk43(system: System, stages: tuple[str, ...] = ("(2)", "(3)", "(4)", "n+1")) -> Step:
    first = flows_at(system, 0, system.x)
    y2 = patankar(system, stages[0], [(1, first)], system.x)
    second = flows_at(system, 1, y2)
    y3 = patankar(system, stages[1], [(1 / 4, first), (1 / 4, second)], y2)
    sigma = patankar(system, stages[2], [(1 / 2, first), (1 / 2, second)], y2)
    parts = [(1 / 6, first), (1 / 6, second), (2 / 3, flows_at(system, 1 / 2, y3))]
    return _with_estimate(patankar(system, stages[3], parts, sigma), sigma)


def positive_rk4(system: System) -> Step:
    phi = system.phi()
    trial = RK4.step(system, phi, "(rk4)")
    gentle = phi * combine("max", outflows(flows_at(system, 0, system.x))) <= 1
    accepted = combine("all", [gentle, *(value >= 0 for value in trial[: system.model.size])])
    safe = mprk43(system, ("(5)", "(6)", "(7)", "(mprk43)"))
    system.remarks.append("The new state is that of rk4 if accept is 1, and that of mprk43 if not.")
    return Step(trial, rejected=where(system.let("accept", accepted), 0, 1), fallback=safe.next)


_member = partial(
    Scheme,
    source="Kopecz and Meister",
    kinds=claim.ORDINARY_OR_LAGGED,
    guarantees=(claim.POSITIVE, claim.CONSERVATIVE),
    condition=claim.ANY_STEP,
)

SCHEMES = [
    _member("mprk22", "Two Patankar stages", order=2, step=mprk22, adaptive=True),
    _member("mprk43", "Four Patankar stages", order=3, step=mprk43, adaptive=True),
    _member(
        "positive-rk4",
        "rk4 where that is safe, mprk43 elsewhere",
        source="This project",
        order=4,
        step=positive_rk4,
    ),
]
