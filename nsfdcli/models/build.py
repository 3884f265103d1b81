"""From a validated spec to a model."""

import math
from collections.abc import Mapping

from nsfdcli.formulas import expr
from nsfdcli.formulas.expr import DYNAMIC, ZERO, Expr, T, symbol
from nsfdcli.formulas.intervals import Interval, bounds
from nsfdcli.formulas.past import pasts
from nsfdcli.models.initial import check, check_past, initial_values
from nsfdcli.models.integrals import Integral
from nsfdcli.models.model import Model, parameter
from nsfdcli.models.names import VARYING, Names
from nsfdcli.models.rates import accumulators_of, integrals_of, new_infections_of, rates_and_flows
from nsfdcli.models.space import Space
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.load import Experiment


def _space(names: Names, remembers: bool) -> Space | None:
    given = names.spec.space
    if given is None:
        return None
    if remembers:
        cause = "space cannot be combined with delays, switch(t) or integrals"
        raise SpecError(("space",), cause, "Use a chain of compartments in place of the memory.")
    moving = names.by_state(("space", "diffusion"), given.diffusion, VARYING)
    check(("space", "diffusion"), moving, names.parameters, signed=False)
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
    check(key, fixed, at_start, names.model.signed)
    return space


def _switches(names: Names, formulas: list[Expr]) -> float | list[float] | None:
    given = names.spec.time.switches if names.spec.time else None
    if not any(symbol.value.daily for symbol in pasts(formulas)):
        return given
    if given not in (None, 1):
        cause = "the model holds values from floor(t), which switches at whole times"
        raise SpecError(("time", "switches"), cause, "Write switch(t) in its place.")
    return 1.0


def _ranges(names: Names, integrals: list[Integral]) -> dict[Expr, Interval]:
    ranges = {name: (value, value) for name, value in names.parameters.items()}
    ranges |= {parameter(name): span for name, span in names.varied.items()}
    for part in integrals:
        [(lowest, _)] = bounds([part.kernel], ranges | {T: (0, math.inf)})
        ranges[part.mass] = (0 if lowest >= 0 else -math.inf, math.inf)
    return ranges


def build(experiment: Experiment, varied: Mapping[str, Interval] | None = None) -> Model:
    """The experiment's model. Each name in `varied` becomes an independent parameter."""
    names, given = Names(experiment, varied or {}), experiment.model
    integrals, accumulators = integrals_of(names), accumulators_of(names)
    rates, flows = rates_and_flows(names, integrals, _ranges(names, integrals))
    formulas = [*rates, *accumulators.values()]
    history = names.by_state(("history",), experiment.spec.history, DYNAMIC)
    space = _space(names, bool(integrals or pasts(formulas)))
    initial = initial_values(names, history, integrals, space)
    healthy = names.by_compartment(("model", "disease_free"), given.disease_free or {}, VARYING)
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
        scope=names.scope.extended({name: symbol(name, expr.STATE) for name in accumulators}),
        origin=names.origin,
        history=history,
        switches=_switches(names, formulas),
        integrals=integrals,
        space=space,
    )
    check_past(names, model)
    return model
