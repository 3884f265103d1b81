"""The report of `convergence-table`."""

from __future__ import annotations

from itertools import groupby
from typing import TYPE_CHECKING, Any

from nsfdcli.output import latex
from nsfdcli.output.console import Figure, Screen, number
from nsfdcli.output.files import Folder
from nsfdcli.output.report import Report
from nsfdcli.studies.convergence import Convergence, Row

if TYPE_CHECKING:
    from nsfdcli.output.plots.canvas import Canvas

_COLUMNS = ["scheme", "step", "error", "order", "claimed_order", "at_reference_accuracy"]


def _summary(row: Row) -> list[Any]:
    return [row.scheme, row.step, row.error, row.order, row.claimed, row.at_floor]


def _error(row: Row) -> str:
    if row.failure:
        return "failed "
    return f"{row.error:.4e}{'*' if row.at_floor else ' '}"


def _order(row: Row) -> str:
    return "-" if row.order is None else f"{row.order:.2f}"


class ConvergenceReport(Report[Convergence]):
    def _schemes(self) -> dict[str, list[Row]]:
        return {name: list(rows) for name, rows in groupby(self.study.rows, lambda r: r.scheme)}

    def _errors_at(self, row: Row) -> list[dict[str, float]]:
        return [
            {"t": t} | dict(zip(self.study.variables, errors, strict=True))
            for t, errors in zip(self.study.times, row.errors_at, strict=True)
        ]

    def fields(self) -> dict[str, Any]:
        rows = [
            dict(zip(_COLUMNS, _summary(row), strict=True))
            | {"errors_at": self._errors_at(row), "failure": row.failure}
            for row in self.study.rows
        ]
        return {"refined": self.study.refined, "against": self.study.against, "rows": rows}

    def show(self, screen: Screen) -> None:
        study = self.study
        screen.say(f"Largest error in {', '.join(study.variables)}, against {study.against}")
        cells = [
            [row.scheme, row.step, Figure(_error(row)), Figure(_order(row)), row.claimed]
            for row in study.rows
        ]
        screen.table(["scheme", f"{study.refined} step", "error", "order", "claimed"], cells)
        if len(study.times) > 1 and len(study.variables) == 1:
            for name, rows in self._schemes().items():
                screen.say(f"{name}: true minus computed {study.variables[0]}, by step")
                by_time = zip(study.times, *(row.errors_at[:, 0] for row in rows), strict=True)
                screen.table(
                    ["t", *(number(row.step) for row in rows)],
                    ([t, *(Figure(f"{e:.4e}") for e in errors)] for t, *errors in by_time),
                )

    def write(self, folder: Folder) -> None:
        study = self.study
        listed = [f"{name}(t={t:.12g})" for t in study.times for name in study.variables]
        rows = ([*_summary(row), *row.errors_at.ravel()] for row in study.rows)
        folder.table("convergence.csv", _COLUMNS + listed, rows)
        header = ["Scheme", "$h$" if study.refined == "time" else r"$\Delta x$", "Error", "Order"]
        blocks = [
            [
                [
                    latex.text(name) if row is rows[0] else "",
                    f"${latex.number(row.step, '.6g')}$",
                    f"${latex.number(row.error, '.4e')}$",
                    _order(row).replace("-", "--" if row.order is None else "$-$"),
                    str(row.claimed) if row is rows[0] else "",
                ]
                for row in rows
            ]
            for name, rows in self._schemes().items()
        ]
        folder.text("convergence.tex", latex.tabular("lrrrr", [*header, "Claimed"], blocks))

    def draw(self, canvas: Canvas) -> None:
        from nsfdcli.output.plots.convergence import errors

        canvas.save("convergence", errors(canvas, self._schemes(), self.study.refined))
