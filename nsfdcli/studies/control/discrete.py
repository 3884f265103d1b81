"""A control problem on one grid: its objective and limits as functions of the controls' levels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from nsfdcli.engine.backends.shooting import Course, Shooter
from nsfdcli.formulas import expr
from nsfdcli.formulas.conditions import MIDDLE, flips, held
from nsfdcli.formulas.evaluate import Array, Evaluator, Values, bind
from nsfdcli.formulas.expr import Expr, T
from nsfdcli.formulas.jacobians import Jacobian
from nsfdcli.formulas.landmarks import landmarks
from nsfdcli.schemes.method import choose
from nsfdcli.studies.control.problem import Problem
from nsfdcli.studies.control.schedules import Schedule, with_times

_AT_BOUND = 1e-9
_WATCHED_STEPS = 4  # at least, in each interval, where a limit holds at all times


class _Formula:
    """With its derivatives by the variables, and then by the controls."""

    def __init__(self, problem: Problem, formula: Expr) -> None:
        formulas = held([formula])
        self.value = Evaluator(formulas)
        self.slopes = Jacobian(formulas, [*problem.model.variables, *problem.controls])
        self.reads_controls = bool({*expr.symbols(formulas, expr.PARAMETER)} & {*problem.controls})


class Machinery:
    """What every grid and strategy of a problem shares."""

    def __init__(self, problem: Problem) -> None:
        self.problem, model, time = problem, problem.model, problem.time
        self.method = choose(model, "rk4" if model.signed else "positive-rk4")
        self.shooter = Shooter(model, self.method, problem.controls)
        self.objective = _Formula(problem, problem.sign * problem.objective)
        self.slacks = [_Formula(problem, limit.high - limit.low) for limit in problem.limits]
        self.sides = Evaluator(
            held([side for each in problem.limits for side in (each.low, each.high)])
        )
        timed = [*model.formulas, *(each.high - each.low for each in problem.limits)]
        self.jumps = flips(timed, model.parameters, time.start, time.end)
        edges = np.r_[time.start, self.jumps, time.end]
        self.stops = np.concatenate([self.jumps, *landmarks(timed, model.parameters, edges)])


@dataclass(frozen=True)
class _Rows:
    """Where one limit is taken: by step, and at its start (0) or its end (1)."""

    steps: Array
    sides: Array
    values: Array


class Discrete:
    def __init__(
        self, shared: Machinery, free: list[int], grid: Schedule, longest: float, cuts: int = 1
    ) -> None:
        """Steps of at most `longest` are each cut into `cuts`. Only the `free` controls vary."""
        self.shared, self.problem, self.free, self.grid = shared, shared.problem, free, grid
        edges, fewest = grid.edges, 1
        if any(limit.at_all_times for limit in self.problem.limits):
            fewest = _WATCHED_STEPS
        counts = cuts * np.maximum(np.ceil(np.diff(edges) / longest), fewest).astype(int)
        even = np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), edges)
        self.times = with_times(even, shared.stops)
        self._ends = np.column_stack([self.times[:-1], self.times[1:]])
        self._middles = self._ends.mean(axis=1, keepdims=True)
        self._firsts = np.searchsorted(self._middles[:, 0], edges)  # each interval's first step
        self._latest: tuple[bytes, Course, list[_Rows]] | None = None

    @cached_property
    def _spread(self) -> tuple[csr_array, Array]:
        """The controls at the ends of the steps are a matrix times the levels, plus a constant."""
        problem, shape = self.problem, (len(self._ends), len(self.problem.controls), 2)
        places, base = np.arange(np.prod(shape)).reshape(shape), problem.resting.copy()
        rows, columns, entries = [], [], []
        for at, control in enumerate(self.free):
            first, second, share = self.grid.reading(at, self._ends, self._middles)
            base[control], width = problem.bounds[control, 0], np.ptp(problem.bounds[control])
            rows += [places[:, control]] * 2
            columns += [first, second]
            entries += [width * (1 - share), width * share]
        pairs = np.ravel(rows), np.ravel(columns)
        matrix = csr_array((np.ravel(entries), pairs), (places.size, len(self.grid.levels)))
        return matrix, np.broadcast_to(base[:, None], shape)

    def _at(self, course: Course, steps: Array, sides: Array) -> Values:
        problem = self.problem
        here = {T: self.times[steps + sides], MIDDLE: self._middles[steps, 0]}
        here |= bind(problem.model.variables, course.states[steps + sides])
        return (
            problem.model.parameters
            | here
            | bind(problem.controls, course.controls[steps, :, sides])
        )

    @property
    def _end(self) -> tuple[Array, Array]:
        return np.array([len(self._ends) - 1]), np.ones(1, int)

    def _rows(self, course: Course, slack: _Formula, at_all_times: bool) -> _Rows:
        """In each interval: its end, its worst point within, and if a control counts, its start."""
        steps, sides = self._end
        if at_all_times:
            every = np.arange(len(self._ends))
            values = slack.value(self._at(course, every, np.ones_like(every)))[:, 0]
            firsts, lasts = self._firsts[:-1], self._firsts[1:] - 1
            values[lasts] = np.inf
            owners = np.searchsorted(lasts, every)
            within = np.lexsort((values, owners))[firsts]
            steps = np.r_[lasts, within, firsts[: len(firsts) * slack.reads_controls]]
            sides = (np.arange(len(steps)) < 2 * len(lasts)).astype(int)
        return _Rows(steps, sides, slack.value(self._at(course, steps, sides))[:, 0])

    def _run(self, levels: Array) -> tuple[Course, list[_Rows]]:
        if self._latest is None or self._latest[0] != levels.tobytes():
            matrix, base = self._spread
            controls = base + (matrix @ levels).reshape(base.shape)
            course = self.shared.shooter.run(self.times, controls)
            each = zip(self.shared.slacks, self.problem.limits, strict=True)
            rows = [self._rows(course, slack, limit.at_all_times) for slack, limit in each]
            self._latest = levels.tobytes(), course, rows
        return self._latest[1:]

    def _by_step(self, course: Course, formula: _Formula, steps: Array, sides: Array) -> Array:
        """By row, step, control and end of the step."""
        size = course.states.shape[1]
        own = np.nan_to_num(formula.slopes(self._at(course, steps, sides))[:, 0])
        found = self.shared.shooter.slopes(course, steps + sides, own[:, :size])
        found[np.arange(len(steps)), steps, :, sides] += own[:, size:]
        return np.nan_to_num(found)

    def _slopes(self, course: Course, formula: _Formula, steps: Array, sides: Array) -> Array:
        found = self._by_step(course, formula, steps, sides)
        return np.asarray(found.reshape(len(steps), -1) @ self._spread[0])

    def gains(self, levels: Array, scale: float, prices: list[Array]) -> tuple[Array, Array]:
        """By interval, what the controls would gain to first order, were they free in each step.

        The second counts only controls in steps that are at a bound, whose gain is real. `prices`
        are the multipliers of the limits' rows. Beside a limit that binds, nothing is counted.
        """
        (course, rows), count = self._run(levels), len(self._firsts) - 1
        slopes = self._by_step(course, self.shared.objective, *self._end)[0] / scale
        binds = np.zeros(count)
        each = zip(self.problem.limits, self.shared.slacks, rows, prices, strict=True)
        for limit, slack, own, price in each:
            if len(used := np.flatnonzero(price)):
                found = self._by_step(course, slack, own.steps[used], own.sides[used])
                slopes = slopes - np.tensordot(price[used], found, 1)
                binds[used % count] += limit.at_all_times
        low, high = self.problem.bounds[self.free].T
        now = (course.controls[:, self.free].mean(axis=-1) - low) / (high - low)
        switching = slopes[:, self.free].sum(axis=-1) * (high - low)
        gains = np.maximum(switching * now, switching * (now - 1))
        is_at_bound = (np.minimum(now, 1 - now) < _AT_BOUND) & self.grid.in_steps
        is_counted = np.convolve(binds, np.ones(3), "same") == 0
        every, real = (
            np.add.reduceat(part.sum(axis=1), self._firsts[:-1]) * is_counted
            for part in (gains, gains * is_at_bound)
        )
        return every, real

    def objective(self, levels: Array) -> float:
        """To be made least."""
        return float(self.shared.objective.value(self._at(self._run(levels)[0], *self._end))[0, 0])

    def gradient(self, levels: Array) -> Array:
        return np.asarray(self._slopes(self._run(levels)[0], self.shared.objective, *self._end)[0])

    def slacks(self, levels: Array) -> list[Array]:
        """For each limit, values that must not be negative."""
        return [rows.values for rows in self._run(levels)[1]]

    def slack_slopes(self, levels: Array) -> list[Array]:
        course, rows = self._run(levels)
        each = zip(self.shared.slacks, rows, strict=True)
        return [self._slopes(course, slack, own.steps, own.sides) for slack, own in each]

    def sizes(self, levels: Array) -> Array:
        """Of each limit: its constant side, or else the most that a side comes to."""
        course, rows = self._run(levels)
        found = []
        for at, own in enumerate(rows):
            sides = np.abs(
                self.shared.sides(self._at(course, own.steps, own.sides))[:, 2 * at : 2 * at + 2]
            )
            limit = self.problem.limits[at]
            fixed = [
                size
                for side, size in zip((limit.low, limit.high), sides[0], strict=True)
                if not side.kinds & expr.STATE
            ]
            found.append(max(fixed, default=0) or sides.max() or 1.0)
        return np.array(found)
