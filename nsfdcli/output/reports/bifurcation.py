"""The report of `bifurcation`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from nsfdcli.output.console import Figure, Screen, number
from nsfdcli.output.files import Folder
from nsfdcli.output.report import Report
from nsfdcli.output.reports import cycles
from nsfdcli.studies.bifurcation.results import Bifurcation, Special

if TYPE_CHECKING:
    from nsfdcli.output.plots.canvas import Canvas

_LISTED = 4  # of the points that change no stability; the record has them all


def _detail(point: Special) -> str:
    return f"period {number(point.period)}" if point.period else point.direction or ""


def _height(point: Special) -> Figure:
    digits = 6 if len(point.heights) == 1 else 3
    return Figure(" to ".join(dict.fromkeys(number(each, digits) for each in point.heights)))


class BifurcationReport(Report[Bifurcation]):
    def fields(self) -> dict[str, Any]:
        study = self.study
        shown = ["type", "value", "R0", "direction", "frequency", "changes_stability"]
        shown += ["period", "lyapunov_coefficient", "criticality", "second"]
        return {
            "parameter": study.parameter,
            "range": [study.span.low, study.span.high],
            "points": [
                {name: getattr(point, name) for name in shown}
                | {"state": None if point.state is None else study.model.named(point.state)}
                for point in [*study.points, *(study.chart.points if study.chart else ())]
            ],
            "branches": [
                {
                    "kind": b.kind,
                    "from": b.values[0],
                    "to": b.values[-1],
                    "unfinished": b.unfinished,
                }
                for b in study.branches
            ],
            "bistable": study.bistable,
            "meaning": list(self._meaning()),
            **cycles.fields(study),
        }

    def _meaning(self) -> Iterator[str]:
        study = self.study
        for low, high in study.bistable:
            yield (
                f"For {study.parameter} from {number(low)} to {number(high)} more than one state "
                "is stable, so the outcome depends on the start."
            )
        if any(point.direction == "backward" for point in study.points):
            folds = [point.R0 for point in study.points if point.type == "fold" and point.R0 < 1]
            goal = f"below {number(min(folds))}" if folds else "lower still, past this range"
            yield (
                "The bifurcation is backward: R0 < 1 keeps out a small infection, but does not "
                f"end one that is established. To end it whatever its size, bring R0 {goal}."
            )
        yield from dict.fromkeys(cycles.meaning(study))

    def show(self, screen: Screen) -> None:
        study, (low, high) = self.study, (self.study.span.low, self.study.span.high)
        kinds = ", ".join(branch.kind for branch in study.branches) or "periodic solutions"
        screen.say(f"Branches for {study.parameter} from {number(low)} to {number(high)}: {kinds}")
        shown = [point for point in study.points if point.matters]
        rows = [[p.type, Figure(number(p.value, 10)), p.R0, _height(p), _detail(p)] for p in shown]
        if rows:
            screen.table(["point", study.parameter, "R0", study.variable, ""], rows)
        if others := [point for point in study.points if not point.matters]:
            listed = [f"{point.type} {number(point.value)}" for point in others[:_LISTED]]
            if len(others) > _LISTED:
                listed.append(f"and {len(others) - _LISTED} more")
            screen.say(
                "These points change no stability, since the state is unstable on both sides: "
                f"{', '.join(listed)}."
            )
        if not study.points:
            kinds = "special" if study.model.is_forced else "transcritical, fold or Hopf"
            screen.say(f"There is no {kinds} point in this range.")
        cycles.show_cycles(screen, study)
        for sentence in self._meaning():
            screen.say(sentence)
        if study.chart:
            cycles.show_chart(screen, study, study.chart)

    def write(self, folder: Folder) -> None:
        study, named = self.study, self.study.model.named
        header = [
            "branch",
            "kind",
            study.parameter,
            "R0",
            *named(np.zeros(study.model.size)),
            "stable",
        ]
        if header.count("R0") > 1:
            header[3] += "_computed"
        rows = (
            [at, branch.kind, value, R0, *named(state).values(), stable]
            for at, branch in enumerate(study.branches, start=1)
            for value, R0, state, stable in zip(
                branch.values, branch.R0, branch.states, branch.stable, strict=True
            )
        )
        folder.table("branches.csv", header, rows)
        cycles.write(folder, study)
        if study.settled:
            rows = (
                [runs.scheme, runs.step, value, heights.min(), heights.max()]
                for runs in study.settled
                for value, heights in zip(runs.values, runs.heights, strict=True)
            )
            header = ["scheme", "step", study.parameter, "lowest", "highest"]
            folder.table("settled.csv", header, rows)

    def draw(self, canvas: Canvas) -> None:
        from nsfdcli.output.plots.bifurcation import diagram
        from nsfdcli.output.plots.chart import two_parameters

        canvas.save("bifurcation", diagram(canvas, self.study))
        if chart := self.study.chart:
            canvas.save("curves", two_parameters(canvas, self.study, chart))
