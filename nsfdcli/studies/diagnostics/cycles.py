"""The stable cycle that a model settles in from its start, and what a scheme makes of it."""

from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics.equilibria.listing import Equilibrium
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import Method, choose, default_name

_TURNS = (200, 2000)  # of the growing oscillation, that a run gets to settle in
_LAST_TURNS, _ROWS = 40, 20_000  # of that run, in which the cycle is measured
_SCHEME_TURNS, _FEWEST_STEPS, _MOST_STEPS = 100, 1000, 5_000_000
_MOST_PEAKS = 8  # in one period
_REPEATS = 1e-3  # of the size, and of the period
_FLAT = 1e-6  # of a variable's largest value
_KEPT = 2  # the factor by which a scheme's cycle may differ, in period and in size
_FADING = 0.9  # of the size, from one quarter of a run to the next


@dataclass(frozen=True)
class Cycle:
    at: int  # the compartment that is measured
    period: float
    size: float  # from its least to its greatest value
    peaks: int
    state: Array  # on it
    settling: float  # the time that it took to get there


@dataclass(frozen=True)
class Likeness:
    keeps: bool | None = None
    period_error: float | None = None  # both as shares of the model's
    size_error: float | None = None


def _rises(times: Array, values: Array) -> Array:
    """The times at which it rises through its mean."""
    excess = values - values.mean()
    at = np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0))
    return np.asarray(times[at] - excess[at] * np.diff(times)[at] / np.diff(excess)[at])


def _measured(model: Model, times: Array, rows: Array) -> Cycle | None:
    shares = np.ptp(rows, axis=0) / (np.abs(rows).max(axis=0) + 1e-300)
    moving = [at for at in [*model.infected, *np.argsort(-shares)] if shares[at] > _FLAT]
    for at in moving:
        rises, halves = _rises(times, rows[:, at]), np.array_split(rows[:, at], 2)
        size = np.ptp(rows[:, at])
        is_steady = abs(np.ptp(halves[0]) / np.ptp(halves[1]) - 1) < _REPEATS
        for peaks in range(1, min(_MOST_PEAKS + 1, len(rises) // 2)) if is_steady else ():
            periods = rises[peaks:] - rises[:-peaks]
            if np.ptp(periods) < _REPEATS * periods.mean():
                return Cycle(
                    int(at), periods.mean(), size, peaks, rows[-1], times[-1] - model.origin
                )
    return None


def stable_cycle(model: Model, found: list[Equilibrium], start: Array) -> Cycle | None:
    """It is sought only where an equilibrium is left by a growing oscillation."""
    roots = [r for e in found if e.eigenvalues is not None for r in e.eigenvalues]
    speeds = [root.imag for root in roots if root.real > 0 and root.imag > 0]
    if not speeds or model.kind not in ("ordinary", "delay"):
        return None
    method, turn = choose(model, default_name(model, fixed_step=False)), 2 * np.pi / min(speeds)
    simulator = Simulator(model, method, Readout(model.states))
    for turns in _TURNS:
        end = model.origin + turns * turn
        times = np.linspace(end - _LAST_TURNS * turn * (turns / _TURNS[0]) ** 0.5, end, _ROWS)
        run = simulator.one(model.parameters, Clock(model.origin, end, None, 1e-8), times, start)
        if run.failed or (cycle := _measured(model, times, run.rows)):
            return None if run.failed else cycle
    return None


class CycleTest:
    """With a delay, one state does not put a run on the cycle, so it starts as the model did."""

    def __init__(self, model: Model, method: Method, cycle: Cycle, start: Array) -> None:
        self.model, self.cycle = model, cycle
        self._start = start if model.delays else cycle.state
        self._lead = cycle.settling if model.delays else 0.0
        self._simulator = Simulator(model, method, Readout([model.states[cycle.at]]))

    def __call__(self, values: Values, step: float) -> Likeness:
        cycle, origin = self.cycle, self.model.origin
        measured = max(_SCHEME_TURNS * cycle.period / step, _FEWEST_STEPS) // 2
        if (count := int(self._lead / step + 2 * measured)) > _MOST_STEPS:
            return Likeness()
        saves = (
            origin + step * np.arange(count - measured, count + 1)[:: int(1 + measured // 10**5)]
        )
        run = self._simulator.one(
            values, Clock(origin, origin + count * step, step), saves, self._start
        )
        if run.failed:
            return Likeness(False)
        earlier, later = (np.ptp(half) for half in np.array_split(run.rows[:, 0], 2))
        rises = _rises(run.times, run.rows[:, 0])
        if len(rises) <= cycle.peaks or not later > max(_FADING * earlier, _FLAT * cycle.size):
            return Likeness(False)
        turns = (len(rises) - 1) // cycle.peaks
        ratios = (rises[turns * cycle.peaks] - rises[0]) / turns / cycle.period, later / cycle.size
        return Likeness(all(1 / _KEPT < r < _KEPT for r in ratios), ratios[0] - 1, ratios[1] - 1)
