"""Runs one tool in a process of its own: `python -m benchmarks.peer seir_scipy TRUTH [SETTING]`.

Without a setting it tries all of them, and prints each one's error and seconds per member. With one
it solves once, as a user's script would.
"""

import importlib
import json
import sys
from functools import partial

import numpy as np

from benchmarks import problems
from benchmarks.measure import in_turn


def main(name: str, truth: str, setting: str | None = None) -> None:
    tool, problem = importlib.import_module(f"benchmarks.peers.{name}"), name.split("_")[0]
    betas, true = problems.betas(problem, tool.MEMBERS), np.load(truth)
    if setting is not None:
        tool.solver(tool.SETTINGS[int(setting)])(betas)
        return
    solvers, probed = (
        [tool.solver(each) for each in tool.SETTINGS],
        problems.betas(problem, len(true)),
    )
    errors = [
        np.abs(solve(probed) - true).max() / problems.POPULATION[problem] for solve in solvers
    ]
    seconds = in_turn([partial(solve, betas) for solve in solvers], getattr(tool, "ROUNDS", 3))
    each = np.divide(seconds, tool.MEMBERS)
    points = list(zip(map(str, tool.SETTINGS), errors, each, strict=True))
    print(json.dumps({"name": tool.NAME, "members": tool.MEMBERS, "points": points}))


if __name__ == "__main__":
    main(*sys.argv[1:])
