"""R0, the spectral radius of the next-generation matrix F / V."""

from functools import lru_cache

import numpy as np

from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.steady import steady
from nsfdcli.models.calculus import jacobian
from nsfdcli.models.evaluate import Array, MatrixEvaluator, Values
from nsfdcli.models.expr import PAST, ZERO, Expr
from nsfdcli.models.flows import Flow
from nsfdcli.models.model import Model
from nsfdcli.models.terms import Expander, product


def infects(model: Model, flow: Flow) -> bool:
    source = flow.origin if flow.source is None else flow.source
    return flow.target in model.infected and source not in model.infected


def _echoes(model: Model) -> list[Expr]:
    """Of each flow, the terms that repeat an earlier infection, as after a fixed period."""
    if not model.delays:
        return [ZERO] * len(model.flows)
    expander, found = Expander(), []
    rates = model.at_rest([flow.rate for flow in model.flows if infects(model, flow)])
    infections = [term for rate in rates for term in expander.terms(rate)]
    for flow in model.flows:
        found.append(ZERO)
        for term in expander.terms(flow.rate) * (flow.source in model.infected):
            whole = product(product(term.size, term.coefficient), term.monomial)
            shapes = [now.monomial for now in expander.terms(model.at_rest([whole])[0])]
            if whole.kinds & PAST and any(
                i.monomial in shapes and {*i.coefficient} <= {*term.coefficient} for i in infections
            ):
                found[-1] += whole
    return found


class NextGeneration:
    """F holds the flows into the infected compartments from outside them, and V the rest.

    An outflow of an infected compartment that another one drives, or that repeats an earlier
    infection, passes on new infections. It counts in F, so that V holds rates per head alone.
    """

    def __init__(self, model: Model) -> None:
        self.model, place = model, {at: row for row, at in enumerate(model.infected)}
        infected, system = [model.states[at] for at in model.infected], steady(model)
        self.new: list[list[Expr]] = [[ZERO] * len(place) for _ in place]
        slopes = jacobian(model.at_rest([flow.rate for flow in model.flows]), infected)
        echoes = jacobian(model.at_rest(_echoes(model)), infected)
        for flow, row, echo in zip(model.flows, slopes, echoes, strict=True):
            for column, slope in enumerate(row):
                if infects(model, flow):
                    self.new[place[flow.target or 0]][column] += slope
                elif flow.source in place:
                    passed = echo[column] if place[flow.source] == column else slope
                    self.new[place[flow.source]][column] -= passed
                    if flow.target in place:
                        self.new[place[flow.target]][column] += passed
        others = [x for x in model.states if x not in infected]
        self._hidden = MatrixEvaluator(
            jacobian([system.rates[at] for at in model.infected], others)
        )
        whole = jacobian([steady(model).rates[at] for at in model.infected], infected)
        self.removal = [
            [new - slope for new, slope in zip(*rows, strict=True)]
            for rows in zip(self.new, whole, strict=True)
        ]
        self._both = MatrixEvaluator([*self.new, *self.removal])

    def matrices(self, values: Values) -> tuple[Array, Array]:
        return self._matrices(disease_free(self.model)(values), values)

    def _matrices(self, state: Array, values: Values) -> tuple[Array, Array]:
        here = steady(self.model).inside(state, values)
        lost = np.isnan(here[self.model.states[0]])[..., None, None]
        both = np.where(lost, np.nan, self._both(here))
        return both[..., : len(self.new), :], both[..., len(self.new) :, :]

    def carriers(self, state: Array, values: Values) -> Array:
        """Which compartments outside the infected set start an infection on their own."""
        return np.asarray(
            (abs(self._hidden(steady(self.model).at(state, values))) > 0).any(axis=-2)
        )

    def __call__(self, values: Values) -> Array:
        """R0 for each set of values; NaN where it is undefined."""
        state = disease_free(self.model)(values)
        new, removal = self._matrices(state, values)
        sound = np.isfinite(new + removal).all(axis=(-1, -2))
        sound &= ~self.carriers(state, values).any(axis=-1)
        eye = np.eye(len(self.new))
        removal = np.where(sound[..., None, None], removal, eye)
        rows = np.abs(removal).max(axis=-1, keepdims=True) + 1e-300
        sound &= np.linalg.slogdet(removal / rows)[0] > 0
        inverse = np.linalg.inv(np.where(sound[..., None, None], removal, eye))
        sound &= np.abs(inverse * np.swapaxes(rows, -1, -2)).max(axis=(-1, -2)) < 1e13
        matrix = np.where(sound[..., None, None], new, 0) @ inverse
        entered = np.flatnonzero(np.any(matrix, axis=(*range(matrix.ndim - 2), -1)))
        roots = np.linalg.eigvals(matrix[..., entered[:, None], entered])
        radius = np.abs(roots).max(axis=-1, initial=0)
        sound &= roots.real.max(axis=-1, initial=0) >= (1 - 1e-6) * radius
        return np.where(sound, radius, np.nan)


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
    carriers = next_generation(model).carriers(disease_free(model)(values), values)
    if names := [
        model.compartments[at] for at in np.array(disease_free(model).healthy, int)[carriers]
    ]:
        return f"infection can start from {', '.join(names)}, which 'infected' does not list"
    new, removal = next_generation(model).matrices(values)
    if (new < 0).any() and np.linalg.det(removal) > 0:
        return "the rate of new infections is negative"
    return "the infected are never removed at a rate per head"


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
