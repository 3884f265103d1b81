"""Finds the peaks and troughs that lie within a step, on its dense output.

The watched formulas are the minima and then the maxima. A minimum is sought as the peak of its
negative. Every value that is recorded is one that the formula takes, so a kink or a jump in it
cannot give a false one.
"""

from typing import Any

from nsfdcli.engine.loops.adaptive.book import (
    BEGAN,
    BEST,
    BEST_VALUE,
    COARSE,
    HIGH,
    LOOKING,
    LOW,
    NOW,
)
from nsfdcli.engine.loops.adaptive.curves import read_delayed, within_step
from nsfdcli.engine.loops.generated import (
    ACCEPTED,
    EXTREME,
    LANES,
    LENGTH,
    LOOKS_BACK,
    MINIMUM_COUNT,
    PEAK_TIMES,
    SAMPLE,
    SHARE,
    TIME,
    WATCHED,
    WATCHED_COUNT,
    WATCHED_STATES,
    watch,
)

SAMPLES = 5  # at both ends of a step, just inside both, and in its middle
_INSIDE = 1e-5  # of the step
_NOISE = 1e-14  # a relative rise that rounding could make
_GOLDEN = 0.381966
_NARROWINGS = 32  # which leave 2e-7 of the step, about as close as values can place a peak


def _sample_share(at: int) -> float:
    if at == 1:
        return _INSIDE
    return 1 - _INSIDE if at == 3 else at / 4


def _time_at(book: Any, u: float, i: int) -> float:
    return book[BEGAN, i] + u * (book[NOW, i] - book[BEGAN, i])


def _look(w: Any, job: Any, book: Any, past: Any) -> None:
    """Fill WATCHED at each lane's SHARE. Conditions on t stay as they are within the step."""
    for i in range(LANES):
        w[TIME * LANES + i], w[LENGTH * LANES + i] = _time_at(book, w[SHARE * LANES + i], i), 0.0
    if LOOKS_BACK:
        read_delayed(w, job, book, past)
    watch(w)


def _record(w: Any, k: int, height: float, t: float, i: int) -> None:
    sign = -1.0 if k < MINIMUM_COUNT else 1.0
    if height > sign * w[(EXTREME + k) * LANES + i]:
        w[(EXTREME + k) * LANES + i] = sign * height
        if PEAK_TIMES and k >= MINIMUM_COUNT:
            w[(EXTREME + WATCHED_COUNT + k - MINIMUM_COUNT) * LANES + i] = t


def _bracket(w: Any, book: Any, k: int, i: int) -> bool:
    """Whether the samples show a peak within the step that could be the highest yet."""
    sign, samples = -1.0 if k < MINIMUM_COUNT else 1.0, w[(SAMPLE + SAMPLES * k) * LANES + i :]
    first, early, middle = sign * samples[0], sign * samples[LANES], sign * samples[2 * LANES]
    late, last = sign * samples[3 * LANES], sign * samples[4 * LANES]
    # At a jump, these are the values on this step's side of it.
    _record(w, k, first, book[BEGAN, i], i)
    _record(w, k, last, book[NOW, i], i)
    ends, inner = max(first, last), max(max(early, middle), late)
    if not inner > ends + _NOISE * abs(ends):
        return False
    steepest = max(abs(early - first), abs(last - late)) / _INSIDE
    book[LOW, i], book[HIGH, i], book[BEST_VALUE, i] = 0.0, 1.0, inner
    book[BEST, i] = _sample_share(1 if inner == early else 2 if inner == middle else 3)
    return inner + steepest > sign * w[(EXTREME + k) * LANES + i]


def _next_share(book: Any, i: int) -> float:
    low, best, high = book[LOW, i], book[BEST, i], book[HIGH, i]
    return best + _GOLDEN * ((high if high - best > best - low else low) - best)


def _narrow(book: Any, u: float, height: float, i: int) -> None:
    best = book[BEST, i]
    if height > book[BEST_VALUE, i]:
        book[LOW if u > best else HIGH, i] = best
        book[BEST, i], book[BEST_VALUE, i] = u, height
    else:
        book[HIGH if u > best else LOW, i] = u


def _search(w: Any, job: Any, book: Any, past: Any, k: int) -> None:
    """By golden sections. A plain variable needs no block, which would compute every formula."""
    sign, state = -1.0 if k < MINIMUM_COUNT else 1.0, WATCHED_STATES[k]
    for _ in range(_NARROWINGS):
        for i in range(LANES):
            w[SHARE * LANES + i] = _next_share(book, i)
        if state < 0:
            _look(w, job, book, past)
        for i in range(LANES):
            if book[LOOKING, i]:
                u, value = w[SHARE * LANES + i], w[(WATCHED + k) * LANES + i]
                if state >= 0:
                    value = within_step(w, state, u, i)
                _narrow(book, u, sign * value, i)
    for i in range(LANES):
        if book[LOOKING, i]:
            _record(w, k, book[BEST_VALUE, i], _time_at(book, book[BEST, i], i), i)


def seek_extremes(w: Any, job: Any, book: Any, past: Any) -> None:
    for at in range(SAMPLES):
        for i in range(LANES):
            w[SHARE * LANES + i] = _sample_share(at)
        _look(w, job, book, past)
        for k in range(WATCHED_COUNT):
            for i in range(LANES):
                w[(SAMPLE + SAMPLES * k + at) * LANES + i] = w[(WATCHED + k) * LANES + i]
    for k in range(WATCHED_COUNT):
        is_wanted = False
        for i in range(LANES):
            is_dense = w[ACCEPTED * LANES + i] != 0 and not book[COARSE, i]
            book[LOOKING, i] = is_dense and _bracket(w, book, k, i)
            is_wanted = is_wanted or book[LOOKING, i] != 0
        if is_wanted:
            _search(w, job, book, past, k)
