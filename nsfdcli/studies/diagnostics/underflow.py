"""Whether a value fell below the range of doubles, where that matters."""

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, Values, bind, evaluate
from nsfdcli.formulas.jacobians import Jacobian
from nsfdcli.models.model import Model
from nsfdcli.studies.findings import Caution
from nsfdcli.studies.kinds.registry import kind_for

LOST = 1e-275  # adaptive steps stop following a value just below this
_VISIBLE = 1e-9  # of the most that a compartment held
_SAMPLES = 2000


def can_underflow(model: Model, values: Values, starts: Array, span: float) -> bool:
    """Whether the infected, or else any compartment, could decay that far at the starting rates."""
    if model.signed or model.too_large or not kind_for(model).tracks_underflow:
        return False
    members = model.infected or range(model.size)
    leaving = dict.fromkeys(members, expr.ZERO)
    for (source, _), rate in model.network.per_head.items():
        if source in leaving:
            leaving[source] += rate
    rates = model.at_rest([*leaving.values()])
    now = dict.fromkeys(expr.symbols(rates, expr.TIME), model.origin)
    decay = evaluate(rates, {**values, **now, **bind(model.states, starts)})
    return bool((decay * span > -np.log(LOST)).any())


def underflow(model: Model, values: Values, times: Array, states: Array) -> Caution | None:
    """It matters if what was lost could grow back into view, even from the smallest double."""
    if model.signed or model.too_large or not kind_for(model).tracks_underflow:
        return None
    if not np.isfinite(states).all():
        return None
    held = np.maximum.accumulate(states, axis=0)
    gone = (states >= 0) & (states < LOST) & (held > LOST / _VISIBLE)
    if not gone.any():
        return None
    gone[:, [*model.network.unbounded]] = False  # those can truly empty
    if not (lost := np.flatnonzero(gone.any(axis=0)).tolist()):
        return None
    first = int(gone.any(axis=1).argmax())
    rows = np.unique(np.linspace(first, len(times) - 1, _SAMPLES).astype(int))
    rates = model.at_rest([model.rates[at] for at in lost])
    slopes = Jacobian(rates, [model.states[at] for at in lost])
    now = dict.fromkeys(expr.symbols(rates, expr.TIME), times[rows])
    matrices = slopes({**values, **now, **bind(model.states, states[rows])})
    growth = np.linalg.eigvals(np.nan_to_num(matrices, posinf=0, neginf=0)).real.max(axis=1)
    # The logarithm of the growth so far, and then since its lowest point.
    gained = np.append(0, np.cumsum(np.diff(times[rows]) * (growth[1:] + growth[:-1]) / 2))
    regained = gained - np.minimum.accumulate(gained)
    back = regained > np.log(_VISIBLE * held[-1, lost].max()) - np.log(LOST)
    if not back.any():
        return None
    names = ", ".join(model.compartments[at] for at in lost)
    return Caution(
        "underflow",
        f"{names} fell below what a double can hold at t = {times[first]:.6g}, and could grow back "
        f"from t = {times[rows][back.argmax()]:.6g} on. No step or tolerance makes the run right "
        "from then. End it sooner, or add a small inflow, such as imported cases.",
    )
