"""Simulates a spec with each of its schemes, and diagnoses the results."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nsfdcli.dynamics.equilibria.listing import Equilibrium, approached, equilibria, search_work
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout, Solution
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.conditions import flips
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.formulas.landmarks import missed_pulse
from nsfdcli.models.build import build
from nsfdcli.models.model import Model
from nsfdcli.progress import Progress, part
from nsfdcli.schemes import mesh
from nsfdcli.schemes.method import Method
from nsfdcli.schemes.scheme import POSITIVE
from nsfdcli.spec.errors import shorten
from nsfdcli.spec.figures import PlotSpec
from nsfdcli.spec.load import Experiment
from nsfdcli.spec.schema import Spec
from nsfdcli.studies import plans
from nsfdcli.studies.columns import columns_of, select
from nsfdcli.studies.diagnostics import (
    consistency,
    contacts,
    endings,
    reproduction_numbers,
    spec_checks,
)
from nsfdcli.studies.diagnostics.error_estimate import Estimate, estimate
from nsfdcli.studies.diagnostics.populations import Population, populations
from nsfdcli.studies.diagnostics.underflow import underflow
from nsfdcli.studies.findings import Caution, Findings
from nsfdcli.studies.fronts import Front
from nsfdcli.studies.kinds.kind import Kind
from nsfdcli.studies.kinds.registry import kind_for
from nsfdcli.studies.run import events
from nsfdcli.studies.run.attack import attack_rates
from nsfdcli.studies.run.saving import saves_of
from nsfdcli.studies.run.starts import Starts, from_many_starts, require_starts

_LARGEST_ANALYSED = 120  # compartments
_LARGEST_BY_GROUP = 500  # for R0 alone
_LARGEST_FORCED = 16  # for R0 along a periodic solution
_MOST_SEARCHED = 10_000  # operations times faces, which take about a second
_LONGEST_LIST = 200  # characters
_SCIPY_SLACK = 1e-10  # of the largest value
_TOLERATED_ERROR = 0.01  # of a variable's range


@dataclass(frozen=True)
class Run:
    method: Method
    clock: Clock
    options: dict[str, float]
    columns: list[str]
    solution: Solution
    means: Array  # the saved rows, averaged over any domain
    totals: Array  # the largest of each population; in space, of its mean at the saved times
    estimate: Estimate | None
    approached: Equilibrium | None
    front: Front | None
    attack_rates: dict[str, float]
    firings: list[events.Firing]
    failure: str | None

    @cached_property
    def places(self) -> dict[str, int]:
        return {column: at for at, column in enumerate(self.columns)}

    def __getitem__(self, column: str) -> Array:
        return self.solution.rows[..., self.places[column]]


@dataclass
class Runs(Findings):
    model: Model
    kind: Kind
    plot: PlotSpec
    populations: list[Population]
    runs: list[Run]
    R0: float | None = None
    R_start: float | None = None
    starts: Starts | None = None


def went_negative(model: Model, method: Method, solution: Solution) -> list[int]:
    """The compartments below zero. SciPy's solvers are allowed their tolerance."""
    slack = 0.0 if method.scheme.step else _SCIPY_SLACK * abs(solution.maxima).max()
    return [i for i in range(model.size) if solution.minima[i] < -slack and not model.signed]


def _missed_pulse(model: Model, clock: Clock) -> float | None:
    """A second run at half the step is likely to miss it too, and would then show no error."""
    if clock.step is None:
        return None
    rates, timed = kind_for(model).stepped_rates()
    jumps = flips(rates, model.parameters, clock.start, clock.end)
    return missed_pulse(timed, model.parameters, np.r_[clock.start, jumps, clock.end], clock.step)


def _advice(run: Run, error: Estimate) -> str:
    if error.from_grid:
        return "Take a smaller space step"
    if run.method.order == 1:
        return f"{run.clock.remedy}, or a scheme of higher order"
    return run.clock.remedy


def _diagnose(model: Model, run: Run) -> Iterator[Caution]:
    label = run.method.label
    if negative := went_negative(model, run.method, run.solution):
        lowest = min(negative, key=lambda i: run.solution.minima[i])
        names = shorten(", ".join(model.compartments[i] for i in negative), _LONGEST_LIST)
        yield Caution(
            "negative-value",
            f"{label}: {names} went below zero, down to {run.solution.minima[lowest]:.4g}. "
            "Take a smaller step, or a positive scheme such as nsfd or positive-rk4.",
        )
    if run.method.denominator and negative and POSITIVE in run.method.scheme.guarantees:
        message = f"{label}: this denominator is too large for the scheme to stay positive."
        yield Caution("step-condition", message)
    if run.clock.step and (broken := mesh.broken_condition(model, run.method, run.clock.step)):
        yield Caution("step-condition", f"{label}: {broken}. Without time.step, 'ratio' sets rho.")
    if (when := _missed_pulse(model, run.clock)) is not None:
        yield Caution(
            "inaccurate-step",
            f"{label}: a rate rises and falls within one step, near t = {when:.6g}, and the run "
            "may have missed that. Take a smaller step, or leave 'step' out.",
        )
    elif lost := underflow(model, model.parameters, run.solution.times, run.means[:, : model.size]):
        yield Caution(lost.code, f"{label}: {lost.message}")
    elif run.estimate and run.estimate.relative > _TOLERATED_ERROR:
        share = run.estimate.relative
        size = f"about {share:.1%} of" if share < 1 else "larger than"
        advice = _advice(run, run.estimate)
        yield Caution(
            "inaccurate-step",
            f"{label}: the error in {run.estimate.worst} is {size} its range. {advice}.",
        )
    elif run.estimate is None and not run.solution.failed:
        message = (
            f"{label}: a second run, made to estimate the error, failed. Do not trust this one."
        )
        yield Caution("inaccurate-step", message)


def checked_plot(model: Model, spec: Spec, columns: list[str]) -> PlotSpec:
    plot = spec.plot
    variables = select(("plot", "variables"), plot.variables, columns) or model.outline
    kind_for(model).check_plot(plot)
    if plot.starts:
        require_starts(model)
    phase = select(("plot", "phase"), plot.phase, columns) if plot.phase else None
    return plot.model_copy(update={"variables": variables, "phase": phase})


class _Runner:
    def __init__(self, experiment: Experiment) -> None:
        self.spec, self.model = spec, model = experiment.spec, build(experiment, counting=True)
        self.columns, self.plans = columns_of(model, spec), plans.planned(model, spec)
        groups = populations(model, model.parameters)
        self.kind = kind = kind_for(model)
        plot = checked_plot(model, spec, list(self.columns))
        self.study = Runs(model=model, kind=kind, plot=plot, populations=groups, runs=[])
        self.study.cautions += spec_checks.cautions(experiment, model)
        totals = [group.total for group in groups]
        # The extremes are those of the compartments, of their totals, and of the populations.
        watched = [*model.states, *(model.sums[x] for x in model.outline if x in model.sums)]
        self.readout = Readout([*self.columns.values()], watched, [*watched, *totals], events=True)
        self.study.notes += [*kind.run_notes(), *contacts.notes(model), *events.notes(model)]
        self.found: list[Equilibrium] = []
        self.numbers = reproduction_numbers.Numbers()
        if model.is_forced and model.size > _LARGEST_FORCED:
            self.study.notes.append("The model is large: R0 is left to 'nsfd analyze'.")
        elif model.size <= _LARGEST_ANALYSED:
            self.numbers = reproduction_numbers.numbers(model, self.study)
            self.study.R0, self.study.R_start = self.numbers.R0, self.numbers.R_start
            thorough = search_work(model, model.parameters) <= _MOST_SEARCHED
            self.found = equilibria(model, model.parameters, thorough=thorough)
            if not thorough:
                self.study.notes.append(
                    "The run is checked only against the disease-free state and the equilibrium "
                    "that it ends near. The search for others is left to 'nsfd analyze'."
                )
        elif model.groups and model.size <= _LARGEST_BY_GROUP:
            self.numbers = reproduction_numbers.numbers(model, self.study)
            self.study.R0, self.study.R_start = self.numbers.R0, self.numbers.R_start
            self.study.notes.append("The model is large: equilibria are left to 'nsfd analyze'.")
        elif model.too_large:
            self.study.notes.append(f"R0 and equilibria are not sought: {model.too_large}.")
        else:
            self.study.notes.append(
                "The model is large: R0 and stability are left to 'nsfd analyze'."
            )

    def _approached(self, solution: Solution) -> Equilibrium | None:
        """One that the search missed joins the list."""
        model, size = self.model, self.model.size
        if size > _LARGEST_ANALYSED or solution.failed:
            return None
        largest = np.maximum(abs(solution.minima[:size]), abs(solution.maxima[:size]))
        rest = approached(
            model, self.found, model.parameters, solution.rows[-1][..., :size], largest
        )
        if rest and not endings.is_listed(rest, self.found):
            self.found.append(rest)
        return rest

    def _against_equilibria(self, run: Run, values: Values) -> list[Caution]:
        model, clock, states = self.model, run.clock, run.means[:, : self.model.size]
        times = run.solution.times
        if clock.step:
            step = min(clock.step, clock.span)
            faults = consistency.warn(model, run.method, self.found, values, step, times, states)
            if faults:
                return faults
        if run.approached or run.solution.failed or not self.kind.is_uniform:
            return []
        settled = endings.is_settled(model, times, states)
        if not settled or endings.is_explained(model, self.found, states[-1]):
            return []
        advice = "Or else the step is too long." if clock.step else ""
        return [endings.unexplained(model, f"{run.method.label}: the run", states[-1], advice)]

    def add(self, method: Method, clock: Clock, progress: Progress | None) -> None:
        model, study = self.model, self.study
        simulator = Simulator(model, method, self.readout)
        saves = saves_of(model, self.spec, clock, len(self.columns))
        options = method.values(model, model.parameters)
        values = model.parameters | options
        solution = simulator.one(values, clock, saves, progress=part(progress, 0, 0.5))
        error = estimate(simulator, values, clock, solution, part(progress, 0.5, 0.5))
        means, members = self.kind.means(solution.rows), [g.members for g in study.populations]
        totals = self.kind.largest_totals(members, solution.maxima[len(solution.minima) :], means)
        run = Run(
            method=method,
            clock=clock,
            options=dict(zip(method.options, options.values(), strict=True)),
            columns=list(self.columns),
            solution=solution,
            means=means,
            totals=totals,
            estimate=error,
            approached=self._approached(solution),
            front=self.kind.front(solution),
            attack_rates=attack_rates(model, solution),
            firings=events.firings(model, solution),
            failure=events.failure(model, solution),
        )
        study.runs.append(run)
        study.cautions += _diagnose(model, run)
        if model.size <= _LARGEST_ANALYSED:
            study.cautions += self._against_equilibria(run, values)
        if isinstance(saves, int) and saves > 1 and self.kind.is_uniform:
            study.notes.append(f"One step in {saves:,} is saved; time.save_every changes that.")
        # In a comparison, the blow-up of a scheme that promises nothing is a result.
        if run.failure and (POSITIVE in method.scheme.guarantees or len(self.plans) == 1):
            study.failure = study.failure or f"{method.label} {run.failure}"


def run(experiment: Experiment, progress: Progress | None = None) -> Runs:
    runner = _Runner(experiment)
    share = 1 / len(runner.plans)
    for at, (method, clock) in enumerate(runner.plans):
        runner.add(method, clock, part(progress, at * share, share))
    model, study = runner.model, runner.study
    if study.R0 is not None:
        study.notes += runner.kind.r0_notes()
        study.notes += reproduction_numbers.other_states(model, study.R0, runner.found)
    states = study.runs[0].means[:, : model.size]
    study.notes += reproduction_numbers.explanation(model, runner.numbers, runner.found, states)
    if study.plot.starts:
        study.starts = starts = from_many_starts(
            model, study.plot, runner.columns, runner.plans[0], states, runner.found, study.notes
        )
        if any(rest.stable is None for rest in runner.found):
            study.notes += runner.kind.stability_notes(undecided=True)
        if starts.failed:
            message = f"The runs from {starts.failed} of the starts failed, and end early."
            study.cautions.append(Caution("failed-members", message))
    return study
