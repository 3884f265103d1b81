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
        if stem == name:
            columns[name] = values
        else:
            columns[f"{stem}_low"], columns[f"{stem}_high"] = values[:, 0], values[:, 1]
    return columns


def _share(value: float, sign: str = "") -> str:
    return "-" if np.isnan(value) else f"{round(value, 3) + 0.0:{sign}.3f}"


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
            prcc, p_value = found["prcc"], found["p_value"]
            return [
                [
                    names[i],
                    Figure(_share(prcc[i], "+")),
                    Figure(number(p_value[i], 2) if p_value[i] else "< 1e-300"),
                ]
                for i in np.argsort(-np.abs(prcc))
            ]

        def cell(kind: str, i: int) -> Figure:
            index, low, high = map(_share, (found[kind][i], *found[f"{kind}_interval"][i]))
            return Figure(index if index == "-" else f"{index} ({low} to {high})")

        order = np.argsort(-found["total"])
        return [[names[i], cell("first_order", i), cell("total", i)] for i in order]

    def show(self, screen: Screen) -> None:
        study = self.study
        screen.say(f"{len(study.table):,} members\n")
        for name, effect in study.effects.items():
            spread = _spread(effect)
            low, high = (number(end, 4) for end in spread["interval"])
            median = number(spread["median"], 4)
            screen.heading(f"{name}: median {median}, 95% from {low} to {high}")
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
        measures = next(iter(columns.values()))
        folder.table("sensitivity.csv", ["output", "parameter", *measures], rows)
        if course := study.over_time:
            quantiles = [f"q{100 * q:g}" for q in QUANTILES]
            header = ["t", *quantiles, *(f"prcc_{name}" for name in study.names)]
            table = np.column_stack([course.times, course.bands.T, course.prcc])
            folder.numbers("over_time.csv", header, [table])

    def draw(self, canvas: Canvas) -> None:
        from nsfdcli.output.plots import sensitivity

        canvas.save("sensitivity", sensitivity.overview(canvas, self.study))
        if course := self.study.over_time:
            canvas.save("over_time", sensitivity.over_time(canvas, course, self.study.names))
