"""Where R0 passes one, and which way the endemic branch leaves from there."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from nsfdcli.dynamics.conservation import echelon
from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.reproduction.basic import elasticities, next_generation, r0
from nsfdcli.dynamics.reproduction.infection import infection
from nsfdcli.dynamics.reproduction.new_infections import new_infections
from nsfdcli.dynamics.reproduction.number import reproduction_number
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.formulas.expr import ZERO
from nsfdcli.formulas.jacobians import Jacobian
from nsfdcli.formulas.operations import TINY
from nsfdcli.formulas.terms import Term, expression
from nsfdcli.models.model import Model, parameter

# The direction.
_RANK = 1e-13  # of the largest singular value; a smaller one counts as zero
_NULL = 1e-7  # of a null vector; the largest residual that it may leave
_NUDGE = 1e-7  # of a population; the step of the difference of Jacobians
_CANCELLED = 1e-6  # of its terms; a smaller coefficient counts as zero

# The crossing.
_RATIO = 10**0.1  # of neighbours on a grid
_REACHES = (5, 15, 60)  # points on each side of the present value
_NARROW = 1e-15  # of the value; a bracket that is refined no further
_AT_ONE = 1e-8  # further from one, R0 has jumped past it

# The choice of a parameter.
_RAISED = 1.01  # times its value, to see what else it changes
_UNCHANGED, _ROUND_OFF = 1e-9, 1e-14  # relative and absolute
_LEAST_ELASTICITY = 1e-6
_MOST_RANKED, _MOST_TRIED = 12, 3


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
    evaluator = Jacobian(equations, model.states)
    return lambda state, values: evaluator(system.inside(state, values))


def _null_vector(matrix: Array) -> Array:
    """The eigenvector of the eigenvalue nearest to zero, without its signs."""
    roots, vectors = np.linalg.eig(matrix)
    return np.abs(vectors[:, np.abs(roots).argmin()])


def direction(model: Model, state: Array, values: Values) -> str | None:
    """At R0 = 1, the sign of the centre-manifold coefficient a; b is positive along R0.

    With left and right null vectors v and w of the Jacobian, a is a positive multiple of
    v f''(w, w). The second derivative is a difference of Jacobians along w.

    None where a vanishes, or where no endemic branch leaves, as in an epidemic without births.
    """
    system, infected, healthy = steady(model), model.infected, disease_free(model).healthy
    if not (np.isfinite(state).all() and system.is_smooth(state, values)):
        return None
    slopes_at = _slopes(model)
    slopes, scales = slopes_at(state, values), system.scales(state)
    among_infected = slopes[np.ix_(infected, infected)]
    right = np.zeros(model.size)
    right[infected] = _null_vector(among_infected)
    left = _null_vector(among_infected.T)
    rows = np.delete(slopes, infected, axis=0)
    rows = rows / (np.abs(rows).max(axis=1, keepdims=True) + TINY)
    right[healthy] = np.linalg.lstsq(rows[:, healthy], -rows @ right, rcond=_RANK)[0]
    if np.abs(rows @ right).max(initial=0) > _NULL * np.abs(right).max():
        return None
    nudge = _NUDGE * right / np.abs(right / scales).max()
    terms = left[:, None] * (slopes_at(state + nudge, values) - slopes)[infected] * nudge
    if not abs(terms.sum()) > _CANCELLED * np.abs(terms).sum():
        return None
    return "backward" if terms.sum() > 0 else "forward"


def crossing(model: Model, values: Values, name: str) -> float | None:
    """The value of a parameter, nearest to its present one, at which R0 is one.

    It is bracketed on ever wider grids, and then found by Brent's method.
    """
    from scipy.optimize import brentq

    present, generation = float(values[parameter(name)]), reproduction_number(model)

    @np.errstate(all="ignore")
    def excess(value: float | Array) -> Array:
        return generation({**values, parameter(name): np.asarray(value)}) - 1

    for reach in _REACHES[: 2 if model.is_forced else None]:
        grid = (present or 1.0) * _RATIO ** np.arange(-reach, reach + 1)
        found = excess(grid)
        if len(crossed := np.flatnonzero(found[:-1] * found[1:] <= 0)):
            at = crossed[np.abs(crossed - len(grid) / 2).argmin()]
            with suppress(ValueError):  # R0 is undefined somewhere between
                value = brentq(excess, *grid[at : at + 2], xtol=TINY, rtol=_NARROW, disp=False)
                return float(value) if abs(excess(value)) < _AT_ONE else None
            return None
    return None


def transmission_parameters(model: Model, values: Values) -> list[str]:
    """Those that raise R0, most plainly first: they change neither V nor the disease-free state."""
    generation = next_generation(model)
    present = generation.linearise(values)

    def rank(name: str, elasticity: float) -> tuple[bool, float, bool]:
        symbol = parameter(name)
        changed = generation.linearise({**values, symbol: _RAISED * values[symbol]})
        same = np.allclose(changed.state, present.state, rtol=_UNCHANGED, atol=0)
        same &= np.allclose(changed.removal, present.removal, rtol=_UNCHANGED, atol=_ROUND_OFF)
        return not same, -round(elasticity, 6), not name.startswith(("beta", "β"))

    raising = {name: e for name, e in elasticities(model, values).items() if e > _LEAST_ELASTICITY}
    strongest = sorted(raising, key=raising.__getitem__)[-_MOST_RANKED:]
    return sorted(strongest, key=lambda name: rank(name, raising[name]))


def _with_transmission(model: Model, scale: float) -> Model:
    """The model in which new infections are multiplied, where they arrive and where they leave."""
    new = dict(zip(model.infected, new_infections(model), strict=True))
    leaving = {(term.key, not term.is_gain) for terms in new.values() for term in terms}

    def scaled(at: int, term: Term) -> Term:
        counts = term in new[at] if at in new else (term.key, term.is_gain) in leaving
        return replace(term, size=scale * term.size) if counts else term

    rates = [expression([scaled(at, t) for t in terms]) for at, terms in enumerate(model.terms)]
    given = model.new_infections
    if given:
        given = [scale * rate for rate in given]
    return replace(model, rates=rates, has_equations=True, new_infections=given)


def threshold(model: Model, values: Values, preferred: str | None = None) -> Threshold | None:
    present = r0(model, values)
    if present is None:
        return None
    names = transmission_parameters(model, values)[:_MOST_TRIED]
    if preferred:
        names.insert(0, preferred)
    for name in names:
        if (value := crossing(model, values, name)) is not None:
            critical = {**values, parameter(name): value}
            return Threshold(name, value, direction(model, disease_free(model)(critical), critical))
    if not present:
        return None
    scaled = _with_transmission(model, 1 / present)
    return Threshold(None, 1 / present, direction(scaled, disease_free(scaled)(values), values))
