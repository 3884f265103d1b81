"""R0 of any model that has one: at an equilibrium, or with a period along a periodic solution."""

from collections.abc import Callable

import numpy as np

from nsfdcli.dynamics.reproduction import basic
from nsfdcli.dynamics.reproduction.periodic import periodic
from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.models.model import Model

_MOST_PERIODIC = 200  # compartments


def why_not_periodic(model: Model) -> str | None:
    """Why the periodic solutions of a model with a period cannot be sought."""
    if model.kind != "ordinary":
        return "periodic solutions are found only for ordinary differential equations"
    if not all(event.is_timed for event in model.events):
        return "an event on a condition does not repeat with the period"
    if any(x in event.changes for event in model.events for x in model.totals):
        return "an event changes an accumulator"
    changes = [new for event in model.events for new in event.changes.values()]
    if not {*model.totals}.isdisjoint(expr.symbols(changes, expr.STATE)):
        return "an event reads an accumulator"
    if model.size > _MOST_PERIODIC:
        return f"periodic solutions are limited to {_MOST_PERIODIC} compartments"
    return None


def obstacle(model: Model) -> str | None:
    """Why the model has no R0 at any parameter values."""
    return why_not_periodic(model) if model.is_forced and model.infected else basic.obstacle(model)


def reproduction_number(model: Model) -> Callable[[Values], Array]:
    """It gives R0 for each set of values, and NaN where that is undefined."""
    return periodic(model) if model.is_forced else basic.next_generation(model)


def r0(model: Model, values: Values) -> float | None:
    value = np.nan if obstacle(model) else float(reproduction_number(model)(values))
    return value if np.isfinite(value) else None


def why_undefined(model: Model, values: Values) -> str:
    if not model.is_forced:
        return basic.why_undefined(model, values)
    return obstacle(model) or (
        "no stable periodic solution without infection was found, or the infected can grow there "
        "without what counts as new infection"
    )
