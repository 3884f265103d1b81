"""Every feasible equilibrium, with its stability."""

from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics import spectra
from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.modes import meets_boundary
from nsfdcli.dynamics.search import search
from nsfdcli.dynamics.steady import steady
from nsfdcli.models.evaluate import Array, Values
from nsfdcli.models.model import Model

_SAME = 1e-7  # of a population's size
_MOST = 200


@dataclass(frozen=True)
class Equilibrium:
    kind: str  # "disease-free", "endemic" or "other"
    state: Array
    eigenvalues: Array | None
    neutral: int  # the dimension of the continuum of equilibria that it lies in

    @property
    def stable(self) -> bool | None:
        return spectra.is_stable(self.eigenvalues)


def kind_of(model: Model, state: Array) -> str:
    if not model.infected:
        return "other"
    if state[model.infected].any():
        return "endemic"
    return "disease-free" if state.any() or len(model.infected) == model.size else "other"


def _neutral(model: Model, state: Array, values: Values) -> int:
    """Zero eigenvalues that no conserved total explains. One at R0 = 1 is not among them."""
    system = steady(model)
    matrix = np.nan_to_num(system.jacobian(state, values)[: model.size], posinf=0, neginf=0)
    if model.infected and not state[model.infected].any():
        healthy = disease_free(model).healthy
        return max(0, spectra.zeros_of(matrix[np.ix_(healthy, healthy)]) - len(system.kept))
    return spectra.zeros_of(system.laws.reduce(matrix)) if model.size > 1 else 0


def states_at_rest(model: Model, values: Values) -> list[tuple[Array, int]]:
    """The equilibria and their `neutral` counts. One point stands for a continuum."""
    system, known = steady(model), [steady(model).initial(values)]
    candidates: list[Array] = []
    if model.infected and np.isfinite(free := disease_free(model)(values)).all():
        known.append(free)
        candidates.append(free)
    found: list[tuple[Array, int]] = []
    seen = np.zeros((0, model.size))
    for state in [*candidates, *search(model)(values, system.scales(*known))]:
        scales = system.scales(state, *known[: int(model.signed)])
        if (np.abs(seen - state) <= _SAME * scales).all(axis=1).any() or len(found) >= _MOST:
            continue
        seen = np.vstack([seen, state])
        if system.balanced(state, values):
            neutral, kind = _neutral(model, state, values), kind_of(model, state)
            if not (neutral and any(n and kind_of(model, x) == kind for x, n in found)):
                found.append((state, neutral))
    return found


def equilibria(model: Model, values: Values) -> list[Equilibrium]:
    """Without infection first, then by the number infected."""
    if model.unsteady:
        return []
    found = [
        Equilibrium(kind_of(model, x), x, spectra.eigenvalues(model, x, values, neutral), neutral)
        for x, neutral in states_at_rest(model, values)
        if meets_boundary(model, x, values)
    ]
    kinds, ranked = ["disease-free", "endemic", "other"], model.infected or slice(None)
    return sorted(found, key=lambda e: (kinds.index(e.kind), e.state[ranked].sum()))


def fastest_rate(model: Model, values: Values, order: int) -> float | None:
    """The q with which a nonstandard scheme of this order keeps every stable state stable."""
    if model.kind in ("delay", "piecewise") and not model.unsteady:
        # The sizes of the present and past parts add up, as in |A| + |B|.
        parts = (
            spectra.linear_parts(model, x, values)[1] for x, _ in states_at_rest(model, values)
        )
        sums = [np.abs(each).sum(axis=0) for each in parts if np.isfinite(each).all()]
        return max((float(np.abs(np.linalg.eigvals(each)).max()) for each in sums), default=None)
    found = [e.eigenvalues for e in equilibria(model, values) if e.eigenvalues is not None]
    if not found:
        return None
    roots = np.concatenate(found)
    sizes, damping = np.abs(roots), np.abs(roots.real)
    damped = damping > spectra.ROUND_OFF * sizes
    needed = sizes[damped] ** 2 / (2 * damping[damped]) if order <= 2 else []
    return float(max([0, *sizes, *needed]))
