"""A sweep: trajectories of a few members, a curve for one varied value, and a map for two."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import QuadContourSet
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from nsfdcli.formulas.evaluate import Array
from nsfdcli.output.plots.canvas import Canvas
from nsfdcli.output.plots.style import BLACK, BLUE, RED, drawable, line
from nsfdcli.output.plots.tags import tag
from nsfdcli.output.plots.words import value, wrapped
from nsfdcli.studies.ensembles.sweep import Sweep

_MOST_OUTPUTS = 8
_MANY_POINTS = 30  # too many to mark each
# An axis is also logarithmic if its ends differ by this factor, and most values are this low.
_WIDE_RATIO = 30
_LOWEST_PART = 0.2
_FEW_DECADES = 100  # up to this ratio of its ends, such an axis has ticks at 1, 2 and 5
_LEVELS = 6
_ALONG = (0.5, 0.35, 0.65, 0.2, 0.8, 0.1, 0.9)  # of a contour: where its label may go
_FLAT = 1e-9  # of an output; a smaller range is round-off


def _is_logarithmic(values: Array) -> bool:
    """`values` rise."""
    if len(values) < 3 or values[0] <= 0:
        return False
    ratio, gaps = values[-1] / values[0], np.diff(np.log(values))
    has_equal_ratios = ratio >= 10 and np.allclose(gaps, gaps[0])
    is_crowded = ratio > _WIDE_RATIO and np.median(values) < _LOWEST_PART * values[-1]
    return bool(has_equal_ratios or is_crowded)


def _scale(axes: Axes, letter: str, values: Array) -> None:
    if not _is_logarithmic(values):
        return
    axes.set(**{f"{letter}scale": "log"})
    if values[-1] <= _FEW_DECADES * values[0]:
        axis = getattr(axes, f"{letter}axis")
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(lambda tick, _: value(tick))
        axis.set_minor_formatter(NullFormatter())


def _label_levels(axes: Axes, contours: QuadContourSet) -> None:
    for level, pieces in zip(contours.levels, contours.allsegs, strict=True):
        points = max(pieces, key=len) if pieces else np.zeros((0, 2))
        if len(points) > 1:
            steps = np.arange(len(points))
            at = np.multiply(_ALONG, steps[-1])
            places = zip(*(np.interp(at, steps, each) for each in points.T), strict=True)
            tag(axes, value(level), *places, is_over=True)


def _threshold(axes: Axes, x: Array, y: Array, R0: Array) -> None:
    if (R0 < 1).any() and (R0 > 1).any():
        contour = axes.contour(x, y, R0.T, [1], colors="none")
        for points in contour.allsegs[0]:
            halo = [withStroke(linewidth=3.5, foreground="white")]
            axes.plot(*points.T, "--", color=RED, lw=2, label="$R_0$ = 1", path_effects=halo)


def _map(axes: Axes, x: Array, y: Array, heights: Array, name: str) -> None:
    axes.grid(False)
    axes.figure.colorbar(axes.pcolormesh(x, y, heights.T, rasterized=True), label=name)
    _scale(axes, "y", y)
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    known = np.ma.compressed(heights)
    if min(heights.shape) > 1 and len(known) and np.ptp(known) > _FLAT * np.abs(known).max():
        levels = np.array(MaxNLocator(_LEVELS).tick_values(known.min(), known.max()))
        is_inside = np.minimum(levels - known.min(), known.max() - levels) > np.ptp(known) / 100
        contours = axes.contour(x, y, heights.T, levels[is_inside], colors=BLACK, linewidths=0.6)
        contours.set(path_effects=[withStroke(linewidth=1.4, foreground="white")], linestyle="-")
        _label_levels(axes, contours)


def _output(canvas: Canvas, axes: Axes, study: Sweep, name: str) -> None:
    """With more than two varied values, the map shows the median over the rest."""
    words, ((x_name, x), *others) = canvas.words, study.varied.items()
    grid = drawable(study.outputs[name]).reshape([len(axis) for axis in study.varied.values()])
    x, order = np.unique(x, return_index=True)
    axes.set_xlabel(words.axis(x_name))
    _scale(axes, "x", x)
    if not others:
        axes.plot(x, grid[order], color=BLUE, marker="o" if len(x) < _MANY_POINTS else None)
        axes.set_ylabel(words.axis(name))
        return
    y_name, y = others[0]
    y, columns = np.unique(y, return_index=True)
    grid = np.ma.median(np.ma.masked_invalid(grid.reshape(*grid.shape[:2], -1)), axis=2)
    _map(axes, x, y, grid[np.ix_(order, columns)], words.axis(name) + ", median" * bool(others[1:]))
    axes.set_ylabel(words.axis(y_name))
    if study.threshold:
        _threshold(axes, *study.threshold)


def _courses(canvas: Canvas, axes: Axes, study: Sweep) -> None:
    words, courses = canvas.words, study.courses
    assert courses is not None and study.followed is not None
    for at, (row, values) in enumerate(zip(study.followed, courses.values, strict=True)):
        settings = zip(study.axes, row, strict=True)
        text = ", ".join(words.setting(n, v) for n, v in settings if n in study.varied)
        axes.plot(courses.times, drawable(values), label=wrapped(text, 50), **line(at))
    axes.set(xlabel=words.time, ylabel=words.axis(courses.name))
    canvas.scale(axes)


def overview(canvas: Canvas, study: Sweep) -> Figure:
    names = canvas.first(list(study.outputs), _MOST_OUTPUTS, "outputs")
    first = 1 if study.courses else 0  # the trajectories take a panel before the outputs
    figure, panels = canvas.panels(first + len(names), "sweep", across=2)
    for axes in panels[:first]:
        _courses(canvas, axes, study)
    for axes, name in zip(panels[first:], names, strict=True):
        _output(canvas, axes, study, name)
    canvas.legend(figure, *panels)
    return figure
