"""What `analyze` gives for a model with a period, in place of equilibria."""

from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics.periodic import collocation
from nsfdcli.dynamics.reproduction import basic
from nsfdcli.dynamics.reproduction.periodic import periodic
from nsfdcli.dynamics.reproduction.threshold import Threshold, crossing
from nsfdcli.formulas.evaluate import Array, Values, evaluate, value_of
from nsfdcli.formulas.expr import T
from nsfdcli.models.model import Model, parameter
from nsfdcli.models.period import fault, plain_period

_ROWS = 200
_RAISED = 1.001  # times a parameter, to see whether the period survives that
_DECIMALS = 6  # of an elasticity


@dataclass(frozen=True)
class SeasonalAnalysis:
    period: float
    averaged: float  # R0, from the means of F and V
    means: basic.Linearisation  # of the state too
    times: Array
    states: Array  # without infection, through one period


def seasonal_analysis(model: Model) -> SeasonalAnalysis:
    solver, values = periodic(model), model.parameters
    found = solver.seasons(values)
    edges, field = found.grid.edges, solver.field
    times = np.linspace(edges[0], edges[-1], _ROWS + 1)
    # A row at the time of a pulse holds the values after it.
    unknowns = collocation.sampled(
        found.powers[0], edges, edges[0] + (times - edges[0] + 1e-9 * np.ptp(edges)) % np.ptp(edges)
    )
    nodes = collocation.sampled(found.powers[0], edges, collocation.nodes_of(edges))
    states, within = (
        evaluate(
            field.converted(model.states), dict(field.at(u, values)) | {T: np.zeros(u.shape[:-1])}
        )
        for u in (unknowns, nodes)
    )
    mean = np.einsum("i,j,ijk->k", np.diff(edges) / np.ptp(edges), collocation.BUTCHER[-1], within)
    new, removal = (
        each[0][np.ix_(solver.order, solver.order)] + 0.0 for each in (found.new, found.removal)
    )
    means = basic.Linearisation(mean, new, removal, np.array(False))
    return SeasonalAnalysis(float(np.ptp(edges)), float(found.averaged[0]), means, times, states)


def _keeps_period(model: Model, values: Values) -> bool:
    assert model.period is not None
    return fault(model, values, value_of(model.period, values)) is None


def elasticities(model: Model) -> dict[str, float]:
    """Of the parameters that can change by themselves, and leave the period one."""
    values = model.parameters
    found = basic.elasticities(model, values, periodic(model))
    free = (x for x in values if _keeps_period(model, values | {x: _RAISED * values[x]}))
    return {x.value: round(found[x.value], _DECIMALS) + 0.0 for x in free if x.value in found}


def threshold(model: Model, slopes: dict[str, float], preferred: str | None) -> Threshold | None:
    """Along the spec's bifurcation parameter, or else the one that raises R0 most plainly."""
    raising = [name for name, slope in slopes.items() if slope > 0]
    raising.sort(
        key=lambda name: (abs(slopes[name] - 1) > 1e-4, not name.startswith(("beta", "β")))
    )
    for name in dict.fromkeys([*[preferred] * (preferred in slopes), *raising[:1]]):
        assert name is not None
        value = crossing(model, model.parameters, name)
        if value is not None and _keeps_period(model, model.parameters | {parameter(name): value}):
            return Threshold(name, value, None)
    return None


def period_notes(model: Model) -> list[str]:
    """On a period that is not given, or not needed."""
    if model.period is not None:
        unneeded = "Nothing here depends on time, so 'period' has no effect."
        return [] if model.is_forced else [unneeded]
    if model.kind != "ordinary" or (model.autonomous and not model.events):
        return []
    if not (found := plain_period(model, model.parameters)):
        return []
    return [f"The model repeats in time. Add 'period: {found:.10g}' for R0 and periodic solutions."]
