"""The parts of the report of `bifurcation` on periodic solutions and on two parameters."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nsfdcli.dynamics.continuation.cycles.follower import UNBOUNDED
from nsfdcli.output.console import Figure, Screen, number
from nsfdcli.output.files import Folder
from nsfdcli.studies.bifurcation.results import Bifurcation, Chart

_HOPF = {
    "supercritical": "small stable cycles grow out of the equilibrium where it is unstable",
    "subcritical": "small unstable cycles shrink onto the equilibrium where it is stable. Past the "
    "point the state jumps away, and before it a large push can make it do so",
}
_OF_POINTS = {
    "cycle-crossing": "At a crossing of cycles, as where a strain invades, another branch leaves. "
    "It is not followed from there.",
    "period-doubling": "At a period doubling, high and low peaks begin to alternate.",
    "cycle-fold": "At a fold of cycles, two of them meet and vanish.",
    "torus": "At a torus point, a second and slower oscillation sets in.",
}


def meaning(study: Bifurcation) -> Iterator[str]:
    name = study.parameter
    for point in (point for point in study.points if point.type == "hopf" and point.matters):
        where = f"The Hopf point at {name} = {number(point.value)}"
        if point.criticality:
            words = _HOPF[point.criticality]
            yield f"{where} is {point.criticality}: {words}."
        elif point.lyapunov_coefficient == 0:
            yield f"{where} is degenerate: its first Lyapunov coefficient is zero."
    kinds = {point.type for point in study.points if point.matters}
    yield from (sentence for kind, sentence in _OF_POINTS.items() if kind in kinds)
    for branch in (branch for branch in study.cycles or () if branch.ending == UNBOUNDED):
        yield (
            f"The cycles end at {name} = {number(branch.values[-1])}, where their period grows "
            f"without bound: it is {number(branch.periods[-1], 4)} at the last one."
        )


def fields(study: Bifurcation) -> dict[str, Any]:
    chart = study.chart
    return {
        "cycles": [
            {
                "kind": branch.kind,
                "born": branch.born,
                "from": branch.values[0],
                "to": branch.values[-1],
                "ending": branch.ending,
                "unfinished": branch.unfinished,
            }
            for branch in study.cycles or ()
        ],
        "second": chart
        and {"parameter": chart.second.name, "range": [chart.second.low, chart.second.high]},
        "curves": [
            {"type": c.type, "from": c.values[0], "to": c.values[-1], "unfinished": c.unfinished}
            for c in (chart.curves if chart else ())
        ],
        "regions": [{"at": r.place, "stable": r.stable} for r in (chart.regions if chart else ())],
    }


def show_cycles(screen: Screen, study: Bifurcation) -> None:
    rows = []
    for at, branch in enumerate(study.cycles or (), start=1):
        verdicts = {stable for stable, _ in branch.stretches()}
        stable = "in part" if len(verdicts) > 1 else "yes" if any(verdicts) else "no"
        low, high = map(number, (branch.periods.min(), branch.periods.max()))
        periods = Figure(low if low == high else f"{low} to {high}")
        rows.append(
            [f"{at}: {branch.kind}", branch.values.min(), branch.values.max(), periods, stable]
        )
    if rows:
        screen.table(
            ["periodic solutions", f"{study.parameter} from", "to", "period", "stable"], rows
        )


def show_chart(screen: Screen, study: Bifurcation, chart: Chart) -> None:
    second, kinds = chart.second, ", ".join(curve.type for curve in chart.curves) or "none"
    screen.say(
        f"\nCurves with {second.name} from {number(second.low)} to {number(second.high)}: {kinds}"
    )
    rows = [
        [p.type, *(Figure(number(v or 0, 8)) for v in (p.value, p.second))] for p in chart.points
    ]
    if rows:
        screen.table(["point", study.parameter, second.name], rows)
    regions = [
        [region.stable, *(Figure(number(v, 4)) for v in region.place)] for region in chart.regions
    ]
    if regions:
        screen.table(["stable around", study.parameter, second.name], regions)


def write(folder: Folder, study: Bifurcation) -> None:
    named = study.model.named
    names = [*named(np.zeros(study.model.size))]
    if study.cycles is not None:
        extremes = [f"{name}_{end}" for name in names for end in ("min", "max")]
        rows = (
            [
                at,
                b.kind,
                value,
                period,
                stable,
                multiplier,
                *np.column_stack([low, high])[1:].ravel(),
            ]
            for at, b in enumerate(study.cycles, start=1)
            for value, period, stable, multiplier, low, high in zip(
                b.values, b.periods, b.stable, b.multipliers, b.lows, b.highs, strict=True
            )
        )
        own = f"{study.parameter}_parameter" if study.parameter == "period" else study.parameter
        folder.table(
            "cycles.csv", ["branch", "kind", own, "period", "stable", "multiplier", *extremes], rows
        )
    if chart := study.chart:
        rows = (
            [at, c.type, *values, frequency, coefficient, *named(state).values()]
            for at, c in enumerate(chart.curves, start=1)
            for values, frequency, coefficient, state in zip(
                c.values, c.frequencies, c.coefficients, c.states, strict=True
            )
        )
        header = ["curve", "type", study.parameter, chart.second.name, "frequency"]
        folder.table("curves.csv", [*header, "lyapunov_coefficient", *names], rows)
