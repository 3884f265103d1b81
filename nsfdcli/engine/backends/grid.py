"""Runs reaction-diffusion models. A large grid is shared among threads."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nsfdcli.engine.backends.links import checked, links
from nsfdcli.engine.codegen.passes import LANES, WIDTH, passes
from nsfdcli.engine.kernel import BETWEEN_PAUSES, Kernel, cores
from nsfdcli.engine.loops import grid_steps, signals
from nsfdcli.engine.solution import Readout, Solution, of_one_member
from nsfdcli.engine.timeline import Clock, timeline
from nsfdcli.formulas.evaluate import Array, Evaluator, Values, bind, evaluate
from nsfdcli.formulas.expr import ZERO, Expr, T
from nsfdcli.models.model import Model
from nsfdcli.models.space import EDGE
from nsfdcli.progress import Progress
from nsfdcli.schemes.method import Method
from nsfdcli.schemes.spatial import SPACINGS, reach
from nsfdcli.schemes.system import option

_CELLS_PER_THREAD = 20_000
_DIFFUSION_COST = 100  # roughly, the operations in one step of one compartment in one cell
_BETWEEN_PAUSES = 5 * BETWEEN_PAUSES


class _Worker(NamedTuple):
    """One thread's arguments to `grid_steps.run`, in their order, up to the phases and steps."""

    w: Array
    job: Array
    scratch: Array
    fields: Array
    sides: Array
    links: Array
    moves: Array
    share: Array
    rates: Array


def _steps(clock: Clock, first: float, last: float, most: int) -> Iterator[Array]:
    """The time and length of each step from one stop to the next, `most` at a time."""
    assert clock.step is not None
    if first >= last:
        return
    h, close = clock.step, clock.resolution
    low = math.floor((first + close - clock.start) / h)
    high = max(math.ceil((last - close - clock.start) / h), low + 1)
    for n in range(low, high, most):
        edges = clock.start + h * np.arange(n, min(n + most, high) + 1)
        if n == low:
            edges[0] = first
        if n + most >= high:
            edges[-1] = last
        lengths = np.diff(edges)
        yield np.column_stack([edges[:-1], np.where(abs(lengths - h) <= 2 * close, h, lengths)])


class Grid:
    def __init__(self, model: Model, method: Method, readout: Readout) -> None:
        assert model.space is not None
        self.model, self.space, self.readout = model, model.space, readout
        self._parameters = [*model.parameters, *map(option, method.options), *SPACINGS]
        self._passes = passes(method, method.system(model), readout, self._parameters)
        self._kernel = Kernel(self._passes.program, grid_steps)
        self._cost = self._passes.program.operations() + _DIFFUSION_COST * model.size
        self._observe = Evaluator(readout.saved)
        # A periodic axis is computed without its last node, which is its first.
        self._shape = [n if self.space.periodic else n + 1 for n in self.space.intervals]
        self._inner = tuple(slice(count) for count in self._shape)
        self._explicit = not method.scheme.splits

    def _sides(self) -> Array:
        """By axis, each node's two neighbours. Without flux, an end node's are mirror images."""
        if not self._explicit:
            return np.zeros((2, 2, 1), np.int32)
        index = np.arange(math.prod(self._shape), dtype=np.int32).reshape(self._shape)
        padded = np.pad(index, 1, "wrap") if self.space.periodic else np.pad(index, 1, "reflect")
        inner = (slice(1, -1),) * index.ndim

        def neighbours(axis: int) -> list[Array]:
            return [np.roll(padded, by, axis)[inner].ravel() for by in (1, -1)]

        return np.array([neighbours(axis) for axis in range(index.ndim)])

    def _fields(self, here: Values, start: Array) -> Array:
        shape, statics = [len(axis) for axis in self.space.axes], self._passes.statics
        state = np.zeros((*shape, self.model.size + len(self.model.totals)))
        state[..., : self.model.size] = start
        for at, formula in self.space.fixed.items():
            state[..., at] = np.where(here[EDGE], evaluate([formula], here)[..., 0], state[..., at])
        cells = math.prod(self._shape)
        fields = np.zeros((self._passes.fields, cells))
        for first, values in ((0, state), (len(fields) - len(statics), evaluate(statics, here))):
            fields[first : first + values.shape[-1]] = values[self._inner].reshape(cells, -1).T
        return fields

    def _reaches(self, between: Array) -> dict[Expr, Array]:
        """For each compartment and axis, the sum of the coefficients on a node's two links."""
        sums = between.sum(axis=2).reshape(*between.shape[:2], *self._shape)
        if self.space.periodic:
            sums = np.pad(sums, [(0, 0), (0, 0)] + [(0, 1)] * len(self._shape), "wrap")
        return {reach(at, axis): sums[at, axis] for at, axis in np.ndindex(sums.shape[:2])}

    def _state(self, fields: Array) -> Array:
        size = self.model.size + len(self.model.totals)
        state = np.moveaxis(fields[:size].reshape(size, *self._shape), 0, -1)
        if self.space.periodic:
            return np.pad(state, [(0, 1)] * len(self._shape) + [(0, 0)], "wrap")
        return state

    def _rates(self, values: Values, spacings: Array) -> Array:
        """A row for each compartment: D / dx^2, D / dy^2, and whether its ends are fixed."""
        if self.space.is_even:
            coefficients = checked(evaluate(self.space.diffusion, values))
        else:
            coefficients = np.array([float(D is not ZERO) for D in self.space.diffusion])
        pinned = [at in self.space.fixed for at in range(self.model.size)]
        return np.column_stack([np.outer(coefficients, spacings**-2), pinned])

    def _first_extremes(self, first: Values) -> Array:
        readout, nodes = self.readout, first[EDGE].size
        lows = evaluate(readout.minima, first).reshape(nodes, -1)
        highs = evaluate(readout.maxima, first).reshape(nodes, -1)
        peak_times = [first[T]] * highs.shape[1] if readout.peak_times else []
        return np.r_[lows.min(axis=0), highs.max(axis=0), peak_times]

    def _workers(
        self, values: Values, fields: Array, between: Array, first: Values
    ) -> list[_Worker]:
        planar, spacings = len(self._shape) > 1, np.resize(self.space.spacings, 2)
        rates, extremes = self._rates(values, spacings), self._first_extremes(first)
        threads = max(1, min(cores(), fields.shape[1] // _CELLS_PER_THREAD)) if planar else 1
        nx, ny = [*self._shape, 1][:2]
        rows, columns = (pairwise(np.linspace(0, n, threads + 1).astype(int)) for n in (nx, ny))
        known, sides = {**values, **dict(zip(SPACINGS, spacings, strict=True))}, self._sides()
        # The loop of diffusion keeps up to seven numbers for each node of the lines in hand.
        scratch_size = 7 * (WIDTH if planar else 1) * (max(nx, ny) + 1)
        workers = []
        for own_columns, own_rows in zip(columns, rows, strict=True):
            w = self._kernel.workspace()
            slots = w[: self._passes.extremes.stop * LANES].reshape(-1, LANES)
            slots[: len(self._parameters)] = [[known[name]] for name in self._parameters]
            slots[self._passes.extremes] = extremes[:, None]
            worker = _Worker(
                w=w,
                job=np.zeros(signals.JOB_SIZE),
                scratch=self._kernel.aligned(scratch_size),
                fields=fields,
                sides=sides,
                links=between,
                moves=self._passes.moves,
                share=np.array([(nx, ny), own_columns, own_rows], np.int64),
                rates=rates,
            )
            workers.append(worker)
        return workers

    def _advance(self, pool: ThreadPoolExecutor, workers: list[_Worker], steps: Array) -> int:
        """The number of these steps that succeed."""
        groups = self._passes.groups
        own, *others = workers
        if not others:
            own.job[signals.TAKEN] = 0
            self._kernel(*own, np.concatenate(groups), steps)
            return int(own.job[signals.TAKEN])
        for n in range(len(steps)):
            step = steps[n : n + 1]
            for group in groups:
                futures = [pool.submit(self._kernel, *each, group, step) for each in others]
                statuses = [self._kernel(*own, group, step)]
                statuses += [future.result() for future in futures]
                if any(status != signals.DONE for status in statuses):
                    return n
        return len(steps)

    def _extremes(self, workers: list[_Worker]) -> tuple[Array, Array, Array]:
        """The minima, maxima and earliest times of the maxima, over all lanes of all threads."""
        slots, readout = self._passes.extremes, self.readout
        span = slice(slots.start * LANES, slots.stop * LANES)
        lanes = np.hstack([worker.w[span].reshape(-1, LANES) for worker in workers])
        lows, highs, times = np.split(lanes, np.cumsum([len(readout.minima), len(readout.maxima)]))
        peaks = [
            np.min(when[high == high.max()], initial=np.inf)
            for high, when in zip(highs, times, strict=False)
        ]
        return np.fmin.reduce(lows, axis=1), np.fmax.reduce(highs, axis=1), np.array(peaks)

    def __call__(
        self,
        values: Values,
        start: Array,
        clock: Clock,
        saves: Array | int,
        progress: Progress | None,
    ) -> Solution:
        assert clock.step is not None
        if isinstance(saves, int):
            saves = clock.marks(saves * clock.step)
        line, space = timeline(self.model, values, clock, saves, 0), self.space
        here = {**values, **space.coordinates(), EDGE: space.edge(), T: clock.start}
        between = np.zeros((1, 1, 1, 1)) if space.is_even else links(space, values, self._shape)
        if self._explicit and not space.is_even:
            here |= self._reaches(between)
        fields, symbols = self._fields(here, start), [*self.model.states, *self.model.totals]

        def now(t: float) -> Values:
            return {**here, **bind(symbols, self._state(fields)), T: t}

        workers = self._workers(values, fields, between, now(clock.start))
        cost = self._cost * fields.shape[1]
        self._kernel.expect(cost * clock.steps)
        at_once = 1 + _BETWEEN_PAUSES // cost
        grid_shape = () if self.readout.averaged else here[EDGE].shape
        rows, times = np.empty((line.saves, *grid_shape, len(self.readout.saved))), list[float]()
        reached, taken, status = clock.start, 0, signals.DONE
        previous = np.append(line.stops[0], line.stops[:-1])
        with ThreadPoolExecutor(len(workers)) as pool:
            for before, stop, mark in zip(previous, line.stops, line.marks, strict=True):
                for steps in _steps(clock, before, stop, at_once):
                    done = self._advance(pool, workers, steps)
                    taken += done
                    if done < len(steps):
                        reached, status = steps[done, 0], signals.NOT_FINITE
                        break
                    reached = stop
                    if progress:
                        progress((steps[-1, 0] - clock.start) / clock.span)
                if status != signals.DONE:
                    break
                if mark & signals.SAVE:
                    frame = self._observe(now(stop))
                    rows[len(times)] = space.mean(frame) if self.readout.averaged else frame
                    times.append(stop)
        with np.errstate(all="ignore"):
            final = space.mean(self._state(fields))
            minima, maxima, peak_times = self._extremes(workers)
        return of_one_member(
            np.array(times),
            rows=rows[: len(times)],
            final=final,
            minima=minima,
            maxima=maxima,
            peak_times=peak_times,
            steps=taken,
            reached=reached,
            status=status,
        )
