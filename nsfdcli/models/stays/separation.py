"""Takes a model's stays and weighted sums out of its flows, which keep its equilibria and R0."""

from dataclasses import replace

from nsfdcli.formulas import expr
from nsfdcli.formulas.ages import Leaving, Weighted, found_in
from nsfdcli.formulas.expr import ZERO, Expr, substitute, total
from nsfdcli.formulas.factoring import summands
from nsfdcli.formulas.intervals import bounds
from nsfdcli.models.cohorts.cohorts import Cohorts, Stays
from nsfdcli.models.cohorts.resting import multiples
from nsfdcli.models.flows import Flow, balances, net_rates
from nsfdcli.models.model import Model
from nsfdcli.spec.errors import SpecError


def is_stay(flow: Flow) -> bool:
    return isinstance(flow.rate.value, Leaving)


def _stay_flows(model: Model) -> dict[int | None, Flow]:
    found: dict[int | None, Flow] = {}
    for flow in filter(is_stay, model.flows):
        if found.setdefault(flow.source, flow) is not flow:
            name = flow.rate.value.state.value
            remedy = f"Split {name} in two, and share out those who enter it between them."
            raise SpecError(flow.rate.value.key, f"two stays lead out of {name}", remedy)
    return found


def _constant_part(model: Model, per_head: Expr) -> tuple[Expr, Expr]:
    """And the rest. Neither is ever negative."""
    if not per_head.kinds & ~expr.PARAMETER:
        return per_head, ZERO
    parts = [part if sign > 0 else -part for sign, part in summands(per_head)]
    constant = total(part for part in parts if not part.kinds & ~expr.PARAMETER)
    rest = total(part for part in parts if part.kinds & ~expr.PARAMETER)
    is_sound = all(low >= 0 for low, _ in bounds([constant, rest], model.ranges))
    return (constant, rest) if is_sound else (ZERO, per_head)


def _resting(model: Model, cohorts: list[Cohorts]) -> dict[Expr, Expr]:
    """An outflow may depend on the weighted sums of other compartments, which then come first."""
    found: dict[Expr, Expr] = {}
    waiting = list(cohorts)
    while waiting:
        ready = [each for each in waiting if {*found_in([each.varying])} <= {*found}]
        if not ready:
            name = model.compartments[waiting[0].at]
            cause = f"an outflow from {name} depends on a weighted sum that it changes itself"
            remedy = "An ordinary flow takes all ages alike. Write one that does not as a stay."
            raise SpecError(("model", "flows"), cause, remedy)
        for each in ready:
            per_head = multiples(each, substitute([each.varying], found)[0])
            found |= {x: rate * model.states[each.at] for x, rate in per_head.items()}
            waiting.remove(each)
    return found


def _stays(model: Model, weighted: list[Expr]) -> Stays:
    stay_flows = _stay_flows(model)
    others = [flow for flow in model.flows if not is_stay(flow)]
    sums: dict[Expr, list[Expr]] = {}
    for x in weighted:
        sums.setdefault(x.value.state, []).append(x)
    aging = {at: x for at, x in enumerate(model.states) if at in stay_flows or x in sums}
    moving: list[Flow] = []
    touching: list[Flow] = []  # those that leave a compartment with ages, if only when negative
    for flow, (low, _) in zip(others, bounds([f.rate for f in others], model.ranges), strict=True):
        leaves = flow.source in aging or (flow.target in aging and low < 0)
        (touching if leaves else moving).append(flow)
    network = replace(model, flows=touching).network
    moving += [Flow(None, at, rate) for at, rate in enumerate(network.births) if rate is not ZERO]
    constant: dict[int, dict[int | None, Expr]] = {at: {} for at in aging}
    varying = dict.fromkeys(aging, ZERO)
    for (source, target), rate in network.per_head.items():
        if source in aging:
            fixed, rate = _constant_part(model, rate)
            constant[source] |= {} if fixed is ZERO else {target: fixed}
            varying[source] += rate
        if rate is not ZERO:
            moving.append(Flow(source, target, rate * model.states[source]))
    cohorts = [
        Cohorts(
            at=at,
            leaving=stay_flows[at].rate if at in stay_flows else None,
            target=stay_flows[at].target if at in stay_flows else None,
            constant=constant[at],
            varying=varying[at],
            weighted=sums.get(x, []),
        )
        for at, x in aging.items()
    ]
    rates = balances(model.flows, model.size)
    return Stays(cohorts, model.flows, moving, rates, _resting(model, cohorts))


def separated(model: Model, named: list[Expr]) -> Model:
    """`named` are the model's named formulas, whose weighted sums a run keeps too."""
    given = model.new_infections or []
    stays = _stays(model, found_in([*model.formulas, *given, *named], Weighted))
    rates = substitute([flow.rate for flow in model.flows], stays.resting)
    flows = [replace(flow, rate=rate) for flow, rate in zip(model.flows, rates, strict=True)]
    flows += [Flow(c.at, None, model.states[c.at]) for c in stays.cohorts if c.is_lasting]
    return replace(
        model,
        stays=stays,
        flows=flows,
        rates=net_rates(flows, model.states),
        new_infections=model.new_infections and substitute(given, stays.resting),
    )


def to_print(model: Model) -> Model:
    """With the flows that run. It is compact, unless a stay holds for only some of the groups."""
    assert model.stays is not None
    stays, compact = model.stays, model.groups.compact if model.groups else None
    if compact:
        aging = found_in([*compact.formulas, *compact.definitions.values()])
        crosses = any(
            x.value.state is compact.states[c.source] for c in compact.crossings for x in aging
        )
        picked = found_in([flow.rate for flow in compact.flows if not is_stay(flow)], Leaving)
        if not (crosses or picked):
            model, stays = compact, _stays(compact, found_in(aging, Weighted))
    return replace(model, flows=stays.moving, stays=stays, groups=None)
