"""How a closed epidemic ends, from its start. Where no relation holds, it is run."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from nsfdcli.dynamics.epidemic import at_risk, by_relation, herd_immunity, populations
from nsfdcli.dynamics.equilibria.listing import equilibria
from nsfdcli.dynamics.reproduction.basic import Linearisation
from nsfdcli.dynamics.spectra.fractional import orders_at
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array, evaluate
from nsfdcli.formulas.expr import ZERO, number
from nsfdcli.models.flows import Flow, net_rates
from nsfdcli.models.integrals import kernel_at
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import choose, default_name
from nsfdcli.spec import limits
from nsfdcli.spec.errors import SpecError
from nsfdcli.studies.kinds.registry import kind_for

_FIRST_SPAN, _LONGER, _MOST_SPANS = 40, 3, 9  # the first in units of the slowest stage
_OVER = 1e-8  # a change in the second half of a run, as a share of the infections or of those left
_OVER_WITH_DELAY = 1e-6  # a delayed outflow leaves its errors behind, and they go on infecting
_NOBODY = 1e-100  # of those at risk
_TOLERANCE = 1e-9
_STEPS_PER_STAGE, _MOST_STEPS = 16, 50_000
_TRUSTED = 1e-5  # of what is left: the most by which two extrapolations may differ
_SLOW_RENEWAL = 1e-8  # of the slowest rate


@dataclass(frozen=True)
class FinalSize:
    herd_immunity: dict[str, float | None]  # for each closed population, under its susceptibles
    spared: dict[int, float]  # what is left of each compartment at risk; empty if unknown
    share: float | None  # of their population, that is ever infected; None if there are several


def _speeds(model: Model, removal: Array) -> Array:
    """The rates of the stages of an infection."""
    cohorts = model.stays.cohorts if model.stays else []
    lasting = [each.at for each in cohorts if each.is_lasting]
    speeds = [*removal.diagonal()[~np.isin(model.infected, lasting)]]
    kernels = [x.value.weight * each.presence for each in cohorts for x in each.weighted]
    speeds += [1 / kernel_at(kernel, model.parameters).reach(0.5) for kernel in kernels]
    lags = evaluate(model.delays, model.parameters)
    return np.array([*speeds, *1 / lags[lags > 0]])


def _by_running(model: Model, members: list[int], speeds: Array, R0: float) -> Array | None:
    """With stays, by Richardson's extrapolation of the scheme of order 2."""
    method = choose(model, "mprk22" if model.stays else default_name(model, fixed_step=False))
    simulator = Simulator(model, method, Readout([model.states[at] for at in members]))
    first = model.start(model.parameters)[members].sum()
    most = min(_MOST_STEPS, limits.VOLTERRA_VALUES // (16 * model.size))

    def late(span: float, parts: int = 1) -> Array:
        step = max(1 / (_STEPS_PER_STAGE * speeds.max() * max(R0, 1)), span / most) / parts
        end = model.origin + span
        clock = (
            Clock(model.origin, end, step)
            if model.stays
            else Clock(model.origin, end, None, _TOLERANCE)
        )
        run = simulator.one(model.parameters, clock, model.origin + span * np.array([0.5, 1]))
        return np.full((2, len(members)), np.nan) if run.failed else run.rows

    over = _OVER_WITH_DELAY if model.delays else _OVER
    for span in _FIRST_SPAN / speeds.min() * float(_LONGER) ** np.arange(_MOST_SPANS):
        before, left = (rows := late(span)).sum(axis=1)
        if not abs(before - left) > over * min(left, first - left) + _NOBODY * first:
            break
    else:
        return None
    if model.stays:
        rough, rows = ((4 * b - a) / 3 for a, b in pairwise([rows, late(span, 2), late(span, 4)]))
        if not np.abs(rows - rough)[-1].sum() < _TRUSTED * rows[-1].sum():
            return None
    return rows[-1] if np.isfinite(rows).all() else None


def _of_fractional(model: Model, members: list[int], speeds: Array) -> Array | None:
    """Late in a run, the Caputo derivative is (x - x(0)) times a rate that falls to zero.

    So the limit is the equilibrium of the model that is renewed from its start at a vanishing rate.
    """
    rate, flows = _SLOW_RENEWAL * speeds.min(), [*model.flows]
    for at, (x, first) in enumerate(zip(model.states, model.start(model.parameters), strict=True)):
        flows += [Flow(None, at, number(rate * first)), Flow(at, None, rate * x)]
    rates = net_rates(flows, model.states)
    renewed = replace(model, flows=flows, rates=rates, has_equations=False, orders={})
    found = equilibria(renewed, model.parameters)
    return found[0].state[members] if len(found) == 1 else None


def _spared(model: Model, members: list[int], speeds: Array, R0: float) -> Array | None:
    if model.orders:
        orders = orders_at(model, model.parameters)
        if orders.min() < 1:
            return None if np.ptp(orders) else _of_fractional(model, members, speeds)
        model = replace(model, orders={}, groups=None)
    if (left := by_relation(model, members)) is not None:
        return left
    try:
        return _by_running(model, members, speeds, R0)
    except SpecError:  # such as switching times that the spec does not give
        return None


def _share(model: Model, spared: dict[int, float]) -> float | None:
    """It includes those who are infected at the start. No flow need join the ends of a delay."""
    start = model.start(model.parameters)
    affected = [group for group in populations(model) if group & spared.keys()]
    if len(affected) > 1:
        return None
    people = affected[0] if affected[0] & {*model.infected} else {*range(model.size)}
    people |= {at for at, rate in enumerate(model.rates) if rate is ZERO}  # immune throughout
    ever = start[[*spared, *people & {*model.infected}]].sum() - sum(spared.values())
    return float(ever / start[[*people]].sum())


def final_size(model: Model, R0: float, at: Linearisation) -> FinalSize | None:
    """None unless the model is a closed epidemic."""
    kind = kind_for(model)
    if model.signed or not kind.has_flows or not (closed := at_risk(model)):
        return None
    thresholds = {
        model.compartments[each[0]].partition("[")[0]: herd_immunity(model, at, each)
        for each in closed
    }
    members, start = [each for group in closed for each in group], model.start(model.parameters)
    speeds, left = _speeds(model, at.removal), None
    if kind.is_uniform and start[model.infected].any() and len(speeds) and speeds.min() > 0:
        left = _spared(model, members, speeds, R0)
    if left is None:
        return FinalSize(thresholds, {}, None)
    spared = dict(zip(members, left.tolist(), strict=True))
    return FinalSize(thresholds, spared, _share(model, spared))
