"""Runs reaction-diffusion models. A large grid is shared among threads."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from nsfdcli.engine.codegen.passes import LANES, WIDTH, passes
from nsfdcli.engine.kernel import BETWEEN_PAUSES, Kernel, cores
from nsfdcli.engine.loops import diffusion, grid_steps, signals
from nsfdcli.engine.solution import Readout, Solution
from nsfdcli.engine.timeline import Clock, timeline
from nsfdcli.formulas.evaluate import Array, Evaluator, Values, bind, evaluate
from nsfdcli.formulas.expr import T
from nsfdcli.models.model import Model
from nsfdcli.models.space import EDGE
from nsfdcli.progress import Progress
from nsfdcli.schemes.method import Method
from nsfdcli.schemes.spatial import SPACINGS
from nsfdcli.schemes.system import option
from nsfdcli.spec.errors import SpecError

_CELLS_PER_THREAD = 20_000


def _steps(clock: Clock, first: float, last: float, most: int) -> Iterator[Array]:
    """The time and length of each step from one stop to the next, `most` at a time."""
    assert clock.step is not None
    h, close = clock.step, clock.resolution
    low, high = (
        math.floor((first + close - clock.start) / h),
        math.ceil((last - close - clock.start) / h),
    )
    for n in range(low, max(high, low + 1), most):
        edges = clock.start + h * np.arange(n, min(n + most, max(high, low + 1)) + 1)
        edges[0], edges[-1] = (
            first if n == low else edges[0],
            last if n + most >= high else edges[-1],
        )
        lengths = np.diff(edges)
        yield np.column_stack([edges[:-1], np.where(abs(lengths - h) <= 2 * close, h, lengths)])


class Grid:
    def __init__(self, model: Model, method: Method, readout: Readout, planned: int = 0) -> None:
        assert model.space is not None
        self.model, self.space, self.readout = model, model.space, readout
        self._parameters = [*model.parameters, *map(option, method.options), *SPACINGS]
        self._passes = passes(method, method.system(model), readout, self._parameters)
        self._kernel = Kernel(self._passes.program, [signals, diffusion, grid_steps], planned)
        self._cost = self._passes.program.operations() + 100 * model.size
        self._observe = Evaluator(readout.saved)
        # A periodic axis is computed without its last node, which is its first.
        self._shape = [count + (not self.space.periodic) for count in self.space.intervals]
        self._inner = tuple(slice(count) for count in self._shape)
        self._explicit = not method.scheme.splits

    def _sides(self) -> Array:
        """By axis, each node's two neighbours. Without flux, an end node's are mirror images."""
        if not self._explicit:
            return np.zeros((2, 2, 1), np.int32)
        index = np.arange(math.prod(self._shape), dtype=np.int32).reshape(self._shape)
        padded = np.pad(index, 1, "wrap") if self.space.periodic else np.pad(index, 1, "reflect")
        inner, axes = (slice(1, -1),) * index.ndim, range(index.ndim)
        return np.array(
            [[np.roll(padded, by, axis)[inner].ravel() for by in (1, -1)] for axis in axes]
        )

    def _fields(self, here: Values, start: Array) -> Array:
        shape, statics = [len(axis) for axis in self.space.axes], self._passes.statics
        state = np.zeros((*shape, self.model.size + len(self.model.totals)))
        state[..., : self.model.size] = start
        for at, formula in self.space.fixed.items():
            state[..., at] = np.where(here[EDGE], evaluate([formula], here)[..., 0], state[..., at])
        fields = np.zeros((self._passes.fields, math.prod(self._shape)))
        for first, values in ((0, state), (len(fields) - len(statics), evaluate(statics, here))):
            fields[first : first + values.shape[-1]] = (
                values[self._inner].reshape(len(fields[0]), -1).T
            )
        return fields

    def _state(self, fields: Array) -> Array:
        size = self.model.size + len(self.model.totals)
        state = np.moveaxis(fields[:size].reshape(size, *self._shape), 0, -1)
        return (
            np.pad(state, [(0, 1)] * len(self._shape) + [(0, 0)], "wrap")
            if self.space.periodic
            else state
        )

    def _workers(self, values: Values, fields: Array, first: Values) -> list[tuple[Array, ...]]:
        """The arguments of each thread, up to the phases and steps."""
        space, readout, planar = self.space, self.readout, len(self._shape) > 1
        coefficients = evaluate(space.diffusion, values)
        if not (coefficients >= 0).all():
            raise SpecError(
                ("space", "diffusion"), "a coefficient is negative", "Give zero or more."
            )
        spacings = np.resize(space.spacings, 2)
        rates = np.column_stack(
            [
                np.outer(coefficients, spacings**-2),
                [at in space.fixed for at in range(self.model.size)],
            ]
        )
        lows, highs = (
            evaluate(f, first).reshape(first[EDGE].size, -1)
            for f in (readout.minima, readout.maxima)
        )
        extremes = np.r_[
            lows.min(axis=0), highs.max(axis=0), [first[T]] * highs.shape[1] * readout.peak_times
        ]
        threads = max(1, min(cores(), fields.shape[1] // _CELLS_PER_THREAD)) if planar else 1
        nx, ny = [*self._shape, 1][:2]
        rows, columns = (pairwise(np.linspace(0, n, threads + 1).astype(int)) for n in (nx, ny))
        known, sides = {**values, **dict(zip(SPACINGS, spacings, strict=True))}, self._sides()
        workers: list[tuple[Array, ...]] = []
        for own_columns, own_rows in zip(columns, rows, strict=True):
            w = self._kernel.workspace()
            slots = w[: self._passes.extremes.stop * LANES].reshape(-1, LANES)
            slots[: len(self._parameters)] = [[known[name]] for name in self._parameters]
            slots[self._passes.extremes] = extremes[:, None]
            scratch = self._kernel.aligned(6 * (WIDTH if planar else 1) * (max(nx, ny) + 1))
            share = np.array([(nx, ny), own_columns, own_rows], np.int64)
            workers.append(
                (
                    w,
                    np.zeros(signals.JOB_SIZE),
                    scratch,
                    fields,
                    sides,
                    self._passes.moves,
                    share,
                    rates,
                )
            )
        return workers

    def _advance(
        self, pool: ThreadPoolExecutor, workers: list[tuple[Array, ...]], small: bool, steps: Array
    ) -> int:
        """The number of these steps that succeed."""
        groups = self._passes.groups
        if len(workers) == 1:
            workers[0][1][signals.TAKEN] = 0
            self._kernel(small, *workers[0], np.concatenate(groups), steps)
            return int(workers[0][1][signals.TAKEN])
        for n in range(len(steps)):
            for group in groups:
                others = [
                    pool.submit(self._kernel, small, *each, group, steps[n : n + 1])
                    for each in workers[1:]
                ]
                if any(
                    [
                        self._kernel(small, *workers[0], group, steps[n : n + 1]),
                        *(o.result() for o in others),
                    ]
                ):
                    return n
        return len(steps)

    def _extremes(self, workers: list[tuple[Array, ...]]) -> tuple[Array, Array, Array]:
        span = self._passes.extremes
        lanes = np.hstack(
            [w[span.start * LANES : span.stop * LANES].reshape(-1, LANES) for w, *_ in workers]
        )
        lows, highs, times = np.split(
            lanes, np.cumsum([len(self.readout.minima), len(self.readout.maxima)])
        )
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
        fields, symbols = self._fields(here, start), [*self.model.states, *self.model.totals]

        def now(t: float) -> Values:
            return {**here, **bind(symbols, self._state(fields)), T: t}

        workers, cost = (
            self._workers(values, fields, now(clock.start)),
            self._cost * fields.shape[1],
        )
        small = self._kernel.stays_small(cost * clock.steps)
        grid_shape = () if self.readout.averaged else here[EDGE].shape
        rows, times = np.empty((line.saves, *grid_shape, len(self.readout.saved))), list[float]()
        reached, taken, status = clock.start, 0, signals.DONE
        with ThreadPoolExecutor(len(workers)) as pool:
            for before, stop, mark in zip(
                np.roll(line.stops, 1), line.stops, line.marks, strict=True
            ):
                for steps in (
                    _steps(clock, before, stop, 1 + 5 * BETWEEN_PAUSES // cost)
                    if before < stop
                    else ()
                ):
                    done = self._advance(pool, workers, small, steps)
                    taken, reached = taken + done, stop if done == len(steps) else steps[done, 0]
                    if done < len(steps):
                        status = signals.NOT_FINITE
                        break
                    if progress:
                        progress((steps[-1, 0] - clock.start) / clock.span)
                if status != signals.DONE:
                    break
                if mark & signals.SAVE:
                    frame = self._observe(now(stop))
                    rows[len(times)] = space.mean(frame) if self.readout.averaged else frame
                    times.append(stop)
        with np.errstate(all="ignore"):
            arrays = (
                rows[: len(times)],
                space.mean(self._state(fields)),
                *self._extremes(workers),
                taken,
                reached,
                status,
            )
        return Solution(np.array(times), *(np.asarray(array)[..., None] for array in arrays))
