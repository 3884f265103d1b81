"""nsfd against its peers at equal measured error, each at its fastest setting that reaches it."""

import importlib
import json
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import problems
from benchmarks.measure import SCRATCH, nsfd, process, report

# The members, the error allowed as a share of the population, and the tools.
RACES = {
    "seir": (
        100_000,
        1e-6,
        ["nsfd", "nsfd_adaptive", "scipy", "roadrunner", "diffrax", "diffrax_adaptive", "c"],
    ),
    "delayed": (10_000, 1e-6, ["nsfd", "jitcdde"]),
    "invasion": (1, 1e-2, ["nsfd", "pypde"]),
}
_PROBED = 25  # members whose error is measured


@dataclass(frozen=True)
class Entry:
    name: str
    points: list  # each setting with its error and its seconds per member
    setting: str
    error: float
    solve: float
    cold: float
    warm: float
    recorded: float | None  # the seconds of solving in our own record


def _enter(problem: str, tool: str, truth: str) -> Entry:
    members, allowed, _ = RACES[problem]
    command = [sys.executable, "-m", "benchmarks.peer", f"{problem}_{tool}", truth]
    survey = json.loads(process(command).output.splitlines()[-1])
    points = survey["points"]
    chosen = min(
        (at for at, p in enumerate(points) if p[1] <= allowed), key=lambda at: points[at][2]
    )
    setting, error, each = points[chosen]
    if tool.startswith("nsfd"):
        ours = importlib.import_module(f"benchmarks.peers.{problem}_{tool}")
        line = ("run" if members == 1 else "sweep", ours.spec(ours.SETTINGS[chosen]), "--no-plot")
        cold, again = nsfd(*line, cold=True).seconds, nsfd(*line, repeats=5)
        warm, recorded = again.seconds, json.loads(again.output)["seconds"]["solve"]
    else:  # a slow tool runs fewer members, and the rest are added at its measured pace
        recorded = None
        rest = (members - survey["members"]) * each
        cold, warm = (process([*command, str(chosen)]).seconds + rest for _ in range(2))
    return Entry(survey["name"], points, setting, error, each * members, cold, warm, recorded)


def _draw(entries: dict[str, dict[str, Entry]], folder: Path) -> None:
    from matplotlib.figure import Figure

    from nsfdcli.output.plots.canvas import styled
    from nsfdcli.output.plots.style import COLOURS, GREY, MARKERS

    with styled():
        figure = Figure((11, 4.6), layout="constrained")
        [panels] = figure.subplots(1, len(entries), squeeze=False)
        for axes, (problem, tools) in zip(panels, entries.items(), strict=True):
            for at, entry in enumerate(tools.values()):
                _, errors, seconds = zip(*entry.points, strict=True)
                axes.loglog(errors, seconds, MARKERS[at], color=COLOURS[at], label=entry.name)
            axes.axvline(RACES[problem][1], color=GREY, linestyle=":")
            axes.set(title=problem, xlabel="error / population", ylabel="seconds per member")
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2)
        figure.savefig(folder / "work-precision.png", dpi=120)


def race(folder: Path, only: list[str]) -> None:
    entries: dict[str, dict[str, Entry]] = {}
    print("\n| Problem | Tool | Setting | Error | Solve, s | Cold process, s | Warm process, s |")
    print("|---|---|---|---|---|---|---|")
    for problem in only:
        truth = str(SCRATCH / f"{problem}.npy")
        np.save(truth, problems.truth(problem, min(_PROBED, RACES[problem][0])))
        for tool in RACES[problem][2]:
            entry = entries.setdefault(problem, {})[tool] = _enter(problem, tool, truth)
            times = " | ".join(f"{value:.3g}" for value in (entry.solve, entry.cold, entry.warm))
            print(
                f"| {problem} | {entry.name} | {entry.setting} | {entry.error:.1e} | {times} |",
                flush=True,
            )
    _draw(entries, folder)
    print("\n| Work | Measured | Target |\n|---|---|---|")
    for problem, tools in entries.items():
        peers = [entry for entry in tools.values() if entry.recorded is None]
        for ours in (entry for entry in tools.values() if entry.recorded is not None):
            report(f"{problem}, {ours.name}: `solve` in the command's record", ours.recorded, "s")
            for peer in peers:
                report(f"That, against {peer.name}", peer.solve / ours.recorded, "times")
    if seir := entries.get("seir"):
        ours, fastest = (
            seir["nsfd"],
            min(seir[tool].solve for tool in ("scipy", "roadrunner", "diffrax")),
        )
        report(
            "100,000 SEIR members: solve, against the fastest peer",
            fastest / ours.solve,
            "times",
            25,
        )
        report(
            "The same, against an `odeint` loop", seir["scipy"].solve / ours.solve, "times", 1000
        )
        cold = seir["diffrax"].cold / ours.cold
        report("The same, whole first process, against diffrax", cold, "times", 3)
        report("The same, whole warm process", seir["scipy"].warm / ours.warm, "times", 40)
        for peer, least in (("scipy", 200), ("diffrax_adaptive", 5)):
            ratio = seir[peer].solve / seir["nsfd_adaptive"].solve
            report(f"Adaptive members: solve, against {seir[peer].name}", ratio, "times", least)
    if delayed := entries.get("delayed"):
        ratio = delayed["jitcdde"].solve / delayed["nsfd"].solve
        report("10,000 delayed SIS members: solve, against jitcdde", ratio, "times", 20)
    if invasion := entries.get("invasion"):
        ratio = invasion["pypde"].warm / invasion["nsfd"].warm
        report("A 256 x 256 invasion: whole warm process, against py-pde", ratio, "times", 5)
