"""From a validated spec to a model."""

import math
from collections.abc import Mapping

from nsfdcli.formulas import expr
from nsfdcli.formulas.ages import found_in
from nsfdcli.formulas.evaluate import Values
from nsfdcli.formulas.expr import DYNAMIC, ZERO, Expr, T, symbol
from nsfdcli.formulas.intervals import Interval, bounds
from nsfdcli.formulas.past import pasts
from nsfdcli.formulas.scope import match
from nsfdcli.models.crossings import Crossing
from nsfdcli.models.flows import Flow, net_rates
from nsfdcli.models.fractional import check_orders, orders_of
from nsfdcli.models.groups.counting import with_counters
from nsfdcli.models.groups.flows import flows_of, moves_of
from nsfdcli.models.groups.names import GroupNames
from nsfdcli.models.groups.written_out import written_out
from nsfdcli.models.initial import check, check_past, initial_values
from nsfdcli.models.integrals import Integral
from nsfdcli.models.model import Model
from nsfdcli.models.names import VARYING, Names
from nsfdcli.models.period import check_period
from nsfdcli.models.rates import accumulators_of, integrals_of, new_infections_of, rates_and_flows
from nsfdcli.models.space import Space
from nsfdcli.models.stays.reading import refuse_unfit, refuse_with_memory, trial_values
from nsfdcli.models.stays.separation import separated
from nsfdcli.models.triggers import events_of
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.load import Experiment


def _space(names: Names, remembers: bool) -> Space | None:
    given = names.spec.space
    if given is None:
        return None
    if remembers:
        cause = "space cannot be combined with delays, switch(t) or integrals"
        raise SpecError(("space",), cause, "Use a chain of compartments in place of the memory.")
    moving = names.by_state(("space", "diffusion"), given.diffusion, DYNAMIC | expr.TIME)
    key = ("space", "boundary", "fixed")
    fixed = names.by_state(key, getattr(given.boundary, "fixed", {}), DYNAMIC)
    space = Space(
        extents=[(ends[0], ends[1]) for ends in (given.x, given.y) if ends],
        step=given.step,
        diffusion=[moving.get(state, ZERO) for state in names.states],
        periodic=given.boundary == "periodic",
        fixed={names.states.index(state): value for state, value in fixed.items()},
    )
    at_start = {**names.parameters, **space.coordinates(), T: names.origin}
    check(("space", "diffusion"), names.written(moving), at_start, signed=False)
    check(key, names.written(fixed), at_start, names.model.signed)
    return space


def _switches(names: Names, formulas: list[Expr]) -> float | list[float] | None:
    given = names.spec.time.switches if names.spec.time else None
    if not any(symbol.value.daily for symbol in pasts(formulas)):
        return given
    if given not in (None, 1):
        cause = "the model holds values from floor(t), which switches at whole times"
        raise SpecError(("time", "switches"), cause, "Write switch(t) in its place.")
    return 1.0


def _period(names: Names) -> Expr | None:
    if names.spec.period is None:
        return None
    if (period := names.scope.compile(("period",), names.spec.period, VARYING)).axes:
        raise SpecError(("period",), "the period differs by group", "Give one for all.")
    return names.each(period)[0]


def _ranges(names: Names, integrals: list[Integral]) -> dict[Expr, Interval]:
    ranges = names.ranges
    for part in integrals:
        [(lowest, _)] = bounds([part.kernel], ranges | {T: (0, math.inf)})
        ranges[part.mass] = (0 if lowest >= 0 else -math.inf, math.inf)
    return ranges


def _rates_by_group(names: GroupNames) -> tuple[list[Expr], list[Flow], list[Crossing]]:
    if names.model.equations:
        rates, flows = rates_and_flows(names, [], _ranges(names, []))
        crossings: list[Crossing] = []
    else:
        flows, crossings = flows_of(names)
        rates = net_rates(flows, names.states)
    crossings += moves_of(names)
    for each in crossings:
        rates[each.source] -= each.leaving(each.rate)
        rates[each.target] += each.arriving(each.rate)
    return rates, flows, crossings


def _totals(accumulators: Mapping[str, Expr]) -> dict[str, Expr]:
    return {name: symbol(name, expr.STATE, rate.axes) for name, rate in accumulators.items()}


def build(
    experiment: Experiment, varied: Mapping[str, Interval] | None = None, counting: bool = False
) -> Model:
    """The experiment's model. Each name in `varied` becomes an independent parameter.

    With `counting`, a model in groups also counts its new infections.
    """
    given, crossings = experiment.model, list[Crossing]()
    names = (GroupNames if given.groups else Names)(experiment, varied or {})
    history = names.by_state(("history",), experiment.spec.history, DYNAMIC)
    healthy = names.by_compartment(("model", "disease_free"), given.disease_free or {}, VARYING)
    events, settings = events_of(names, _totals(accumulators_of(names)))
    integrals, accumulators = integrals_of(names), accumulators_of(names)
    if isinstance(names, GroupNames):
        rates, flows, crossings = _rates_by_group(names)
    else:
        rates, flows = rates_and_flows(names, integrals, _ranges(names, integrals))
    formulas = [*rates, *accumulators.values()]
    formulas += [part for event in events for part in (event.trigger, *event.changes.values())]
    space = _space(names, bool(integrals or pasts(formulas)))
    initial = initial_values(names, history, integrals, space)
    model = Model(
        compartments=names.compartments,
        infected=names.infected,
        signed=given.signed,
        builtin=experiment.builtin,
        rates=rates,
        flows=flows,
        has_equations=given.equations is not None,
        new_infections=new_infections_of(names),
        accumulators=accumulators,
        definitions=names.definitions,
        parameters=names.parameters,
        derived=names.derived,
        ranges=_ranges(names, integrals),
        initial=initial,
        disease_free=None if given.disease_free is None else healthy,
        scope=names.scope.extended(_totals(accumulators)),
        origin=names.origin,
        history=history,
        switches=_switches(names, formulas),
        integrals=integrals,
        space=space,
        state_axes=[state.axes for state in names.states],
        crossings=crossings,
        events=events,
        settings=settings,
        tables=names.tables,
        period=_period(names),
        units={
            match(name, names.scope.names) or name: label.unit
            for name, label in experiment.spec.labels.items()
        },
        orders=orders_of(names, [*names.states, *_totals(accumulators).values()]),
    )
    if model.orders:
        refuse_with_memory(model, ("fractional",), "'fractional'")
    named = [*names.definitions.values()]
    if aging := found_in([*formulas, *named, *(part.rate for part in integrals)]):
        refuse_unfit(names, model, aging)
    if isinstance(names, GroupNames):
        model = written_out(with_counters(model) if counting and not space else model, names)
    if aging:
        model = separated(model, [x for each in found_in(named) for x in names.each(each)])
    check_past(names, model)
    for values in trial_values(model) if aging or model.orders or model.period else ():
        check_memory(model, values)
        check_period(model, values)
    return model


def check_memory(model: Model, values: Values) -> None:
    """That its orders, stays and weights are such at these values."""
    check_orders(model, values)
    for cohorts in model.stays.cohorts if model.stays else ():
        cohorts.check(values)
