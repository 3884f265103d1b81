"""R0, the equilibria and their stability."""

from dataclasses import dataclass, field

from nsfdcli.dynamics.equilibria.listing import Equilibrium, equilibria, is_cut_short
from nsfdcli.dynamics.equilibria.long_run import long_run
from nsfdcli.dynamics.reproduction import basic, number
from nsfdcli.dynamics.reproduction.infection import infection
from nsfdcli.dynamics.reproduction.shares import Shares, shares
from nsfdcli.dynamics.reproduction.threshold import Threshold, threshold
from nsfdcli.dynamics.spectra.modes import Dispersion
from nsfdcli.dynamics.spectra.renewal import thresholds
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import evaluate
from nsfdcli.formulas.expr import ZERO, Expr
from nsfdcli.formulas.thresholds import of_rates
from nsfdcli.models.build import build
from nsfdcli.models.model import Model, parameter
from nsfdcli.spec.load import Experiment
from nsfdcli.studies import seasons
from nsfdcli.studies.diagnostics import contacts, endings, reproduction_numbers, spec_checks
from nsfdcli.studies.final_size import FinalSize, final_size
from nsfdcli.studies.findings import Caution, Findings
from nsfdcli.studies.kinds.registry import kind_for
from nsfdcli.studies.plans import require_analysable
from nsfdcli.studies.varied import scale_notes


@dataclass
class Analysis(Findings):
    model: Model
    equilibria: list[Equilibrium] = field(default_factory=list)
    R0: float | None = None
    R_start: float | None = None
    linearisation: basic.Linearisation | None = None
    new_infections: dict[str, Expr] = field(default_factory=dict)  # what F is the derivative of
    strains: list[basic.Strain] = field(default_factory=list)
    shares: Shares | None = None
    formula: str | None = None
    elasticities: dict[str, float] = field(default_factory=dict)
    threshold: Threshold | None = None
    waves: list[Dispersion | None] = field(default_factory=list)  # by equilibrium, in space
    still: list[bool | None] = field(default_factory=list)  # stable without diffusion
    seasonal: seasons.SeasonalAnalysis | None = None
    final_size: FinalSize | None = None
    turning: tuple[float, float] | None = None  # R0^c and R0^m of a Volterra equation


def _of_totals(model: Model) -> list[str]:
    if not steady(model).is_closed:
        return []
    notes = [
        "The model keeps a total, so its equilibria are those with the total of the start, and "
        "the zero eigenvalue of that total is left out."
    ]
    if model.initial is None:
        notes.append("There are no initial values, so a closed population is taken to have size 1.")
    return notes


def equilibrium_notes(model: Model, found: list[Equilibrium]) -> list[str]:
    kind = kind_for(model)
    if model.unsteady:
        kind.require_equilibria()
        return [f"The model has no equilibria, because {model.unsteady}."]
    notes = kind.equilibrium_notes()
    if not found:
        notes.append("The search found no equilibrium. That is no proof that there is none.")
    if of_rates(model.rates, model.signed):
        notes.append(
            "A rate jumps at a threshold of the state. The model may also rest on that threshold, "
            "and such a state is not listed."
        )
    notes += _of_totals(model)
    if any(rest.neutral for rest in found) and not kind.has_boundary_source:
        notes.append(
            "The equilibria form a continuum. One point stands for it, and its stability is that "
            "across the continuum."
        )
    if growing := sorted({at for rest in found for at in rest.growing}):
        counters = " or ".join(model.compartments[at] for at in growing)
        notes.append(
            f"No rate depends on {counters}, which only counts, and goes on growing while the rest "
            "is at an equilibrium."
        )
    undecided = any(rest.stable is None for rest in found)
    return notes + kind.stability_notes(undecided) + kind.eigenvalue_notes()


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
    checked = end.settled and kind_for(model).is_ode
    if checked and not endings.is_explained(model, found, end.state):
        study.cautions.append(endings.unexplained(model, "From its start, the model", end.state))
    return found


def _add_r0(study: Analysis, R0: float, chosen: str | None) -> None:
    """`chosen` is the spec's bifurcation parameter."""
    model, values = study.model, study.model.parameters
    study.linearisation = at = basic.shown(model, values)
    study.strains = basic.strains(model, at)
    study.shares = shares(model, at)
    if model.groups:
        study.notes += scale_notes(model, (name.value for name in model.rate_parameters()))
    else:
        from nsfdcli.dynamics.reproduction.r0_formula import r0_formula

        study.formula = r0_formula(model, values, R0)
    study.turning = thresholds(model, values)
    study.elasticities = basic.elasticities(model, values)
    study.threshold = threshold(
        model, values, chosen if parameter(chosen or "") in values else None
    )
    for i, row in zip(model.infected, infection(model), strict=True):
        if row.new is not ZERO and kind_for(model).has_flows:
            study.new_infections[model.compartments[i]] = model.with_names(row.inflow)
    study.final_size = final_size(model, R0, at)
    if study.final_size and not study.final_size.spared:
        study.notes.append(
            "There is no final size here. That needs a start with some infected, no space, equal "
            "orders, and an epidemic that a run of some seconds can follow to its end."
        )
    elif study.final_size and (evaluate([*model.orders.values()], values) < 1).any():
        study.notes.append(
            "Below order 1 the susceptibles can rise again after the outbreak. The final size is "
            "their limit, which is the same for all such orders, and is reached very slowly."
        )
    if at.is_limit:
        study.notes.append(
            "Without infection the population grows or shrinks for ever. F and V are their limits "
            "along that solution, and the state shown has its proportions. R0 says whether the "
            "number infected grows; for their share, write the model in fractions."
        )


def _add_seasons(study: Analysis, chosen: str | None) -> None:
    study.seasonal = seasons.seasonal_analysis(study.model)
    study.linearisation = study.seasonal.means
    study.elasticities = seasons.elasticities(study.model)
    study.threshold = seasons.threshold(study.model, study.elasticities, chosen)
    study.notes.append(
        "F, V and their state are means over one period of the solution without infection. "
        "'nsfd bifurcation' follows the periodic solutions with it."
    )


def analyze(experiment: Experiment) -> Analysis:
    model = build(experiment)
    require_analysable(model)
    values = model.parameters
    study = Analysis(model, cautions=spec_checks.cautions(experiment, model))
    study.notes += contacts.notes(model)
    study.equilibria = _equilibria(model, study)
    study.notes += equilibrium_notes(model, study.equilibria)
    for modes in filter(None, map(kind_for(model).modes, study.equilibria)):
        study.still.append(modes.stable_without)
        study.waves.append(modes.dispersion)
    numbers = reproduction_numbers.numbers(model, study)
    study.R0, study.R_start = numbers.R0, numbers.R_start
    study.notes += seasons.period_notes(model)
    if numbers.R0 is not None:
        study.notes += kind_for(model).r0_notes()
    if numbers.R0 is not None and model.is_forced:
        _add_seasons(study, experiment.spec.bifurcation.parameter)
    elif numbers.R0 is not None:
        _add_r0(study, numbers.R0, experiment.spec.bifurcation.parameter)
        study.notes += reproduction_numbers.other_states(model, numbers.R0, study.equilibria)
    elif not numbers.refuted:
        study.notes.append(f"R0 is undefined, because {number.why_undefined(model, values)}.")
    study.notes += reproduction_numbers.explanation(model, numbers, study.equilibria)
    return study
