"""Whether a model's rates and events repeat after some time."""

import math

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.calculus import derivatives
from nsfdcli.formulas.evaluate import Values, evaluate, value_of
from nsfdcli.formulas.expr import T
from nsfdcli.models.model import Model
from nsfdcli.spec.errors import SpecError

_SAMPLES = 2000
_SAME = 1e-7  # of the most that a rate is
_WHOLE = 1e-7
_MOST_MULTIPLES = 12  # of the longest cycle in the formulas, that are tried as a period
_TURNS = {"sin": 2 * math.pi, "cos": 2 * math.pi, "tan": math.pi, "floor": 1.0}


def _fault_of_rates(model: Model, values: Values, period: float) -> str | None:
    """They are compared in one state, over the first periods and over much later ones."""
    random, rates = np.random.default_rng(0), model.at_rest(model.rates)
    changing = [at for at, rate in enumerate(rates) if rate.kinds & expr.TIME]
    rates = [rates[at] for at in changing]
    size = model.typical_size() / model.size
    here = {x: size * random.uniform(0.5, 1) for x in expr.symbols(rates, expr.STATE | expr.SPACE)}
    first = model.origin + period * random.random(_SAMPLES)
    later = first + period * np.round(10 ** random.uniform(0, 2.5, _SAMPLES))
    a, b = evaluate(rates, {**values, **here, T: np.array([first, later])})
    differs = np.abs(a - b) > _SAME * np.abs(a).max(axis=0)
    if not differs.any():
        return None
    row = min(np.flatnonzero(differs.any(axis=1)), key=later.__getitem__)
    name = model.compartments[changing[differs[row].argmax()]]
    return f"the rate of {name} at t = {later[row]:.5g} is not that at t = {first[row]:.5g}"


def fault(model: Model, values: Values, period: float) -> str | None:
    """Why the model does not repeat after this time."""
    for event in (event for event in model.events if event.is_timed):
        count = period / value_of(event.spacing, values) if event.spacing else 0.0
        if not abs(count - max(round(count), 1)) <= _WHOLE * count:
            return f"events[{event.index}] does not repeat with it"
    return _fault_of_rates(model, values, period)


def check_period(model: Model, values: Values) -> None:
    if model.period is None:
        return
    if not 0 < (period := value_of(model.period, values)) < math.inf:
        raise SpecError(("period",), f"the period is {period:g}", "It must be above zero.")
    if cause := fault(model, values, period):
        remedy = "Every rate must repeat after it, and 'every' must divide it."
        if (plain := plain_period(model, values)) is not None:
            remedy = f"The model repeats after {plain:.10g}."
        raise SpecError(("period",), f"{period:g} is no period: {cause}", remedy)


def plain_period(model: Model, values: Values) -> float | None:
    """The shortest that the formulas' waves, stairs and events suggest, if they all repeat so."""
    cycles = [value_of(event.spacing, values) for event in model.events if event.spacing]
    for node in expr.nodes(model.rates, lambda node: node.kinds & expr.TIME):
        if node.op in _TURNS:
            [slope] = derivatives([node.args[0]], T)
            if not slope.kinds & ~expr.PARAMETER and (speed := abs(value_of(slope, values))):
                cycles.append(_TURNS[node.op] / speed)
    candidates = (count * max(cycles) for count in range(1, _MOST_MULTIPLES + 1) if cycles)
    return next((period for period in candidates if not fault(model, values, period)), None)
