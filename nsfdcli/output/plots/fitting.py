"""Lays a figure out, and then makes its words fit: none is cut off or printed over another."""

import math
import warnings
from itertools import pairwise

import numpy as np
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
_SMALLEST_PANEL = (0.6, 0.45)  # inches
_GROWTH, _MOST_GROWTHS = 1.15, 12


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


def _room(panel: tuple[float, float], whole: float) -> float:
    """For a label about the middle of a side of a panel, within the figure."""
    low, high = panel
    return min(_OVERHANG * (high - low), low + high, 2 * whole - low - high)


def _fit_panel(axes: Axes) -> bool:
    box, whole = axes.bbox, axes.figure.bbox
    width, height = _room((box.x0, box.x1), whole.width), _room((box.y0, box.y1), whole.height)
    changes = [
        _wrap(axes.xaxis.label, width),
        _wrap(axes.yaxis.label, height, is_upright=True),
        _wrap(axes.title, width),
        _thin(axes.xaxis),
        _thin(axes.yaxis),
    ]
    return any(changes)


def _lay_out(figure: Figure) -> bool:
    """Whether the words left any room for the panels."""
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        if engine := figure.get_layout_engine():
            engine.execute(figure)
    return not any("collapsed" in str(each.message) for each in raised)


def _has_overprint(axes: Axes) -> bool:
    boxes = [text.get_window_extent() for text in axes.texts if not isinstance(text, tags.Tag)]
    return any(a.padded(_GAP).overlaps(b) for a, b in pairwise(boxes))


def _cramped(figure: Figure) -> tuple[bool, bool]:
    """Whether it is too narrow, and whether it is too low."""
    fits = _lay_out(figure)
    panels = [each for each in figure.axes if each.axison and each.get_label() != "<colorbar>"]
    boxes = [each.get_position(original=True) for each in panels]
    sizes = np.reshape([box.size for box in boxes], (-1, 2)) * figure.get_size_inches()
    is_narrow, is_low = (sizes < _SMALLEST_PANEL).any(axis=0)
    is_narrow = is_narrow or any(map(_has_overprint, panels))
    return (is_narrow, is_low) if fits else (is_narrow, True)


def enlarge(figure: Figure) -> bool:
    """Until its panels can be read. Whether it had to."""
    before = figure.get_size_inches()
    for _ in range(_MOST_GROWTHS):
        if not any(cramped := _cramped(figure)):
            break
        figure.set_size_inches(*figure.get_size_inches() * np.where(cramped, _GROWTH, 1))
    return bool((figure.get_size_inches() != before).any())


def fit(figure: Figure) -> None:
    for title in figure.texts:
        _wrap(title, 0.95 * figure.bbox.width)
    for left in reversed(range(_ROUNDS)):
        _lay_out(figure)
        if not left or not sum(_fit_panel(axes) for axes in figure.axes if axes.axison):
            break
    figure.set_layout_engine("none")
    for axes in figure.axes:
        tags.place(axes)
