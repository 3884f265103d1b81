"""The times at which many runs are drawn. Even ones alone would cut off or miss a short wave."""

from collections.abc import Callable

import numpy as np

from nsfdcli.engine.solution import Solution
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array
from nsfdcli.studies import plans

_TRIED = 32  # members
_ROUNDS = 6
_PARTS = 4  # into which one round cuts an interval
_SEEN = 0.02  # of the range of all the runs
_MOST_VALUES = 2 * 10**7


def _wanted(runs: Solution) -> Array:
    """The peaks that the rows miss, and more times beside each row that is far from its chord."""
    times, rows = runs.times, runs.rows[..., ~runs.failed]
    if len(times) < 3 or not rows.size:
        return np.zeros(0)
    seen = _SEEN * np.ptp(rows, axis=(0, 2))[:, None] + 1e-9 * np.abs(rows).max()  # round-off
    missed = runs.maxima[:, ~runs.failed] - rows.max(axis=0) > seen
    share = ((times[1:-1] - times[:-2]) / (times[2:] - times[:-2]))[:, None, None]
    chords = rows[:-2] + share * (rows[2:] - rows[:-2])
    bends = np.flatnonzero((np.abs(rows[1:-1] - chords) > seen).any(axis=(1, 2)))
    cut = np.union1d(bends, bends + 1)
    inner = np.linspace(times[cut], times[cut + 1], _PARTS + 1)[1:-1]
    return np.append(inner, runs.peak_times[:, ~runs.failed][missed])


def _new(wanted: Array, times: Array, clock: Clock) -> Array:
    """Those that split no step, and are not among the `times` yet."""
    spacing = clock.step or clock.span / 2**30
    known, places = (np.round((each - clock.start) / spacing) for each in (times, wanted))
    found = clock.start + spacing * np.setdiff1d(places, known)
    return np.asarray(found[(found > clock.start) & (found < clock.end - clock.resolution)])


def drawn_runs(
    run: Callable[[Array, Array], Solution],
    members: int,
    clock: Clock,
    counts: tuple[int, int],
    notes: list[str],
) -> Solution:
    """At even times, and more where a spread of the members changes fast.

    `run` takes some members and the times. It keeps the peak of each formula that it saves.
    `counts` are the fewest and the most times.
    """
    times, most = plans.drawn_times(clock, counts[0]), min(counts[1], _MOST_VALUES // members)
    tried = np.unique(np.linspace(0, members - 1, _TRIED).astype(int))
    runs = run(tried, times)
    for _ in range(_ROUNDS):
        if not len(added := _new(_wanted(runs), times, clock)):
            break
        if len(times) + len(added) > most:
            notes.append(
                f"The runs are drawn at {len(times):,} times, too few for their fastest changes. "
                "A shorter time.end shows those. No other result depends on it."
            )
            break
        runs = run(tried, times := np.union1d(times, added))
    return runs if len(tried) == members else run(np.arange(members), times)
