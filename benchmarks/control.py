"""`control` beside CasADi with IPOPT, as whole processes that solve the same three strategies."""

import json
import sys
from pathlib import Path

from benchmarks.measure import Process, nsfd, process, report

_PEER = Path(__file__).parent / "peers" / "control_casadi.py"
_COARSE, _LOOSE = 1000, 1e-5  # intervals, and an error that is enough for a paper


def _peer(intervals: int, has_strategies: bool = False) -> Process:
    return process([sys.executable, str(_PEER), str(intervals), f"{has_strategies:d}"])


def against_casadi() -> None:
    """The peer has order 2. That gives the optimum from two grids, and the grid for an error."""
    coarse, fine = (float(_peer(count).output) for count in (_COARSE, 2 * _COARSE))
    optimum = fine + (fine - coarse) / 3
    ours = nsfd("control", "control-tuberculosis", "--no-plot", cold=True)
    error = abs(json.loads(ours.output)["objective"] / optimum - 1)
    report("A cold `control control-tuberculosis --no-plot`", ours.seconds, "s", most=10)
    for allowed, target in ((error, 1), (_LOOSE, 0)):
        count = round(_COARSE * ((coarse / optimum - 1) / allowed) ** 0.5)
        ratio = ours.seconds / _peer(count, has_strategies=True).seconds
        work = f"Its time over CasADi's at an error of {allowed:.0e}, on {count} intervals"
        report(work, ratio, "times", most=target)
