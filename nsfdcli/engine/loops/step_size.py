"""Chooses adaptive steps."""

from nsfdcli.engine.loops.generated import ORDER

_FIRST_STEP = 1e-6  # of the largest
_FIRST_RESOLUTIONS = 100  # but at least this many times the clock's resolution
_LOST_PARTS = 32  # a step is too short once one of this many parts of it no longer moves t
_SHORTEST_STEP = 1e-200  # for t near zero, which any step moves

_SAFETY = 0.9
_LEAST_FACTOR, _GREATEST_FACTOR = 0.1, 4.0
_HUGE_ERROR = 1e6
_TINY_ERROR = 1e-30  # keeps the power finite where the error is zero


def first_step(largest: float, resolution: float) -> float:
    """At the start, and again after every intervention."""
    return max(_FIRST_STEP * largest, _FIRST_RESOLUTIONS * resolution)


def has_underflowed(t: float, h: float) -> bool:
    return t + h / _LOST_PARTS == t or h < _SHORTEST_STEP


def factor(error: float) -> float:
    """By which to scale a step whose error was this many times the tolerance; NaN shrinks it.

    This is the elementary controller, safety * error^(-1 / order), within limits.
    """
    if not error < _HUGE_ERROR:
        return _LEAST_FACTOR
    ideal = (error + _TINY_ERROR) ** (-1 / ORDER)
    return min(_GREATEST_FACTOR, max(_LEAST_FACTOR, _SAFETY * ideal))
