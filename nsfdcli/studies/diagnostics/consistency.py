"""Whether a scheme, at one step, agrees with the model about its equilibria."""

from collections.abc import Iterator

import numpy as np

from nsfdcli.dynamics.equilibria.listing import Equilibrium
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array, Values, evaluate
from nsfdcli.formulas.operations import TINY
from nsfdcli.formulas.thresholds import of_rates
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import Method
from nsfdcli.schemes.stability.linearisation import Verdict
from nsfdcli.schemes.stability.step_maps import step_map
from nsfdcli.studies.findings import Caution
from nsfdcli.studies.kinds.registry import kind_for

_LONGEST_CYCLE = 8
TAIL = 2 * _LONGEST_CYCLE + 1  # the last steps of a run, in which a cycle shows
_BLOWN_UP = 1e100
_MOVED = 1e-5  # of a population; less is no movement
_REPEATS = 1e-10  # of the way travelled
_ON_THRESHOLD = 0.01  # of its level
_NOTICED = 1e-3  # a shift of an equilibrium or of a total, from which a run warns


def _is_on_threshold(model: Model, here: Values) -> bool:
    """There a mixture of the rates on both sides can hold the model itself at rest."""
    sides = [side for each in of_rates(model.rates, model.signed) for side in each.args]
    low, high = evaluate(model.at_rest(sides), here).reshape(-1, 2).T
    return bool((np.abs(high - low) <= _ON_THRESHOLD * np.abs(high + low)).any())


def false_rest(
    model: Model,
    found: list[Equilibrium],
    values: Values,
    start: Array,
    tail: Array,
    slack: float = _MOVED,
) -> str | None:
    """What consecutive last states have settled in, if the model has no such thing."""
    if model.unsteady or len(tail) < TAIL or not np.abs(tail).max() < _BLOWN_UP:
        return None
    system, kind = steady(model), kind_for(model)
    tail = np.where(np.isin(range(model.size), system.counters), start, tail)
    scales = system.scales(start, tail[-1])
    # Repeats are measured against the way travelled, since a bounded denominator slows the clock.
    travelled = np.abs((tail - start) / scales).max()
    gaps = [np.abs((tail[k:] - tail[:-k]) / scales).max() for k in range(1, _LONGEST_CYCLE + 1)]
    period = next((k for k, gap in enumerate(gaps, 1) if gap <= _REPEATS * travelled), None)
    if period is None or travelled < _MOVED:
        return None
    if period == 1:
        if not kind.is_uniform:  # the mean of a steady pattern is no equilibrium either
            return None
        if _is_on_threshold(model, system.at(tail[-1], values)):
            return None
        slopes = np.abs(np.nan_to_num(system.jacobian(tail[-1], values), posinf=0, neginf=0))
        moving = np.abs(system.residual(tail[-1], values)) > slack * slopes @ scales
        return "a fixed point that is no equilibrium" if moving[: model.size].any() else None
    oscillates = any(
        rest.stable is False and rest.eigenvalues is not None and rest.eigenvalues[0].imag
        for rest in found
    )
    if gaps[0] > _MOVED and (not oscillates or (period == 2 and not kind.has_own_clock)):
        return f"a false cycle of period {period}"
    return None


def drift(model: Model, states: Array) -> float:
    """The largest share by which a total that the model keeps has changed along these states."""
    if not kind_for(model).keeps_totals or model.unsteady or not np.abs(states).max() < _BLOWN_UP:
        return 0.0
    weights = steady(model).invariants.weights
    sizes = (np.abs(states) @ np.abs(weights.T)).max(axis=0) + TINY
    return float(np.abs((states - states[0]) @ weights.T / sizes).max(initial=0))


def disagreements(found: list[Equilibrium], verdicts: list[Verdict]) -> Iterator[str]:
    for rest, verdict in zip(found, verdicts, strict=True):
        which = "an equilibrium" if rest.kind == "other" else f"the {rest.kind} equilibrium"
        if verdict.fixed is False:
            yield f"{which} is not a fixed point of the scheme"
        elif verdict.agrees is False:
            model_says = "stable" if rest.stable else "unstable"
            scheme_says = "unstable" if rest.stable else "stable"
            size = "" if verdict.radius is None else f" (largest multiplier {verdict.radius:.6g})"
            yield f"{which} is {model_says} in the model and {scheme_says} in the scheme{size}"


def mismatches(
    model: Model, method: Method, found: list[Equilibrium], values: Values, step: float
) -> list[str]:
    if not found:
        return []
    mapping = step_map(model, method)
    verdicts = [mapping.verdict(rest, values, step, _NOTICED) for rest in found]
    return [*disagreements(found, verdicts)]


def warn(
    model: Model,
    method: Method,
    found: list[Equilibrium],
    values: Values,
    step: float,
    times: Array,
    states: Array,
) -> list[Caution]:
    problems = mismatches(model, method, found, values, step)
    tail = slice(-TAIL - 1, -1)  # the last step may be a short one
    false = false_rest(model, found, values, states[0], states[tail], _NOTICED)
    if false and not kind_for(model).is_held(times[tail][0], times[tail][-1]):
        problems.append(f"the run settles in {false}")
    if (lost := drift(model, states)) > _NOTICED:
        problems.append(f"a total that the model keeps changes by {lost:.1%}")
    text = f"{method.label} at h = {step:g}: {'; '.join(problems)}. See 'nsfd audit'."
    return [Caution("stability-mismatch", text)] if problems else []
