"""Errors against the step, on logarithmic axes."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from nsfdcli.output.plots.canvas import Canvas
from nsfdcli.output.plots.style import GREY, MARKERS, drawable, line
from nsfdcli.output.plots.words import plain, value
from nsfdcli.studies.convergence import Row


def errors(canvas: Canvas, schemes: dict[str, list[Row]], refined: str) -> Figure:
    figure, [axes] = canvas.panels(1, "convergence")
    for at, (name, rows) in enumerate(schemes.items()):
        steps = np.array([row.step for row in rows])
        sizes = drawable(np.array([row.error or np.nan for row in rows]))
        marker, text = MARKERS[at % len(MARKERS)], f"{name}, order {rows[0].claimed}"
        look = line(at)
        look.update(marker=marker, markevery=None)
        axes.plot(steps, sizes, label=text, **look)
        floor = np.array([row.at_floor for row in rows])
        if floor.any():
            axes.plot(steps[floor], sizes[floor], "x", color=GREY, ms=9, label="at the floor")
        for last in np.flatnonzero(~floor & np.isfinite(sizes))[-1:]:
            guide = 0.5 * sizes[last] * (steps / steps[last]) ** rows[0].claimed
            axes.plot(steps, guide, ":", color=GREY, linewidth=1, label="claimed order")
    unit = plain(canvas.words.labels.unit("t" if refined == "time" else "x"))
    axes.set(xscale="log", xlabel=f"{refined} step" + f" ({unit})" * bool(unit))
    axes.set_ylabel("largest error")
    if np.isfinite(axes.dataLim.y1):
        axes.set_yscale("log")
    axes.set_xticks(steps, [value(step, 3) for step in steps])
    axes.xaxis.set_minor_locator(NullLocator())
    canvas.legend(figure, axes)
    return figure
