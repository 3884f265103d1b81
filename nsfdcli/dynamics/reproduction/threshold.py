"""Where R0 passes one, and which way the endemic branch leaves from there."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nsfdcli.dynamics.conservation import echelon
from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.reproduction.basic import elasticities, next_generation, r0
from nsfdcli.dynamics.reproduction.infection import infection
from nsfdcli.dynamics.reproduction.new_infections import new_infections
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.calculus import jacobian
from nsfdcli.formulas.evaluate import Array, MatrixEvaluator, Values
from nsfdcli.formulas.expr import ZERO
from nsfdcli.formulas.terms import Term, expression
from nsfdcli.models.model import Model, parameter


@dataclass(frozen=True)
class Threshold:
    parameter: str | None  # None where all new infections were scaled together
    value: float
    direction: str | None


def _slopes(model: Model) -> Callable[[Array, Values], Array]:
    """The Jacobian of the steady equations, in which a fixed period is the total that it keeps."""
    system, rows = steady(model), infection(model)
    equations, healthy = list(system.rates), disease_free(model).healthy
    for at, row in zip(model.infected, rows, strict=True):
        equations[at] = row.new - row.removal
    # Each total takes the place of a rate that it makes redundant.
    for at in echelon(system.laws.weights, healthy)[0].pivots:
        equations[at] = ZERO
    equations += [kept.now for kept in system.kept if kept.weights[healthy].any()]
    evaluator = MatrixEvaluator(jacobian(equations, model.states))
    return lambda state, values: evaluator(system.inside(state, values))


def direction(model: Model, state: Array, values: Values) -> str | None:
    """At R0 = 1, the sign of the centre-manifold coefficient a; b is positive along R0.

    None where a vanishes, or where no endemic branch leaves, as in an epidemic without births.
    """
    system, infected, healthy = steady(model), model.infected, disease_free(model).healthy
    if not (np.isfinite(state).all() and system.is_smooth(state, values)):
        return None
    slopes_at = _slopes(model)
    slopes, scales = slopes_at(state, values), system.scales(state)
    roots, vectors = np.linalg.eig(slopes[np.ix_(infected, infected)])
    right = np.zeros(model.size)
    right[infected] = np.abs(vectors[:, np.abs(roots).argmin()])
    roots, vectors = np.linalg.eig(slopes[np.ix_(infected, infected)].T)
    left = np.abs(vectors[:, np.abs(roots).argmin()])
    rows = np.delete(slopes, infected, axis=0)
    rows = rows / (np.abs(rows).max(axis=1, keepdims=True) + 1e-300)
    right[healthy] = np.linalg.lstsq(rows[:, healthy], -rows @ right, rcond=1e-13)[0]
    if np.abs(rows @ right).max(initial=0) > 1e-7 * np.abs(right).max():
        return None
    nudge = 1e-7 * right / np.abs(right / scales).max()
    terms = left[:, None] * (slopes_at(state + nudge, values) - slopes)[infected] * nudge
    if not abs(terms.sum()) > 1e-6 * np.abs(terms).sum():
        return None
    return "backward" if terms.sum() > 0 else "forward"


def crossing(model: Model, values: Values, name: str) -> float | None:
    """The value of a parameter, nearest to its present one, at which R0 is one."""
    present, generation = float(values[parameter(name)]), next_generation(model)
    grid = (present or 1.0) * np.geomspace(1e-6, 1e6, 121)
    for _ in range(10):
        with np.errstate(all="ignore"):
            excess = generation({**values, parameter(name): grid}) - 1
        crossed = np.flatnonzero(excess[:-1] * excess[1:] <= 0)
        if not len(crossed):
            return None
        at = crossed[np.abs(crossed - len(grid) / 2).argmin()]
        if abs(grid[at + 1] - grid[at]) <= 1e-14 * abs(grid[at]):
            break
        grid = np.linspace(grid[at], grid[at + 1], 65)
    return float(grid[at]) if abs(excess[at]) < 1e-8 else None


def transmission_parameters(model: Model, values: Values) -> list[str]:
    """Those that raise R0, most plainly first: they change neither V nor the disease-free state."""
    generation = next_generation(model)
    present = generation.linearise(values)

    def rank(name: str, elasticity: float) -> tuple[bool, float, bool]:
        changed = generation.linearise({**values, parameter(name): 1.01 * values[parameter(name)]})
        same = np.allclose(changed.state, present.state, rtol=1e-9, atol=0)
        same &= np.allclose(changed.removal, present.removal, rtol=1e-9, atol=1e-14)
        return not same, -round(elasticity, 6), not name.startswith(("beta", "β"))

    raising = {name: e for name, e in elasticities(model, values).items() if e > 1e-6}
    strongest = sorted(raising, key=raising.__getitem__)[-12:]
    return sorted(strongest, key=lambda name: rank(name, raising[name]))


def _with_transmission(model: Model, scale: float) -> Model:
    """The model in which new infections are multiplied, where they arrive and where they leave."""
    new = dict(zip(model.infected, new_infections(model), strict=True))
    leaving = {(term.key, not term.is_gain) for terms in new.values() for term in terms}

    def scaled(at: int, term: Term) -> Term:
        counts = term in new[at] if at in new else (term.key, term.is_gain) in leaving
        return replace(term, size=scale * term.size) if counts else term

    rates = [expression([scaled(at, t) for t in terms]) for at, terms in enumerate(model.terms)]
    given = model.new_infections and [scale * rate for rate in model.new_infections]
    return replace(model, rates=rates, has_equations=True, new_infections=given)


def threshold(model: Model, values: Values, preferred: str | None = None) -> Threshold | None:
    present = r0(model, values)
    if present is None:
        return None
    for name in [*filter(None, [preferred]), *transmission_parameters(model, values)[:3]]:
        if (value := crossing(model, values, name)) is not None:
            critical = {**values, parameter(name): value}
            return Threshold(name, value, direction(model, disease_free(model)(critical), critical))
    if not present:
        return None
    scaled = _with_transmission(model, 1 / present)
    return Threshold(None, 1 / present, direction(scaled, disease_free(scaled)(values), values))
