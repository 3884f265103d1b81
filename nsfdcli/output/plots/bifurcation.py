"""The bifurcation diagram, against the parameter and against R0."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsfdcli.formulas.evaluate import Array
from nsfdcli.output.console import number
from nsfdcli.output.plots.canvas import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    Canvas,
    drawable,
    label,
    legend,
)
from nsfdcli.studies.bifurcation.study import Bifurcation

_LINES: dict[bool | None, dict] = {
    True: {"color": BLUE, "linestyle": "-", "label": "stable"},
    False: {"color": RED, "linestyle": "--", "label": "unstable"},
    None: {"color": GREY, "linestyle": ":", "label": "undecided"},
}
_MARKERS = {"transcritical": "o", "fold": "s", "hopf": "D"}
_MOST_LABELLED = 8  # points, for each to have its value beside it
_R0_VARIES = 1e-6  # the least range of R0 that gets a panel


def _panel(axes: Axes, study: Bifurcation, across: Callable[[Array], Array]) -> None:
    for branch in study.branches:
        for stable, part in branch.stretches():
            axes.plot(across(branch.values[part]), branch.heights[part], **_LINES[stable])
    if any(branch.unfinished for branch in study.branches):
        # The view keeps near the bulk of the heights, wherever an unfinished branch has gone.
        heights = np.concatenate([branch.heights for branch in study.branches])
        low, high = np.quantile(heights, [0.2, 0.7])
        bulk = high - low
        bottom = max(heights.min(), low - 3 * bulk) - 0.1 * bulk
        top = min(heights.max(), high + 3 * bulk) + 0.1 * bulk
        axes.set_ylim(bottom, top)
    for low, high in study.bistable:
        ends = across(np.array([low, high]))
        axes.axvspan(*ends, color=ORANGE, alpha=0.15, linewidth=0, label="bistable")
    main = [point for point in study.points if point.matters]
    for point in (point for point in study.points if not point.matters):
        x = float(across(np.array(point.value)))
        name = f"{point.type}, already unstable"
        axes.plot(x, point.height, _MARKERS[point.type], color=GREY, ms=3, zorder=3, label=name)
    for point in main:
        x = float(across(np.array(point.value)))
        marker = "k" + _MARKERS[point.type]
        axes.plot(x, point.height, marker, mfc="white", ms=6, zorder=4, label=point.type)
        if len(main) <= _MOST_LABELLED:
            offset = (6, 5) if point.type == "hopf" or point.direction == "backward" else (-6, 5)
            side = "left" if offset[0] > 0 else "right"
            text, place = number(x, 4), (x, point.height)
            axes.annotate(text, place, offset, textcoords="offset points", ha=side, size=8)
    low, high = axes.get_ylim()
    for runs in study.settled:
        heights = drawable(runs.heights)
        heights[np.abs(heights - (low + high) / 2) > 2 * (high - low)] = np.nan
        places = np.repeat(across(runs.values), heights.shape[1])
        name = f"{runs.scheme}, h = {number(runs.step)}"
        axes.plot(places, heights.ravel(), ".", color=GREEN, markersize=4, label=name, zorder=3)
    axes.set_ylabel(label(study.variable))


def diagram(canvas: Canvas, study: Bifurcation) -> Figure:
    values = np.concatenate([branch.values for branch in study.branches])
    values, first = np.unique(values, return_index=True)
    R0 = np.concatenate([branch.R0 for branch in study.branches])[first]
    known = np.isfinite(R0)
    varies = known.any() and np.ptp(R0[known]) > _R0_VARIES
    figure, panels = canvas.panels(2 if varies else 1, "equilibria")
    figure.set_size_inches(9 if varies else 7, 4)
    _panel(panels[0], study, lambda x: x)
    panels[0].set(xlabel=label(study.parameter), xscale="log" if study.logarithmic else "linear")
    if varies:
        _panel(panels[1], study, lambda x: np.interp(x, values[known], R0[known]))
        panels[1].set(xlabel="$R_0$", xscale=panels[0].get_xscale())
    legend(figure, *panels)
    return figure
