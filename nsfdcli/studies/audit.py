"""Checks dynamic consistency for each scheme over many steps and starts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from nsfdcli.dynamics.equilibria.listing import Equilibrium, equilibria
from nsfdcli.dynamics.steady import steady
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout, Solution
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.formulas.expr import Expr
from nsfdcli.models.build import build
from nsfdcli.models.model import Model
from nsfdcli.progress import Progress
from nsfdcli.schemes import registry
from nsfdcli.schemes.method import Method, choose, with_steps
from nsfdcli.schemes.stability.linearisation import Verdict
from nsfdcli.schemes.stability.step_maps import step_map
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.load import Experiment
from nsfdcli.spec.schema import Spec
from nsfdcli.studies.analyze import equilibrium_notes
from nsfdcli.studies.diagnostics import consistency, spec_checks
from nsfdcli.studies.diagnostics.cycles import Cycle, CycleTest, Likeness, stable_cycle
from nsfdcli.studies.diagnostics.populations import populations
from nsfdcli.studies.findings import Findings
from nsfdcli.studies.kinds.registry import kind_for
from nsfdcli.studies.plans import require_analysable

_SLACK = 2  # a run is bounded while it stays within this many times the model's own bound
_ESCAPED = 1e6  # times its starts and equilibria, where the model has no bound
_MIXED = 6  # equilibria, beside each of which a run starts
_ROUND_OFF = 1e-12  # a rise of the Lyapunov function that does not count
_KEPT = 0.01  # the share by which a conserved total may change


@dataclass(frozen=True, kw_only=True)
class Row:
    """A check is None where it does not apply or cannot be decided."""

    scheme: str
    step: float
    checks: dict[str, bool | None]
    verdicts: list[Verdict]  # for each equilibrium
    overshoot: float | None  # the largest share by which a total passed its bound
    problems: list[str]
    likeness: Likeness  # to the model's stable cycle

    @property
    def consistent(self) -> bool:
        return False not in self.checks.values()


@dataclass
class Audit(Findings):
    model: Model
    equilibria: list[Equilibrium]
    rows: list[Row]
    cycle: Cycle | None = None

    @property
    def schemes(self) -> dict[str, list[Row]]:
        names = dict.fromkeys(row.scheme for row in self.rows)
        return {name: [row for row in self.rows if row.scheme == name] for name in names}

    @property
    def largest_steps(self) -> dict[str, float | None]:
        """For each scheme, the step up to which every one tried was consistent."""
        return {
            name: max((row.step for row in takewhile(lambda r: r.consistent, rows)), default=None)
            for name, rows in self.schemes.items()
        }


def _methods(model: Model, spec: Spec) -> list[Method]:
    require_analysable(model)
    methods = with_steps(model, spec)
    if len(spec.scheme or ()) < 2:
        fitting = {scheme.name for scheme in registry.fitting(model)} - {methods[0].label}
        methods += [
            choose(model, name) for name in ("euler", "rk4", "trapezoid") if name in fitting
        ]
    return methods


def _steps(spec: Spec, model: Model, found: list[Equilibrium], notes: list[str]) -> list[float]:
    if spec.audit.steps:
        return sorted(spec.audit.steps)
    own = spec.time.step if spec.time else None
    rates = [
        abs(e.eigenvalues[: model.size]).max(initial=0) for e in found if e.eigenvalues is not None
    ]
    middle = round(math.log10(1 / max(rates) if any(rates) else own or 1))
    steps = {float(f"1e{middle + k}") for k in range(-2, 4)}
    steps |= {float(f"3e{middle + k}") for k in range(-1, 2)}
    steps |= kind_for(model).audit_steps()
    notes.append("The steps span the model's own time scale; audit.steps chooses others.")
    return sorted(steps | ({own} if own else set()))


def _starts(model: Model, found: list[Equilibrium]) -> Array:
    """The spec's start, a point on the way from each equilibrium to it, and random ones."""
    kind = kind_for(model)
    start = kind.audit_start()
    starts = [start, *(0.95 * rest.state + 0.05 * start for rest in found[:_MIXED])]
    return np.array([*starts, *kind.random_starts(start, len(starts))])


def lyapunov_of(model: Model, spec: Spec) -> list[Expr]:
    formula = spec.audit.lyapunov
    return [] if formula is None else [model.scope.compile(("audit", "lyapunov"), formula)]


class _Auditor:
    def __init__(self, model: Model, spec: Spec, found: list[Equilibrium]) -> None:
        self.model, self.found, self.starts = model, found, _starts(model, found)
        self.kind, self.groups = kind_for(model), populations(model, model.parameters)
        self.means = self.kind.means(self.starts)
        self.lyapunov = lyapunov_of(model, spec)
        self.cycle = stable_cycle(model, found, self.starts[0])
        totals = [group.total for group in self.groups]
        self.readout = Readout(
            [*model.states, *self.lyapunov], model.states, [*model.states, *totals], averaged=True
        )

    def _overshoot(self, runs: Solution) -> float | None:
        members = [group.members for group in self.groups]
        highest = self.kind.largest_totals(members, runs.maxima[self.model.size :], runs.rows)
        shares = [
            total / bound - 1
            for group, each in zip(self.groups, highest, strict=True)
            for start, total in zip(self.means, each, strict=True)
            if (bound := group.bound(start))
        ]
        return float(np.max([0, *shares])) if shares else None

    def _bounded(self, runs: Solution, overshoot: float | None) -> bool | None:
        """Without a bound from the model, the yardstick is its starts and equilibria."""
        known = [self.starts, *(rest.state for rest in self.found)]
        sizes = max(abs(states).sum(axis=-1).max() for states in known)
        extremes = np.abs(np.concatenate([runs.minima, runs.maxima]))
        calm = not runs.failed.any() and extremes.max() <= _ESCAPED * sizes
        has_ceilings = all(group.ceiling is not None for group in self.groups)
        if overshoot is not None and has_ceilings and self.kind.is_uniform:
            ceiling = max(sizes, sum(group.ceiling or 0 for group in self.groups))
            return bool(overshoot <= _SLACK - 1 and extremes.max() <= _SLACK * ceiling)
        return bool(calm) if calm or any(rest.stable for rest in self.found) else None

    def _descends(self, runs: Solution) -> bool | None:
        if not self.lyapunov:
            return None
        heights = runs.rows[:, -1]
        sizes = np.abs(np.where(np.isfinite(heights), heights, 0)).max(axis=0)
        rises = np.diff(heights, axis=0) > _ROUND_OFF * (sizes + self.means.sum(axis=1))
        if np.isnan(heights[0]).all():
            cause = "the formula has no value at any start"
            raise SpecError(("audit", "lyapunov"), cause, "Check it.")
        return not (rises.any() or (np.isnan(heights[-1]) & np.isfinite(heights[0])).any())

    def _keeps_totals(self, runs: Solution) -> bool | None:
        model = self.model
        if not self.kind.keeps_totals or model.unsteady or not steady(model).invariants.pivots:
            return None
        states = np.moveaxis(runs.rows[:, : model.size], 1, 2)
        return not consistency.drift(model, states) > _KEPT

    def _false_rests(self, runs: Solution, values: Values) -> list[str]:
        tails = np.moveaxis(runs.rows[-consistency.TAIL :, : self.model.size], -1, 0)
        found = {
            consistency.false_rest(self.model, self.found, values, start, tail)
            for start, tail in zip(self.means, tails, strict=True)
        }
        return sorted(filter(None, found))

    def rows(self, method: Method, steps: list[float]) -> Iterator[Row]:
        model, found = self.model, self.found
        values = model.parameters | method.values(model, model.parameters)
        simulator, mapping = Simulator(model, method, self.readout), step_map(model, method)
        compare = self.cycle and CycleTest(model, method, self.cycle, self.starts[0])
        for step in steps:
            likeness = compare(values, step) if compare else Likeness()
            clock = Clock(model.origin, model.origin + self.kind.audit_length(step) * step, step)
            runs = simulator.many(values, self.starts, clock, clock.every(step, ("audit", "steps")))
            verdicts = [mapping.verdict(rest, values, step) for rest in found]
            decided = [verdict.agrees for verdict in verdicts if verdict.agrees is not None]
            fixed = [verdict.fixed for verdict in verdicts if verdict.fixed is not None]
            is_held = self.kind.is_held(runs.times[-consistency.TAIL :][0], clock.end)
            false_rests = [] if is_held else self._false_rests(runs, values)
            overshoot = self._overshoot(runs)
            outcome = {
                "positive": None if model.signed else bool((runs.minima >= 0).all()),
                "bounded": self._bounded(runs, overshoot),
                "keeps_equilibria": all(fixed) if fixed else None,
                "keeps_stability": all(decided) if decided else None,
                "keeps_totals": self._keeps_totals(runs),
                "no_spurious": None if model.unsteady or is_held else not false_rests,
                "lyapunov": self._descends(runs),
                "keeps_cycle": likeness.keeps,
            }
            yield Row(
                scheme=method.label,
                step=step,
                checks=outcome,
                verdicts=verdicts,
                overshoot=overshoot,
                problems=[*consistency.disagreements(found, verdicts), *false_rests],
                likeness=likeness,
            )


def audit(experiment: Experiment, progress: Progress | None = None) -> Audit:
    spec, model = experiment.spec, build(experiment)
    methods, found = _methods(model, spec), equilibria(model, model.parameters)
    study = Audit(model, found, [], cautions=spec_checks.cautions(experiment, model))
    study.notes += equilibrium_notes(model, found)
    steps, auditor = _steps(spec, model, found, study.notes), _Auditor(model, spec, found)
    study.cycle = auditor.cycle
    for done, method in enumerate(methods):
        if progress:
            progress(done / len(methods))
        with np.errstate(all="ignore"):
            study.rows += auditor.rows(method, steps)
    return study
