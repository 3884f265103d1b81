"""Whether a scheme, at one step, agrees with the model about its equilibria."""

from collections.abc import Iterator

import numpy as np

from nsfdcli.dynamics.equilibria.listing import Equilibrium
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import Method
from nsfdcli.schemes.stability.linearisation import Verdict
from nsfdcli.schemes.stability.step_maps import step_map
from nsfdcli.studies.findings import Caution

_LONGEST_CYCLE = 8
TAIL = 2 * _LONGEST_CYCLE + 1  # the last steps of a run, in which a cycle shows


def false_rest(
    model: Model,
    found: list[Equilibrium],
    values: Values,
    start: Array,
    tail: Array,
    slack: float = 1e-5,
) -> str | None:
    """What consecutive last states have settled in, if the model has no such thing."""
    if model.unsteady or len(tail) < TAIL or not np.abs(tail).max() < 1e100:
        return None
    system = steady(model)
    tail = np.where(np.isin(range(model.size), system.counters), start, tail)
    scales = system.scales(start, tail[-1])
    # Repeats are measured against the way travelled, since a bounded denominator slows the clock.
    travelled = np.abs((tail - start) / scales).max()
    gaps = [np.abs((tail[k:] - tail[:-k]) / scales).max() for k in range(1, _LONGEST_CYCLE + 1)]
    period = next((k for k, gap in enumerate(gaps, 1) if gap <= 1e-10 * travelled), None)
    if period is None or travelled < 1e-5:
        return None
    if period == 1:
        if model.space:  # the mean of a steady pattern is no equilibrium either
            return None
        slopes = np.abs(np.nan_to_num(system.jacobian(tail[-1], values), posinf=0, neginf=0))
        moving = np.abs(system.residual(tail[-1], values)) > slack * slopes @ scales
        return "a fixed point that is no equilibrium" if moving[: model.size].any() else None
    oscillates = any(
        rest.stable is False and rest.eigenvalues is not None and rest.eigenvalues[0].imag
        for rest in found
    )
    return (
        f"a false cycle of period {period}"
        if gaps[0] > 1e-5 and (period == 2 or not oscillates)
        else None
    )


def drift(model: Model, states: Array) -> float:
    """The largest share by which a total that the model keeps has changed along these states."""
    if model.kind != "ordinary" or model.unsteady or not np.abs(states).max() < 1e100:
        return 0.0
    weights = steady(model).conserved.weights
    sizes = (np.abs(states) @ np.abs(weights.T)).max(axis=0) + 1e-300
    return float(np.abs((states - states[0]) @ weights.T / sizes).max(initial=0))


def disagreements(found: list[Equilibrium], verdicts: list[Verdict]) -> Iterator[str]:
    for rest, verdict in zip(found, verdicts, strict=True):
        which = "an equilibrium" if rest.kind == "other" else f"the {rest.kind} equilibrium"
        if not verdict.fixed:
            yield f"{which} is not a fixed point of the scheme"
        elif verdict.agrees is False:
            model_says, scheme_says = ("stable", "unstable")[:: 1 if rest.stable else -1]
            yield (
                f"{which} is {model_says} in the model and {scheme_says} in the scheme "
                f"(largest multiplier {verdict.radius:.6g})"
            )


def mismatches(
    model: Model, method: Method, found: list[Equilibrium], values: Values, step: float
) -> list[str]:
    """As a run reports them: a shift of an equilibrium counts from a tenth of a percent."""
    mapping = step_map(model, method) if found else None
    return [
        *disagreements(
            found, [mapping.verdict(rest, values, step, 1e-3) for rest in found if mapping]
        )
    ]


def warn(
    model: Model,
    method: Method,
    found: list[Equilibrium],
    values: Values,
    step: float,
    states: Array,
) -> list[Caution]:
    problems = mismatches(model, method, found, values, step)
    tail = states[-TAIL - 1 : -1]  # the last step may be a short one
    if false := false_rest(model, found, values, states[0], tail, 1e-3):
        problems.append(f"the run settles in {false}")
    if (lost := drift(model, states)) > 1e-3:
        problems.append(f"a total that the model keeps changes by {lost:.1%}")
    text = f"{method.label} at h = {step:g}: {'; '.join(problems)}. See 'nsfd audit'."
    return [Caution("stability-mismatch", text)] if problems else []
