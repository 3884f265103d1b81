"""The bifurcation diagram in one parameter."""

import numpy as np

from nsfdcli.dynamics.continuation.branches import Diagram
from nsfdcli.dynamics.continuation.core import Path, Point, Range
from nsfdcli.dynamics.continuation.special_points import frequency
from nsfdcli.dynamics.continuation.tracker import Tracker
from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.equilibria.listing import kind_of
from nsfdcli.dynamics.normal_form import lyapunov_coefficient
from nsfdcli.dynamics.reproduction import basic
from nsfdcli.dynamics.reproduction.threshold import Threshold, direction, threshold
from nsfdcli.dynamics.spectra import stability
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array, bind, evaluate, value_of
from nsfdcli.formulas.expr import STATE, Expr, symbols, total
from nsfdcli.models.build import build
from nsfdcli.models.model import Model, parameter
from nsfdcli.models.names import index_of
from nsfdcli.progress import Progress
from nsfdcli.spec.errors import ComputationError, SpecError
from nsfdcli.spec.load import Experiment
from nsfdcli.studies import seasons
from nsfdcli.studies.bifurcation.chart import add_chart
from nsfdcli.studies.bifurcation.cycles import add_cycles, require_cycles
from nsfdcli.studies.bifurcation.long_runs import settle
from nsfdcli.studies.bifurcation.results import AT_THRESHOLD, Bifurcation, Branch, Special
from nsfdcli.studies.bifurcation.seasonal import add_seasons
from nsfdcli.studies.diagnostics import spec_checks
from nsfdcli.studies.findings import Caution
from nsfdcli.studies.kinds.registry import kind_for
from nsfdcli.studies.plans import require_analysable
from nsfdcli.studies.varied import build_varied, scale_notes, varied_name


def _default_parameter(model: Model, critical: Threshold | None) -> str:
    """The one that takes R0 through 1, or else the first that the rates use."""
    if critical and critical.parameter:
        return critical.parameter
    if used := model.rate_parameters():
        return str(used[0].value)
    remedy = "Give one of its numbers a name under 'parameters'."
    raise SpecError(("bifurcation",), "the model has no parameter to vary", remedy)


def _present(experiment: Experiment, model: Model, name: str) -> float:
    if model.groups:
        return build(experiment, {name: (0, 0)}).parameters[parameter(name)]
    return value_of(model.scope.names[name], model.parameters)


def chosen_range(
    experiment: Experiment, model: Model, notes: list[str]
) -> tuple[str, tuple[float, float]]:
    """By default it holds the spec's value, and from a fifth to twice the one at which R0 is 1."""
    section, values, name = experiment.spec.bifurcation, model.parameters, None
    if section.parameter:
        name = varied_name(("bifurcation", "parameter"), section.parameter, model)
    if name and section.range:
        return name, (section.range[0], section.range[1])
    preferred = name if parameter(name or "") in values else None
    if model.is_forced and model.infected:
        critical = seasons.threshold(model, seasons.elasticities(model), preferred)
    else:
        critical = threshold(model, values, preferred)
    name = name or _default_parameter(model, critical)
    present = _present(experiment, model, name)
    centre = critical.value if critical and critical.parameter == name else present
    ends = [0.2 * centre, 2 * centre, 0.9 * present, 1.1 * present] if centre else [0, 1]
    rounded = float(f"{min(ends):.2g}"), float(f"{max(ends):.2g}")
    low, high = section.range or kind_for(model).default_span(name, rounded)
    notes.append(
        f"Varying {name} from {low:g} to {high:g}; the section 'bifurcation' changes that."
    )
    return name, (low, high)


def drawn_variable(experiment: Experiment, model: Model) -> tuple[str, Expr]:
    known = {**dict(zip(model.compartments, model.states, strict=True)), **model.definitions}
    if chosen := experiment.spec.bifurcation.variable:
        if model.groups:
            known[chosen] = model.scope.compile(("bifurcation", "variable"), chosen)
        name = list(known)[index_of(("bifurcation", "variable"), chosen, list(known), "variable")]
        variable = model.at_rest([known[name]])[0]
        for at in steady(model).counters:
            if model.states[at] in symbols([variable], STATE):
                cause = f"{model.compartments[at]} only counts, and has no value at an equilibrium"
                raise SpecError(("bifurcation", "variable"), cause, "Draw another variable.")
        return name, variable
    name, members = model.infection
    if {*members} & {*steady(model).counters}:
        members = [max({*range(model.size)} - {*steady(model).counters})]
        name = model.compartments[members[0]]
    return name, total(model.states[at] for at in members)


def _r0(tracker: Tracker, positions: Array) -> Array:
    if basic.obstacle(tracker.model):
        return np.full(positions.shape, np.nan)
    return basic.next_generation(tracker.model)(tracker.values(positions))


def _limits(tracker: Tracker, z: Array) -> Array:
    """The state, with infinity for the counters that grow."""
    state = tracker.state(z)
    state[tracker.system.growing(state, tracker.values(z[-1].clip(0, 1)))] = np.inf
    return state


def _branch(tracker: Tracker, path: Path, variable: Expr) -> Branch:
    z, model = np.array([point.z for point in path.points]), tracker.model
    states, positions = tracker.state(z), z[:, -1].clip(0, 1)
    here = {**tracker.values(positions), **bind(model.states, states)}
    heights = evaluate([variable], here)[:, 0]
    stable = [None if point.special else stability.is_stable(point.roots) for point in path.points]
    kind, values = kind_of(model, states[len(z) // 2]), tracker.value(positions)
    states = np.array([_limits(tracker, each) for each in z]) if tracker.system.counters else states
    return Branch(
        kind=kind,
        values=values,
        R0=_r0(tracker, positions),
        states=states,
        heights=heights,
        stable=stable,
        unfinished=path.unfinished,
    )


def _special(diagram: Diagram, point: Point, variable: Expr) -> Special:
    tracker = diagram.tracker
    model, state, values = tracker.model, tracker.state(point.z), tracker.values(point.z[-1])
    R0, way = float(_r0(tracker, point.z[-1])), None
    size, coefficient = frequency(point), np.nan
    speed = size and kind_for(model).frequency(size, values)
    if speed and kind_for(model).is_ode:
        coefficient = lyapunov_coefficient(model, state, values, speed)
    invasion = point.special == "transcritical" and abs(R0 - 1) < AT_THRESHOLD
    if invasion and np.allclose(state, disease_free(model)(values)):
        way = direction(model, state, values)
    return Special(
        type=str(point.special),
        value=float(values[tracker.symbol]),
        state=_limits(tracker, point.z),
        heights=(value_of(variable, {**values, **bind(model.states, state)}),),
        R0=R0,
        direction=way,
        frequency=speed,
        period=speed and 2 * np.pi / speed,
        lyapunov_coefficient=coefficient if np.isfinite(coefficient) else None,
        changes_stability=diagram.changes_stability(point),
    )


def _unmarked_threshold(tracker: Tracker, study: Bifurcation) -> list[str]:
    """Where R0 passes 1 and no branch shows it, as in a population that grows for ever."""
    positions = np.linspace(0, 1, 201)
    excess = _r0(tracker, positions) - 1
    crossed = np.flatnonzero(excess[:-1] * excess[1:] < 0)
    if not len(crossed) or any(abs(point.R0 - 1) < AT_THRESHOLD for point in study.points):
        return []
    low, high = tracker.value(positions[crossed[0] :][:2])
    free = (branch.values for branch in study.branches if branch.kind == "disease-free")
    cause = (
        "no change of stability was found on the disease-free branch"
        if any(values.min() <= low and high <= values.max() for values in free)
        else "the model has no disease-free equilibrium there for a branch to leave"
    )
    between = f"{study.span.name} = {low:.4g} and {high:.4g}"
    return [f"R0 passes 1 between {between}, but {cause}. 'nsfd analyze' says why."]


def _add_equilibria(study: Bifurcation, variable: Expr, progress: Progress | None) -> Diagram:
    span, diagram = study.span, Diagram(study.model, study.span)
    diagram.explore(progress)
    if not diagram.paths:
        raise ComputationError(
            f"no equilibrium was found for {span.name} from {span.low:g} to {span.high:g}"
        )
    study.branches = [_branch(diagram.tracker, path, variable) for path in diagram.paths]
    points = (_special(diagram, point, variable) for _, point in diagram.special())
    study.points = sorted(points, key=lambda point: point.value)
    study.notes += _unmarked_threshold(diagram.tracker, study)
    unfinished = [
        f"Branch {at} ({branch.kind}) was followed only from {branch.values[0]:.6g} to "
        f"{branch.values[-1]:.6g}: {branch.unfinished}."
        for at, branch in enumerate(study.branches, start=1)
        if branch.unfinished
    ]
    study.cautions += [Caution("unfinished-branch", text) for text in unfinished + diagram.stranded]
    return diagram


def second_range(experiment: Experiment, model: Model, first: str | None) -> Range | None:
    if (given := experiment.spec.bifurcation.second) is None:
        return None
    key = ("bifurcation", "second")
    if model.kind not in ("ordinary", "delay", "space"):
        cause = f"curves in two parameters are not followed for {model.kind_in_words}"
        raise SpecError(key, cause, "Draw a diagram for each of some values, with --set.")
    if (name := varied_name((*key, "parameter"), given.parameter, model)) == first:
        raise SpecError(
            (*key, "parameter"), f"'{name}' is the first parameter too", "Give another."
        )
    return Range(name, *given.range)


def _require_diagram(experiment: Experiment, model: Model, overlay: bool) -> None:
    require_analysable(model)
    kind_for(model).require_branches()
    if model.is_forced or experiment.spec.bifurcation.cycles:
        require_cycles(model)
    if model.is_forced and overlay:
        cause = "a diagram of periodic solutions cannot show where a scheme settles"
        raise SpecError(("period",), cause, "Leave out --scheme.")
    if model.unsteady and not model.is_forced:
        kind_for(model).require_equilibria()
        cause = f"there are no equilibria to follow, because {model.unsteady}"
        remedies = [
            *seasons.period_notes(model),
            "Replace what varies by its mean, under 'define'.",
        ]
        raise SpecError(("model",), cause, remedies[0])


def bifurcation(
    experiment: Experiment, overlay: bool = False, progress: Progress | None = None
) -> Bifurcation:
    nominal, notes, section = build(experiment), list[str](), experiment.spec.bifurcation
    _require_diagram(experiment, nominal, overlay)
    name, ends = chosen_range(experiment, nominal, notes)
    span, second = Range(name, *ends), second_range(experiment, nominal, name)
    varied = {each.name: (each.low, each.high) for each in (span, second) if each}
    model = build_varied(
        experiment, ("bifurcation", "range"), [*varied], np.array([*varied.values()])
    )
    model = kind_for(model).for_continuation(notes)
    notes += scale_notes(model, varied) + seasons.period_notes(model)
    label, variable = drawn_variable(experiment, model)
    study, diagram = Bifurcation(model=model, span=span, variable=label, notes=notes), None
    study.cautions = spec_checks.cautions(experiment, model)
    if model.is_forced:
        add_seasons(study, variable, section.cycles, progress)
    else:
        diagram = _add_equilibria(study, variable, progress)
    if diagram and section.cycles:
        add_cycles(study, diagram, variable)
    if second:
        add_chart(study, second, diagram)
    if diagram and overlay:
        study.settled = settle(experiment.spec, diagram, variable, study.notes)
    return study
