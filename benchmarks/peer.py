"""Runs one tool in a process of its own: `python -m benchmarks.peer seir_scipy TRUTH [SETTING]`.

Without a setting it tries all of them, and prints each one's error and seconds per member. With one
it solves once, as a user's script would.
"""

import importlib
import json
import sys

import numpy as np

from benchmarks import problems
from benchmarks.measure import best


def main(name: str, truth: str, setting: str | None = None) -> None:
    tool, problem = importlib.import_module(f"benchmarks.peers.{name}"), name.split("_")[0]
    betas, true = problems.betas(problem, tool.MEMBERS), np.load(truth)
    if setting is not None:
        tool.solver(tool.SETTINGS[int(setting)])(betas)
        return
    points = []
    for each in tool.SETTINGS:
        solve = tool.solver(each)
        error = np.abs(solve(problems.betas(problem, len(true))) - true).max()
        seconds = best(lambda solve=solve: solve(betas), 1 if problem == "invasion" else 3)
        points.append([str(each), error / problems.POPULATION[problem], seconds / tool.MEMBERS])
    print(json.dumps({"name": tool.NAME, "members": tool.MEMBERS, "points": points}))


if __name__ == "__main__":
    main(*sys.argv[1:])
