"""R0, the spectral radius of the next-generation matrix F / V."""

from functools import lru_cache

import numpy as np

from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.steady import steady
from nsfdcli.models.calculus import jacobian
from nsfdcli.models.evaluate import Array, MatrixEvaluator, Values
from nsfdcli.models.expr import ZERO, Expr
from nsfdcli.models.flows import Flow
from nsfdcli.models.model import Model


def infects(model: Model, flow: Flow) -> bool:
    source = flow.origin if flow.source is None else flow.source
    return flow.target in model.infected and source not in model.infected


class NextGeneration:
    """F holds the flows into the infected compartments from outside them, and V the rest.

    An outflow of one infected compartment that is driven by another, such as the end of a fixed
    latent period, passes on new infections. It counts in F, so that V stays an M-matrix.
    """

    def __init__(self, model: Model) -> None:
        self.model, place = model, {at: row for row, at in enumerate(model.infected)}
        infected = [model.states[at] for at in model.infected]
        flows = [flow for flow in model.flows if flow.source in place or flow.target in place]
        self.new: list[list[Expr]] = [[ZERO] * len(place) for _ in place]
        slopes = jacobian(model.at_rest([flow.rate for flow in flows]), infected)
        for flow, row in zip(flows, slopes, strict=True):
            for column, slope in enumerate(row):
                if infects(model, flow):
                    self.new[place[flow.target or 0]][column] += slope
                elif flow.source in place and place[flow.source] != column:
                    self.new[place[flow.source]][column] -= slope
                    if flow.target in place:
                        self.new[place[flow.target]][column] += slope
        whole = jacobian([steady(model).rates[at] for at in model.infected], infected)
        self.removal = [
            [new - slope for new, slope in zip(*rows, strict=True)]
            for rows in zip(self.new, whole, strict=True)
        ]
        self._both = MatrixEvaluator([*self.new, *self.removal])

    def matrices(self, values: Values) -> tuple[Array, Array]:
        both = self._both(steady(self.model).at(disease_free(self.model)(values), values))
        return both[..., : len(self.new), :], both[..., len(self.new) :, :]

    def __call__(self, values: Values) -> Array:
        """R0 for each set of values; NaN where it is undefined."""
        new, removal = self.matrices(values)
        sound = np.isfinite(new + removal).all(axis=(-1, -2))
        sound &= np.isfinite(disease_free(self.model)(values)).all(axis=-1)
        eye = np.eye(len(self.new))
        removal = np.where(sound[..., None, None], removal, eye)
        rows = np.abs(removal).max(axis=-1, keepdims=True) + 1e-300
        sound &= np.linalg.slogdet(removal / rows)[0] > 0
        inverse = np.linalg.inv(np.where(sound[..., None, None], removal, eye))
        sound &= np.abs(inverse * np.swapaxes(rows, -1, -2)).max(axis=(-1, -2)) < 1e13
        matrix = np.where(sound[..., None, None], new, 0) @ inverse
        entered = np.flatnonzero(np.any(matrix, axis=(*range(matrix.ndim - 2), -1)))
        roots = np.linalg.eigvals(matrix[..., entered[:, None], entered])
        return np.where(sound, np.abs(roots).max(axis=-1, initial=0), np.nan)


@lru_cache(maxsize=8)
def next_generation(model: Model) -> NextGeneration:
    return NextGeneration(model)


def obstacle(model: Model) -> str | None:
    """Why the model has no R0 at any parameter values."""
    if not model.infected:
        return "the model lists no 'infected' compartments"
    return model.unsteady


def why_undefined(model: Model, values: Values) -> str:
    if reason := obstacle(model):
        return reason
    if not np.isfinite(disease_free(model)(values)).all():
        return "the model has no disease-free equilibrium"
    if not np.isfinite(next_generation(model).matrices(values)).all():
        return "the rates have no derivative at the disease-free state"
    return "the infected are never removed"


def r0(model: Model, values: Values) -> float | None:
    if obstacle(model):
        return None
    value = float(next_generation(model)(values))
    return value if np.isfinite(value) else None


def elasticities(model: Model, values: Values) -> dict[str, float]:
    """The relative change in R0 for a relative change in each parameter."""
    names, step = list(model.parameters), 1e-5
    factors = np.exp(step * np.multiply.outer([1, -1], np.eye(len(names))))
    varied = {name: values[name] * factors[..., at] for at, name in enumerate(names)}
    if not names or not r0(model, values):
        return {}
    up, down = np.log(next_generation(model)(varied))
    slopes = np.round((up - down) / (2 * step), 9) + 0.0
    return {name.value: float(slope) for name, slope in zip(names, slopes, strict=True)}
