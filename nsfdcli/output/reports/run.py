"""The report of `run`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Axes
from nsfdcli.formulas.groups.arrays import size
from nsfdcli.formulas.groups.labels import names_of
from nsfdcli.models.groups.counting import is_counter
from nsfdcli.output.console import Screen, number
from nsfdcli.output.files import Folder, folder_name
from nsfdcli.output.groups import Column, along, percent, show_by_group
from nsfdcli.output.report import Report
from nsfdcli.output.reports.analyze import level, stability
from nsfdcli.studies.columns import listed
from nsfdcli.studies.run.attack import infections
from nsfdcli.studies.run.study import Run, Runs, went_negative

if TYPE_CHECKING:
    from nsfdcli.output.plots.canvas import Canvas

_ROUND_OFF = 1e-9
_MOST_NAMED = 6  # compartments of an equilibrium in one line, or times of an event
_MOST_EVENTS = 12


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

    def _extremes(self, values: Array) -> dict[str, float]:
        """That of a total is no sum of its groups', which peak at different times."""
        model = self.study.model
        split = [name for name in model.outline if name in model.sums]
        return model.named(values) | dict(zip(split, values[model.size :].tolist(), strict=False))

    def _accumulated(self, final: Array) -> dict[str, float]:
        model = self.study.model
        totals = [name for name in model.sums if name not in model.outline]
        names = (name for name in listed([*model.accumulators, *totals]) if not is_counter(name))
        return {name: final[model.places(name)].sum() for name in names}

    def _show_groups(self, screen: Screen, run: Run) -> None:
        model, final = self.study.model, run.solution.final
        if model.groups is None:
            return
        axes, split = model.groups.axes, model.groups.places
        whole = [n for n, own in split.items() if len(own) == size(axes) and not is_counter(n)]
        whole = [name for name in whole if name in model.sums]
        columns: dict[str, Column] = {f"final {name}": (final[split[name]], None) for name in whole}
        counts = infections(model, final)
        for name, (count, people) in counts.items():
            columns["attack rate" if len(counts) == 1 else f"attack rate of {name}"] = count, people
        show_by_group(screen, axes, columns)

    def _fields(self, run: Run) -> dict[str, Any]:
        model, solution, error, front = self.study.model, run.solution, run.estimate, run.front
        ending = None
        if rest := run.approached:
            ending = {"kind": rest.kind, "state": model.named(rest.limit)}
        return {
            "scheme": run.method.label,
            "options": run.options,
            "status": "failed" if solution.failed else "ok",
            "failure": run.failure,
            "step": run.clock.step,
            "steps": int(solution.steps),
            "time_reached": solution.reached,
            "final": model.named(solution.final),
            "minimum": self._extremes(solution.minima),
            "maximum": self._extremes(solution.maxima),
            "accumulated": self._accumulated(solution.final),
            "attack_rates": run.attack_rates,
            "events": [
                {"t": each.t, "index": each.event.index}
                | ({"labels": [*each.event.group.values()]} if each.event.group else {})
                for each in run.firings
            ],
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
            first = model.compartments[group.members[0]].partition("[")[0]
            which = f" with {first}" if len(groups) > 1 else ""
            yield (
                f"{'Total' if self.study.kind.is_uniform else 'Mean total'}{which}",
                f"at most {number(highest)}; {verdict}",
            )

    def _events(self, run: Run) -> Iterator[tuple[str, str]]:
        times: dict[int, list[float]] = {event.index: [] for event in self.study.model.events}
        for firing in run.firings:
            times[firing.event.index].append(firing.t)
        for index, own in list(times.items())[:_MOST_EVENTS]:
            text = "at t = " + ", ".join(map(number, own[:_MOST_NAMED])) if own else "never"
            if len(own) > _MOST_NAMED:
                text += f", ..., {number(own[-1])}; {len(own):,} times in all"
            yield f"events[{index}]", text
        if len(times) > _MOST_EVENTS:
            yield "Other events", "are in the record"

    def _facts(self, run: Run) -> Iterator[tuple[str, str]]:
        model = self.study.model
        if run.failure:
            yield "Failed", run.failure
        yield from self._events(run)
        if self.study.R0 is not None:
            yield "R0", number(self.study.R0)
        if self.study.R_start is not None:
            yield "Rt at the start", number(self.study.R_start)
        if rest := run.approached:
            which = "an" if rest.kind == "other" else f"the {stability(rest)} {rest.kind}"
            named = model.summary(rest.limit).items()
            state = ", ".join(f"{name} {level(value)}" for name, value in named)
            where = f" ({state})" if len(named) <= _MOST_NAMED else ""
            yield "Ends near", f"{which} equilibrium{where}"
        wholes = {name: rate for name, rate in run.attack_rates.items() if "[" not in name}
        for name, rate in wholes.items():
            whose = f"the population of {name}" if len(wholes) > 1 else "the population"
            yield "Attack rate", f"{percent(rate).text}: new infections over {whose} at the start"
        if not model.signed:
            negative = went_negative(model, run.method, run.solution)
            names = ", ".join(
                dict.fromkeys(model.compartments[i].partition("[")[0] for i in negative)
            )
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
            found = (
                model.named(solution.final),
                *map(self._extremes, (solution.minima, solution.maxima)),
            )
            rows: list[list[Any]] = [[n, *(each[n] for each in found)] for n in model.outline]
            others = (n for n in listed(run.columns) if "[" not in n and n not in model.outline)
            rows += [[n, run.means[-1, run.places[n]], None, None] for n in others]
            final = "final" if self.study.kind.is_uniform else "final mean"
            screen.table(["", final, "minimum", "maximum"], rows, spaced=not model.groups)
            self._show_groups(screen, run)
            screen.facts(self._facts(run))

    def write(self, folder: Folder) -> None:
        axes = self.study.kind.axes
        for place, run in self._folders():
            names, rows = listed(run.columns), run.solution.rows
            rows = rows if names == run.columns else rows[..., [run.places[n] for n in names]]
            blocks = _blocks(run.solution.times, [*axes.values()], rows)
            folder.numbers(f"{place}trajectory.csv", ["t", *axes, *names], blocks)
            columns = {name: run[name] for name in names}
            folder.arrays(f"{place}trajectory.npz", {"t": run.solution.times} | axes | columns)
        if starts := self.study.starts:
            blocks = (
                np.column_stack([np.full(len(rows), at), starts.times, rows])
                for at, rows in enumerate(starts.courses, start=1)
            )
            folder.numbers("starts.csv", ["start", "t", *starts.names], blocks)

    def _draw_fields(self, canvas: Canvas, grid: list[Array]) -> None:
        from nsfdcli.output.plots import fields

        plot, runs = self.study.plot, self.study.runs
        for place, run in self._folders():
            if len(grid) == 1:
                figure = fields.on_line(canvas, grid, run, plot.variables)
            else:
                figure = fields.on_rectangle(canvas, grid, run, plot.variables)
            canvas.save(f"{place}trajectory", figure)
            if plot.animate:
                fields.animate(canvas, grid, run, plot.variables, f"{place}trajectory.gif")
        if len(runs) > 1:
            canvas.save("trajectory", fields.compared(canvas, grid, runs, plot.variables))

    def _draw_series(self, canvas: Canvas) -> None:
        from nsfdcli.output.plots import trajectory
        from nsfdcli.output.plots.starts import many_starts

        model, plot, runs = self.study.model, self.study.plot, self.study.runs
        for place, run in self._folders():
            canvas.save(f"{place}trajectory", trajectory.series(canvas, model, run, plot))
        if len(runs) > 1:
            canvas.save("trajectory", trajectory.compared(canvas, runs, plot))
        if plot.phase:
            canvas.save("phase", trajectory.phase_plane(canvas, runs, *plot.phase))
        if self.study.starts:
            canvas.save("starts", many_starts(canvas, self.study.starts))

    def _draw_groups(self, canvas: Canvas, axes: Axes) -> None:
        from nsfdcli.output.plots.groups import by_group

        plot = self.study.plot
        for place, run in self._folders():
            columns = {name: names_of(name, axes) for name in plot.variables if name in run.places}
            split = {n: each for n, each in columns.items() if each[0] in run.places}
            amounts = {
                n: each for n, each in split.items() if n in self.study.model.sums or not axes[1:]
            }
            values = {n: run.means[:, [run.places[x] for x in each]] for n, each in amounts.items()}
            for axis in axes if values else ():
                courses = {name: along(each, axes, axis) for name, each in values.items()}
                figure = by_group(canvas, self.study.model, axis, run, courses)
                canvas.save(f"{place}by-{folder_name(axis.name)}", figure)

    def draw(self, canvas: Canvas) -> None:
        if axes := self.study.kind.axes:
            self._draw_fields(canvas, [*axes.values()])
        else:
            self._draw_series(canvas)
        if groups := self.study.model.groups:
            self._draw_groups(canvas, groups.axes)
