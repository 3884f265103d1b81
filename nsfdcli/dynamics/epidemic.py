"""Closed epidemics: those in which infection alone uses up the susceptibles of some population."""

import numpy as np

from nsfdcli.dynamics.reproduction.basic import Linearisation, spectral_radius
from nsfdcli.dynamics.susceptible import susceptibles
from nsfdcli.formulas.evaluate import Array, bind, evaluate
from nsfdcli.models.model import Model

_ROUND_OFF = 1e-10  # of the rates
_ITERATIONS = 200


def populations(model: Model) -> list[set[int]]:
    """The compartments that flows join, each with all its groups."""
    plain = model.groups.compact if model.groups else model
    return [
        {at for each in group for at in model.places(plain.compartments[each])}
        for group in plain.network.populations
    ]


def at_risk(model: Model) -> list[list[int]]:
    """By population, the compartments that infection depletes, if nothing else changes them."""
    random, infected = np.random.default_rng(0), {*model.infected}
    state = model.typical_size() / model.size * random.uniform(0.5, 1, model.size)
    cleared = np.where(np.isin(range(model.size), model.infected), 0, state)
    here = model.parameters | bind(model.states, np.array([state, cleared]))
    sick, well = evaluate(model.at_rest(model.rates), here)
    sizes = evaluate(model.at_rest([flow.rate for flow in model.flows]), here).T
    flows = [flow for flow, size in zip(model.flows, sizes, strict=True) if size.any()]
    noise = _ROUND_OFF * (np.abs(sick) + np.abs(well))
    depleted = {*np.flatnonzero(sick < well - noise).tolist()}
    depleted |= {
        flow.source for flow in flows if flow.source is not None and flow.target in infected
    }
    found = []
    for own in (group & depleted - infected for group in populations(model)):
        allowed, members = {*own, *infected, None}, sorted(own)
        enters = any(flow.target in own and flow.source not in own for flow in flows)
        leaves = any(flow.source in own and flow.target not in allowed for flow in flows)
        if own and not (enters or leaves) and abs(well[members].sum()) <= noise[members].sum():
            found.append(members)
    return found


def herd_immunity(model: Model, at: Linearisation, members: list[int]) -> float | None:
    """The share of these to make immune, at which R0 is 1. None if all of them are not enough."""
    from scipy.optimize import brentq

    homes = susceptibles(model)
    theirs = np.array([homes.get(each) in members for each in model.infected])[:, None]

    def excess(share: float) -> float:
        return float(spectral_radius(at.new * (1 - share * theirs), at.removal)) - 1

    if (first := excess(0)) <= 0:
        return 0.0
    if not (at.new * ~theirs).any():
        return first / (first + 1)
    return float(brentq(excess, 0, 1, xtol=1e-14)) if excess(1) < 0 else None


def _samples(model: Model, count: int) -> Array:
    """Random states, in which each closed population has the total of the start."""
    start = model.start(model.parameters)
    states = np.random.default_rng(0).uniform(0.1, 1, (count, model.size)) * start.mean()
    lasting = [c.at for c in model.stays.cohorts if c.is_lasting] if model.stays else []
    ends = [{f.source, f.target} for f in model.flows if f.source not in lasting]
    opened = {at for pair in ends if None in pair for at in pair}
    for group in (group for group in model.network.populations if opened.isdisjoint(group)):
        states[:, group] *= start[group].sum() / states[:, group].sum(axis=1, keepdims=True)
    return states


def _linear_flows(model: Model, members: list[int]) -> tuple[Array, Array, Array] | None:
    """B, T and V, if S' = -S B I and I' = T (S B I) - V I, with all three constant."""
    sick = {each: at for at, each in enumerate(model.infected)}
    well = {each: at for at, each in enumerate(members)}
    flows = [f for f in model.flows if {f.source, f.target} & {*sick, *well}]
    states = _samples(model, 2 * len(sick) + 10)
    rates = evaluate([flow.rate for flow in flows], model.parameters | bind(model.states, states))
    for at, flow in enumerate(flows):
        rates[:, at] /= states[:, flow.source] if flow.source in well else 1
    infected = states[:, model.infected]
    if not np.isfinite(rates).all():
        return None
    slopes = np.linalg.lstsq(infected, rates)[0]
    if not np.allclose(infected @ slopes, rates, rtol=_ROUND_OFF, atol=0):
        return None
    forces, shares = np.zeros((len(well), len(sick))), np.zeros((len(sick), len(well)))
    removal = np.zeros((len(sick), len(sick)))
    for flow, row in zip(flows, slopes.T, strict=True):
        if flow.source in well:
            forces[well[flow.source]] += row
        for end, sign in ((flow.source, 1), (flow.target, -1)):
            if end in sick and flow.source not in well:
                removal[sick[end]] += sign * row
    for flow, row in zip(flows, slopes.T, strict=True):
        if flow.source in well and row.any():
            force = forces[well[flow.source]]
            share = row.sum() / force.sum()
            if flow.target not in sick or abs(row - share * force).max() > _ROUND_OFF * force.max():
                return None
            shares[sick[flow.target], well[flow.source]] += share
    return forces, shares, removal


def by_relation(model: Model, members: list[int]) -> Array | None:
    """What is left of each, where the final-size relation holds, as it then does for any stays.

    It is log(S(0) / S) = B V^-1 (I(0) + T (S(0) - S)). Newton's method falls to it from above.
    """
    if model.delays or model.kind == "piecewise" or not (found := _linear_flows(model, members)):
        return None
    (forces, shares, removal), start = found, model.start(model.parameters)
    exposure = np.linalg.solve(removal.T, forces.T).T
    first, onward = exposure @ start[model.infected], exposure @ shares * start[members]
    escapes = first + onward.sum(axis=1)  # the logarithms
    reached = first > _ROUND_OFF * first.max()
    for _ in members:  # a group that no infection reaches has no epidemic, whatever its R0
        reached |= onward @ reached > _ROUND_OFF * onward.max()
    for _ in range(_ITERATIONS):
        gap = escapes - first + onward @ (np.expm1(-escapes) * reached)
        move = np.linalg.solve(np.eye(len(gap)) - onward * (np.exp(-escapes) * reached), gap)
        escapes -= move
        if (np.abs(move) <= _ROUND_OFF * np.abs(escapes))[reached].all():
            return np.asarray(start[members] * np.exp(-escapes * reached))
    return None
