"""Moves members into the lanes, and their results out."""

from typing import Any

from nsfdcli.engine.loops.generated import EXTREME_COUNT, FIRINGS, HYBRID, LANES, STATE, STATE_COUNT

# The rows of `results`, which has a column for each member. The state and the extremes follow.
STEPS, REACHED, ENDING, EVENTS, FINAL = range(5)


def load(w: Any, common: Any, varied: Any, own: Any, first: int) -> None:
    """The first slots take the values `common`, but those listed in `varied` a row of `own`.

    Spare lanes repeat the last member.
    """
    for slot in range(len(common)):
        for i in range(LANES):
            w[slot * LANES + i] = common[slot]
    for row in range(len(varied)):
        for i in range(LANES):
            w[varied[row] * LANES + i] = own[row, min(first + i, own.shape[1] - 1)]


def unload(w: Any, results: Any, first: int) -> None:
    for i in range(min(LANES, results.shape[1] - first)):
        results[EVENTS, first + i] = w[FIRINGS * LANES + i] if HYBRID else 0.0
    for at in range(STATE_COUNT + EXTREME_COUNT):
        for i in range(min(LANES, results.shape[1] - first)):
            results[FINAL + at, first + i] = w[(STATE + at) * LANES + i]
