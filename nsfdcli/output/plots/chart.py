"""The bifurcation diagram in two parameters."""

from itertools import groupby
from string import ascii_uppercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from nsfdcli.output.plots.canvas import Canvas
from nsfdcli.output.plots.style import BLACK, BLUE, GREEN, GREY, RED, dashes
from nsfdcli.output.plots.tags import tag
from nsfdcli.output.plots.words import in_words
from nsfdcli.studies.bifurcation.results import Bifurcation, Chart, DrawnCurve

_LINES: dict[str, tuple[str, Any]] = {
    "fold": (BLACK, "-"),
    "hopf": (BLUE, dashes(4)),
    "hopf, supercritical": (BLUE, dashes(4)),
    "hopf, subcritical": (RED, dashes(6)),
    "R0 = 1": (GREEN, "-."),
    "transcritical": (GREY, ":"),
}
_MARKERS = {"cusp": "^", "bogdanov-takens": "s", "generalised-hopf": "D"}
_SHADES = ("#F4F4F4", "#CFE4F2", "#F6CDA8", "#B5DECB", "#D9AFC9", "#EFE7A0", "#BBBBBB")


def _shade(axes: Axes, study: Bifurcation, chart: Chart) -> None:
    names = sorted({region.stable for region in chart.regions}, key=lambda name: (len(name), name))
    colours = [_SHADES[at % len(_SHADES)] for at in range(len(names))]
    places = np.array([*(names.index(region.stable) for region in chart.regions), np.nan])
    edges = np.linspace(0, 1, len(chart.cells) + 1)
    across, up = study.span.value(edges), chart.second.value(edges)
    shades = ListedColormap(colours or ["white"])
    look = {"cmap": shades, "vmin": -0.5, "vmax": len(names) - 0.5, "rasterized": True}
    axes.pcolormesh(across, up, places[chart.cells].T, **look)  # type: ignore[arg-type]
    letters = dict(zip(names, ascii_uppercase, strict=False))
    for name, colour in zip(names, colours, strict=True):
        text = f"{letters[name]}: {name}"
        axes.fill([], [], facecolor=colour, edgecolor=GREY, linewidth=0.5, label=text)
    for region in chart.regions:
        tag(axes, letters[region.stable], region.place, is_needed=True, is_over=True)


def _curve(axes: Axes, curve: DrawnCurve) -> None:
    signs = np.sign(np.nan_to_num(curve.coefficients))
    known = np.flatnonzero(signs)
    if len(known):  # an end without a coefficient is drawn as its neighbour is
        signs = signs[known[np.abs(np.arange(len(signs))[:, None] - known).argmin(axis=1)]]
    strongest = np.where(
        abs(curve.coefficients[:-1]) > abs(curve.coefficients[1:]), signs[:-1], signs[1:]
    )
    for sign, run in groupby(range(len(strongest)), strongest.__getitem__):
        steps = list(run)
        name = curve.type + {0: "", -1: ", supercritical", 1: ", subcritical"}[int(sign)]
        colour, dash = _LINES[name]
        axes.plot(
            *curve.values[steps[0] : steps[-1] + 2].T,
            color=colour,
            linestyle=dash,
            label=in_words(name),
        )


def two_parameters(canvas: Canvas, study: Bifurcation, chart: Chart) -> Figure:
    figure, [axes] = canvas.panels(1, "what is stable")
    _shade(axes, study, chart)
    for curve in chart.curves:
        _curve(axes, curve)
    for point in chart.points:
        marker = "k" + _MARKERS[point.type]
        axes.plot(
            [point.value],
            [point.second or 0],
            marker,
            mfc="white",
            ms=6,
            label=in_words(point.type),
        )
    for axis, span in (("x", study.span), ("y", chart.second)):
        scale = "log" if span.logarithmic else "linear"
        axes.set(**{f"{axis}label": canvas.words.axis(span.name), f"{axis}scale": scale})
        axes.set(**{f"{axis}lim": (span.low, span.high)})
    axes.grid(False)
    canvas.legend(figure, axes)
    return figure
