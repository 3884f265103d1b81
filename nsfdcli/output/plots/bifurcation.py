"""The bifurcation diagram, against the parameter and against R0."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsfdcli.formulas.evaluate import Array
from nsfdcli.output.plots.canvas import Canvas
from nsfdcli.output.plots.style import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, RED, drawable
from nsfdcli.output.plots.tags import tag
from nsfdcli.output.plots.words import in_words, value
from nsfdcli.studies.bifurcation.results import Bifurcation, Special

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
_R0_VARIES = 1e-6  # the least range of R0 that gets a panel


def _mark(axes: Axes, point: Special, x: float) -> None:
    places = np.full(len(point.heights), x), point.heights, _MARKERS[point.type]
    name = in_words(point.type)
    if point.matters:
        axes.plot(*places, color=BLACK, mfc="white", ms=6, zorder=4, label=name)
        tag(axes, value(x), *((x, height) for height in reversed(point.heights)))
    else:
        axes.plot(*places, color=GREY, ms=3, zorder=3, label=f"{name}, already unstable")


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
    if not axes.dataLim.intervaly.any():  # there is no scale to show
        axes.set(ylim=(-0.15, 1), yticks=[0])
    for low, high in study.bistable:
        ends = across(np.array([low, high]))
        axes.axvspan(*ends, color=ORANGE, alpha=0.15, linewidth=0, label="bistable")
    for point in study.points:
        _mark(axes, point, float(across(np.array(point.value))))
    low, high = axes.get_ylim()
    for runs in study.settled:
        heights = drawable(runs.heights)
        heights[np.abs(heights - (low + high) / 2) > 2 * (high - low)] = np.nan
        places = np.repeat(across(runs.values), heights.shape[1])
        name = f"{runs.scheme}, $h$ = {value(runs.step, 6)}"
        axes.plot(places, heights.ravel(), ".", color=GREEN, markersize=4, label=name, zorder=3)


def _periods(axes: Axes, study: Bifurcation) -> None:
    for cycle in study.cycles or ():
        for stable, part in cycle.stretches():
            axes.plot(cycle.values[part], cycle.periods[part], **_CYCLES[stable])


def _to_r0(study: Bifurcation) -> Callable[[Array], Array] | None:
    """From the parameter. None unless it changes R0."""
    values = np.concatenate([branch.values for branch in study.branches])
    values, first = np.unique(values, return_index=True)
    R0 = np.concatenate([branch.R0 for branch in study.branches])[first]
    known = np.isfinite(R0)
    if not known.any() or np.ptp(R0[known]) <= _R0_VARIES:
        return None
    return lambda x: np.interp(x, values[known], R0[known])


def diagram(canvas: Canvas, study: Bifurcation) -> Figure:
    """Beside it stands the period of any cycles; or else the same diagram against R0."""
    words, is_forced = canvas.words, study.model.is_forced
    to_r0 = _to_r0(study) if study.cycles is None else None
    has_periods = bool(study.cycles) and not is_forced
    subject = "equilibria" if study.cycles is None else "equilibria and cycles"
    figure, panels = canvas.panels(
        2 if to_r0 or has_periods else 1, "periodic solutions" if is_forced else subject
    )
    scale = "log" if study.span.logarithmic else "linear"
    for axes in panels:
        axes.set(xlabel=words.axis(study.parameter), xscale=scale)
        axes.set_ylabel(words.axis(study.variable))
    _panel(panels[0], study, lambda x: x)
    if to_r0:
        _panel(panels[1], study, to_r0)
        panels[1].set_xlabel(words.axis("R0"))
    if has_periods:
        _periods(panels[1], study)
        panels[1].set(ylabel="period", xlim=panels[0].get_xlim())
    canvas.legend(figure, *panels)
    return figure
