"""Positive schemes for stays and weighted sums."""

from dataclasses import replace
from functools import partial

from nsfdcli.formulas.expr import ZERO, Expr, H, apply, substitute
from nsfdcli.schemes import scheme as claim
from nsfdcli.schemes.denominators import growing, saturating, unguarded
from nsfdcli.schemes.patankar import flows_at, mean_flows, outflows
from nsfdcli.schemes.scheme import Scheme
from nsfdcli.schemes.stays.stage import Early, Stage
from nsfdcli.schemes.stays.system import StaySystem
from nsfdcli.schemes.stays.weights import memory
from nsfdcli.schemes.step import Step
from nsfdcli.schemes.system import Equation, System

_REMARKS = [
    "Each `known` is a sum over all who entered in earlier steps, and those at the start. Those "
    "who entered `j` steps ago have the weight `w[j]`, and `w = w[0]`.",
    "With the survival `P` and constant outflows at `mu` per head, a compartment's `w[j]` is the "
    "mean of `P exp(-mu age)` from `j h` to `(j + 1) h`. That of a weighted sum has the weight as "
    "a factor too.",
    "From one step to the next, `w[j]` falls by the share that is lost to the constant outflows, "
    "which is `mu` times its time at risk, and by the share whose stay has ended.",
]
_FADING = "What an outflow that varies leaves of a compartment, it leaves of each term of its sums."


def _first_order(system: StaySystem, stage: str) -> Step:
    system.remarks += _REMARKS + [_FADING] * any(c.varying is not ZERO for c in system.sums)
    lengths = [system.phi()] * system.model.size
    return Stage(system, stage, flows_at(system, 0, system.x), lengths, Early()).step()


def nsfd(system: System) -> Step:
    assert isinstance(system, StaySystem)
    return _first_order(system, "n+1")


def _over_half(system: System, name: str, length: Expr) -> Expr:
    half = substitute([length], {H: system.phi() / 2})[0]
    [shown] = substitute([unguarded(length)], {H: system.phi() / 2})
    system.equations.append(Equation(name, "", half, shown))
    return half


def mprk22(system: System) -> Step:
    """An outflow that varies acts on a compartment with ages in two halves, as in Strang splitting.

    So those who enter or leave within the step meet it for half of that.
    """
    assert isinstance(system, StaySystem)
    y2 = _first_order(system, "(2)").next
    first, second = flows_at(system, 0, system.x), flows_at(system, 1, y2)
    flows = mean_flows(system, [(1 / 2, first), (1 / 2, second)], y2)
    before, after = outflows(system, first), outflows(system, second)
    lengths, kept, taken, rates = [system.phi()] * system.model.size, {}, {}, dict(flows.per_head)
    for at in (cohorts.at for cohorts in system.sums if cohorts.varying is not ZERO):
        name = system.names[at]
        early = _over_half(system, f"early_{name}", saturating(before[at]))
        lengths[at] = _over_half(system, f"late_{name}", growing(after[at]))
        kept[at] = apply("exp", -before[at] * system.phi() / 2)
        for ends in (ends for ends in rates if ends[0] == at):
            taken[ends] = early * first.per_head[ends] * system.x[at]
            rates[ends] = second.per_head[ends]
    return Stage(system, "n+1", replace(flows, per_head=rates), lengths, Early(kept, taken)).step()


_member = partial(Scheme, source="This project", kinds=("stays",), memory=memory)

SCHEMES = [
    _member(
        name="nsfd",
        summary="Patankar step, with exact weights for those who entered in each earlier step",
        order=1,
        step=nsfd,
        guarantees=(claim.POSITIVE, claim.CONSERVATIVE, claim.EQUILIBRIA, claim.THRESHOLD),
        condition="any step; the last two if only constant rates per head compete with a stay",
    ),
    _member(
        name="mprk22",
        summary="Two Patankar stages, with the same weights",
        order=2,
        step=mprk22,
        guarantees=(claim.POSITIVE, claim.CONSERVATIVE),
        condition=claim.ANY_STEP,
    ),
]
