"""Lays a figure out, and then makes its words fit: none is cut off or printed over another."""

import math
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, MaxNLocator, NullFormatter

from nsfdcli.output.plots import tags
from nsfdcli.output.plots.words import in_lines

_ROUNDS = 4
_MOST_LINES = 4
_GAP = 3  # pixels between the labels of two ticks
_OVERHANG = 1.15  # times its axis, which a label may be long


def _wrap(text: Text, room: float, is_upright: bool = False) -> bool:
    """Whether it had to."""
    box, before = text.get_window_extent(), text.get_text()
    length, lines = box.height if is_upright else box.width, before.count("\n") + 1
    if length <= room or lines >= _MOST_LINES:
        return False
    wanted = max(lines + 1, math.ceil(lines * length / room))
    text.set_text(in_lines(before, min(wanted, _MOST_LINES)))
    return text.get_text() != before


def _crowded(axis: Axis, minor: bool = False) -> int:
    """The number of its ticks' labels if two of them touch, and else 0."""
    low, high = sorted(axis.get_view_interval())
    places = axis.get_minorticklocs() if minor else axis.get_majorticklocs()
    ticks = axis.get_minor_ticks() if minor else axis.get_major_ticks()
    labels = [
        label
        for place, tick in zip(places, ticks, strict=False)
        for label in (tick.label1, tick.label2)
        if low <= place <= high and label.get_visible() and label.get_text()
    ]
    boxes = [label.get_window_extent().padded(_GAP / 2) for label in labels]
    is_crowded = any(a.overlaps(b) for a, b in pairwise(boxes))
    return len(labels) if is_crowded and not labels[0].get_rotation() else 0


def _thin(axis: Axis) -> bool:
    """Whether it had to."""
    if _crowded(axis, minor=True):
        axis.set_minor_formatter(NullFormatter())
        return True
    if not (count := _crowded(axis)):
        return False
    locator = axis.get_major_locator()
    if isinstance(locator, MaxNLocator):
        locator.set_params(nbins=max(count - 2, 1), min_n_ticks=2)
    elif isinstance(locator, FixedLocator) and axis.axis_name == "x":  # type: ignore[attr-defined]
        axis.set_tick_params(labelrotation=90)
    elif hasattr(locator, "numticks"):
        locator.set_params(numticks=max(count - 1, 2))  # type: ignore[call-arg]
    else:
        return False
    return True


def _fit_panel(axes: Axes) -> bool:
    width, height = _OVERHANG * axes.bbox.width, _OVERHANG * axes.bbox.height
    changes = [
        _wrap(axes.xaxis.label, width),
        _wrap(axes.yaxis.label, height, is_upright=True),
        _wrap(axes.title, width),
        _thin(axes.xaxis),
        _thin(axes.yaxis),
    ]
    return any(changes)


def fit(figure: Figure) -> None:
    for title in figure.texts:
        _wrap(title, 0.95 * figure.bbox.width)
    for left in reversed(range(_ROUNDS)):
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        if not left or not sum(_fit_panel(axes) for axes in figure.axes if axes.axison):
            break
    figure.set_layout_engine("none")
    for axes in figure.axes:
        tags.place(axes)
