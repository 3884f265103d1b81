"""R0, the equilibria and their stability."""

import math
from dataclasses import dataclass, field

from nsfdcli.dynamics.equilibria.listing import Equilibrium, equilibria, is_cut_short
from nsfdcli.dynamics.equilibria.long_run import long_run
from nsfdcli.dynamics.reproduction import basic
from nsfdcli.dynamics.reproduction.infection import infection
from nsfdcli.dynamics.reproduction.threshold import Threshold, threshold
from nsfdcli.dynamics.spectra.modes import Dispersion, dispersion, has_modes
from nsfdcli.dynamics.spectra.renewal import thresholds
from nsfdcli.dynamics.spectra.stability import eigenvalues, is_stable
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import value_of
from nsfdcli.formulas.expr import ZERO, Expr
from nsfdcli.formulas.past import pasts
from nsfdcli.models.build import build
from nsfdcli.models.model import Model, parameter
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.load import Experiment
from nsfdcli.studies.diagnostics import endings, reproduction_numbers, spec_checks
from nsfdcli.studies.findings import Caution, Findings


@dataclass
class Analysis(Findings):
    model: Model
    equilibria: list[Equilibrium] = field(default_factory=list)
    R0: float | None = None
    R_start: float | None = None
    linearisation: basic.Linearisation | None = None
    new_infections: dict[str, Expr] = field(default_factory=dict)  # what F is the derivative of
    strains: list[basic.Strain] = field(default_factory=list)
    formula: str | None = None
    elasticities: dict[str, float] = field(default_factory=dict)
    threshold: Threshold | None = None
    waves: list[Dispersion | None] = field(default_factory=list)  # by equilibrium, in space
    still: list[bool | None] = field(default_factory=list)  # stable without diffusion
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
    growing = sorted({at for rest in found for at in rest.growing})
    counters = " or ".join(model.compartments[at] for at in growing)
    notes = {
        "Only uniform states that have the boundary values are listed, and R0 is that of the model "
        "without losses through the boundary.": model.space and model.space.fixed,
        "The search found no equilibrium. That is no proof that there is none.": not found,
        "The model keeps a total, so its equilibria are those with the total of the start, and "
        "the zero eigenvalue of that total is left out.": steady(model).is_closed,
        "There are no initial values, so a closed population is taken to have size 1.": (
            steady(model).is_closed and model.initial is None
        ),
        "The equilibria form a continuum. One point stands for it, and its stability is that "
        "across the continuum.": any(rest.neutral for rest in found),
        f"No rate depends on {counters}, which only counts, and goes on growing while the rest is "
        "at an equilibrium.": counters,
        _undecided(model): any(rest.stable is None for rest in found)
        or (model.kind == "piecewise" and not model.spacing),
        "The eigenvalues are logarithms of the multipliers over one switching interval, divided "
        "by its length.": model.kind == "piecewise" and model.spacing,
    }
    return [note for note, applies in notes.items() if applies]


def _equilibria(model: Model, study: Findings) -> list[Equilibrium]:
    """The search also starts from where the model goes, and must find it if it rests there."""
    if model.unsteady:
        return []
    values, end = model.parameters, long_run(model, model.parameters)
    found = equilibria(model, values, [end.state])
    if is_cut_short(model, values, found):
        message = "The model can have more equilibria than are sought, so their list is incomplete."
        study.cautions.append(Caution("missed-equilibrium", message))
    # Without its delays or its diffusion, a model has other totals and other ends.
    checked = end.settled and model.kind == "ordinary"
    if checked and not endings.is_explained(model, found, end.state):
        study.cautions.append(endings.unexplained(model, "From its start, the model", end.state))
    return found


def _add_r0(study: Analysis, R0: float, chosen: str | None) -> None:
    """`chosen` is the spec's bifurcation parameter."""
    from nsfdcli.dynamics.reproduction.r0_formula import r0_formula

    model, values = study.model, study.model.parameters
    study.linearisation = at = basic.shown(model, values)
    study.strains = basic.strains(model, at)
    study.formula = r0_formula(model, values, R0)
    study.turning = thresholds(model, values)
    study.elasticities = basic.elasticities(model, values)
    study.threshold = threshold(
        model, values, chosen if parameter(chosen or "") in values else None
    )
    for i, row in zip(model.infected, infection(model), strict=True):
        if row.new is not ZERO and not model.integrals:
            study.new_infections[model.compartments[i]] = model.with_names(row.inflow)
    if at.is_limit:
        study.notes.append(
            "Without infection the population grows or shrinks for ever. F and V are their limits "
            "along that solution, and the state shown has its proportions. R0 says whether the "
            "number infected grows; for their share, write the model in fractions."
        )


def analyze(experiment: Experiment) -> Analysis:
    model = build(experiment)
    values, study = (
        model.parameters,
        Analysis(model, cautions=spec_checks.cautions(experiment, model)),
    )
    study.equilibria = _equilibria(model, study)
    study.notes += equilibrium_notes(model, study.equilibria)
    for rest in study.equilibria if model.space else ():
        uniform = model.uniform()
        study.still.append(is_stable(eigenvalues(uniform, rest.state, values, rest.neutral)))
        study.waves.append(None if rest.stable is None else dispersion(model, rest.state, values))
    numbers = reproduction_numbers.numbers(model, study)
    study.R0, study.R_start = numbers.R0, numbers.R_start
    if numbers.R0 is not None:
        _add_r0(study, numbers.R0, experiment.spec.bifurcation.parameter)
        study.notes += reproduction_numbers.other_states(model, numbers.R0, study.equilibria)
    elif not numbers.refuted:
        study.notes.append(f"R0 is undefined, because {basic.why_undefined(model, values)}.")
    study.notes += reproduction_numbers.explanation(model, numbers, study.equilibria)
    return study
