"""R0, the spectral radius of the next-generation matrix F / V (van den Driessche and Watmough)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nsfdcli.dynamics.blocks import irreducible, reach
from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.reproduction.infection import infection
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array, Evaluator, Values, evaluate
from nsfdcli.formulas.jacobians import Jacobian
from nsfdcli.formulas.operations import TINY
from nsfdcli.models.model import Model

_ROUND_OFF = 1e-11  # of the largest entry of a row
_SINGULAR = 1e13  # the condition number of V at which its inverse has no digits left
_CONVERGED = 1e-8  # the share by which an entry may differ between two late states
_DOMINANT = 1e-6  # the share by which the rightmost eigenvalue may fall short of the radius
_LEAST_SIZE, _MOST_SIZE = 1e-9, 1e9  # times the start; a population outside is scaled back
_LOG_STEP = 1e-5  # of a parameter, for its elasticity
_DECIMALS = 9  # of an elasticity


@dataclass(frozen=True)
class Linearisation:
    """F and V, and the state at which they were taken. Any leading axes are those of members."""

    state: Array
    new: Array
    removal: Array
    is_limit: Array  # along the solution of a population that grows or shrinks for ever


def _not_negative(matrix: Array) -> Array:
    slack = _ROUND_OFF * np.abs(matrix).max(axis=-1, keepdims=True)
    return np.asarray((matrix >= -slack).all(axis=(-1, -2)))


def _inverse(removal: Array) -> tuple[Array, Array]:
    """Of V, and whether it has one. Where it has none, the identity stands in."""
    eye = np.eye(removal.shape[-1])
    sound = np.array(np.isfinite(removal).all(axis=(-1, -2)))
    removal = np.where(sound[..., None, None], removal, eye)
    rows = np.abs(removal).max(axis=-1, keepdims=True) + TINY
    sound &= np.linalg.slogdet(removal / rows)[0] > 0
    inverse = np.linalg.inv(np.where(sound[..., None, None], removal, eye))
    # The product along the diagonal does not change with the units of a compartment.
    sound &= np.abs(inverse * np.swapaxes(removal, -1, -2)).max(axis=(-1, -2)) < _SINGULAR
    return inverse, sound


def _is_proper(new: Array, removal: Array, inverse: Array) -> Array:
    """Whether the theorem applies: F is not negative, and V is an M-matrix."""
    off_diagonal = -removal * (1 - np.eye(removal.shape[-1]))
    return np.asarray(_not_negative(new) & _not_negative(off_diagonal) & _not_negative(inverse))


def spectral_radius(new: Array, removal: Array, strict: bool = False) -> Array:
    """Of F / V; NaN where that is no threshold.

    Where the theorem does not apply, and unless `strict`, what it would have shown is tested.
    """
    inverse, sound = _inverse(removal)
    sound = np.array(sound & np.isfinite(new).all(axis=(-1, -2)))
    matrix = np.where(sound[..., None, None], new, 0) @ inverse
    entered = np.flatnonzero(np.any(matrix, axis=(*range(matrix.ndim - 2), -1)))
    roots = np.linalg.eigvals(matrix[..., entered[:, None], entered])
    radius = np.abs(roots).max(axis=-1, initial=0)
    sound &= roots.real.max(axis=-1, initial=0) >= (1 - _DOMINANT) * radius
    if (doubtful := sound & ~_is_proper(new, removal, inverse)).any():
        decay = np.linalg.eigvals(removal[doubtful]).real.min(axis=-1)
        growth = np.linalg.eigvals((new - removal)[doubtful]).real.max(axis=-1)
        sound[doubtful] = (decay > 0) & (growth * (radius[doubtful] - 1) >= 0) & (not strict)
    return np.where(sound, radius, np.nan)


class NextGeneration:
    def __init__(self, model: Model) -> None:
        self.model, rows = model, infection(model)
        infected = [model.states[at] for at in model.infected]
        self._both = Jacobian([*(r.new for r in rows), *(r.removal for r in rows)], infected)
        self._new_rates = Evaluator([row.new for row in rows])
        rates = [steady(model).rates[at] for at in model.infected]
        self._hidden = Jacobian(rates, disease_free(model).unknowns)

    def _matrices(self, state: Array, values: Values) -> Array:
        """F above V."""
        here = steady(self.model).inside(state, values)
        lost = np.array(np.isnan([here[x] for x in self.model.states]).any(axis=0))
        return np.where(lost[..., None, None], np.nan, self._both(here))

    def _limit(self, values: Values) -> tuple[Array, Array]:
        """A late state and the matrices there; NaN unless they have stopped changing."""
        states = disease_free(self.model).late_states(values)
        early, late = (self._matrices(state, values) for state in states)
        vanishes = np.abs(late) < _CONVERGED * np.abs(early)
        converged = vanishes | (np.abs(late - early) <= _CONVERGED * np.abs(late))
        return states[1], np.where(converged, np.where(vanishes, 0, late), np.nan)

    def linearise(self, values: Values) -> Linearisation:
        state = disease_free(self.model)(values)
        both = self._matrices(state, values)
        unsteady = np.isnan(state).any(axis=-1) | ~steady(self.model).is_smooth(state, values)
        if unsteady.any() and not self.model.disease_free:
            picked = {n: np.broadcast_to(v, unsteady.shape)[unsteady] for n, v in values.items()}
            count = {self.model.states[0]: np.zeros(unsteady.sum())}  # if there is no parameter
            state[unsteady], both[unsteady] = self._limit(picked | count)
        size = len(self.model.infected)
        new, removal = both[..., :size, :], both[..., size:, :]
        return Linearisation(state=state, new=new, removal=removal, is_limit=unsteady)

    def at_state(self, state: Array, values: Values) -> float:
        """R0 at some other disease-free state; NaN where it is undefined."""
        new, removal = np.split(self._matrices(state, values), 2)
        return float(spectral_radius(new, removal))

    def carriers(self, state: Array, values: Values) -> Array:
        """Which compartments outside the infected set start an infection on their own."""
        slopes = self._hidden(steady(self.model).at(state, values))
        return np.asarray((abs(slopes) > 0).any(axis=-2))

    def is_spontaneous(self, state: Array, values: Values) -> Array:
        """Whether `new_infections` has any where nobody is infected."""
        return np.asarray((self._new_rates(steady(self.model).at(state, values)) != 0).any(axis=-1))

    def __call__(self, values: Values) -> Array:
        """R0 for each set of values; NaN where it is undefined."""
        at, given = self.linearise(values), self.model.new_infections is not None
        unsound = self.carriers(at.state, values).any(axis=-1)
        if given:
            unsound |= self.is_spontaneous(at.state, values)
        return np.where(unsound, np.nan, spectral_radius(at.new, at.removal, strict=given))


@lru_cache(maxsize=8)
def next_generation(model: Model) -> NextGeneration:
    return NextGeneration(model)


def obstacle(model: Model) -> str | None:
    """Why the model has no R0 at any parameter values."""
    if not model.infected:
        return "the model lists no 'infected' compartments"
    return model.too_large or model.unsteady


def _fault_of_matrices(model: Model, at: Linearisation) -> str:
    names = [model.compartments[i] for i in model.infected]
    if not _not_negative(at.new):
        return "the rate of new infections is negative"
    for block in irreducible(at.removal):
        rates = np.linalg.eigvals(at.removal[np.ix_(block, block)]).real
        which = ", ".join(names[i] for i in block)
        if rates.min() < -_ROUND_OFF * np.abs(at.removal).max():
            return (
                f"{which} can grow without what counts as new infection; "
                "'new_infections' says what should count"
            )
        if rates.min() <= _ROUND_OFF * np.abs(rates).max():
            return f"the infected in {which} are never removed at a rate per head"
    if model.new_infections is not None:
        return "'new_infections' has a rate that the model's compartment does not gain"
    return "F / V does not decide whether a small infection grows; try 'new_infections'"


def why_undefined(model: Model, values: Values) -> str:
    if reason := obstacle(model):
        return reason
    generation = next_generation(model)
    at = generation.linearise(values)
    if not np.isfinite([at.new, at.removal]).all():
        if np.isnan(at.state).any():
            return "the model has no disease-free equilibrium"
        if at.is_limit:
            return (
                "the model has no disease-free equilibrium, and transmission has no limit as its "
                "population grows or shrinks"
            )
        return "the rates have no derivative at the disease-free state"
    carriers = np.array(disease_free(model).healthy, int)[generation.carriers(at.state, values)]
    if names := [model.compartments[i] for i in carriers]:
        return f"infection can start from {', '.join(names)}, which 'infected' does not list"
    if model.new_infections is not None and generation.is_spontaneous(at.state, values):
        return "'new_infections' is not zero where nobody is infected"
    return _fault_of_matrices(model, at)


def r0(model: Model, values: Values) -> float | None:
    if obstacle(model):
        return None
    value = float(next_generation(model)(values))
    return value if np.isfinite(value) else None


def shown(model: Model, values: Values) -> Linearisation:
    """F and V for the reader: a fixed period d is removal at 1 / d.

    A population that grows or shrinks for ever is scaled back to its size at the start.
    """
    at, free = next_generation(model).linearise(values), disease_free(model)
    periods = evaluate([row.period for row in infection(model)], values)[:, None]
    periods[periods == 0] = 1
    state, start = at.state.copy(), evaluate(free.start, values)
    for group in free.populations if at.is_limit else ():
        members = [free.healthy[i] for i in group]
        size, first = state[members].sum(), start[members].sum() or 1.0
        if size and not _LEAST_SIZE < size / first < _MOST_SIZE:
            shares = state[members] / size
            state[members] = np.where(np.abs(shares) < _ROUND_OFF, 0, shares * first)
    # Adding zero turns -0 into 0.
    new, removal = at.new / periods + 0.0, at.removal / periods + 0.0
    return Linearisation(state=state, new=new, removal=removal, is_limit=at.is_limit)


@dataclass(frozen=True)
class Strain:
    infected: list[int]  # those that new infections enter, then the rest of their cycle
    R0: float


def strains(model: Model, at: Linearisation) -> list[Strain]:
    """One for each irreducible block of F / V whose new infections lead to more of its own."""
    passes = ((at.new != 0).astype(int) @ reach(at.removal)) != 0
    matrix = at.new @ np.linalg.inv(at.removal)
    cycles = reach(abs(at.new) + abs(at.removal))
    found = []
    for block in sorted(map(sorted, irreducible(passes))):
        if passes[np.ix_(block, block)].any():
            cycle = np.flatnonzero(cycles[block[0]] & cycles[:, block[0]]).tolist()
            members = [model.infected[i] for i in dict.fromkeys([*block, *cycle])]
            roots = np.linalg.eigvals(np.where(passes, matrix, 0)[np.ix_(block, block)])
            found.append(Strain(members, float(np.abs(roots).max())))
    return found


def elasticities(
    model: Model, values: Values, R0: Callable[[Values], Array] | None = None
) -> dict[str, float]:
    """The relative change in R0 for a relative change in each parameter.

    That is d log R0 / d log p, by central differences. `R0` replaces the one at an equilibrium.
    """
    names = list(model.parameters)
    factors = np.exp(_LOG_STEP * np.multiply.outer([1, -1], np.eye(len(names))))
    varied = {name: values[name] * factors[..., at] for at, name in enumerate(names)}
    if not names or not (R0(values) > 0 if R0 else r0(model, values)):
        return {}
    with np.errstate(all="ignore"):
        up, down = np.log((R0 or next_generation(model))(varied))
        slopes = np.round((up - down) / (2 * _LOG_STEP), _DECIMALS) + 0.0
    return {name.value: float(slope) for name, slope in zip(names, slopes, strict=True)}
