"""A run by group: panels for a few groups, curves for some more, and heat maps for many."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Axis
from nsfdcli.models.model import Model
from nsfdcli.output.plots.canvas import WIDE, Canvas
from nsfdcli.output.plots.events import mark_events
from nsfdcli.output.plots.panels import shared
from nsfdcli.output.plots.style import drawable, line
from nsfdcli.output.plots.words import plain, wrapped
from nsfdcli.spec.errors import shorten
from nsfdcli.studies.run.study import Run

Alike = list[list[str]]

_MOST_PANELS = 9
_MOST_COLUMNS, _MOST_ROWS, _MOST_CURVES = 4, 5, 8
_MOST_TIMES = 600  # in a heat map
_MOST_TICKS = 12
_DECADES = 8  # below the largest value, that a logarithmic heat map shows


def _panels(
    canvas: Canvas, axis: Axis, run: Run, courses: dict[str, Array], alike: Alike
) -> Figure:
    """A row for the variables that share an axis, and a column for each group."""
    times, words, count = run.solution.times, canvas.words, len(axis.labels)
    size = (WIDE, 0.7 + 1.6 * len(alike))
    figure = canvas.figure(size, f"by {words.name(axis.name)}")
    rows = figure.subplots(len(alike), count, sharex=True, squeeze=False)
    for row, names in zip(rows, alike, strict=True):
        for group, (axes, label) in enumerate(zip(row, axis.labels, strict=True)):
            for name in names:
                look = line(list(courses).index(name))
                axes.plot(times, drawable(courses[name][:, group]), label=words.name(name), **look)
            own = [f.t for f in run.firings if f.event.group.get(axis, label) == label]
            mark_events(axes, own)
            canvas.scale(axes)
        row[0].set_ylabel(words.axis(*names))
    for top, bottom, label in zip(rows[0], rows[-1], axis.labels, strict=True):
        top.set_title(plain(label))
        bottom.set_xlabel(words.time)
    canvas.legend(figure, *rows.flat)
    return figure


def _curves(canvas: Canvas, axis: Axis, run: Run, courses: dict[str, Array]) -> Figure:
    """A panel for each variable, with a curve for each group."""
    words, names = canvas.words, canvas.first(list(courses), _MOST_PANELS, "variables")
    figure, panels = canvas.panels(len(names), f"by {words.name(axis.name)}")
    for axes, name in zip(panels, names, strict=True):
        for at, label in enumerate(axis.labels):
            values = drawable(courses[name][:, at])
            axes.plot(run.solution.times, values, label=wrapped(plain(label), 40), **line(at))
        mark_events(axes, [firing.t for firing in run.firings])
        axes.set(xlabel=words.time, ylabel=words.axis(name))
        canvas.scale(axes)
    canvas.legend(figure, *panels)
    return figure


def _label_groups(axes: Axes, labels: Sequence[str]) -> None:
    def name(position: float, _: int) -> str:
        return plain(shorten(labels[int(position)], 16)) if 0 <= position < len(labels) else ""

    axes.yaxis.set_major_locator(MaxNLocator(_MOST_TICKS, integer=True))
    axes.yaxis.set_major_formatter(FuncFormatter(name))


def _maps(canvas: Canvas, axis: Axis, run: Run, courses: dict[str, Array]) -> Figure:
    names, times = canvas.first(list(courses), _MOST_PANELS, "variables"), run.solution.times
    log = canvas.spec.plot.log
    figure, panels = canvas.panels(len(names), f"by {canvas.words.name(axis.name)}", across=2)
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
        axes.set(title=canvas.words.axis(name), xlabel=canvas.words.time)
        axes.grid(False)
        axes.set_ylabel(canvas.words.axis(axis.name))
        _label_groups(axes, axis.labels)
    return figure


def by_group(
    canvas: Canvas, model: Model, axis: Axis, run: Run, courses: dict[str, Array]
) -> Figure:
    """Each of `courses` is by time and group."""
    alike = shared(model, canvas.words.labels, canvas.spec.plot, courses)
    if len(axis.labels) <= _MOST_COLUMNS and len(alike) <= _MOST_ROWS:
        return _panels(canvas, axis, run, courses, alike)
    return (_curves if len(axis.labels) <= _MOST_CURVES else _maps)(canvas, axis, run, courses)
