"""Modified Patankar-Runge-Kutta schemes, and rk4 with one of them as its safety net.

Of the families of Kopecz and Meister, these members keep their order when compartments start
empty.
"""

from collections.abc import Callable
from functools import partial

from nsfdcli.formulas.expr import ZERO, H, apply, combine, where
from nsfdcli.formulas.groups.arrays import largest
from nsfdcli.schemes import scheme as claim
from nsfdcli.schemes.adaptive import tolerance
from nsfdcli.schemes.adaptive.attempt import Attempt, Bend, Control
from nsfdcli.schemes.patankar import flows_at, outflows, patankar
from nsfdcli.schemes.scheme import Scheme
from nsfdcli.schemes.step import State, Step
from nsfdcli.schemes.system import System
from nsfdcli.schemes.tableau import RK4, Tableau

Pair = tuple[State, State]  # the new state, and one of an order less

_LEAST_RISE = 1 / 4  # of h times the last slope: a compartment that fills like t^4 rises so much


def mprk22(system: System) -> Pair:
    first = flows_at(system, 0, system.x)
    y2 = patankar(system, "(2)", [(1, first)], system.x)
    second = flows_at(system, 1, y2)
    return patankar(system, "n+1", [(1 / 2, first), (1 / 2, second)], y2), y2


def mprk43(system: System, stages: tuple[str, ...] = ("(2)", "(3)", "(4)", "n+1")) -> Pair:
    first = flows_at(system, 0, system.x)
    y2 = patankar(system, stages[0], [(1, first)], system.x)
    second = flows_at(system, 1, y2)
    y3 = patankar(system, stages[1], [(1 / 4, first), (1 / 4, second)], y2)
    sigma = patankar(system, stages[2], [(1 / 2, first), (1 / 2, second)], y2)
    parts = [(1 / 6, first), (1 / 6, second), (2 / 3, flows_at(system, 1 / 2, y3))]
    return patankar(system, stages[3], parts, sigma), sigma


def _attempt(pair: Callable[[System], Pair], order: int, system: System) -> Attempt:
    """Only the delayed compartments get a bend: that of the cubic which fixed steps leave."""
    result, rough = pair(system)
    estimates = [a - b for a, b in zip(result, rough, strict=True)]
    # An outflow that does not vanish with its source holds an empty one down for many steps,
    # even once more flows in. Both orders agree on that, so the missing rise counts as error.
    if unbounded := sorted(system.model.network.unbounded):
        rates = system.rates(1, result)
        for at in unbounded:
            missing = _LEAST_RISE * H * rates[at] - result[at]
            estimates[at] = apply("max", apply("abs", estimates[at]), missing)
    bends = {}
    for at, (old, early, late, new) in system.interpolants(result).items():
        a, b = 3 * early - 2 * old - new, 3 * late - old - 2 * new
        bends[at] = Bend(a, b - a, ZERO)
    error = tolerance.largest_error(estimates, result, tolerance.allowed(system, result))
    return Attempt(next=result, error=error, growth=tolerance.growth(error, order), bends=bends)


attempt_mprk22 = partial(_attempt, mprk22, 2)
attempt_mprk43 = partial(_attempt, mprk43, 3)


def guarded(tableau: Tableau, name: str, system: System) -> Step:
    """The explicit scheme `name` where its step is safe, and mprk43 elsewhere."""
    phi = system.phi()
    trial = tableau.step(system, phi, f"({name})")
    gentle = phi * combine("max", outflows(system, flows_at(system, 0, system.x))) <= 1
    accepted = combine("all", [gentle, *(value >= 0 for value in trial[: system.model.size])])
    stages = [f"({len(tableau.rows) + at})" for at in (1, 2, 3)]
    safe, _ = mprk43(system, (*stages, "(mprk43)"))
    remark = f"The new state is that of {name} if accept is 1, and that of mprk43 if not."
    system.remarks.append(remark)
    return Step(trial, rejected=largest(where(system.let("accept", accepted), 0, 1)), fallback=safe)


_member = partial(
    Scheme,
    source="Kopecz and Meister",
    kinds=claim.ORDINARY_OR_LAGGED,
    guarantees=(claim.POSITIVE, claim.CONSERVATIVE),
    condition=claim.ANY_STEP,
)

SCHEMES = [
    _member(
        "mprk22",
        "Two Patankar stages",
        order=2,
        step=lambda system: Step(mprk22(system)[0]),
        control=Control(attempt_mprk22),
    ),
    _member(
        "mprk43",
        "Four Patankar stages",
        order=3,
        step=lambda system: Step(mprk43(system)[0]),
        control=Control(attempt_mprk43),
    ),
    _member(
        "positive-rk4",
        "rk4 where that is safe, mprk43 elsewhere",
        source="This project",
        order=4,
        step=partial(guarded, RK4, "rk4"),
    ),
]
