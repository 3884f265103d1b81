"""The report of `sensitivity`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from nsfdcli.output.console import Figure, Screen, number
from nsfdcli.output.files import Folder
from nsfdcli.output.report import Report
from nsfdcli.studies.ensembles.sensitivity import QUANTILES, Effect, Sensitivity

if TYPE_CHECKING:
    from nsfdcli.output.plots.canvas import Canvas


def _spread(effect: Effect) -> dict[str, Any]:
    samples = effect.samples if len(effect.samples) else np.array([np.nan])
    return {
        "median": np.median(samples),
        "mean": samples.mean(),
        "interval": np.quantile(samples, [0.025, 0.975]),
        "minimum": samples.min(),
        "maximum": samples.max(),
    }


def _columns(effect: Effect) -> dict[str, Any]:
    """The measures, with each interval as two columns."""
    columns: dict[str, Any] = {}
    for name, values in effect.measures.items():
        stem = name.removesuffix("_interval")
        columns |= (
            {name: values}
            if stem == name
            else {f"{stem}_low": values[:, 0], f"{stem}_high": values[:, 1]}
        )
    return columns


class SensitivityReport(Report[Sensitivity]):
    def fields(self) -> dict[str, Any]:
        study = self.study
        outputs = {
            name: _spread(effect)
            | {m: dict(zip(study.names, v, strict=True)) for m, v in effect.measures.items()}
            for name, effect in study.effects.items()
        }
        failed = np.isnan(list(study.results.values())).any(axis=0).sum()
        return {
            "method": study.method,
            "members": len(study.table),
            "failed": failed,
            "outputs": outputs,
        }

    def _rows(self, effect: Effect) -> list[list[Any]]:
        names, found = self.study.names, effect.measures
        if self.study.method == "prcc":
            order = np.argsort(-np.abs(found["prcc"]))
            return [
                [
                    names[i],
                    Figure(f"{found['prcc'][i]:+.3f}"),
                    Figure(number(found["p_value"][i], 2)),
                ]
                for i in order
            ]
        cell = "{:.3f} ({:.3f} to {:.3f})".format
        return [
            [
                names[i],
                *(
                    Figure(cell(found[k][i], *found[f"{k}_interval"][i]))
                    for k in ("first_order", "total")
                ),
            ]
            for i in np.argsort(-found["total"])
        ]

    def show(self, screen: Screen) -> None:
        study = self.study
        screen.say(f"{len(study.table):,} members\n")
        for name, effect in study.effects.items():
            spread = _spread(effect)
            low, high = (number(end, 4) for end in spread["interval"])
            screen.heading(
                f"{name}: median {number(spread['median'], 4)}, 95% from {low} to {high}"
            )
            header = ["PRCC", "p-value"] if study.method == "prcc" else ["first order", "total"]
            screen.table(["input", *header], self._rows(effect))

    def write(self, folder: Folder) -> None:
        study = self.study
        samples = np.column_stack([study.table, *study.results.values()])
        folder.numbers("samples.csv", [*study.names, *study.results], [samples])
        columns = {name: _columns(effect) for name, effect in study.effects.items()}
        rows = (
            [name, *row]
            for name, each in columns.items()
            for row in zip(study.names, *each.values(), strict=True)
        )
        folder.table(
            "sensitivity.csv", ["output", "parameter", *next(iter(columns.values()))], rows
        )
        if course := study.over_time:
            header = [
                "t",
                *(f"q{100 * q:g}" for q in QUANTILES),
                *(f"prcc_{n}" for n in study.names),
            ]
            folder.numbers(
                "over_time.csv",
                header,
                [np.column_stack([course.times, course.bands.T, course.prcc])],
            )

    def draw(self, canvas: Canvas) -> None:
        from nsfdcli.output.plots import sensitivity

        canvas.save("sensitivity", sensitivity.overview(canvas, self.study))
        if self.study.over_time:
            canvas.save(
                "over_time", sensitivity.over_time(canvas, self.study.over_time, self.study.names)
            )
