"""Chooses adaptive steps."""

from nsfdcli.engine.loops.generated import ORDER, compiled

FIRST_STEP = 1e-6  # of the largest; also after every intervention


@compiled
def factor(error: float) -> float:
    """By which to scale a step whose error was this many times the tolerance; NaN shrinks it."""
    if not error < 1e6:
        return 0.1
    return min(4.0, max(0.1, 0.9 * (error + 1e-30) ** (-1 / ORDER)))
