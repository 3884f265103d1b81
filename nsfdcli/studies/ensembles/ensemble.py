"""One experiment at many parameter values."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nsfdcli.dynamics.reproduction.number import r0, reproduction_number, why_undefined
from nsfdcli.dynamics.steady import steady
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout, Solution
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array, Values, bind
from nsfdcli.formulas.expr import Expr, total
from nsfdcli.models.model import parameter
from nsfdcli.progress import Progress
from nsfdcli.schemes.scheme import ANY_STEP, POSITIVE
from nsfdcli.spec.load import Experiment
from nsfdcli.studies import plans
from nsfdcli.studies.columns import columns_of, select
from nsfdcli.studies.diagnostics.error_estimate import other_clock
from nsfdcli.studies.diagnostics.underflow import can_underflow, underflow
from nsfdcli.studies.drawn_times import drawn_runs
from nsfdcli.studies.ensembles.outputs import R0, Outputs
from nsfdcli.studies.findings import Caution
from nsfdcli.studies.kinds.registry import kind_for
from nsfdcli.studies.varied import build_varied, scale_notes

_CHUNK_OF_R0, _CHUNK_SIDE_BY_SIDE, _CHUNK_ONE_BY_ONE = 4096, 16_384, 8  # members
_CHUNK_VALUES = 2 * 10**6
_MOST_RECHECKED = 64  # members
_TOLERATED_ERROR = 0.01  # of an output's largest value
_NOTHING = 1e-9  # of the population; the error of an output that is always smaller does not count


@dataclass(frozen=True)
class Recipe:
    """All that another process needs to build the same ensemble."""

    experiment: Experiment
    section: str
    names: list[str]
    spans: Array  # the lowest and highest value of each
    outputs: Mapping[str, float | str]
    members: int


@dataclass(frozen=True)
class Courses:
    """One variable over time, for some members."""

    name: str
    times: Array
    values: Array  # by member and time


class Ensemble:
    def __init__(self, recipe: Recipe) -> None:
        self.recipe, spec, self.notes = recipe, recipe.experiment.spec, list[str]()
        self.model = model = build_varied(
            recipe.experiment, (recipe.section, "vary"), recipe.names, recipe.spans
        )
        self.outputs = Outputs(model, spec, (recipe.section, "outputs"), recipe.outputs)
        self._watched: list[Expr] = []
        self.notes += self._remarks()
        if self.outputs.simulated:
            self.method, self.clock = plans.first_plan(model, spec, self.notes)
            scheme = self.method.scheme
            safe = POSITIVE in scheme.guarantees and scheme.condition == ANY_STEP
            self._watched = [] if safe or model.signed or not scheme.step else model.states
            self.simulator = Simulator(
                model, self.method, self.outputs.readout(self._watched), recipe.members
            )

    def _remarks(self) -> Iterator[str]:
        model, experiment = self.model, self.recipe.experiment
        yield from scale_notes(model, self.recipe.names)
        for name in self.recipe.names:
            if experiment.from_flag(("parameters", name)):
                yield f"{name} is varied, so the value from --set is not used."
        name, members = model.infection
        if self.outputs.simulated and not self.recipe.outputs and {*model.infected} - {*members}:
            yield (
                f"peak and final are those of {name}. The other infected are not known to have "
                "its unit; to add them, give all the same unit under 'labels'."
            )
        if self.outputs.simulated:
            yield from kind_for(model).output_notes()
        if self.outputs.needs_r0:
            yield from kind_for(model).r0_notes()
        if self.outputs.needs_r0 and model.initial is None and steady(model).is_closed:
            yield "There are no initial values, so a closed population is taken to have size 1."

    @property
    def chunk(self) -> int:
        """The members in one piece of work. It never depends on the number of workers."""
        if not self.outputs.simulated:
            chunk = _CHUNK_OF_R0
        else:
            chunk = _CHUNK_SIDE_BY_SIDE if self.simulator.runs_side_by_side() else _CHUNK_ONE_BY_ONE
        # For R0, each member has matrices.
        values = self.model.size**2 if self.outputs.needs_r0 else self.model.size
        return min(chunk, max(_CHUNK_ONE_BY_ONE, _CHUNK_VALUES // values))

    def values(self, table: Array) -> Values:
        return self.model.parameters | bind([*map(parameter, self.recipe.names)], table)

    def _runs(
        self, values: Values, starts: Array, clock: Clock, progress: Progress | None
    ) -> Solution:
        """Times that split a step get a run of their own, so that they change no other output."""
        saves = self.outputs.saves
        runs = self.simulator.many(values, starts, clock, saves, progress)
        inner = saves[saves < clock.end] - clock.start
        if clock.step:
            splits = any(abs(math.remainder(t, clock.step)) > 2 * clock.resolution for t in inner)
        else:
            splits = len(inner) > 0 and not self.method.scheme.is_dense
        if not splits:
            return runs
        plain = self.simulator.many(values, starts, clock, saves[len(inner) :], progress)
        return replace(plain, rows=np.concatenate([runs.rows[: len(inner)], plain.rows]))

    def __call__(
        self, table: Array, progress: Progress | None = None, clock: Clock | None = None
    ) -> Array:
        """For each row of varied values: the outputs, then whether anything went negative."""
        values, runs, negative = self.values(table), None, np.zeros(len(table))
        if self.outputs.simulated:
            starts = self.model.starts(values, len(table))
            runs = self._runs(values, starts, clock or self.clock, progress)
            negative[:] = (runs.minima[len(runs.minima) - len(self._watched) :] < 0).any(axis=0)
        if self.outputs.needs_r0:
            values = {**values, R0: reproduction_number(self.model)(values)}
        found = np.vstack([self.outputs(values, runs).T, negative])
        found[np.isinf(found)] = np.nan
        return found.T

    @cached_property
    def drawn(self) -> tuple[str, Expr]:
        spec, model = self.recipe.experiment.spec, self.model
        columns = columns_of(model, spec)
        if names := select(("plot", "variables"), spec.plot.variables, list(columns)):
            return names[0], columns[names[0]]
        return model.infection[0], total(model.states[at] for at in model.infection[1])

    def courses(self, table: Array, counts: tuple[int, int], notes: list[str]) -> Courses | None:
        """`counts` are the fewest and the most times."""
        if not self.outputs.simulated:
            return None
        name, formula = self.drawn
        readout = Readout([formula], maxima=[formula], peak_times=True, averaged=True)
        simulator = Simulator(self.model, self.method, readout)

        def run(members: Array, times: Array) -> Solution:
            values = self.values(table[members])
            starts = self.model.starts(values, len(members))
            return simulator.many(values, starts, self.clock, times)

        runs = drawn_runs(run, len(table), self.clock, counts, notes)
        return Courses(name, runs.times, runs.rows[:, 0].T)

    def _where(self, row: Array) -> str:
        return ", ".join(f"{name} = {v:g}" for name, v in zip(self.recipe.names, row, strict=True))

    def _underflow(self, table: Array) -> Caution | None:
        """These members are run again only if their rates could take a value that far down."""
        model, values = self.model, self.values(table)
        starts = model.starts(values, len(table))
        if not can_underflow(model, values, starts, self.clock.span):
            return None
        simulator = Simulator(model, self.method, Readout(model.states))
        runs = simulator.many(values, starts, self.clock, plans.drawn_times(self.clock, 500))
        for at, row in enumerate(table):
            if lost := underflow(model, self.values(row), runs.times, runs.rows[..., at]):
                return Caution(lost.code, f"With {self._where(row)}, {lost.message}")
        return None

    def cautions(self, table: Array, results: Array) -> list[Caution]:
        """What went wrong among the members. A spread of them is run again to judge the step."""
        found, failed = [], np.isnan(results[:, :-1]).any(axis=1)
        if failed.any():
            where = self._where(table[failed.argmax()])
            message = f"{failed.sum():,} members failed or lack an output; the first has {where}."
            values = self.values(table[failed.argmax()])
            if self.outputs.needs_r0 and r0(self.model, values) is None:
                message += f" There R0 is undefined, because {why_undefined(self.model, values)}."
            found.append(Caution("failed-members", message))
        if negative := int(results[:, -1].sum()):
            message = (
                f"{negative:,} members went below zero. Take a smaller step, or a positive scheme."
            )
            found.append(Caution("negative-value", message))
        if self.outputs.simulated and not failed.all():
            sound = np.flatnonzero(~failed)
            spread = np.linspace(0, len(sound) - 1, min(self.chunk, _MOST_RECHECKED))
            picked = sound[np.unique(spread.astype(int))]
            if fault := self._underflow(table[picked]) or self._step_error(table, results, picked):
                found.append(fault)
        return found

    def _step_error(self, table: Array, results: Array, picked: Array) -> Caution | None:
        """Richardson's estimate, from the picked members at another step."""
        nominal = self.values(table[picked[0]])
        values = {**nominal, **self.method.values(self.model, nominal)}
        other, ratio = other_clock(self.simulator, values, self.clock)
        gaps = np.abs(self(table[picked], clock=other) - results[picked])[:, :-1].max(axis=0)
        largest = np.fmax(np.fmax.reduce(results[:, :-1]), -np.fmin.reduce(results[:, :-1]))
        sizes = largest + _NOTHING * self.model.typical_size()
        shares = gaps / abs(1 - ratio) / sizes
        if (shares <= _TOLERATED_ERROR).all():
            return None
        name = list(self.outputs.texts)[shares.argmax()]
        size = f"about {shares.max():.1%} of" if shares.max() < 1 else "as large as"
        message = f"The error in '{name}' is {size} its largest value. {self.clock.remedy}."
        if "peak_time" in str(self.outputs.texts[name]):
            message += " Where a curve levels off at its highest, no step gives its peak a time."
        return Caution("inaccurate-step", message)
