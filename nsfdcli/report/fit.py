"""The report of `fit`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from nsfdcli.report.base import Report
from nsfdcli.report.console import Screen, number
from nsfdcli.report.files import Folder, strict
from nsfdcli.studies.fit import Fit

if TYPE_CHECKING:
    from nsfdcli.report.plots.canvas import Canvas


class FitReport(Report[Fit]):
    def fields(self) -> dict[str, Any]:
        names = ("estimates", "intervals", "loss", "R0", "dispersion")
        return {name: getattr(self.study, name) for name in names} | {"observations": self._count}

    @property
    def _count(self) -> int:
        return int(np.isfinite(self.study.residuals).sum())

    def show(self, screen: Screen) -> None:
        study = self.study
        values = {"R0": study.R0} | study.estimates
        rows = ([name, values[name], *ends] for name, ends in study.intervals.items())
        screen.table(["", "estimate", "95% from", "to"], rows)
        loss = "Sum of squares" if study.kind == "squares" else "Negative log-likelihood"
        facts = [("Observations", str(self._count)), (loss, number(study.loss))]
        screen.facts(
            facts + [("Dispersion k", number(study.dispersion, 4))] * bool(study.dispersion)
        )

    def write(self, folder: Folder) -> None:
        study = self.study
        header = [
            "t",
            *(name + part for name in study.columns for part in ("", "_fitted", "_residual")),
        ]
        columns = np.stack([study.data.values, study.fitted, study.residuals], axis=-1)
        folder.table(
            "fit.csv",
            header,
            np.column_stack([study.data.times, columns.reshape(len(columns), -1)]),
        )
        text = yaml.safe_dump(
            strict(study.spec),
            sort_keys=False,
            allow_unicode=True,
            default_flow_style=None,
            width=10**6,
        )
        folder.text("fitted.yaml", text)

    def draw(self, canvas: Canvas) -> None:
        from nsfdcli.report.plots.fit import overview

        canvas.save("fit", overview(canvas, self.study))
