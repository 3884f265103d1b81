"""The steps of a Volterra equation, with the near part of its memory sums."""

from typing import Any

from nsfdcli.engine.loops.generated import (
    KEPT,
    KNOWN,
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


def run(
    w: Any, job: Any, forcing: Any, weights: Any, sums: Any, doubts: Any, kept: Any, states: Any
) -> int:
    """Take the steps from job[ROW] to job[STOP]. Each array has a row for each equation.

    A step adds its term to the `sums` of the next job[STRIDE] steps. The farther terms come from
    transforms, whose round-off is at most `doubts`; where that could matter, the sum is made anew.
    """
    h, near = job[STEP], int(job[STRIDE])
    prepare(w, job[NOW], h, job[NOW])
    resize(w, job[NOW], h, job[NOW])
    for n in range(int(job[ROW]), int(job[STOP])):
        t = job[START] + n * h
        for i in range(STATE_COUNT):
            memory = sums[i, n]
            if doubts[i, n] > TRUSTED * (abs(memory) + abs(forcing[i, n])) + _NEGLIGIBLE_DOUBT:
                memory = 0.0
                for lag in range(1, min(n + 1, weights.shape[1])):
                    memory += weights[i, lag] * kept[i, n - lag]
            w[STATE + i], w[KNOWN + i] = states[i, n], forcing[i, n] + memory
            w[WEIGHT + i] = weights[i, 0]
        status = attempt(w, t, h)
        if status != DONE:
            return status
        keep(w, t, h, t + 0.5 * h)
        for i in range(STATE_COUNT):
            term, ahead, near_weights = w[KEPT + i], sums[i, n + 1 :], weights[i, 1:near]
            states[i, n + 1], kept[i, n] = w[NEW + i], term
            for lag in range(min(len(near_weights), len(ahead))):
                ahead[lag] += near_weights[lag] * term
        job[ROW] = n + 1
    return DONE
