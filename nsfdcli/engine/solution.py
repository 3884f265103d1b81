"""What a simulation is asked for, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from nsfdcli.engine.loops import signals
from nsfdcli.formulas.evaluate import Array, Values, evaluate
from nsfdcli.formulas.expr import Expr, T

_SHARED = ("times", "firings")
_CAUSES = {
    signals.NOT_FINITE: "a value is no longer finite: the solution blows up, or a formula fails",
    signals.NO_CONVERGENCE: "the implicit step has no solution that Newton's method finds",
    signals.STEP_UNDERFLOW: "the tolerance cannot be met: the step has shrunk to round-off, "
    "as it does where the solution blows up, where a rate times t passes about 1e12, "
    "or where the tolerance is below about 1e-14",
    signals.TOO_MANY_STEPS: "the tolerance cannot be met within the limit on steps; "
    "a rate that jumps with the state can cause that",
    signals.OVERDRAWN: "an event makes a compartment negative",
    signals.ENDLESS: "an event fires without end",
}


@dataclass(frozen=True)
class Readout:
    """Formulas to save in rows, and formulas whose extremes over every step are kept."""

    saved: Sequence[Expr] = ()
    minima: Sequence[Expr] = ()
    maxima: Sequence[Expr] = ()
    peak_times: bool = False
    averaged: bool = False  # in space: save means over the domain, not whole fields
    events: bool = False  # whether a single run lists those that fire


@dataclass(frozen=True)
class Solution:
    """Each array but `times` and `firings` has a last axis of members, until `member` picks one."""

    times: Array
    rows: Array  # by time, any axes of space, and saved formula
    final: Array  # by compartment and accumulator
    minima: Array
    maxima: Array
    peak_times: Array
    steps: Array
    reached: Array  # the last time
    status: Array
    # A row for each: its time, and its place in the model's events.
    firings: Array = field(default_factory=lambda: np.zeros((0, 2)))

    def member(self, at: int | Array = 0) -> "Solution":
        arrays = {name: value[..., at] for name, value in vars(self).items() if name not in _SHARED}
        return replace(self, **arrays)

    @property
    def failed(self) -> Array:
        return np.asarray(self.status != signals.DONE)

    @property
    def failure(self) -> str | None:
        """For one member: when and why it stopped."""
        if not self.failed:
            return None
        return f"stopped at t = {float(self.reached):.6g}, because {_CAUSES[int(self.status)]}"


def joined(parts: Sequence[Solution]) -> Solution:
    """The members of several solutions. Rows that a failed member never reached are NaN."""
    if len(parts) == 1:
        return parts[0]
    times = max((part.times for part in parts), key=len)

    def padded(rows: Array) -> Array:
        return np.pad(rows, [(0, len(times) - len(rows)), (0, 0), (0, 0)], constant_values=np.nan)

    names = [name for name in vars(parts[0]) if name not in (*_SHARED, "rows")]
    arrays = {n: np.concatenate([getattr(part, n) for part in parts], axis=-1) for n in names}
    return Solution(times, np.concatenate([padded(part.rows) for part in parts], axis=-1), **arrays)


def of_one_member(times: Array, **arrays: Array | float) -> Solution:
    """A solution from its fields, to each of which the axis of members is added."""
    return Solution(times, **{name: np.asarray(each)[..., None] for name, each in arrays.items()})


def from_states(
    readout: Readout, saved: Values, every: Values, final: Array, steps: int, status: int
) -> Solution:
    """The solution of one member, from its values at the saved times and at all times."""
    lows, highs = evaluate(readout.minima, every), evaluate(readout.maxima, every)
    peak_times = every[T][highs.argmax(axis=0)]
    return of_one_member(
        saved[T],
        rows=evaluate(readout.saved, saved),
        final=final,
        minima=lows.min(axis=0),
        maxima=highs.max(axis=0),
        peak_times=peak_times if readout.peak_times else peak_times[:0],
        steps=steps,
        reached=every[T][-1],
        status=status,
    )
