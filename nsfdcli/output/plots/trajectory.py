"""Time series, schemes compared, and the phase plane."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsfdcli.output.console import number
from nsfdcli.output.plots.canvas import GREY, LARGEST_DRAWN, Canvas, drawable, label, legend, line
from nsfdcli.output.plots.events import mark_events
from nsfdcli.spec.schema import PlotSpec
from nsfdcli.studies.run.study import Run

_FEW_POINTS = 41  # so few that each is marked
_MOST_PANELS = 16
_MOST_NAMED = 5  # variables, on the vertical axis
_LONGEST_NAMES = 24  # characters, of several together
_DIVERGED = 20  # times the size of the smallest run


View = tuple[float, float] | None


def _curve(axes: Axes, run: Run, x: str, y: str, text: str, look: dict, view: View = None) -> None:
    """A curve that leaves the view is not followed back in."""
    values = drawable(run[y])
    if view:
        outside = np.maximum.accumulate((values < view[0]) | (values > view[1]))
        values[1:][outside[:-1]] = np.nan
    across = run.solution.times if x == "t" else drawable(run[x])
    marker = "o" if len(across) <= _FEW_POINTS else None
    axes.plot(across, values, label=label(text, 32), marker=marker, markersize=3, **look)


def _name(run: Run) -> str:
    method = run.method
    options = "".join(f", {name} {number(value, 3)}" for name, value in run.options.items())
    name = method.label if method.label == method.scheme.name else method.scheme.name + options
    return f"{name} (failed)" if run.solution.failed else name


def _finish(axes: Axes, name: str, log: bool) -> None:
    axes.set(xlabel="time", ylabel=label(name, 40))
    if log:
        axes.set_yscale("log", nonpositive="mask")
    elif axes.dataLim.y0 < 0:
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


def series(canvas: Canvas, run: Run, plot: PlotSpec) -> Figure:
    pace = f", h = {number(run.clock.step)}" if run.clock.step else ""
    figure, [axes] = canvas.panels(1, _name(run) + pace)
    for at, name in enumerate(plot.variables):
        _curve(axes, run, x="t", y=name, text=name, look=line(at))
    mark_events(axes, [firing.t for firing in run.firings])
    shown = ", ".join(plot.variables)
    if len(plot.variables) > (_MOST_NAMED if len(shown) <= _LONGEST_NAMES else 1):
        shown = "value"
    _finish(axes, shown, plot.log)
    legend(figure, axes)
    return figure


def compared(canvas: Canvas, runs: list[Run], plot: PlotSpec) -> Figure:
    names = plot.variables[:_MOST_PANELS]
    steps = [run.clock.step for run in runs if run.clock.step]
    figure, panels = canvas.panels(len(names), f"h = {number(steps[0])}" if steps else "")
    for axes, name in zip(panels, names, strict=True):
        view = None if plot.log else _limits(runs, name)
        for at, run in enumerate(runs):
            _curve(axes, run, x="t", y=name, text=_name(run), look=line(at, dashed=True), view=view)
        mark_events(axes, [firing.t for firing in runs[0].firings])
        _finish(axes, name, plot.log)
        axes.set_ylim(view)
    legend(figure, *panels)
    return figure


def phase_plane(canvas: Canvas, runs: list[Run], x: str, y: str) -> Figure:
    figure, [axes] = canvas.panels(1, "phase plane")
    for at, run in enumerate(runs):
        view = _limits(runs, y)
        _curve(axes, run, x=x, y=y, text=_name(run), look=line(at, dashed=True), view=view)
    axes.plot(runs[0][x][0], runs[0][y][0], "ko", markerfacecolor="white", label="start")
    axes.set(xlabel=label(x), ylabel=label(y), xlim=_limits(runs, x), ylim=_limits(runs, y))
    legend(figure, axes)
    return figure
