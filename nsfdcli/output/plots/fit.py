"""The data with the fitted model, above the residuals; and the profiles."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsfdcli.output.plots.canvas import NARROW, WIDE, Canvas
from nsfdcli.output.plots.style import BLACK, BLUE, GREY, drawable
from nsfdcli.studies.fit.bands import Curve
from nsfdcli.studies.fit.study import Fit

_MOST_COLUMNS = 6
_MANY_ROWS = 60  # from here on, the data get smaller dots
_LOGARITHMIC = 30  # the ratio of a profile's ends past which its axis is logarithmic


def _band(axes: Axes, curve: Curve) -> None:
    """One that runs far off is cut, so that the data stay in view."""
    bottom, top = axes.get_ylim()
    low, high = np.clip([curve.low, curve.high], 1.5 * bottom - 0.5 * top, 1.5 * top - 0.5 * bottom)
    if axes.get_yscale() == "log":
        low = np.maximum(low, bottom)
    axes.fill_between(curve.times, low, high, color=BLUE, alpha=0.2, linewidth=0, label="95% band")


def overview(canvas: Canvas, study: Fit) -> Figure:
    names, data = canvas.first(study.columns, _MOST_COLUMNS, "columns"), study.data
    across = min(len(names), 2)
    down = math.ceil(len(names) / across)
    figure = canvas.figure((WIDE if across > 1 else NARROW, 0.6 + 3.2 * down), "fit")
    layout = figure.add_gridspec(2 * down, across, height_ratios=[3, 1] * down)
    time = canvas.words.time
    if data.first_date:
        time = f"{'time (days)' if time == 'time' else time}, from {data.first_date}"
    dot = 4.5 if len(data.times) < _MANY_ROWS else 2.5
    residual = "residual" if study.kind == "squares" else "deviance\nresidual"
    for at, name in enumerate(names):
        row, column = divmod(at, across)
        above = figure.add_subplot(layout[2 * row, column])
        below = figure.add_subplot(layout[2 * row + 1, column], sharex=above)
        above.tick_params(labelbottom=False)
        curve = study.curves[at]
        above.plot(curve.times, drawable(curve.values), color=BLUE, label="model", zorder=3)
        above.plot(data.times, data.values[:, at], "o", color=BLACK, label="data", markersize=dot)
        canvas.scale(above)
        _band(above, curve)
        above.set_ylabel(canvas.words.axis(name))
        below.axhline(0, color=GREY, linewidth=0.8)
        below.plot(data.times, study.residuals[:, at], "o", color=BLACK, markersize=dot)
        below.set(xlabel=time, ylabel=residual)
    canvas.legend(figure, figure.axes[0])
    return figure


def profiles(canvas: Canvas, study: Fit) -> Figure:
    figure, panels = canvas.panels(len(study.profiles), "profile likelihood")
    best = {"R0": study.R0} | study.estimates
    for axes, (name, profile) in zip(panels, study.profiles.items(), strict=True):
        axes.axvspan(*profile.interval, color=BLUE, alpha=0.12, linewidth=0, label="95% interval")
        axes.axhline(profile.limit, color=GREY, linestyle="--", linewidth=1, label="limit")
        axes.plot(profile.values, profile.deviances, ".-", color=BLUE, label="profile")
        axes.plot([best[name] or 0], [0], "o", color=BLACK, label="estimate", zorder=3)
        axes.set(xlabel=canvas.words.axis(name), ylim=(-0.05 * profile.limit, 1.7 * profile.limit))
        axes.set_ylabel("rise in deviance" if study.kind != "squares" else "F statistic")
        if profile.values[-1] > _LOGARITHMIC * profile.values[0] > 0:
            axes.set_xscale("log")
    canvas.legend(figure, panels[0])
    return figure
