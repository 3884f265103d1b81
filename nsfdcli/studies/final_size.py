"""How a closed epidemic ends, from its start. No formula holds for every model, so it is run."""

from dataclasses import dataclass, replace

import numpy as np

from nsfdcli.dynamics.epidemic import at_risk
from nsfdcli.dynamics.equilibria.listing import equilibria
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

_FIRST_SPAN, _LONGER, _MOST_SPANS = 40, 3, 12  # the first in units of the slowest stage
_OVER = 1e-8  # a change in the second half of a run, as a share of the infections or of those left
_NOBODY = 1e-100  # of those at risk
_TOLERANCE = 1e-9
_STEPS_PER_STAGE, _MOST_STEPS = 24, 200_000
_TRUSTED = 1e-3  # of those at risk; a larger error of the finer run is not extrapolated away
_SLOW_RENEWAL = 1e-8  # of the slowest rate


@dataclass(frozen=True)
class FinalSize:
    herd_immunity: float  # the share by which all transmission must be cut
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
    most = min(_MOST_STEPS, limits.VOLTERRA_VALUES // (8 * model.size))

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

    for span in _FIRST_SPAN / speeds.min() * float(_LONGER) ** np.arange(_MOST_SPANS):
        before, left = (rows := late(span)).sum(axis=1)
        if not abs(before - left) > _OVER * min(left, first - left) + _NOBODY * first:
            break
    else:
        return None
    if model.stays:
        fine = late(span, 2)
        error = (rows - fine) / 3
        rows = np.where(np.abs(error[-1]).sum() < _TRUSTED * first, (fine - error).clip(0), np.nan)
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
    try:
        return _by_running(model, members, speeds, R0)
    except SpecError:  # such as switching times that the spec does not give
        return None


def _share(model: Model, spared: dict[int, float]) -> float | None:
    """It includes those who are infected at the start. No flow need join the ends of a delay."""
    plain, start = model.groups.compact if model.groups else model, model.start(model.parameters)
    populations = [
        {at for each in group for at in model.places(plain.compartments[each])}
        for group in plain.network.populations
    ]
    affected = [group for group in populations if group & spared.keys()]
    if len(affected) > 1:
        return None
    people = affected[0] if affected[0] & {*model.infected} else {*range(model.size)}
    people |= {at for at, rate in enumerate(model.rates) if rate is ZERO}  # immune throughout
    ever = start[[*spared, *people & {*model.infected}]].sum() - sum(spared.values())
    return float(ever / start[[*people]].sum())


def final_size(model: Model, R0: float, removal: Array) -> FinalSize | None:
    """None unless the model is a closed epidemic. `removal` is V."""
    kind = kind_for(model)
    if model.signed or not kind.has_flows or not (members := at_risk(model)):
        return None
    herd_immunity, start = 1 - 1 / max(R0, 1), model.start(model.parameters)
    speeds, left = _speeds(model, removal), None
    if kind.is_uniform and start[model.infected].any() and len(speeds) and speeds.min() > 0:
        left = _spared(model, members, speeds, R0)
    if left is None:
        return FinalSize(herd_immunity, {}, None)
    spared = dict(zip(members, left.tolist(), strict=True))
    return FinalSize(herd_immunity, spared, _share(model, spared))
