"""Every feasible equilibrium, with its stability."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.equilibria import continuum
from nsfdcli.dynamics.equilibria.search import search
from nsfdcli.dynamics.spectra import stability
from nsfdcli.dynamics.spectra.modes import meets_boundary
from nsfdcli.dynamics.steady import steady
from nsfdcli.dynamics.susceptible import susceptibles
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.formulas.expr import nodes
from nsfdcli.models.model import Model

_SAME = 1e-6  # of each compartment
_NOISE = 1e-11  # of a population; at R0 = 1, round-off makes an endemic state this small
_TRACE = 1e-6  # of a population
_MOST_EQUILIBRIA = 200
_NEAR = 0.02  # of each compartment
_GONE = 1e-3  # of the most that a compartment held
_ON_UNSTABLE = 1e-9  # of each compartment; how near a run must be to a state that is not stable


@dataclass(frozen=True)
class Equilibrium:
    kind: str  # "disease-free", "endemic" or "other"
    state: Array
    eigenvalues: Array | None
    neutral: int  # the dimension of the continuum of equilibria that it lies in
    growing: list[int]  # the counters that never come to rest there; `state` has their start
    shown: Array | None  # the eigenvalues as a reader knows them: if fractional, the Jacobian's

    @property
    def stable(self) -> bool | None:
        return stability.is_stable(self.eigenvalues)

    @property
    def limit(self) -> Array:
        """The state, with infinity for the counters that grow."""
        return np.where(np.isin(range(len(self.state)), self.growing), np.inf, self.state)


def _breeds(model: Model) -> bool:
    """Whether some uninfected compartment adds to itself."""
    return any(
        term.is_gain and [factor for factor, power in term.monomial if power > 0] == [x]
        for at, x in enumerate(model.states)
        if at not in model.infected
        for term in model.terms[at]
    )


def kind_of(model: Model, state: Array) -> str:
    if not model.infected:
        return "other"
    if state[model.infected].any():
        return "endemic"
    # Where the susceptible are no compartment, a state of zeros is not an extinct population.
    empty = not np.delete(state, steady(model).counters).any()
    if empty and (susceptibles(model) or _breeds(model)):
        return "other"
    return "disease-free"


def _is_spent(model: Model, state: Array, values: Values) -> bool:
    """Whether its infection is only a trace, at a point of a continuum of disease-free states.

    Beside large flows between places, the flow out of such a trace is lost in round-off.
    """
    cleared = np.where(np.isin(range(model.size), model.infected), 0, state)
    is_trace = 0 < np.abs((state - cleared) / steady(model).scales(state)).max() < _TRACE
    if not (is_trace and steady(model).balanced(cleared, values)[: model.size].all()):
        return False
    return continuum.dimension(model, cleared, values) > 0


def _at_rest(model: Model, candidates: Iterable[Array], values: Values) -> list[tuple[Array, int]]:
    """The distinct equilibria among groups of candidates. The first stands for a continuum."""
    system = steady(model)
    found: list[tuple[Array, int]] = []
    seen = np.zeros((0, model.size))
    start = system.initial(values)
    free = disease_free(model)(values) if model.infected else ()
    for group in candidates:
        for state in group:
            floor = system.scales(state, start) * (0.1 * _SAME if model.signed else _NOISE)
            known = np.abs(seen - state) <= _SAME * np.abs(state) + floor
            if known.all(axis=1).any() or len(found) >= _MOST_EQUILIBRIA or np.isnan(state).any():
                continue
            balanced = system.balanced(state, values)
            if not balanced[: model.size].all() or _is_spent(model, state, values):
                continue
            seen = np.vstack([seen, state])
            neutral = continuum.dimension(model, state, values)
            infected = state[model.infected].any()
            # In a continuum, the disease-free state need not have every total of the start.
            if balanced.all() or (neutral and np.array_equal(state, free)):
                continua = (x for x, dimension in found if dimension)
                if not (neutral and any(x[model.infected].any() == infected for x in continua)):
                    found.append((state, neutral))
                if neutral:
                    break
    return found


def _candidates(
    model: Model, values: Values, ends: Sequence[Array], thorough: bool
) -> Iterator[Array]:
    system, known = steady(model), [steady(model).initial(values)]
    if model.infected and np.isfinite(free := disease_free(model)(values)).all():
        known.append(free)
        yield free[None]
    for end in ends:
        yield search(model).near(end, values, system.scales(end, *known))
    if thorough:
        yield from search(model)(values, system.scales(*known))


def states_at_rest(
    model: Model, values: Values, ends: Sequence[Array] = (), thorough: bool = True
) -> list[tuple[Array, int]]:
    """The equilibria and their `neutral` counts. The search also starts from the `ends` of runs."""
    return _at_rest(model, _candidates(model, values, ends, thorough), values)


def _equilibrium(model: Model, state: Array, neutral: int, values: Values) -> Equilibrium:
    roots = shown = stability.eigenvalues(model, state, values, neutral)
    if model.orders and roots is not None:
        shown = stability.of_ordinary(model, state, values, neutral)
    growing = steady(model).growing(state, values)
    return Equilibrium(kind_of(model, state), state, roots, neutral, growing, shown)


def _described(model: Model, states: list[tuple[Array, int]], values: Values) -> list[Equilibrium]:
    inside = (pair for pair in states if meets_boundary(model, pair[0], values))
    return [_equilibrium(model, state, neutral, values) for state, neutral in inside]


def equilibria(
    model: Model, values: Values, ends: Sequence[Array] = (), thorough: bool = True
) -> list[Equilibrium]:
    """Without infection first, then by the number infected.

    Unless `thorough`, only the state of R0 and those near the `ends` are sought.
    """
    if model.unsteady:
        return []
    found = _described(model, states_at_rest(model, values, ends, thorough), values)
    kinds = ["disease-free", "endemic", "other"]
    ranked = model.infected or slice(None)
    return sorted(found, key=lambda e: (kinds.index(e.kind), e.state[ranked].sum()))


def search_work(model: Model, values: Values) -> int:
    """The operations in the steady equations, times the faces on which they would be solved."""
    if model.unsteady:
        return 0
    system = steady(model)
    faces = search(model).face_count(values, system.scales(system.initial(values)))
    return faces * len(nodes(system.equations))


def is_cut_short(model: Model, values: Values, found: list[Equilibrium]) -> bool:
    """Whether the search for `found` met one of its limits.

    The faces of a continuum are not counted: a closed population in many groups has millions.
    """
    if len(found) >= _MOST_EQUILIBRIA:
        return True
    if any(rest.neutral for rest in found):
        return False
    scales = steady(model).scales(steady(model).initial(values))
    return search(model).omits_faces(values, scales)


def _is_near(model: Model, rest: Equilibrium, states: Array, largest: Array) -> bool:
    """In every compartment, however small. One that should be empty must be all but gone."""
    allowed = np.where(rest.state == 0, _GONE * largest, _NEAR * np.abs(rest.state))
    if not rest.stable:  # a run that only passes by is about to leave
        allowed = _ON_UNSTABLE * np.abs(rest.state)
    near = np.abs(states - rest.state) <= allowed
    return bool(np.delete(near, steady(model).counters, axis=-1).all())


def approached(
    model: Model, found: list[Equilibrium], values: Values, end: Array, largest: Array
) -> Equilibrium | None:
    """The equilibrium that a run ends near: one of `found`, or else one sought from its end.

    `end` has any axes of space first, and `largest` is the most that each compartment held.
    """
    if model.unsteady or not np.isfinite(end).all():
        return None
    near = [rest for rest in found if _is_near(model, rest, end, largest)]
    mean = end.reshape(-1, model.size).mean(axis=0)
    if not near or near[0].neutral:
        starts = search(model).near(mean, values, steady(model).scales(mean, largest))
        own = [pair for state in starts for pair in _at_rest(model, [state[None]], values)]
        near += [r for r in _described(model, own, values) if _is_near(model, r, end, largest)]
    return min(near, key=lambda rest: np.abs(rest.state - mean).max(), default=None)


def fastest_rate(model: Model, values: Values, order: int) -> float | None:
    """The q with which a nonstandard scheme of this order keeps every stable state stable.

    Without delays or held values, it is the largest |z| over the eigenvalues z. Up to order two,
    it is also at least |z|^2 / (2 |Re z|) for each one off the imaginary axis.
    """
    if model.kind in ("delay", "piecewise") and not model.unsteady:
        # The sizes of the present and past parts add up, as in |A| + |B|.
        states = states_at_rest(model, values)
        parts = (stability.linear_parts(model, x, values)[1] for x, _ in states)
        sums = [np.abs(each).sum(axis=0) for each in parts if np.isfinite(each).all()]
        return max((float(np.abs(np.linalg.eigvals(each)).max()) for each in sums), default=None)
    found = [e.eigenvalues for e in equilibria(model, values) if e.eigenvalues is not None]
    if not found:
        return None
    roots = np.concatenate(found)
    sizes, damping = np.abs(roots), np.abs(roots.real)
    damped = damping > stability.ROUND_OFF * sizes
    needed = sizes[damped] ** 2 / (2 * damping[damped]) if order <= 2 else []
    return float(max([0, *sizes, *needed]))
