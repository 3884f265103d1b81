"""Errors against the true solution as the step shrinks, and the order that they show."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout, Solution
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Expr
from nsfdcli.models.build import build
from nsfdcli.models.model import Model
from nsfdcli.progress import Progress, part
from nsfdcli.schemes.method import Method, with_steps
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.load import Experiment
from nsfdcli.spec.schema import Spec
from nsfdcli.studies import plans
from nsfdcli.studies.columns import columns_of, select
from nsfdcli.studies.diagnostics import spec_checks
from nsfdcli.studies.findings import Caution, Findings
from nsfdcli.studies.refinement import in_space
from nsfdcli.studies.refinement.reference import exact_of, truth

_HALVINGS = 5
_MOST_TIMES = 1000
_MOST_FIRST_STEPS = 100_000  # of the coarsest run, where the step is chosen for the user
_ALIKE = 0.2  # of a variable's range
_SETTLED, _ENOUGH = 0.8, 0.7  # of the claimed order: what is sought, and what draws no warning
_NEGLIGIBLE = 1e-9  # of the solution; a smaller error needs no smaller step
_TOO_GOOD = 2  # above the claimed order: errors that fall so fast are not yet those of the limit
_MARGIN = 10  # an error shows an order only this far above the accuracy of its measurement


@dataclass(frozen=True)
class Row:
    scheme: str
    claimed: int
    step: float
    error: float  # NaN if the run failed
    order: float | None
    at_floor: bool
    errors_at: Array  # reference minus computed, by listed time and variable
    failure: str | None


@dataclass
class Convergence(Findings):
    refined: str  # "time" or "space"
    against: str
    variables: list[str]
    times: list[float]
    rows: list[Row]

    def add(
        self,
        method: Method,
        claimed: int,
        step: float,
        solution: Solution,
        true: Array,
        floor: float,
    ) -> None:
        """A row for one run. The listed times are the last of the rows that it saved."""
        errors = np.full_like(true, np.nan) if solution.failed else true - solution.rows
        error = float(np.abs(errors).max())
        rounding = float(np.abs(true).max() * 2e-16 * (4 + math.sqrt(solution.steps)))
        at_floor, order = error <= _MARGIN * (floor + rounding), None
        last = self.rows[-1] if self.rows and self.rows[-1].scheme == method.label else None
        if last and not (at_floor or last.at_floor) and math.isfinite(error + last.error):
            order = math.log(last.error / error) / math.log(last.step / step)
        listed = errors[-len(self.times) :]
        if listed.ndim > 2:  # over space, the error of largest size
            flat = listed.reshape(len(listed), -1, listed.shape[-1])
            listed = np.take_along_axis(flat, np.abs(flat).argmax(axis=1)[:, None], axis=1)[:, 0]
        row = Row(method.label, claimed, step, error, order, at_floor, listed, solution.failure)
        self.rows.append(row)


def _converges(simulator: Simulator, clock: Clock) -> bool:
    """Whether a table from this step starts with runs that are alike, and ends at its order."""
    times, values = plans.drawn_times(clock, _MOST_TIMES), simulator.model.parameters

    def rows(halvings: int) -> Array:
        assert clock.step is not None
        run = simulator.one(values, replace(clock, step=clock.step / 2**halvings), times)
        return np.full((len(times), 1), np.nan) if run.failed else run.rows

    coarse, fine = rows(0), rows(1)
    sizes = np.ptp(fine, axis=0) + 1e-8 * np.abs(fine).max(axis=0)
    if not (np.abs(coarse - fine).max(axis=0) <= _ALIKE * sizes).all():
        return False
    last = map(rows, range(_HALVINGS - 3, _HALVINGS))
    earlier, later = (np.abs(a - b).max() for a, b in pairwise(last))
    at_floor = later <= _NEGLIGIBLE * np.abs(fine).max()
    return bool(at_floor or earlier >= later * 2 ** (_SETTLED * simulator.method.order))


def _first_step(simulators: list[Simulator], start: float, end: float, longest: float) -> float:
    """The longest step, by halving, from which every scheme has begun to converge."""
    step = longest
    for simulator in simulators:
        while (end - start) / step < _MOST_FIRST_STEPS:
            if _converges(simulator, Clock(start, end, step)):
                break
            step /= 2
    return step


def _steps(spec: Spec, simulators: list[Simulator], notes: list[str]) -> list[float]:
    if spec.convergence.steps:
        return sorted(spec.convergence.steps, reverse=True)
    time = plans.time_of(spec)
    first = min(time.step or (time.end - time.start) / 100, time.end - time.start)
    if not time.step:
        first = _first_step(simulators, time.start, listed_times(spec)[-1], first)
    notes.append(f"Halving the step from {first:g}; convergence.steps chooses others.")
    return [first / 2**k for k in range(_HALVINGS)]


def listed_times(spec: Spec) -> list[float]:
    time = plans.time_of(spec)
    times = spec.convergence.times or [time.end]
    if times[0] < time.start or times[-1] > time.end or times[-1] == time.start:
        remedy = f"Give times after {time.start:g} and up to {time.end:g}, or change time.end."
        raise SpecError(("convergence", "times"), "a time lies outside the run", remedy)
    return times


def _measured_at(spec: Spec, clock: Clock, coarsest: float) -> Array:
    """The listed times; or else points of the run's own grid, shared where the grids nest."""
    if spec.convergence.times:
        return np.array(spec.convergence.times)
    assert clock.step is not None
    spacing = coarsest * math.ceil(clock.span / coarsest / _MOST_TIMES)
    return clock.marks(clock.step * round(spacing / clock.step))


def convergence(experiment: Experiment, progress: Progress | None = None) -> Convergence:
    spec, model = experiment.spec, build(experiment)
    plans.require_start(model)
    columns, start = columns_of(model, spec), plans.time_of(spec).start
    exact = exact_of(model, spec, list(columns))
    names = select(("convergence", "variables"), spec.convergence.variables, list(columns))
    variables = {name: columns[name] for name in names or exact or model.compartments}
    methods = with_steps(model, spec)
    study = Convergence("time", "", list(variables), listed_times(spec), [])
    study.cautions += spec_checks.cautions(experiment, model)
    if model.space:
        _refine_grid(study, spec, model, methods, variables, exact, progress)
        return conclude(study)
    if spec.convergence.space_steps:
        raise SpecError(("convergence", "space_steps"), "the spec has no 'space'", "Give 'steps'.")
    simulators = [Simulator(model, method, Readout([*variables.values()])) for method in methods]
    steps = _steps(spec, simulators, study.notes)
    clocks = [Clock(start, study.times[-1], step) for step in steps]
    grids = [_measured_at(spec, clock, steps[0]) for clock in clocks]
    every = np.unique(np.concatenate(grids))
    true = truth(model, variables, exact, clocks[-1], every)
    study.against = true.source
    done, work = 0.0, len(methods) * sum(clock.steps for clock in clocks)
    for method, simulator in zip(methods, simulators, strict=True):
        values = model.parameters | method.values(model, model.parameters)
        for step, clock, times in zip(steps, clocks, grids, strict=True):
            tell = part(progress, done, clock.steps / work)
            solution = simulator.one(values, clock, times, progress=tell)
            rows = true.rows[np.searchsorted(every, times)]
            study.add(method, method.order, step, solution, rows, true.accuracy)
            done += clock.steps / work
    return conclude(study)


def _refine_grid(
    study: Convergence,
    spec: Spec,
    model: Model,
    methods: list[Method],
    variables: dict[str, Expr],
    exact: dict[str, Expr],
    progress: Progress | None,
) -> None:
    assert model.space is not None
    asked, times = spec.convergence, np.array(study.times)
    tied = any("ratio" in method.options for method in methods)
    if asked.space_steps or (not asked.steps and (tied or exact)):
        study.refined = "space"
        steps = sorted(
            asked.space_steps or [model.space.step / 2**k for k in range(3)], reverse=True
        )
        study.notes.append(
            "The time step shrinks with the space step, so that both errors fall together."
        )
        if len({model.space.refined(s).intervals[0] for s in steps}) < len(steps):
            raise SpecError(
                ("convergence", "space_steps"), "two steps give one grid", "Remove one."
            )
    else:
        steps = _steps(spec, [], study.notes)
    for done, method in enumerate(methods):
        if study.refined == "space":
            first = in_space.on_grid(model, steps[0])
            clock = replace(plans.clock_of(first, spec, method), end=times[-1])
            runs, claimed = (
                in_space.in_space(model, method, variables, exact, steps, clock, times),
                2,
            )
        else:
            clocks = [Clock(model.origin, times[-1], step) for step in steps]
            runs, claimed = (
                in_space.in_time(model, method, [*variables.values()], clocks, times),
                method.order,
            )
        for count, (step, solution, true) in enumerate(runs, start=1):
            study.against = true.source
            study.add(method, claimed, step, solution, true.rows, true.accuracy)
            if progress:
                progress((done + count / len(steps)) / len(methods))


def _shortfalls(study: Convergence) -> Iterator[Caution]:
    for scheme, rows in groupby(study.rows, lambda row: row.scheme):
        measured = [(row.order, row.claimed) for row in rows if row.order is not None]
        if not measured:
            continue
        order, claimed = measured[-1]
        if not _ENOUGH * claimed <= order <= claimed + _TOO_GOOD:
            yield Caution(
                "not-converging",
                f"{scheme} shows order {order:.2f} at the smallest steps, and claims "
                f"{claimed}. The steps are too long for this model, or the run too long, or "
                "the solution is not smooth. Try smaller steps under 'convergence'.",
            )


def conclude(study: Convergence) -> Convergence:
    study.cautions += _shortfalls(study)
    if any(row.at_floor for row in study.rows):
        study.notes.append(
            "Errors marked * are down at round-off or at the reference's own accuracy, so they "
            "show no order. Take larger steps to see it."
        )
    if all(row.failure for row in study.rows):
        study.failure = f"every run failed; the last {study.rows[-1].failure}"
    return study
