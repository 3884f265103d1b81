"""Solutions from SciPy, restarted at every intervention. They share nothing with the schemes."""

import warnings
from bisect import bisect_left
from collections.abc import Iterator
from typing import Any

import numpy as np

from nsfdcli.dynamics.equilibria.long_run import LSODA_LOCK
from nsfdcli.engine.loops import signals
from nsfdcli.engine.solution import Readout, Solution, from_states
from nsfdcli.engine.timeline import Clock, timeline
from nsfdcli.formulas.conditions import MIDDLE, held
from nsfdcli.formulas.evaluate import Array, Evaluator, Values, bind, value_of
from nsfdcli.formulas.expr import Expr, T
from nsfdcli.formulas.jacobians import Jacobian
from nsfdcli.formulas.past import pasts
from nsfdcli.models.model import Model
from nsfdcli.progress import Progress

TIGHT = 1e-13
TIGHTEST = 3e-14  # SciPy takes no relative tolerance below 100 roundings, or 2.2e-14
_UNREACHABLE = 1e-14  # a tolerance below this is refused, and not just raised to TIGHTEST
_TRACE = 1e-3  # of the smallest initial value that is not zero
_NO_FLOOR = 1e-290  # an absolute tolerance that leaves only the relative one
_MOMENT = 1e-6  # of the time to the next stop
_FEWEST_STEPS = 200  # where the rates depend on time
_MOST_STEPS = 300_000
_CHATTER, _STANDSTILL = 3000, 1e-7  # so many steps, within this share of the run
_SMOOTHED = 5  # the multiples of a delay after which its kinks no longer matter
_POINTS_PER_STEP = 8

_STEPS_BETWEEN_CHECKS = 200  # for stiffness
_STIFF_FOR_DOP853, _STIFF_FOR_LSODA = 1.5, 0.3


class _Stopped(Exception):
    def __init__(self, status: int) -> None:
        self.status = status


def _next_method(method: str, stiffness: float, jacobians: int) -> str:
    """`stiffness` is the step times the fastest rate; near 1, stability limits an explicit step."""
    if method == "DOP853" and stiffness > _STIFF_FOR_DOP853:
        return "LSODA"
    # Started at an equilibrium, LSODA may see no error from which to tell that it should be stiff.
    if method == "LSODA" and not jacobians and stiffness > _STIFF_FOR_LSODA:
        return "Radau"
    return method


class _Path:
    """One solution as far as it has come. Delays are met by the method of steps."""

    def __init__(self, owner: "Reference", values: Values, start: Array, clock: Clock) -> None:
        self.owner, self.model, self.values, self.clock = owner, owner.model, values, clock
        self.start = self.state = start
        self.ends, self.pieces = [clock.start], list[Any]()
        self.line = timeline(self.model, values, clock, np.zeros(0), _SMOOTHED)
        switched = (self.line.marks & signals.SWITCH) != 0
        self.switches = np.append(clock.start, self.line.stops[switched])
        # A value that is held from the last switching time has no delay.
        self.delays = {
            past: None if past.value.delay is None else value_of(past.value.delay, values)
            for past in owner.pasts
        }

    def __call__(self, t: float) -> Array:
        if t <= self.clock.start or not self.pieces:
            return self.start
        t = min(t, self.ends[-1])
        return self.pieces[bisect_left(self.ends, t) - 1](t)

    def _past(self, symbol: Expr, t: float, state: Array, middle: float) -> float:
        at = self.owner.x.index(symbol.value.state)
        delay, origin = self.delays[symbol], self.clock.start
        if delay is None:
            return self(self.switches[np.searchsorted(self.switches, middle, "right") - 1])[at]
        if middle - delay < origin and (history := self.model.history.get(symbol.value.state)):
            return value_of(history, {**self.values, T: min(t - delay, origin)})
        return self(t - delay)[at] if delay else state[at]

    def at(self, t: float, state: Array, middle: float) -> Values:
        past = {symbol: self._past(symbol, t, state, middle) for symbol in self.delays}
        return {**self.values, **bind(self.owner.x, state), **past, T: t, MIDDLE: middle}

    def along(self, times: Array, states: Array) -> Values:
        rows = list(zip(times, states, strict=True))
        past = {p: np.array([self._past(p, t, x, t) for t, x in rows]) for p in self.owner.observed}
        return {**self.values, **bind(self.owner.x, states), **past, T: times}

    def _options(self, filling: Array) -> dict[str, Any]:
        clock, model = self.clock, self.model
        asked = clock.tolerance or TIGHT
        tolerance = max(asked, TIGHTEST)
        sizes = np.abs(self.start[self.start != 0])
        smallest = sizes.min() if sizes.size else 1
        floor = clock.absolute_tolerance or tolerance * _TRACE * smallest
        # A positive value is followed in relative terms, however deep its trough.
        deep = np.full(len(self.state), not (model.signed or clock.absolute_tolerance))
        deep[[*model.network.unbounded]] = deep[model.size :] = False
        if asked < _UNREACHABLE:
            raise _Stopped(signals.STEP_UNDERFLOW)
        timeless = model.autonomous and model.timed == model.formulas
        longest = np.inf if timeless else clock.span / _FEWEST_STEPS
        longest = min([longest, *filter(None, self.delays.values())])
        if clock.span / longest > _MOST_STEPS:
            raise _Stopped(signals.TOO_MANY_STEPS)
        absolute = np.where((self.state > 0) & deep & ~filling, _NO_FLOOR, floor)
        return {"rtol": tolerance, "atol": absolute, "max_step": longest}

    def _chatters(self) -> bool:
        """As it does where a threshold holds the state, which SciPy cannot follow."""
        if not self.model.thresholds or len(self.ends) <= _CHATTER:
            return False
        return self.ends[-1] - self.ends[-_CHATTER] < _STANDSTILL * self.clock.span

    def _stretch(self, end: float, method: str) -> Iterator[str]:
        """Step towards `end`. Now and then, yield the method with which to go on."""
        from scipy import integrate

        middle = (self.ends[-1] + end) / 2

        def rates(t: float, y: Array) -> Array:
            return self.owner.rates(self.at(t, y, middle))

        def slopes(t: float, y: Array) -> Array:
            return np.nan_to_num(self.owner.jacobian(self.at(t, y, middle)), posinf=0, neginf=0)

        if not np.isfinite(rates(self.ends[-1], self.state)).all():
            raise _Stopped(signals.NOT_FINITE)
        options = {} if method == "DOP853" else {"jac": slopes}
        # What a rate that sets in now will swamp at once has no digits worth following.
        moment = _MOMENT * (end - self.ends[-1])
        filling = moment * rates(self.ends[-1] + moment, self.state) > self.state
        options |= self._options(filling)
        solver = getattr(integrate, method)(rates, self.ends[-1], self.state, end, **options)
        while solver.status == "running":
            solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                raise _Stopped(signals.STEP_UNDERFLOW)
            if len(self.pieces) > _MOST_STEPS or self._chatters():
                raise _Stopped(signals.TOO_MANY_STEPS)
            self.pieces.append(solver.dense_output())
            self.ends.append(solver.t)
            self.state = solver.y
            if len(self.pieces) % _STEPS_BETWEEN_CHECKS == 0:
                fastest = np.abs(np.linalg.eigvals(slopes(solver.t, solver.y))).max()
                yield _next_method(method, solver.step_size * fastest, solver.njev)

    def solve(self, progress: Progress | None) -> None:
        method = "DOP853"
        for end in self.line.stops[1:]:
            while self.ends[-1] < end:
                for better in self._stretch(end, method):
                    if progress:
                        progress((self.ends[-1] - self.clock.start) / self.clock.span)
                    if better != method:
                        method = better
                        break

    def sample(self, times: Array) -> Array:
        states = np.tile(self.start, (len(times), 1))
        cuts = np.searchsorted(times, self.ends, side="right")
        for piece, first, last in zip(self.pieces, cuts, cuts[1:], strict=False):
            if first < last:
                states[first:last] = piece(times[first:last]).T
        return states


class Reference:
    def __init__(self, model: Model, readout: Readout) -> None:
        self.model, self.readout, self.x = model, readout, [*model.states, *model.totals]
        self.observed = pasts([*readout.saved, *readout.minima, *readout.maxima])
        self.pasts = pasts([*model.formulas, *self.observed])
        self.rates = Evaluator(held(model.formulas))
        self.jacobian = Jacobian(held(model.formulas), self.x)

    def __call__(
        self,
        values: Values,
        start: Array,
        clock: Clock,
        saves: Array | int,
        progress: Progress | None,
    ) -> Solution:
        with_totals = np.pad(start, (0, len(self.x) - len(start)))
        path = _Path(self, values, with_totals, clock)
        status = signals.DONE
        with LSODA_LOCK, np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                path.solve(progress)
            except _Stopped as stopped:
                status = stopped.status
        # Points inside each step make smooth curves, and bring the extremes close to the true ones.
        steps = len(path.pieces)
        in_steps = np.arange(_POINTS_PER_STEP * steps + 1) / _POINTS_PER_STEP
        dense = np.interp(in_steps, np.arange(steps + 1), path.ends)
        times = dense if isinstance(saves, int) else saves[saves <= path.ends[-1]]
        every = np.union1d(dense, times)
        states = path.sample(every)
        saved = path.along(times, states[np.searchsorted(every, times)])
        return from_states(
            self.readout,
            saved=saved,
            every=path.along(every, states),
            final=path.state,
            steps=steps,
            status=status,
        )
