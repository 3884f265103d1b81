"""Time series, schemes compared, and the phase plane."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsfdcli.models.model import Model
from nsfdcli.output.plots.canvas import Canvas
from nsfdcli.output.plots.events import mark_events
from nsfdcli.output.plots.panels import MOST_PANELS, shared
from nsfdcli.output.plots.style import GREY, LARGEST_DRAWN, drawable, line
from nsfdcli.output.plots.words import value, wrapped
from nsfdcli.spec.figures import PlotSpec
from nsfdcli.studies.run.study import Run

_FEW_POINTS = 41  # so few that each is marked
_DIVERGED = 20  # times the size of the smallest run

View = tuple[float, float] | None


def _curve(axes: Axes, run: Run, x: str, y: str, text: str, at: int, view: View = None) -> None:
    """A curve that leaves the view is not followed back in."""
    values = drawable(run[y])
    if view:
        outside = np.maximum.accumulate((values < view[0]) | (values > view[1]))
        values[1:][outside[:-1]] = np.nan
    across = run.solution.times if x == "t" else drawable(run[x])
    look = line(at)
    look.setdefault("marker", "o" if len(across) <= _FEW_POINTS else None)
    axes.plot(across, values, label=wrapped(text, 45), markersize=3, **look)


def _name(run: Run) -> str:
    method = run.method
    options = "".join(f", {name} {value(size, 3)}" for name, size in run.options.items())
    name = method.label if method.label == method.scheme.name else method.scheme.name + options
    return f"{name} (failed)" if run.solution.failed else name


def _finish(canvas: Canvas, axes: Axes, names: list[str], run: Run) -> None:
    mark_events(axes, [firing.t for firing in run.firings])
    axes.set(xlabel=canvas.words.time, ylabel=canvas.words.axis(*names))
    canvas.scale(axes)
    if axes.dataLim.y0 < 0 and not canvas.spec.plot.log:
        axes.axhline(0, color=GREY, linewidth=0.8)


def _limits(runs: list[Run], name: str) -> View:
    """A view that a diverging scheme cannot flatten; None if none diverges."""
    sizes = [np.nanmax(np.abs(np.nan_to_num(run[name]))) for run in runs]
    limit = _DIVERGED * min(sizes)
    calm = [run[name] for run, size in zip(runs, sizes, strict=True) if size <= limit]
    low, high = min(map(np.nanmin, calm)), max(map(np.nanmax, calm))
    if len(calm) == len(runs) or not 0 < high - low < LARGEST_DRAWN:
        return None
    return low - 0.5 * (high - low), high + 0.5 * (high - low)


def series(canvas: Canvas, model: Model, run: Run, plot: PlotSpec) -> Figure:
    words, pace = canvas.words, f", $h$ = {value(run.clock.step, 6)}" if run.clock.step else ""
    groups = shared(model, words.labels, plot, {name: run[name] for name in plot.variables})
    groups = canvas.first(groups, MOST_PANELS, "panels; plot.variables chooses others")
    figure, panels = canvas.panels(len(groups), _name(run) + pace)
    order = [name for names in sorted(groups, key=len, reverse=True) for name in names]
    for axes, names in zip(panels, groups, strict=True):
        for name in names:
            # The axis names a curve that is alone, which then needs no look of its own.
            text, at = (words.name(name), order.index(name)) if names[1:] else ("", 0)
            _curve(axes, run, x="t", y=name, text=text, at=at)
        if len(names) == 1 and len(order) > len(groups):
            axes.lines[0].set_color("black")
        _finish(canvas, axes, names, run)
    canvas.legend(figure, *panels)
    return figure


def compared(canvas: Canvas, runs: list[Run], plot: PlotSpec) -> Figure:
    names = canvas.first(plot.variables, MOST_PANELS, "variables; plot.variables chooses others")
    steps = [run.clock.step for run in runs if run.clock.step]
    figure, panels = canvas.panels(len(names), f"$h$ = {value(steps[0], 6)}" if steps else "")
    for axes, name in zip(panels, names, strict=True):
        view = None if plot.log else _limits(runs, name)
        for at, run in enumerate(runs):
            _curve(axes, run, x="t", y=name, text=_name(run), at=at, view=view)
        _finish(canvas, axes, [name], runs[0])
        axes.set_ylim(view)
    canvas.legend(figure, *panels)
    return figure


def phase_plane(canvas: Canvas, runs: list[Run], x: str, y: str) -> Figure:
    figure, [axes] = canvas.panels(1, "phase plane")
    for at, run in enumerate(runs):
        _curve(axes, run, x=x, y=y, text=_name(run), at=at, view=_limits(runs, y))
    axes.plot(runs[0][x][0], runs[0][y][0], "ko", markerfacecolor="white", label="start")
    axes.set(xlabel=canvas.words.axis(x), ylabel=canvas.words.axis(y))
    axes.set(xlim=_limits(runs, x), ylim=None if canvas.spec.plot.log else _limits(runs, y))
    canvas.scale(axes)
    canvas.legend(figure, axes)
    return figure
