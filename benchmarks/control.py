"""`control` beside CasADi with IPOPT, as whole processes that solve the same three strategies."""

import json
import sys
from pathlib import Path

from benchmarks.measure import Process, nsfd, process, report

_PEER = Path(__file__).parent / "peers" / "control_casadi.py"
_LADDER = (100, 141, 200, 283, 400, 566, 800, 1131, 1600, 2263)


def _peer(intervals: int, has_strategies: bool = False, repeats: int = 1) -> Process:
    return process([sys.executable, str(_PEER), str(intervals), f"{has_strategies:d}"], repeats)


def against_casadi() -> None:
    """The optimum is extrapolated from the peer's two finest grids, on which it has order 2."""
    coarse, fine = (float(_peer(count).output) for count in (1600, 3200))
    optimum = fine + (fine - coarse) / 3
    ours = nsfd("control", "control-tuberculosis", "--no-plot", cold=True)
    error = abs(json.loads(ours.output)["objective"] - optimum)
    enough = (count for count in _LADDER if abs(float(_peer(count).output) - optimum) <= error)
    count = next(enough, _LADDER[-1])
    report("A cold `control control-tuberculosis --no-plot`", ours.seconds, "s", most=10)
    report("The error of its objective", error / optimum, "of it")
    ratio = ours.seconds / _peer(count, has_strategies=True, repeats=2).seconds
    report(f"Its time over CasADi's, with {count} intervals for that error", ratio, "times", most=1)
