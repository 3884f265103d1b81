"""Where a run ends, checked against the list of equilibria."""

import numpy as np

from nsfdcli.dynamics.equilibria.listing import Equilibrium, kind_of
from nsfdcli.dynamics.equilibria.long_run import has_settled
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array, evaluate
from nsfdcli.models.model import Model
from nsfdcli.studies.findings import Caution
from nsfdcli.studies.kinds.registry import kind_for

_LATE = 0.2  # the last share of a run, in which it must not move; and nor for a whole delay
_SAME = 0.02  # of each compartment
_IDENTICAL = 1e-6  # of each compartment, between two results of the search
_EMPTY = 1e-8  # of its population
_NAMED = 6  # compartments in a message


def is_settled(model: Model, times: Array, states: Array) -> bool:
    if model.unsteady or not np.isfinite(states).all():
        return False
    late = evaluate(model.delays, model.parameters).max(initial=_LATE * (times[-1] - times[0]))
    first = np.searchsorted(times, times[-1] - late, "right") - 1
    if first < 0 or kind_for(model).is_held(times[first], times[-1]):
        return False
    return has_settled(model, states[0], states[first:])


def is_listed(rest: Equilibrium, found: list[Equilibrium]) -> bool:
    """Itself, or by the point that stands for its continuum."""
    return any(
        np.allclose(other.state, rest.state, rtol=_IDENTICAL, atol=0)
        or (rest.neutral and other.neutral and rest.kind == other.kind)
        for other in found
    )


def is_explained(model: Model, found: list[Equilibrium], state: Array) -> bool:
    """Whether a state at rest is a listed equilibrium, stable or not, or in a listed continuum."""
    system, values = steady(model), model.parameters
    scales = system.scales(system.initial(values), state)
    state = np.where(np.abs(state) < _EMPTY * scales, 0, state)
    state[system.counters] = system.initial(values)[system.counters]
    if any(np.allclose(state, rest.state, rtol=_SAME, atol=_EMPTY * scales) for rest in found):
        return True
    in_continuum = any(rest.neutral and rest.kind == kind_of(model, state) for rest in found)
    return in_continuum and bool(system.balanced(state, values, _SAME)[: model.size].all())


def unexplained(model: Model, who: str, state: Array, advice: str = "") -> Caution:
    named = [f"{name} {value:.4g}" for name, value in model.named(state).items()]
    where = ", ".join(named if len(named) <= _NAMED else [*named[:_NAMED], "..."])
    message = (
        f"{who} comes to rest at {where}, which is none of the equilibria found. Their list is "
        "incomplete, as it is where a rate jumps and holds the state at a threshold."
    )
    return Caution("missed-equilibrium", f"{message} {advice}".strip())
