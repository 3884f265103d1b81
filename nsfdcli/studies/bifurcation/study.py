"""The bifurcation diagram in one parameter."""

from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from nsfdcli.dynamics.continuation.branches import Diagram
from nsfdcli.dynamics.continuation.special_points import frequency
from nsfdcli.dynamics.continuation.tracker import Path, Point, Tracker
from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.equilibria.listing import kind_of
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
from nsfdcli.studies.bifurcation.long_runs import Settled, settle
from nsfdcli.studies.diagnostics import spec_checks
from nsfdcli.studies.findings import Caution, Findings
from nsfdcli.studies.kinds.registry import kind_for
from nsfdcli.studies.plans import require_analysable
from nsfdcli.studies.varied import build_varied, scale_notes, varied_name

_AT_THRESHOLD = 1e-6
_SLIVER = 1e-7  # branches that meet at a point overlap by about this share of it


@dataclass(frozen=True, kw_only=True)
class Branch:
    kind: str
    values: Array  # of the parameter
    R0: Array
    states: Array
    heights: Array  # the variable that is drawn
    stable: list[bool | None]  # None at a special point, and where it cannot be decided
    unfinished: str | None

    def stretches(self) -> list[tuple[bool | None, slice]]:
        """Runs of one stability. Each ends at the point where the next begins."""
        verdicts = [a if b is None else b for a, b in pairwise(self.stable)]
        runs = [
            (verdict, list(at))
            for verdict, at in groupby(range(len(verdicts)), verdicts.__getitem__)
        ]
        return [(verdict, slice(at[0], at[-1] + 2)) for verdict, at in runs]


@dataclass(frozen=True)
class Special:
    type: str
    value: float
    state: Array
    height: float
    R0: float
    direction: str | None
    frequency: float | None
    changes_stability: bool

    @property
    def matters(self) -> bool:
        """A fold bounds where states exist, and R0 = 1 is a threshold, whatever is stable there."""
        return self.changes_stability or self.type == "fold" or abs(self.R0 - 1) < _AT_THRESHOLD


@dataclass(kw_only=True)
class Bifurcation(Findings):
    model: Model
    parameter: str
    span: tuple[float, float]
    logarithmic: bool
    variable: str
    branches: list[Branch]
    points: list[Special]
    settled: list[Settled] = field(default_factory=list)

    @property
    def bistable(self) -> list[tuple[float, float]]:
        """The ranges in which more than one equilibrium is stable."""
        spans = [
            (branch.values[part].min(), branch.values[part].max())
            for branch in self.branches
            for stable, part in branch.stretches()
            if stable
        ]
        found: list[tuple[float, float]] = []
        for low, high in pairwise(np.unique(spans)):
            wide = high - low > _SLIVER * max(abs(low), abs(high))
            if wide and sum(a <= low and high <= b for a, b in spans) > 1:
                found.append((found.pop()[0] if found and found[-1][1] == low else low, high))
        return found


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
    critical = threshold(model, values, name if parameter(name or "") in values else None)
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
    size = frequency(point)
    invasion = point.special == "transcritical" and abs(R0 - 1) < _AT_THRESHOLD
    if invasion and np.allclose(state, disease_free(model)(values)):
        way = direction(model, state, values)
    return Special(
        type=str(point.special),
        value=float(values[tracker.symbol]),
        state=_limits(tracker, point.z),
        height=value_of(variable, {**values, **bind(model.states, state)}),
        R0=R0,
        direction=way,
        frequency=size and kind_for(model).frequency(size, values),
        changes_stability=diagram.changes_stability(point),
    )


def _unmarked_threshold(tracker: Tracker, name: str, points: list[Special]) -> list[str]:
    """Where R0 passes 1 and no branch shows it, as in a population that grows for ever."""
    positions = np.linspace(0, 1, 201)
    excess = _r0(tracker, positions) - 1
    crossed = np.flatnonzero(excess[:-1] * excess[1:] < 0)
    if not len(crossed) or any(abs(point.R0 - 1) < _AT_THRESHOLD for point in points):
        return []
    low, high = tracker.value(positions[crossed[0] :][:2])
    return [
        f"R0 passes 1 between {name} = {low:.4g} and {high:.4g}, but the model has no disease-free "
        "equilibrium there for a branch to leave. 'nsfd analyze' says why."
    ]


def bifurcation(
    experiment: Experiment, overlay: bool = False, progress: Progress | None = None
) -> Bifurcation:
    nominal, notes = build(experiment), list[str]()
    require_analysable(nominal)
    kind_for(nominal).require_branches()
    if nominal.unsteady:
        kind_for(nominal).require_equilibria()
        cause = f"there are no equilibria to follow, because {nominal.unsteady}"
        raise SpecError(("model",), cause, "Replace what varies by its mean, under 'define'.")
    name, span = chosen_range(experiment, nominal, notes)
    model = build_varied(experiment, ("bifurcation", "range"), [name], np.array([span]))
    model = kind_for(model).for_continuation(notes)
    notes += scale_notes(model, [name])
    label, variable = drawn_variable(experiment, model)
    diagram = Diagram(model, name, span)
    diagram.explore(progress)
    if not diagram.paths:
        raise ComputationError(
            f"no equilibrium was found for {name} from {span[0]:g} to {span[1]:g}"
        )
    tracker = diagram.tracker
    branches = [_branch(tracker, path, variable) for path in diagram.paths]
    points = sorted(
        (_special(diagram, p, variable) for _, p in diagram.special()), key=lambda p: p.value
    )
    study = Bifurcation(
        model=model,
        parameter=name,
        span=span,
        logarithmic=tracker.logarithmic,
        variable=label,
        branches=branches,
        points=points,
    )
    study.cautions, study.notes = spec_checks.cautions(experiment, model), notes
    study.notes += _unmarked_threshold(tracker, name, points)
    unfinished = [
        f"Branch {at} ({branch.kind}) was followed only from {branch.values[0]:.6g} to "
        f"{branch.values[-1]:.6g}: {branch.unfinished}."
        for at, branch in enumerate(branches, start=1)
        if branch.unfinished
    ]
    study.cautions += [Caution("unfinished-branch", text) for text in unfinished + diagram.stranded]
    if overlay:
        study.settled = settle(experiment.spec, diagram, variable, study.notes)
    return study
