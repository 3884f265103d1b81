"""The relation that some schemes keep between their time step and their space step."""

import numpy as np

from nsfdcli.formulas.evaluate import Evaluator, Values, bind, evaluate, value_of
from nsfdcli.formulas.expr import H
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import Method
from nsfdcli.schemes.spatial import SPACINGS
from nsfdcli.schemes.step import Relation
from nsfdcli.schemes.system import option
from nsfdcli.spec.errors import SpecError

_FIRST_TRIALS = np.geomspace(1e-30, 1e30, 601)  # ten steps to a decade
# Each round cuts the bracket into this many parts, and this many rounds bring it to round-off.
_PARTS, _ROUNDS = 32, 12


def _relation(model: Model, method: Method) -> tuple[Relation, Values]:
    assert model.space is not None
    relation = method.trace(method.system(model)).relation
    assert relation is not None
    values = model.parameters | method.values(model, model.parameters)
    return relation, values | dict(zip(SPACINGS, model.space.spacings, strict=False))


def time_step(model: Model, method: Method) -> float:
    """The step at which the mesh ratio is the option `ratio`, by narrowing a bracket around it."""
    relation, values = _relation(model, method)
    ratio, steps = Evaluator([relation.ratio]), _FIRST_TRIALS
    for _ in range(_ROUNDS):
        reached = ratio({**values, H: steps})[:, 0] >= values[option("ratio")]
        if not reached.any() or reached[0]:
            cause = f"no time step gives '{method.scheme.name}' its ratio at this space step"
            raise SpecError(("space", "step"), cause, "Take a shorter space step.")
        first = reached.argmax()
        steps = np.linspace(steps[first - 1], steps[first], _PARTS + 1)
    return float(steps[0])


def broken_condition(model: Model, method: Method, step: float) -> str | None:
    if "ratio" not in method.options:
        return None
    relation, values = _relation(model, method)
    start = bind(model.states, model.start(model.parameters))
    if evaluate([relation.holds], {**values, **start, H: step}).all():
        return None
    ratio = value_of(relation.ratio, {**values, H: step})
    return f"rho is {ratio:.4g}, and the scheme's guarantees need {relation.text}"
