"""The report of `run`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.output.console import Screen, number
from nsfdcli.output.files import Folder
from nsfdcli.output.report import Report
from nsfdcli.output.reports.analyze import level, stability
from nsfdcli.studies.run.study import Run, Runs, went_negative

if TYPE_CHECKING:
    from nsfdcli.output.plots.canvas import Canvas

_ROUND_OFF = 1e-9
_MOST_NAMED = 6  # compartments of an equilibrium in one line


def _blocks(times: Array, axes: list[Array], rows: Array) -> Iterator[Array]:
    """The lines of the table: one for each time, or a block for each with a line for each node."""
    if not axes:
        yield np.column_stack([times, rows])
        return
    nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    for t, frame in zip(times, rows, strict=True):
        yield np.column_stack([np.full(len(nodes), t), nodes, frame.reshape(len(nodes), -1)])


class RunReport(Report[Runs]):
    def _folders(self) -> Iterator[tuple[str, Run]]:
        for run in self.study.runs:
            yield f"{run.method.label}/" if len(self.study.runs) > 1 else "", run

    def _fields(self, run: Run) -> dict[str, Any]:
        model, solution, error, front = self.study.model, run.solution, run.estimate, run.front
        ending = None
        if rest := run.approached:
            ending = {"kind": rest.kind, "state": model.named(rest.limit)}
        return {
            "scheme": run.method.label,
            "options": run.options,
            "status": "failed" if solution.failed else "ok",
            "failure": solution.failure,
            "step": run.clock.step,
            "steps": int(solution.steps),
            "time_reached": solution.reached,
            "final": model.named(solution.final),
            "minimum": model.named(solution.minima),
            "maximum": model.named(solution.maxima),
            "accumulated": dict(zip(model.accumulators, solution.final[model.size :], strict=True)),
            "error_estimate": error.absolute if error else None,
            "relative_error_estimate": error.relative if error else None,
            "equilibrium": ending,
            "front_speed": front.speed if front else None,
            "predicted_front_speed": front.predicted if front else None,
        }

    def fields(self) -> dict[str, Any]:
        study = self.study
        return {"R0": study.R0, "R_start": study.R_start, "runs": [*map(self._fields, study.runs)]}

    def _totals(self, run: Run) -> Iterator[tuple[str, str]]:
        model, groups = self.study.model, self.study.populations
        for group, highest in zip(groups, run.totals, strict=True):
            bound = group.bound(run.means[0])
            verdict = "the model gives no bound"
            if bound is not None:
                kept = highest <= bound * (1 + _ROUND_OFF)
                place = "within" if kept else f"{number(highest - bound, 2)} above"
                verdict = f"{place} its bound of {number(bound)}"
            which = f" with {model.compartments[group.members[0]]}" if len(groups) > 1 else ""
            yield (
                f"{'Total' if self.study.kind.is_uniform else 'Mean total'}{which}",
                f"at most {number(highest)}; {verdict}",
            )

    def _facts(self, run: Run) -> Iterator[tuple[str, str]]:
        model = self.study.model
        if run.solution.failure:
            yield "Failed", run.solution.failure
        if self.study.R0 is not None:
            yield "R0", number(self.study.R0)
        if self.study.R_start is not None:
            yield "Rt at the start", number(self.study.R_start)
        if rest := run.approached:
            which = "an" if rest.kind == "other" else f"the {stability(rest)} {rest.kind}"
            named = model.named(rest.limit).items()
            state = ", ".join(f"{name} {level(value)}" for name, value in named)
            where = f" ({state})" if model.size <= _MOST_NAMED else ""
            yield "Ends near", f"{which} equilibrium{where}"
        if not model.signed:
            negative = went_negative(model, run.method, run.solution)
            names = ", ".join(model.compartments[i] for i in negative)
            yield "Positive", f"NO: {names} went below zero" if negative else "yes, at every step"
        yield from self._totals(run)
        if run.front:
            speed = number(run.front.speed, 4)
            if run.front.predicted:
                speed += f"; linearisation predicts {number(run.front.predicted, 4)}"
            yield "Front speed", speed
        if error := run.estimate:
            share = f"{number(100 * error.relative, 2)}% of the range of {error.worst}"
            size = f"about {number(error.absolute, 2)}; at worst {share}"
            yield "Error", size if error.absolute else "none that a second run shows"

    def show(self, screen: Screen) -> None:
        model = self.study.model
        for run in self.study.runs:
            solution, clock = run.solution, run.clock
            options = "".join(f", {name} = {number(v)}" for name, v in run.options.items())
            pace = f"steps of {number(clock.step)}" if clock.step else "adaptive steps"
            if clock.tolerance:
                pace += f" at a tolerance of {number(clock.tolerance)}"
            screen.say()
            screen.heading(
                f"{run.method.label}{options}: {int(solution.steps):,} {pace} "
                f"to t = {number(float(solution.reached))}"
            )
            extremes = zip(solution.final, solution.minima, solution.maxima, strict=False)
            rows = [[n, *each] for n, each in zip(model.compartments, extremes, strict=False)]
            rows += [
                [n, run.means[-1, run.columns.index(n)], None, None]
                for n in run.columns[model.size :]
            ]
            final = "final" if self.study.kind.is_uniform else "final mean"
            screen.table(["", final, "minimum", "maximum"], rows)
            screen.facts(self._facts(run))

    def write(self, folder: Folder) -> None:
        axes = self.study.kind.axes
        for place, run in self._folders():
            blocks = _blocks(run.solution.times, [*axes.values()], run.solution.rows)
            folder.numbers(f"{place}trajectory.csv", ["t", *axes, *run.columns], blocks)
            columns = {name: run[name] for name in run.columns}
            folder.arrays(f"{place}trajectory.npz", {"t": run.solution.times} | axes | columns)

    def _draw_fields(self, canvas: Canvas, grid: list[Array]) -> None:
        from nsfdcli.output.plots import fields

        plot, runs = self.study.plot, self.study.runs
        for place, run in self._folders():
            if len(grid) == 1:
                figure = fields.on_line(canvas, grid, run, plot.variables, plot.log)
            else:
                figure = fields.on_rectangle(canvas, grid, run, plot.variables)
            canvas.save(f"{place}trajectory", figure)
            if plot.animate:
                fields.animate(canvas, grid, run, plot.variables, f"{place}trajectory.gif")
        if len(runs) > 1:
            canvas.save("trajectory", fields.compared(canvas, grid, runs, plot.variables))

    def _draw_series(self, canvas: Canvas) -> None:
        from nsfdcli.output.plots import trajectory

        plot, runs = self.study.plot, self.study.runs
        for place, run in self._folders():
            canvas.save(f"{place}trajectory", trajectory.series(canvas, run, plot))
        if len(runs) > 1:
            canvas.save("trajectory", trajectory.compared(canvas, runs, plot))
        if plot.phase:
            canvas.save("phase", trajectory.phase_plane(canvas, runs, *plot.phase))

    def draw(self, canvas: Canvas) -> None:
        if axes := self.study.kind.axes:
            self._draw_fields(canvas, [*axes.values()])
        else:
            self._draw_series(canvas)
