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
    PINK,
    RED,
    Canvas,
    drawable,
    label,
    legend,
)
from nsfdcli.studies.bifurcation.results import Bifurcation

_LINES: dict[bool | None, dict] = {
    True: {"color": BLUE, "linestyle": "-", "label": "stable"},
    False: {"color": RED, "linestyle": "--", "label": "unstable"},
    None: {"color": GREY, "linestyle": ":", "label": "undecided"},
}
_CYCLES: dict[bool | None, dict] = {
    True: {"color": GREEN, "linestyle": "-", "linewidth": 2.4, "label": "stable cycle"},
    False: {"color": PINK, "linestyle": "-.", "linewidth": 1.2, "label": "unstable cycle"},
    None: _LINES[None],
}
_MARKERS = {
    "transcritical": "o",
    "fold": "s",
    "hopf": "D",
    "cycle-fold": "^",
    "period-doubling": "v",
    "torus": "*",
    "cycle-crossing": "P",
}
_MOST_LABELLED = 8  # points, for each to have its value beside it
_APART = 0.12  # of the width; labels that are nearer would overprint
_R0_VARIES = 1e-6  # the least range of R0 that gets a panel


def _panel(axes: Axes, study: Bifurcation, across: Callable[[Array], Array]) -> None:
    for branch in study.branches:
        for stable, part in branch.stretches():
            axes.plot(across(branch.values[part]), branch.heights[part], **_LINES[stable])
    for cycle in study.cycles or ():
        for stable, part in cycle.stretches():
            for ends in (cycle.lows, cycle.highs):
                axes.plot(across(cycle.values[part]), ends[part, 0], **_CYCLES[stable])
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
        axes.plot(
            np.full(len(point.heights), x),
            point.heights,
            _MARKERS[point.type],
            color=GREY,
            ms=3,
            zorder=3,
            label=name,
        )
    labelled: list[float] = []
    for point in main:
        x = float(across(np.array(point.value)))
        marker = "k" + _MARKERS[point.type]
        axes.plot(
            np.full(len(point.heights), x),
            point.heights,
            marker,
            mfc="white",
            ms=6,
            zorder=4,
            label=point.type,
        )
        is_apart = all(abs(x - other) > _APART * np.ptp(axes.get_xlim()) for other in labelled)
        if len(main) <= _MOST_LABELLED and (is_apart or study.cycles is None):
            labelled.append(x)
            offset = (6, 5) if point.type == "hopf" or point.direction == "backward" else (-6, 5)
            side = "left" if offset[0] > 0 else "right"
            text, place = number(x, 4), (x, point.heights[-1])
            axes.annotate(text, place, offset, textcoords="offset points", ha=side, size=8)
    low, high = axes.get_ylim()
    for runs in study.settled:
        heights = drawable(runs.heights)
        heights[np.abs(heights - (low + high) / 2) > 2 * (high - low)] = np.nan
        places = np.repeat(across(runs.values), heights.shape[1])
        name = f"{runs.scheme}, h = {number(runs.step)}"
        axes.plot(places, heights.ravel(), ".", color=GREEN, markersize=4, label=name, zorder=3)
    axes.set_ylabel(label(study.variable))


def _with_cycles(canvas: Canvas, study: Bifurcation) -> Figure:
    """Their least and greatest values, and beside those their period, unless that is given."""
    cycles, is_forced = study.cycles or [], study.model.is_forced
    count = 1 if is_forced or not cycles else 2
    figure, panels = canvas.panels(
        count, "periodic solutions" if is_forced else "equilibria and cycles"
    )
    figure.set_size_inches(10 if count > 1 else 7.5, 4)
    _panel(panels[0], study, lambda x: x)
    for axes in panels[1:]:
        for cycle in cycles:
            for stable, part in cycle.stretches():
                axes.plot(cycle.values[part], cycle.periods[part], **_CYCLES[stable])
        axes.set(ylabel="period", xlim=panels[0].get_xlim())
    for axes in panels:
        axes.set(
            xlabel=label(study.parameter), xscale="log" if study.span.logarithmic else "linear"
        )
    legend(figure, *panels)
    return figure


def diagram(canvas: Canvas, study: Bifurcation) -> Figure:
    if study.cycles is not None:
        return _with_cycles(canvas, study)
    values = np.concatenate([branch.values for branch in study.branches])
    values, first = np.unique(values, return_index=True)
    R0 = np.concatenate([branch.R0 for branch in study.branches])[first]
    known = np.isfinite(R0)
    varies = known.any() and np.ptp(R0[known]) > _R0_VARIES
    figure, panels = canvas.panels(2 if varies else 1, "equilibria")
    figure.set_size_inches(9 if varies else 7, 4)
    _panel(panels[0], study, lambda x: x)
    panels[0].set(
        xlabel=label(study.parameter), xscale="log" if study.span.logarithmic else "linear"
    )
    if varies:
        _panel(panels[1], study, lambda x: np.interp(x, values[known], R0[known]))
        panels[1].set(xlabel="$R_0$", xscale=panels[0].get_xscale())
    legend(figure, *panels)
    return figure
