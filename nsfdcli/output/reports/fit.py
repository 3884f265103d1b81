"""The report of `fit`."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from nsfdcli.output.console import Screen, number
from nsfdcli.output.files import Folder, strict
from nsfdcli.output.report import Report
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.load import Experiment
from nsfdcli.studies.fit.study import Fit

if TYPE_CHECKING:
    from nsfdcli.output.plots.canvas import Canvas

_TABLES = ("fit.csv", "band.csv", "profile.csv")


def require_data_kept(experiment: Experiment, folder: Path) -> None:
    section, tables = experiment.spec.fit, [(folder / name).resolve() for name in _TABLES]
    if section and (experiment.folder / section.data).resolve() in tables:
        cause = "the results would replace the data"
        raise SpecError(("fit", "data"), cause, "Choose another --out.")


class FitReport(Report[Fit]):
    def fields(self) -> dict[str, Any]:
        names = ("estimates", "intervals", "loss", "AIC", "R0", "dispersion")
        found = {name: getattr(self.study, name) for name in names}
        return found | {"observations": self._count, "data": asdict(self.study.data.source)}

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
        facts.append(("AIC", number(study.AIC)))
        if study.dispersion:
            facts.append(("Dispersion k", number(study.dispersion, 4)))
        facts.append(("Intervals", "from the profiles" if study.profiles else "from the curvature"))
        screen.facts(facts)

    def write(self, folder: Folder) -> None:
        study = self.study
        parts = ("", "_fitted", "_residual")
        header = ["t", *(name + part for name in study.columns for part in parts)]
        columns = np.stack([study.data.values, study.fitted, study.residuals], axis=-1)
        table = np.column_stack([study.data.times, columns.reshape(len(columns), -1)])
        folder.table("fit.csv", header, table)
        bands = (
            [name, *row]
            for name, curve in zip(study.columns, study.curves, strict=True)
            for row in zip(curve.times, curve.values, curve.low, curve.high, strict=True)
        )
        folder.table("band.csv", ["column", "t", "fitted", "low", "high"], bands)
        if study.profiles:
            points = (
                [name, *row]
                for name, profile in study.profiles.items()
                for row in zip(profile.values, profile.deviances, strict=True)
            )
            folder.table("profile.csv", ["name", "value", "deviance"], points)
        text = yaml.safe_dump(
            strict(study.spec),
            sort_keys=False,
            allow_unicode=True,
            default_flow_style=None,
            width=10**6,  # no formula is folded
        )
        folder.text("fitted.yaml", text)

    def draw(self, canvas: Canvas) -> None:
        from nsfdcli.output.plots.fit import overview, profiles

        canvas.save("fit", overview(canvas, self.study))
        if self.study.profiles:
            canvas.save("profile", profiles(canvas, self.study))
