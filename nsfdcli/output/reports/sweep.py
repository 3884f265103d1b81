"""The report of `sweep`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from nsfdcli.output.console import Screen
from nsfdcli.output.files import Folder
from nsfdcli.output.report import Report
from nsfdcli.studies.ensembles.sweep import Sweep

if TYPE_CHECKING:
    from nsfdcli.output.plots.canvas import Canvas

_LISTED = 24  # members on the screen


class SweepReport(Report[Sweep]):
    def _summary(self) -> dict[str, dict[str, float | None]]:
        sound = {name: values[np.isfinite(values)] for name, values in self.study.outputs.items()}
        measures: dict[str, Any] = {"minimum": np.min, "median": np.median, "maximum": np.max}
        return {
            name: {m: f(v) if len(v) else None for m, f in measures.items()}
            for name, v in sound.items()
        }

    def fields(self) -> dict[str, Any]:
        study = self.study
        return {
            "members": len(study.table),
            "failed": study.failed.sum(),
            "outputs": self._summary(),
        }

    def show(self, screen: Screen) -> None:
        study = self.study
        screen.say(f"{len(study.table):,} members, of which {study.failed.sum():,} failed")
        if len(study.table) <= _LISTED:
            table = np.column_stack([study.table, *study.outputs.values()])
            screen.table([*study.axes, *study.outputs], table)
        else:
            rows = ([name, *values.values()] for name, values in self._summary().items())
            screen.table(["output", "minimum", "median", "maximum"], rows)

    def write(self, folder: Folder) -> None:
        study, shape = self.study, [len(axis) for axis in self.study.axes.values()]
        table = np.column_stack([study.table, *study.outputs.values(), study.failed])
        folder.numbers("sweep.csv", [*study.axes, *study.outputs, "failed"], [table])
        grids = {
            name: values.reshape(shape)
            for name, values in (study.outputs | {"failed": study.failed}).items()
        }
        folder.arrays("sweep.npz", study.axes | grids)

    def draw(self, canvas: Canvas) -> None:
        from nsfdcli.output.plots.sweep import overview

        canvas.save("sweep", overview(canvas, self.study))
