"""R0, the equilibria and their stability."""

from dataclasses import dataclass, field

from nsfdcli.dynamics import reproduction
from nsfdcli.dynamics.equilibria import Equilibrium, equilibria
from nsfdcli.dynamics.steady import steady
from nsfdcli.dynamics.threshold import Threshold, threshold
from nsfdcli.models.build import build
from nsfdcli.models.model import Model, parameter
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


def equilibrium_notes(model: Model, found: list[Equilibrium]) -> list[str]:
    if model.unsteady:
        return [f"The model has no equilibria, because {model.unsteady}."]
    notes = {
        "No equilibrium was found: the model may grow or drift for ever.": not found,
        "The model keeps a total, so its equilibria are those with the total of the start, and "
        "the zero eigenvalue of that total is left out.": steady(model).kept,
        "There are no initial values, so a closed population is taken to have size 1.": (
            steady(model).kept and model.initial is None
        ),
        "The equilibria form a continuum. One point stands for it, and its stability is that "
        "across the continuum.": any(rest.neutral for rest in found),
        "Where the rates have no derivative, eigenvalues cannot decide stability.": any(
            rest.stable is None for rest in found
        ),
    }
    return [note for note, applies in notes.items() if applies]


def analyze(experiment: Experiment) -> Analysis:
    model = build(experiment)
    values = model.parameters
    study = Analysis(model, reproduction.r0(model, values), equilibria(model, values))
    study.cautions += checks.cautions(experiment, model)
    study.notes += equilibrium_notes(model, study.equilibria)
    if study.R0 is None:
        study.notes.append(f"R0 is undefined, because {reproduction.why_undefined(model, values)}.")
        return study
    from nsfdcli.dynamics.r0_formula import r0_formula

    study.formula = r0_formula(model, values, study.R0)
    study.elasticities = reproduction.elasticities(model, values)
    chosen = experiment.spec.bifurcation.parameter
    study.threshold = threshold(
        model, values, chosen if parameter(chosen or "") in values else None
    )
    return study
