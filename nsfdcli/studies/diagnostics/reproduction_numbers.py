"""R0 and Rt at the start, checked before they are shown, and the words that they need."""

from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics.equilibria.listing import Equilibrium
from nsfdcli.dynamics.reproduction import basic, effective, number
from nsfdcli.dynamics.spectra import stability
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.model import Model
from nsfdcli.studies.findings import Caution, Findings

_MARGIN = 1e-6  # an R0 this close to 1 decides nothing
_TRACE = 1e-9  # of the infected at the start
_DIFFERS = 0.01  # of a population
_OUTBREAK = 2  # times the infected at the start


@dataclass(frozen=True)
class Numbers:
    R0: float | None = None
    R_start: float | None = None
    refuted: bool = False  # whether an R0 was found, and failed its check


def _stands(model: Model, R0: float, study: Findings) -> bool:
    """Whether a trace of infection grows just if R0 is above 1, by the rates as they were typed."""
    state = basic.next_generation(model).linearise(model.parameters).state
    roots = stability.of_infection(model, state, model.parameters)
    if roots is None or not len(roots) or stability.is_marginal(roots) or abs(R0 - 1) < _MARGIN:
        return True
    if (roots[0].real > 0) == (R0 > 1):
        return True
    if model.delays and R0 < 1 and roots[0].imag:
        study.notes.append(
            "R0 is below 1, but the delays make a small infection oscillate and grow all the same."
        )
        return True
    message = (
        f"F / V gives {R0:.6g}, but the infection's leading eigenvalue is {roots[0].real:.6g}. "
        "So that is no threshold, and no R0 is given. Check 'infected', or give 'new_infections'."
    )
    study.cautions.append(Caution("r0-mismatch", message))
    return False


def numbers(model: Model, study: Findings) -> Numbers:
    R0 = number.r0(model, model.parameters)
    start = effective.at_start(model, model.parameters)
    if R0 is not None and not model.is_forced and not _stands(model, R0, study):
        return Numbers(refuted=True)
    return Numbers(R0, start)


def _differences(model: Model) -> str:
    """The uninfected compartments that differ most between the start and the state of R0."""
    start = steady(model).initial(model.parameters)
    state = basic.shown(model, model.parameters).state
    gaps = np.abs(state - start) / steady(model).scales(start, state)
    gaps[model.infected] = 0
    return " and ".join(
        f"{model.compartments[at]} is {state[at]:.7g} (not {start[at]:.7g})"
        for at in np.argsort(-gaps, kind="stable")[:2]
        if gaps[at] > _DIFFERS
    )


def other_states(model: Model, R0: float, rests: list[Equilibrium]) -> list[str]:
    """Where R0 is different at another state in which the uninfected can stay."""
    values, found = model.parameters, []
    healthy = [at for at in range(model.size) if at not in model.infected]
    for rest in (rest for rest in rests if rest.kind == "disease-free" and not rest.neutral):
        there = basic.next_generation(model).at_state(rest.state, values)
        slopes = np.nan_to_num(steady(model).jacobian(rest.state, values)[np.ix_(healthy, healthy)])
        growth = np.linalg.eigvals(slopes).real.max(initial=0)
        if abs(there - R0) > _MARGIN * R0 and growth <= stability.ROUND_OFF * np.abs(slopes).sum():
            state = ", ".join(f"{x} {v:.6g}" for x, v in model.named(rest.state).items() if v)
            found.append(
                f"Without infection the model can also rest at {state or 'zero'}, where R0 is "
                f"{there:.6g}. 'disease_free' under 'model' chooses the state."
            )
    return found


def explanation(
    model: Model, found: Numbers, rests: list[Equilibrium], states: Array | None = None
) -> list[str]:
    """Why the infection does not do what R0 suggests. `states` are those of a run."""
    R0, start = found.R0, found.R_start
    if R0 is None or model.is_forced:
        return []
    if start is not None and (R0 - 1) * (start - 1) < -_MARGIN:
        trace = effective.at_start(model, model.parameters, _TRACE) or 0
        there = _differences(model) if (trace > 1) == (start > 1) else ""
        where = f"at the disease-free state, where {there}" if there else "for a trace of infection"
        outcome = "there can be an outbreak" if start > 1 else "the infection falls at first"
        return [f"R0 is {R0:.4g} {where}. At the start Rt is {start:.4g}, so {outcome}."]
    if R0 < 1 and any(rest.kind == "endemic" and rest.stable for rest in rests):
        return ["R0 below 1 keeps out only a small infection: an endemic state is stable too."]
    if R0 < 1 and states is not None:
        infected = states[:, model.infected].sum(axis=1)
        if infected.max() > _OUTBREAK * infected[0] > 0:
            return [
                "R0 is below 1, yet the infected rise for a time. R0 tells the fate of a small "
                "infection near the disease-free state; 'record: {Rt: Rt}' follows this one."
            ]
    return []
