"""The flow diagram: a box for each compartment, and an arrow for each flow."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, Polygon
from matplotlib.textpath import TextPath

from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.flows import Flow
from nsfdcli.models.model import Model
from nsfdcli.output.plots import flow_layout
from nsfdcli.output.plots.canvas import Canvas
from nsfdcli.output.plots.flow_layout import HEIGHT
from nsfdcli.output.plots.tags import tag
from nsfdcli.spec.errors import shorten

_NAME_SIZE, _RATE_SIZE = 11, 9  # points
_NARROWEST, _MARGIN, _HEAD = 0.5, (0.55, 0.3), 0.085  # inches
_LONGEST_NAME = 24  # characters
_SHADE, _INK = "#F6D5BD", "#222222"


def _inches(text: str, size: float) -> float:
    return float(TextPath((0, 0), text, size).get_extents().width / 72)


def label_within(latex: str, room: float) -> str | None:
    """A formula as a figure takes it, if Matplotlib can set it in so many inches."""
    text = "$" + latex.replace(r"\frac", r"\dfrac").replace(r"\text{", r"\mathrm{") + "$"
    try:
        return text if "&#" not in text and _inches(text, _RATE_SIZE) <= room else None
    except ValueError:
        return None


def _arrow(axes: Axes, path: Array) -> None:
    tip = path[-1]
    shaft = path[np.hypot(*(path - tip).T) >= 0.8 * _HEAD]
    way = (tip - shaft[-1]) / np.hypot(*(tip - shaft[-1]))
    base, side = tip - _HEAD * way, 0.36 * _HEAD * np.array([-way[1], way[0]])
    axes.plot(*shaft.T, color=_INK, linewidth=0.9)
    axes.add_patch(Polygon([tip, base + side, base - side], color=_INK, linewidth=0, zorder=2))


def _label(axes: Axes, flow: Flow, path: Array, text: str) -> None:
    shares = [0.5, 0.4, 0.6, 0.3, 0.7]
    if flow.source is None or flow.target is None:
        shares = [0.0, 0.5] if flow.source is None else [0.6, 1.0]
    points = [(x, y) for x, y in path[[round(share * (len(path) - 1)) for share in shares]]]
    is_number = not text.startswith("$")
    is_over = is_number and None not in (flow.source, flow.target)
    label = tag(axes, text, *points, is_needed=True, is_over=is_over)
    label.set_fontsize(_RATE_SIZE)
    bulge = path[len(path) // 2] - (path[0] + path[-1]) / 2
    if np.hypot(*bulge) > _HEAD / 2 and not is_over:  # then the outside of the arc comes first
        label.sides = sorted(label.sides, key=lambda side: -bulge @ side / np.hypot(*side))


def flow_diagram(
    canvas: Canvas, model: Model, flows: Sequence[Flow], labels: Sequence[str]
) -> Figure:
    """It has the size that its layout needs, whatever `plot.size` says."""
    names = [canvas.words.symbol(shorten(name, _LONGEST_NAME)) for name in model.compartments]
    width = max(_NARROWEST, *(_inches(name, _NAME_SIZE) + 0.2 for name in names))
    centres = flow_layout.places(model.size, flows, width)
    paths = flow_layout.paths(centres, flows, width)
    half = np.array([width, HEIGHT]) / 2
    points = np.vstack([*paths, centres - half, centres + half])
    low, high = points.min(axis=0) - _MARGIN, points.max(axis=0) + _MARGIN
    figure = canvas.figure((1, 1))
    figure.set_layout_engine("none")
    figure.set_size_inches(*(high - low))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_axis_off()
    for at, (name, centre) in enumerate(zip(names, centres, strict=True)):
        colour, (x, y) = _SHADE if at in model.infected else "white", centre - half
        shape = "round,pad=0,rounding_size=0.06"
        axes.add_patch(FancyBboxPatch((x, y), width, HEIGHT, shape, fc=colour, ec=_INK, zorder=2))
        axes.text(centre[0], centre[1], name, size=_NAME_SIZE, ha="center", va="center_baseline")
    for flow, path, text in zip(flows, paths, labels, strict=True):
        _arrow(axes, path)
        _label(axes, flow, path, text)
    return figure
