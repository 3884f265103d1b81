"""A run by group: a panel for each of a few groups, and heat maps for many."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Axis
from nsfdcli.output.plots.canvas import Canvas, drawable, label, legend, line
from nsfdcli.output.plots.events import mark_events
from nsfdcli.studies.run.study import Run

_MOST_PANELS = 9
_MOST_TIMES = 600  # in a heat map
_MOST_TICKS = 12
_DECADES = 8  # below the largest value, that a logarithmic heat map shows


def _panels(canvas: Canvas, axis: Axis, run: Run, courses: dict[str, Array], log: bool) -> Figure:
    times = run.solution.times
    figure, panels = canvas.panels(len(axis.labels), f"by {axis.name}")
    for group, (axes, name) in enumerate(zip(panels, axis.labels, strict=True)):
        for at, (variable, values) in enumerate(courses.items()):
            axes.plot(times, drawable(values[:, group]), label=label(variable, 32), **line(at))
        mark_events(axes, [f.t for f in run.firings if f.event.group.get(axis, name) == name])
        axes.set(title=label(name, 30), xlabel="time")
        if log:
            axes.set_yscale("log", nonpositive="mask")
    legend(figure, *panels)
    return figure


def _label_groups(axes: Axes, axis: Axis) -> None:
    def name(position: float, _: int) -> str:
        return label(axis.labels[int(position)], 16) if 0 <= position < len(axis.labels) else ""

    axes.yaxis.set_major_locator(MaxNLocator(_MOST_TICKS, integer=True))
    axes.yaxis.set_major_formatter(FuncFormatter(name))
    axes.set(ylabel=label(axis.name))


def _maps(canvas: Canvas, axis: Axis, run: Run, courses: dict[str, Array], log: bool) -> Figure:
    names, times = list(courses)[:_MOST_PANELS], run.solution.times
    figure, panels = canvas.panels(len(names), f"by {axis.name}")
    even = np.linspace(times[0], times[-1], _MOST_TIMES)
    extent = (times[0], times[-1] if len(times) > 1 else times[0] + 1, -0.5, len(axis.labels) - 0.5)
    for axes, name in zip(panels, names, strict=True):
        values = drawable(np.array([np.interp(even, times, each) for each in courses[name].T]))
        top = np.nanmax(values, initial=0)
        norm = LogNorm(top / 10**_DECADES, top, clip=True) if log and top > 0 else None
        image = axes.imshow(
            values, norm=norm, aspect="auto", origin="lower", extent=extent, interpolation="nearest"
        )
        figure.colorbar(image, ax=axes)
        mark_events(axes, [firing.t for firing in run.firings if axis not in firing.event.group])
        axes.set(title=label(name, 30), xlabel="time")
        axes.grid(False)
        _label_groups(axes, axis)
    return figure


def by_group(canvas: Canvas, axis: Axis, run: Run, courses: dict[str, Array], log: bool) -> Figure:
    """Each of `courses` is by time and group."""
    draw = _panels if len(axis.labels) <= _MOST_PANELS else _maps
    return draw(canvas, axis, run, courses, log)
