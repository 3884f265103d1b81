"""Box plots, tornado plots, and uncertainty and PRCC over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsfdcli.output.plots.canvas import WIDE, Canvas
from nsfdcli.output.plots.style import BLACK, BLUE, GREY, RED, SKY, drawable, line
from nsfdcli.output.plots.words import wrapped
from nsfdcli.studies.ensembles.sensitivity import Effect, OverTime, Sensitivity

_MOST_OUTPUTS = 6
_MOST_INPUTS = 20
_MOST_CURVES = 7


def _tornado(canvas: Canvas, axes: Axes, effect: Effect, names: list[str]) -> None:
    found = effect.measures
    order = np.argsort(np.abs(found.get("prcc", found.get("total", []))))[-_MOST_INPUTS:]
    places = np.arange(len(order))
    if "prcc" in found:
        sizes = np.nan_to_num(found["prcc"][order])
        axes.barh(places, sizes, 0.7, color=[BLUE if size > 0 else RED for size in sizes])
        axes.set(xlabel="PRCC", xlim=(-1, 1))
    else:
        for kind, shift, colour in (("total", 0.19, BLUE), ("first_order", -0.19, SKY)):
            text = kind.replace("_", " ")
            axes.barh(places + shift, found[kind][order], 0.38, color=colour, label=text)
            low, high = found[f"{kind}_interval"][order].T
            axes.hlines(places + shift, low, high, BLACK, linewidth=1)
        axes.set(xlabel="Sobol index, with its 95% interval")
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_yticks(places, [wrapped(canvas.words.name(names[at]), 40) for at in order])


def overview(canvas: Canvas, study: Sensitivity) -> Figure:
    effects = canvas.first(list(study.effects.items()), _MOST_OUTPUTS, "outputs")
    if len(study.names) > _MOST_INPUTS:
        canvas.notes.append(f"The figure shows the {_MOST_INPUTS} strongest inputs of each output.")
    height = max(1.9, 0.6 + 0.19 * min(len(study.names), _MOST_INPUTS))
    figure = canvas.figure((WIDE, 0.5 + height * len(effects)), "sensitivity")
    rows = figure.subplots(len(effects), 2, squeeze=False, width_ratios=[1, 3])
    for (box, bars), (name, effect) in zip(rows, effects, strict=True):
        box.boxplot(
            effect.samples,
            whis=(2.5, 97.5),
            widths=0.5,
            showfliers=False,
            medianprops={"color": RED},
        )
        box.set(ylabel=canvas.words.axis(name), xticks=[], xlabel="50% and 95%")
        _tornado(canvas, bars, effect, study.names)
    canvas.legend(figure, rows[0, 1])
    return figure


def over_time(canvas: Canvas, course: OverTime, names: list[str]) -> Figure:
    figure, (spread, ranks) = canvas.panels(2, "over time")
    lowest, low, median, high, highest = drawable(course.bands)
    times = course.times
    spread.fill_between(times, lowest, highest, color=GREY, alpha=0.2, lw=0, label="95% of runs")
    spread.fill_between(times, low, high, color=GREY, alpha=0.45, lw=0, label="50% of runs")
    spread.plot(times, median, color=BLACK, linewidth=2.2, label="median")
    spread.set(xlabel=canvas.words.time, ylabel=canvas.words.axis(course.name))
    canvas.scale(spread)
    strongest = np.argsort(-np.nan_to_num(np.abs(course.prcc)).mean(axis=0))[:_MOST_CURVES]
    for rank, at in enumerate(strongest):
        ranks.plot(times, course.prcc[:, at], label=canvas.words.name(names[at]), **line(rank))
    ranks.set(
        xlabel=canvas.words.time,
        ylabel=f"PRCC with {canvas.words.name(course.name)}",
        ylim=(-1.05, 1.05),
    )
    canvas.legend(figure, spread, ranks)
    return figure
