"""The report of `bifurcation`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from nsfdcli.output.console import Figure, Screen, number
from nsfdcli.output.files import Folder
from nsfdcli.output.report import Report
from nsfdcli.studies.bifurcation.study import Bifurcation, Special

if TYPE_CHECKING:
    from nsfdcli.output.plots.canvas import Canvas

_LISTED = 4  # of the points that change no stability; the record has them all


def _detail(point: Special) -> str:
    if point.frequency:
        return f"period {number(2 * math.pi / point.frequency)}"
    return point.direction or ""


class BifurcationReport(Report[Bifurcation]):
    def fields(self) -> dict[str, Any]:
        study = self.study
        shown = ("type", "value", "R0", "direction", "frequency", "changes_stability")
        return {
            "parameter": study.parameter,
            "range": study.span,
            "points": [
                {name: getattr(point, name) for name in shown}
                | {"state": study.model.named(point.state)}
                for point in study.points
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

    def show(self, screen: Screen) -> None:
        study, (low, high) = self.study, self.study.span
        kinds = ", ".join(branch.kind for branch in study.branches)
        screen.say(f"Branches for {study.parameter} from {number(low)} to {number(high)}: {kinds}")
        shown = [point for point in study.points if point.matters]
        rows = [[p.type, Figure(number(p.value, 10)), p.R0, p.height, _detail(p)] for p in shown]
        if rows:
            screen.table(["point", study.parameter, "R0", study.variable, ""], rows)
        if others := [point for point in study.points if not point.matters]:
            listed = [f"{point.type} {number(point.value)}" for point in others[:_LISTED]]
            if len(others) > _LISTED:
                listed.append(f"and {len(others) - _LISTED} more")
            screen.say(f"Where the state is unstable on both sides: {', '.join(listed)}.")
        if not study.points:
            screen.say("There is no transcritical, fold or Hopf point in this range.")
        for sentence in self._meaning():
            screen.say(sentence)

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

        canvas.save("bifurcation", diagram(canvas, self.study))
