"""Runs from many starts, over time and in a plane, with the equilibria."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsfdcli.formulas.evaluate import Array
from nsfdcli.output.plots.canvas import Canvas
from nsfdcli.output.plots.style import BLACK, BLUE, GREY, RED, drawable
from nsfdcli.studies.run.starts import Starts

# The name, the fill and the line of an equilibrium.
_RESTS = {
    True: ("stable equilibrium", BLACK, "-"),
    False: ("unstable equilibrium", "white", "--"),
    None: ("undecided equilibrium", GREY, ":"),
}


def _curves(axes: Axes, across: Array, up: Array) -> None:
    axes.plot(across[1:].T, up[1:].T, color=BLUE, linewidth=0.7, alpha=0.6, label="other starts")
    axes.plot(across[0], up[0], color=RED, linewidth=2, label="the spec's start")
    axes.plot(across[:, 0], up[:, 0], ".", color=GREY, markersize=3)


def many_starts(canvas: Canvas, starts: Starts) -> Figure:
    courses, words = drawable(starts.courses), canvas.words
    figure, [over_time, *planes] = canvas.panels(len(starts.names), f"{len(courses)} starts")
    heights = courses[..., -1]
    _curves(over_time, starts.times + 0 * heights, heights)
    over_time.set(xlabel=words.time, ylabel=words.axis(starts.names[-1]))
    for plane in planes:
        _curves(plane, courses[..., 0], heights)
        plane.set(xlabel=words.axis(starts.names[0]), ylabel=over_time.get_ylabel())
    for stable, place in starts.rests:
        name, fill, dash = _RESTS[stable]
        look: dict = {"color": BLACK, "markerfacecolor": fill, "markersize": 7, "zorder": 4}
        level = starts.times[[0, -1]], place[[-1, -1]]
        over_time.plot(*level, "o", ls=dash, lw=0.8, markevery=[1], label=name, **look)
        for plane in planes:
            plane.plot(*place, "o", **look)
    for axes in (over_time, *planes):
        canvas.scale(axes)
    canvas.legend(figure, over_time)
    return figure
