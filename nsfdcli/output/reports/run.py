"""The report of `run`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.space import Space
from nsfdcli.output.console import Screen, number
from nsfdcli.output.files import Folder
from nsfdcli.output.report import Report
from nsfdcli.output.reports.analyze import level, stability
from nsfdcli.studies.run.study import Run, Runs, went_negative

if TYPE_CHECKING:
    from nsfdcli.output.plots.canvas import Canvas


def _frames(times: Array, axes: list[Array], rows: Array) -> Iterator[Array]:
    nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    for t, frame in zip(times, rows, strict=True):
        yield np.column_stack([np.full(len(nodes), t), nodes, frame.reshape(len(nodes), -1)])


class RunReport(Report[Runs]):
    def _folders(self) -> Iterator[tuple[str, Run]]:
        for run in self.study.runs:
            yield f"{run.method.label}/" if len(self.study.runs) > 1 else "", run

    def _fields(self, run: Run) -> dict[str, Any]:
        model, solution = self.study.model, run.solution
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
            "error_estimate": run.estimate and run.estimate.absolute,
            "relative_error_estimate": run.estimate and run.estimate.relative,
            "equilibrium": run.approached
            and {"kind": run.approached.kind, "state": model.named(run.approached.limit)},
            "front_speed": run.front and run.front.speed,
            "predicted_front_speed": run.front and run.front.predicted,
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
                kept = highest <= bound * (1 + 1e-9)
                place = "within" if kept else f"{number(highest - bound, 2)} above"
                verdict = f"{place} its bound of {number(bound)}"
            which = f" with {model.compartments[group.members[0]]}" if len(groups) > 1 else ""
            yield (
                f"{'Mean total' if model.space else 'Total'}{which}",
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
            yield "Ends near", f"{which} equilibrium" + f" ({state})" * (model.size <= 6)
        if not model.signed:
            negative = went_negative(model, run.method, run.solution)
            names = ", ".join(model.compartments[i] for i in negative)
            yield "Positive", f"NO: {names} went below zero" if negative else "yes, at every step"
        yield from self._totals(run)
        if run.front:
            predicted = (
                f"; linearisation predicts {number(run.front.predicted, 4)}"
                if run.front.predicted
                else ""
            )
            yield "Front speed", number(run.front.speed, 4) + predicted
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
            pace += f" at a tolerance of {number(clock.tolerance)}" * bool(clock.tolerance)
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
            screen.table(["", "final mean" if model.space else "final", "minimum", "maximum"], rows)
            screen.facts(self._facts(run))

    def write(self, folder: Folder) -> None:
        space = self.study.model.space
        axes = dict(zip("xy", space.axes if space else (), strict=False))
        for place, run in self._folders():
            times, rows = run.solution.times, run.solution.rows
            blocks: Iterable[Array] = (
                [np.column_stack([times, rows])]
                if not axes
                else _frames(times, [*axes.values()], rows)
            )
            folder.numbers(f"{place}trajectory.csv", ["t", *axes, *run.columns], blocks)
            folder.arrays(
                f"{place}trajectory.npz", {"t": times} | axes | {n: run[n] for n in run.columns}
            )

    def _draw_fields(self, canvas: Canvas, space: Space) -> None:
        from nsfdcli.output.plots import fields

        plot, runs = self.study.plot, self.study.runs
        for place, run in self._folders():
            if len(space.extents) == 1:
                canvas.save(
                    f"{place}trajectory",
                    fields.on_line(canvas, space, run, plot.variables, plot.log),
                )
            else:
                canvas.save(
                    f"{place}trajectory", fields.on_rectangle(canvas, space, run, plot.variables)
                )
            if plot.animate:
                fields.animate(canvas, space, run, plot.variables, f"{place}trajectory.gif")
        if len(runs) > 1:
            canvas.save("trajectory", fields.compared(canvas, space, runs, plot.variables))

    def draw(self, canvas: Canvas) -> None:
        from nsfdcli.output.plots import trajectory

        plot, runs = self.study.plot, self.study.runs
        if space := self.study.model.space:
            self._draw_fields(canvas, space)
            return
        for place, run in self._folders():
            canvas.save(f"{place}trajectory", trajectory.series(canvas, run, plot))
        if len(runs) > 1:
            canvas.save("trajectory", trajectory.compared(canvas, runs, plot))
        if plot.phase:
            canvas.save("phase", trajectory.phase_plane(canvas, runs, *plot.phase))
