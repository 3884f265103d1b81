"""When a run steps, stops and saves."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from nsfdcli.engine.loops import signals
from nsfdcli.formulas.conditions import conditions, flips
from nsfdcli.formulas.evaluate import Array, Values, evaluate
from nsfdcli.formulas.expr import Expr
from nsfdcli.formulas.landmarks import landmarks
from nsfdcli.formulas.past import negative_delay, pasts
from nsfdcli.formulas.tables import is_row
from nsfdcli.models.model import Model
from nsfdcli.spec import limits
from nsfdcli.spec.errors import Key, SpecError

_ULPS = 16  # times this many roundings apart are one time
_SHORTEST_STEP = 100  # in units of the clock's resolution
_MOST_ECHOES = 10**6  # in one pass through the delays


@dataclass(frozen=True)
class Clock:
    start: float
    end: float
    step: float | None = None
    tolerance: float | None = None
    absolute_tolerance: float = 0.0

    def __post_init__(self) -> None:
        if self.step is None:
            return
        if self.span / self.step > limits.STEPS:
            cause = f"a step of {self.step:g} needs more than the limit of {limits.STEPS:.0e} steps"
            raise SpecError(("time", "step"), cause, "Take a longer step or a shorter run.")
        if self.step < _SHORTEST_STEP * self.resolution:
            cause = f"a step of {self.step:g} is lost in the rounding of times this large"
            raise SpecError(("time", "step"), cause, "Count time from a later origin.")

    @property
    def span(self) -> float:
        return self.end - self.start

    @property
    def remedy(self) -> str:
        """For an error that is too large."""
        return "Take a smaller step" if self.step else "Tighten the tolerance"

    @property
    def resolution(self) -> float:
        """Times closer than this are one time."""
        return _ULPS * math.ulp(max(abs(self.start), abs(self.end)))

    @property
    def steps(self) -> int:
        """The number of fixed steps, before any is split."""
        assert self.step is not None
        return max(1, math.ceil((self.span - self.resolution) / self.step))

    def every(self, spacing: float, key: Key, origin: float | None = None) -> Array:
        """The multiples of `spacing` within the run, counted from its start or from `origin`."""
        origin = self.start if origin is None else origin
        if self.span / spacing > limits.STOPS:
            cause = f"a spacing of {spacing:g} gives more than the limit of {limits.STOPS:,} times"
            raise SpecError(key, cause, "Space them further apart.")
        first, last = ((edge - origin) / spacing for edge in (self.start, self.end))
        times = origin + spacing * np.arange(math.floor(first), math.ceil(last) + 1)
        inside = (times >= self.start - self.resolution) & (times <= self.end + self.resolution)
        return np.clip(times[inside], self.start, self.end)

    def marks(self, spacing: float) -> Array:
        """The start, every `spacing` after it, and the end."""
        times = self.every(spacing, ("time", "save_every"))
        return np.append(times[times < self.end - self.resolution], self.end)


@dataclass(frozen=True)
class Timeline:
    """The times at which a run stops or saves, from start to end, and what happens at each."""

    stops: Array
    marks: Array

    @property
    def saves(self) -> int:
        return int(np.count_nonzero(self.marks & signals.SAVE))


def _switches(model: Model, clock: Clock) -> Array:
    if model.switches is None:
        if any(past.value.delay is None for past in pasts(model.all_formulas)):
            remedy = "Add 'switches' under 'time': a spacing, or a list of times."
            raise SpecError(
                ("time",), "the model uses switch(t), and there are no switching times", remedy
            )
        return np.zeros(0)
    if not isinstance(model.switches, list):
        return clock.every(model.switches, ("time", "switches"), origin=0.0)
    return np.array([time for time in model.switches if clock.start < time < clock.end])


def _echoes(model: Model, values: Values, clock: Clock, jumps: Array, depth: int) -> Array:
    """The times at which the start and other jumps come back through up to `depth` delays."""
    lengths = evaluate(model.delays, values)
    if not (lengths >= 0).all():
        raise negative_delay(("parameters",), lengths.min())
    earliest, found = clock.start - lengths.max(initial=0), [np.zeros(0)]
    wave = np.append(jumps, clock.start) if depth else np.zeros(0)
    if earliest < clock.start:
        wave = np.append(wave, flips(list(model.history.values()), values, earliest, clock.start))
    for _ in range(max(depth, 1)):
        wave = np.unique(np.add.outer(wave, lengths))
        wave = wave[(wave > clock.start) & (wave < clock.end)]
        found.append(wave)
        if wave.size * lengths.size > _MOST_ECHOES:
            break
    return np.concatenate(found)


def _flips_of_timers(model: Model, values: Values, clock: Clock) -> Array:
    """The flips of conditions on a compartment that only tells the time."""
    if model.timed != model.formulas:
        with suppress(SpecError):  # to land on them is a help, and no promise
            return flips(model.timed, values, clock.start, clock.end)
    return np.zeros(0)


def _landmarks_of_history(model: Model, values: Values, clock: Clock) -> Array:
    """The times at which the landmarks of the history come back through a delay."""
    lengths, history = evaluate(model.delays, values), list(model.history.values())
    earliest = clock.start - lengths.max(initial=0)
    if not (history and earliest < clock.start):
        return np.zeros(0)
    edges = np.r_[earliest, flips(history, values, earliest, clock.start), clock.start]
    times = np.add.outer(np.union1d(*landmarks(history, values, edges)), lengths)
    return times[(times > clock.start) & (times < clock.end)]


def _landmarks_of_readout(watched: Sequence[Expr], values: Values, clock: Clock) -> Array:
    jumps = np.zeros(0)
    with suppress(SpecError):  # a condition such as t == 5 is harmless here
        jumps = flips(watched, values, clock.start, clock.end)
    edges = np.r_[clock.start, jumps, clock.end]
    return np.concatenate([jumps, *landmarks(watched, values, edges)])


def timeline(
    model: Model,
    values: Values,
    clock: Clock,
    saves: Array | None,
    depth: int,
    watched: Sequence[Expr] = (),
) -> Timeline:
    """Without `saves`, only the two ends are marked to be saved.

    Adaptive steps also land where one of the formulas `watched` jumps or turns with time.
    """
    ends, switches = np.array([clock.start, clock.end]), _switches(model, clock)
    courses = [*model.formulas, *model.triggers]
    jumps = flips(courses, values, clock.start, clock.end)
    rows = flips([*filter(is_row, conditions(model.formulas))], values, clock.start, clock.end)
    onsets = turns = np.zeros(0)
    if clock.step is None:
        timed = _flips_of_timers(model, values, clock)
        onsets, turns = landmarks(model.timed, values, np.union1d(ends, np.append(jumps, timed)))
        onsets = np.append(onsets, _echoes(model, values, clock, onsets, min(len(onsets), 1)))
        turns = np.concatenate([turns, timed, _landmarks_of_history(model, values, clock)])
        turns = np.append(turns, _landmarks_of_readout(watched, values, clock))
    landings = [
        (ends, signals.SAVE if saves is None else 0),
        (np.setdiff1d(jumps, rows), signals.JUMP),
        (rows, 0),
        (onsets, signals.JUMP),
        (turns, 0),
        (switches, signals.SWITCH),
        (_echoes(model, values, clock, np.append(jumps, switches), depth), 0),
    ]
    parts = [(times, mark | signals.LAND) for times, mark in landings]
    parts.append((np.zeros(0) if saves is None else saves, signals.SAVE))
    times = np.concatenate([times for times, _ in parts])
    marks = np.concatenate([np.full(len(times), mark) for times, mark in parts])
    order = np.argsort(times, kind="stable")
    times, marks = times[order], marks[order]
    # Adaptive steps can be far finer near the start than the rounding of the end.
    close = clock.resolution if clock.step else _ULPS * np.spacing(abs(times) + abs(clock.start))
    # Times that are close become one stop, which has all their marks.
    firsts = np.flatnonzero(np.diff(times, prepend=-np.inf) > close)
    stops = times[firsts]
    stops[[0, -1]] = ends
    return Timeline(stops, np.bitwise_or.reduceat(marks, firsts).astype(np.int64))
