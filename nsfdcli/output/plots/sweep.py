"""A sweep: trajectories of a few members, a curve for one varied value, and a map for two."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsfdcli.formulas.evaluate import Array
from nsfdcli.output.console import number
from nsfdcli.output.plots.canvas import BLUE, Canvas, drawable, label, legend, line
from nsfdcli.studies.ensembles.sweep import Sweep

_MOST_OUTPUTS = 8


def _scale(values: Array) -> str:
    geometric = len(values) > 2 and values.min() > 0 and values.max() > 30 * values.min()
    return "log" if geometric and np.median(values) < 0.2 * values.max() else "linear"


def _output(axes: Axes, varied: dict[str, Array], name: str, values: Array) -> None:
    """With more than two varied values, the map shows the median over the rest."""
    (x_name, x), *others = varied.items()
    grid = drawable(values).reshape([len(axis) for axis in varied.values()])
    x, order = np.unique(x, return_index=True)
    axes.set(xlabel=label(x_name, 40), xscale=_scale(x))
    if not others:
        axes.plot(x, grid[order], color=BLUE, marker="o" if len(x) < 30 else None)
        axes.set_ylabel(label(name, 40))
        return
    y, columns = np.unique(others[0][1], return_index=True)
    grid = np.ma.median(np.ma.masked_invalid(grid.reshape(*grid.shape[:2], -1)), axis=2)
    axes.grid(False)
    mesh = axes.pcolormesh(x, y, grid[np.ix_(order, columns)].T, rasterized=True)
    axes.figure.colorbar(mesh, label=label(name + ", median" * (len(others) > 1), 40))
    axes.set(
        ylabel=label(others[0][0], 40), yscale=_scale(y), xlim=(x[0], x[-1]), ylim=(y[0], y[-1])
    )


def overview(canvas: Canvas, study: Sweep) -> Figure:
    varied = {name: axis for name, axis in study.axes.items() if len(axis) > 1} or study.axes
    outputs = list(study.outputs.items())[:_MOST_OUTPUTS]
    figure, panels = canvas.panels(len(outputs) + bool(study.courses), "sweep")
    for axes, (name, values) in zip(panels[bool(study.courses) :], outputs, strict=True):
        _output(axes, varied, name, values)
    if courses := study.courses:
        for at, (row, values) in enumerate(zip(study.table, courses.values, strict=True)):
            text = ", ".join(
                f"{n} = {number(v, 4)}" for n, v in zip(study.axes, row, strict=True) if n in varied
            )
            panels[0].plot(courses.times, drawable(values), label=label(text, 40), **line(at))
        panels[0].set(xlabel="time", ylabel=label(courses.name, 40))
        figure.set_figwidth(figure.get_figwidth() + len(varied))
        legend(figure, panels[0])
    return figure
