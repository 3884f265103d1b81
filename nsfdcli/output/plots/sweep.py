"""A sweep: trajectories of a few members, a curve for one varied value, and a map for two."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsfdcli.formulas.evaluate import Array
from nsfdcli.output.console import number
from nsfdcli.output.plots.canvas import BLUE, Canvas, drawable, label, legend, line
from nsfdcli.studies.ensembles.sweep import Sweep

_MOST_OUTPUTS = 8
_MANY_POINTS = 30  # too many to mark each
# An axis is logarithmic if its ends differ by this factor, and most values lie in its lowest part.
_WIDE_RATIO = 30
_LOWEST_PART = 0.2


def _scale(values: Array) -> str:
    geometric = len(values) > 2 and values.min() > 0 and values.max() > _WIDE_RATIO * values.min()
    return "log" if geometric and np.median(values) < _LOWEST_PART * values.max() else "linear"


def _output(axes: Axes, varied: dict[str, Array], name: str, values: Array) -> None:
    """With more than two varied values, the map shows the median over the rest."""
    (x_name, x), *others = varied.items()
    grid = drawable(values).reshape([len(axis) for axis in varied.values()])
    x, order = np.unique(x, return_index=True)
    axes.set(xlabel=label(x_name, 40), xscale=_scale(x))
    if not others:
        axes.plot(x, grid[order], color=BLUE, marker="o" if len(x) < _MANY_POINTS else None)
        axes.set_ylabel(label(name, 40))
        return
    y_name, y = others[0]
    y, columns = np.unique(y, return_index=True)
    grid = np.ma.median(np.ma.masked_invalid(grid.reshape(*grid.shape[:2], -1)), axis=2)
    axes.grid(False)
    mesh = axes.pcolormesh(x, y, grid[np.ix_(order, columns)].T, rasterized=True)
    shown = f"{name}, median" if len(others) > 1 else name
    axes.figure.colorbar(mesh, label=label(shown, 40))
    axes.set(ylabel=label(y_name, 40), yscale=_scale(y), xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))


def overview(canvas: Canvas, study: Sweep) -> Figure:
    varied = {name: axis for name, axis in study.axes.items() if len(axis) > 1} or study.axes
    outputs = list(study.outputs.items())[:_MOST_OUTPUTS]
    first = 1 if study.courses else 0  # the trajectories take a panel before the outputs
    figure, panels = canvas.panels(first + len(outputs), "sweep")
    for axes, (name, values) in zip(panels[first:], outputs, strict=True):
        _output(axes, varied, name, values)
    if courses := study.courses:
        for at, (row, values) in enumerate(zip(study.table, courses.values, strict=True)):
            settings = zip(study.axes, row, strict=True)
            text = ", ".join(f"{n} = {number(v, 4)}" for n, v in settings if n in varied)
            panels[0].plot(courses.times, drawable(values), label=label(text, 40), **line(at))
        panels[0].set(xlabel="time", ylabel=label(courses.name, 40))
        figure.set_figwidth(figure.get_figwidth() + len(varied))
        legend(figure, panels[0])
    return figure
