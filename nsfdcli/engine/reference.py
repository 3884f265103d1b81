"""Solutions from SciPy, restarted at every intervention. They share nothing with the schemes."""

import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from nsfdcli.engine.kernel import Progress
from nsfdcli.engine.loops import signals
from nsfdcli.engine.solution import Readout, Solution, joined
from nsfdcli.engine.timeline import Clock, timeline
from nsfdcli.models.calculus import jacobian
from nsfdcli.models.conditions import MIDDLE, held
from nsfdcli.models.evaluate import Array, Evaluator, MatrixEvaluator, Values, bind
from nsfdcli.models.expr import T
from nsfdcli.models.model import Model

TIGHT = 1e-13
_MOST_STEPS = 1_000_000


class _Stopped(Exception):
    def __init__(self, status: int) -> None:
        self.status = status


class Reference:
    """Simulates a model like a `Marcher`, one member at a time."""

    def __init__(self, model: Model, readout: Readout) -> None:
        self.model, self.readout = model, readout
        self._x = [*model.states, *model.totals]
        rates = held(model.formulas)
        self._rates = Evaluator(rates)
        self._jacobian = MatrixEvaluator(jacobian(rates, self._x))
        self._observe = Evaluator([*readout.saved, *readout.minima, *readout.maxima])

    def __call__(
        self,
        values: Values,
        start: Array,
        clock: Clock,
        saves: Array | int,
        progress: Progress | None = None,
    ) -> Solution:
        members = []
        for at, state in enumerate(start):
            own = {name: np.broadcast_to(value, len(start))[at] for name, value in values.items()}
            state = np.concatenate([state, np.zeros(len(self._x) - len(state))])
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                members.append(self._member(own, state, clock, saves, progress))
        return joined(members)

    def _at(self, values: Values, t: Any, state: Array, middle: float) -> Values:
        return {**values, **bind(self._x, state), T: t, MIDDLE: middle}

    def _steps(self, values: Values, state: Array, clock: Clock) -> Iterator[Any]:
        """The solver after each of its steps."""
        from scipy.integrate import DOP853, LSODA

        tolerance = max(clock.tolerance or TIGHT, 3e-14)
        sizes = np.abs(state[state != 0])
        floor = clock.absolute_tolerance or tolerance * 1e-3 * (sizes.min() if sizes.size else 1)
        stiff, count = False, 0
        for a, b in pairwise(timeline(self.model, values, clock, np.zeros(0)).stops):

            def rates(t: float, y: Array, middle: float = (a + b) / 2) -> Array:
                return self._rates(self._at(values, t, y, middle))

            def slopes(t: float, y: Array, middle: float = (a + b) / 2) -> Array:
                return np.nan_to_num(self._jacobian(self._at(values, t, y, middle)))

            while a < b:
                if not np.isfinite(rates(a, state)).all():
                    raise _Stopped(signals.NOT_FINITE)
                # A positive value is followed in relative terms, however deep its trough.
                deep = (state > 0) & (not self.model.signed) & (not clock.absolute_tolerance)
                options = {"rtol": tolerance, "atol": np.where(deep & self._linear, 1e-290, floor)}
                options["max_step"] = np.inf if self.model.autonomous else clock.span / 200
                if stiff:
                    solver = LSODA(rates, a, state, b, jac=slopes, **options)
                else:
                    solver = DOP853(rates, a, state, b, **options)
                while solver.status == "running":
                    solver.step()
                    count += 1
                    if solver.status == "failed" or not np.isfinite(solver.y).all():
                        raise _Stopped(signals.STEP_UNDERFLOW)
                    if count > _MOST_STEPS:
                        raise _Stopped(signals.TOO_MANY_STEPS)
                    yield solver
                    a, state = solver.t, solver.y
                    if not stiff and count % 200 == 0:
                        fastest = np.abs(np.linalg.eigvals(slopes(a, state))).max()
                        if stiff := bool(fastest * solver.step_size > 1.5):
                            break

    @property
    def _linear(self) -> bool:
        """Whether outflows fade with their source, so that nothing empties in finite time."""
        return not self.model.network.unbounded

    def _member(
        self,
        values: Values,
        state: Array,
        clock: Clock,
        saves: Array | int,
        progress: Progress | None,
    ) -> Solution:
        wanted = np.zeros(0) if isinstance(saves, int) else saves
        t, steps, status = clock.start, 0, signals.DONE
        times, states = [np.array([t])], [state[None]]
        kept = [np.array([isinstance(saves, int) or t in wanted])]
        try:
            for solver in self._steps(values, state, clock):
                # Points inside each step bring the extremes close to the true ones.
                inside = np.linspace(t, solver.t, 9)[1:]
                chosen = wanted[slice(*np.searchsorted(wanted, [t, solver.t], side="right"))]
                times.append(np.concatenate([inside, chosen]))
                states.append(solver.dense_output()(times[-1]).T)
                kept.append(np.repeat([isinstance(saves, int), True], [8, len(chosen)]))
                t, state, steps = solver.t, solver.y, steps + 1
                if progress and steps % 100 == 0:
                    progress((t - clock.start) / clock.span)
        except _Stopped as stopped:
            status = stopped.status
        every, keep = np.concatenate(times), np.concatenate(kept)
        table = self._observe(self._at(values, every, np.concatenate(states), 0.0))
        cuts = np.cumsum([len(self.readout.saved), len(self.readout.minima)])
        rows, lows, highs = np.split(table, cuts, axis=1)
        peaks = every[highs.argmax(axis=0)][: highs.shape[1] * self.readout.peak_times]
        arrays = rows[keep], state, lows.min(axis=0), highs.max(axis=0), peaks, steps, t, status
        return Solution(every[keep], *(np.asarray(array)[..., None] for array in arrays))
