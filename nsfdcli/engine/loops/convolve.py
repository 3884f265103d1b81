"""The steps of a Volterra equation, with the near part of its memory sums."""

from typing import Any

from nsfdcli.engine.loops.generated import (
    FADES,
    FADING,
    KEPT,
    KNOWN,
    KNOWN_COUNT,
    NEW,
    STATE,
    STATE_COUNT,
    WEIGHT,
    keep,
    prepare,
    resize,
)
from nsfdcli.engine.loops.signals import DONE, NOW, ROW, START, STEP, STOP, STRIDE
from nsfdcli.engine.loops.stepping import attempt

TRUSTED = 1e-10  # the relative round-off that a memory sum may carry
_NEGLIGIBLE_DOUBT = 1e-300  # and the absolute
_LEAST_SCALE = 1e-100


def _multiply(row: Any, factor: float) -> None:
    for at in range(len(row)):
        row[at] *= factor


def run(
    w: Any,
    job: Any,
    forcing: Any,
    weights: Any,
    sums: Any,
    doubts: Any,
    kept: Any,
    scales: Any,
    states: Any,
) -> int:
    """Take the steps from job[ROW] to job[STOP]. Each array but `states` has a row for each sum.

    A step adds its term to the `sums` of the next job[STRIDE] steps. The farther terms come from
    transforms, whose round-off is at most `doubts`; where that could matter, the sum is made anew.
    A factor on all earlier terms goes into `scales`, and is applied only before that underflows.
    """
    h, near = job[STEP], int(job[STRIDE])
    prepare(w, job[NOW], h, job[NOW])
    resize(w, job[NOW], h, job[NOW])
    for n in range(int(job[ROW]), int(job[STOP])):
        t = job[START] + n * h
        for i in range(STATE_COUNT):
            w[STATE + i] = states[i, n]
        for i in range(KNOWN_COUNT):
            memory = sums[i, n]
            if doubts[i, n] > TRUSTED * (abs(memory) + abs(forcing[i, n])) + _NEGLIGIBLE_DOUBT:
                memory = 0.0
                for lag in range(1, min(n + 1, weights.shape[1])):
                    memory += weights[i, lag] * kept[i, n - lag]
            w[KNOWN + i], w[WEIGHT + i] = scales[i] * (forcing[i, n] + memory), weights[i, 0]
        status = attempt(w, t, h)
        if status != DONE:
            return status
        keep(w, t, h, t + 0.5 * h)
        for i in range(STATE_COUNT):
            states[i, n + 1] = w[NEW + i]
        for i in range(KNOWN_COUNT):
            if FADES:
                scales[i] *= w[FADING + i]
                if scales[i] < _LEAST_SCALE:
                    _multiply(kept[i, :n], scales[i])
                    _multiply(forcing[i, n:], scales[i])
                    _multiply(sums[i, n:], scales[i])
                    _multiply(doubts[i, n:], scales[i])
                    scales[i] = 1.0
            term = w[KEPT + i] / scales[i]
            ahead, near_weights = sums[i, n + 1 :], weights[i, 1:near]
            kept[i, n] = term
            for lag in range(min(len(near_weights), len(ahead))):
                ahead[lag] += near_weights[lag] * term
        job[ROW] = n + 1
    return DONE
