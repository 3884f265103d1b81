"""R0, the equilibria and their stability."""

import math
from dataclasses import dataclass, field

from nsfdcli.dynamics import reproduction
from nsfdcli.dynamics.equilibria import Equilibrium, equilibria
from nsfdcli.dynamics.modes import Dispersion, dispersion, has_modes
from nsfdcli.dynamics.renewal import thresholds
from nsfdcli.dynamics.spectra import eigenvalues, is_stable
from nsfdcli.dynamics.steady import steady
from nsfdcli.dynamics.threshold import Threshold, threshold
from nsfdcli.models.build import build
from nsfdcli.models.evaluate import value_of
from nsfdcli.models.model import Model, parameter
from nsfdcli.models.past import pasts
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.load import Experiment
from nsfdcli.studies import checks
from nsfdcli.studies.findings import Findings


@dataclass
class Analysis(Findings):
    model: Model
    R0: float | None
    equilibria: list[Equilibrium]
    formula: str | None = None
    elasticities: dict[str, float] = field(default_factory=dict)
    threshold: Threshold | None = None
    waves: list[Dispersion | None] = field(default_factory=list)  # by equilibrium, in space
    still: list[bool | None] = field(
        default_factory=list
    )  # the stability of each without diffusion
    turning: tuple[float, float] | None = None  # R0^c and R0^m of a Volterra equation


def require_integrable(model: Model) -> None:
    for name, part in zip(model.compartments, model.integrals, strict=False):
        if not math.isfinite(value_of(part.mass, model.parameters)):
            cause = "the kernel cannot be integrated from zero to infinity"
            remedy = "R0 and the equilibria need a kernel that dies away."
            raise SpecError(("model", "integrals", name, "kernel"), cause, remedy)


def _undecided(model: Model) -> str:
    held = [past for past in pasts(model.rates) if past.value.delay is None]
    if model.space and not has_modes(model, model.parameters):
        return "With fixed and no-flux boundaries side by side, stability is not decided."
    if held and model.delays:
        return "With both delays and held values, stability is not decided."
    if held and not model.spacing:
        return (
            "The switching times are uneven or not given. R0 and the equilibria do not depend on "
            "them, nor does the stability of a state where held values only add to an infection. "
            "Any other stability depends on the whole sequence of intervals, and is not decided."
        )
    return "Where the rates have no derivative, eigenvalues cannot decide stability."


def equilibrium_notes(model: Model, found: list[Equilibrium]) -> list[str]:
    if model.unsteady:
        require_integrable(model)
        return [f"The model has no equilibria, because {model.unsteady}."]
    notes = {
        "Only uniform states that have the boundary values are listed, and R0 is that of the model "
        "without losses through the boundary.": model.space and model.space.fixed,
        "No equilibrium was found: the model may grow or drift for ever.": not found,
        "The model keeps a total, so its equilibria are those with the total of the start, and "
        "the zero eigenvalue of that total is left out.": steady(model).kept,
        "There are no initial values, so a closed population is taken to have size 1.": (
            steady(model).kept and model.initial is None
        ),
        "The equilibria form a continuum. One point stands for it, and its stability is that "
        "across the continuum.": any(rest.neutral for rest in found),
        _undecided(model): any(rest.stable is None for rest in found)
        or (model.kind == "piecewise" and not model.spacing),
        "The eigenvalues are logarithms of the multipliers over one switching interval, divided "
        "by its length.": model.kind == "piecewise" and model.spacing,
    }
    return [note for note, applies in notes.items() if applies]


def analyze(experiment: Experiment) -> Analysis:
    model = build(experiment)
    values = model.parameters
    study = Analysis(model, reproduction.r0(model, values), equilibria(model, values))
    study.cautions += checks.cautions(experiment, model)
    study.notes += equilibrium_notes(model, study.equilibria)
    for rest in study.equilibria if model.space else ():
        uniform = model.uniform()
        study.still.append(is_stable(eigenvalues(uniform, rest.state, values, rest.neutral)))
        study.waves.append(None if rest.stable is None else dispersion(model, rest.state, values))
    if study.R0 is None:
        study.notes.append(f"R0 is undefined, because {reproduction.why_undefined(model, values)}.")
        return study
    from nsfdcli.dynamics.r0_formula import r0_formula

    study.formula = r0_formula(model, values, study.R0)
    born = {
        model.compartments[f.target or 0]
        for f in model.flows
        if f.source is None and reproduction.infects(model, f)
    }
    if born and len(model.infected) > 1 and not model.integrals:
        study.notes.append(
            f"What enters {', '.join(sorted(born))} from no compartment counts as new infection, "
            "and so as a generation of R0. A paper that counts it otherwise has the same threshold."
        )
    study.turning = thresholds(model, values)
    study.elasticities = reproduction.elasticities(model, values)
    chosen = experiment.spec.bifurcation.parameter
    study.threshold = threshold(
        model, values, chosen if parameter(chosen or "") in values else None
    )
    return study
