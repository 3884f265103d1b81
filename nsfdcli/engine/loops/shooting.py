"""A run under given controls, and the sweeps back through it that give exact gradients."""

from typing import Any

from nsfdcli.engine.loops.generated import (
    CONTROL,
    CONTROL_COUNT,
    COSTATE,
    FALLBACK,
    NEW,
    STATE,
    STATE_COUNT,
    SWITCHING,
    fallback,
    prepare,
    pull,
    pull_fallback,
    resize,
    step,
)
from nsfdcli.engine.loops.signals import DONE


def _load(w: Any, times: Any, controls: Any, states: Any, n: int) -> None:
    for i in range(STATE_COUNT):
        w[STATE + i] = states[n, i]
    for i in range(CONTROL_COUNT):
        w[CONTROL + i] = controls[n, i]
    resize(w, times[n], times[n + 1] - times[n], times[n])


def run(
    w: Any, times: Any, controls: Any, states: Any, fell: Any, lasts: Any, seeds: Any, slopes: Any
) -> int:
    """Without `lasts`, fill `states` from their first row, and mark the steps that `fell` back.

    Otherwise fill a row of `slopes` for each: the derivative of seed . states[last] by `controls`.
    """
    prepare(w, times[0], 0.0, times[0])
    for n in range(len(controls) if len(lasts) == 0 else 0):
        t, h = times[n], times[n + 1] - times[n]
        _load(w, times, controls, states, n)
        fell[n] = step(w, t, h, t + 0.5 * h)
        if FALLBACK and fell[n]:
            fallback(w, t, h, t + 0.5 * h)
        for i in range(STATE_COUNT):
            states[n + 1, i] = w[NEW + i]
    for row in range(len(lasts)):
        for i in range(STATE_COUNT):
            w[COSTATE + i] = seeds[row, i]
        for n in range(lasts[row] - 1, -1, -1):
            t, h = times[n], times[n + 1] - times[n]
            _load(w, times, controls, states, n)
            if FALLBACK and fell[n]:
                pull_fallback(w, t, h, t + 0.5 * h)
            else:
                pull(w, t, h, t + 0.5 * h)
            for i in range(CONTROL_COUNT):
                slopes[row, n, i] = w[SWITCHING + i]
    return DONE
