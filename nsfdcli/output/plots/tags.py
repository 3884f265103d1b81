"""Short texts beside points. Each goes where it covers no curve and no other text."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from nsfdcli.formulas.evaluate import Array

Place = tuple[float, float]
Side = tuple[int, int]

_SIDES = ((0, 1), (1, 0), (1, 1), (-1, 1), (-1, 0), (0, -1), (1, -1), (-1, -1))
_DISTANCES = (6, 11, 18)  # points
_SAMPLES = 50_000  # at most, along one curve
_OUTSIDE = 1000  # pixels past the view, to which a curve is followed
_ON_TEXT = 1000  # the cost of covering a text, in pixels of a curve


class Tag(Annotation):
    def __init__(self, text: str, places: Sequence[Place], is_needed: bool, is_over: bool) -> None:
        super().__init__(text, places[0], (0, 0), textcoords="offset points", size=8, zorder=5)
        self.places, self.is_needed = places, is_needed
        self.sides = [(0, 0)] if is_over else _SIDES
        self.set_in_layout(False)
        if is_over:
            self.set_bbox({"boxstyle": "round,pad=0.12", "color": "white", "linewidth": 0})

    def move(self, place: Place, side: Side, distance: float) -> None:
        self.xy = place
        self.set_position((distance * side[0], distance * side[1]))
        self.set_horizontalalignment(("center", "left", "right")[side[0]])
        self.set_verticalalignment(("center", "bottom", "top")[side[1]])


def tag(
    axes: Axes, text: str, *places: Place, is_needed: bool = False, is_over: bool = False
) -> Tag:
    """Beside or over the first of `places` that has room. If none has, it may be left out."""
    axes.add_artist(made := Tag(text, places, is_needed, is_over)).set_clip_on(False)
    return made


def _pixels(curve: Line2D, view: Bbox) -> Array:
    points = curve.get_transform().transform(curve.get_xydata())
    points = points[np.isfinite(points).all(axis=1)].clip(*view.padded(_OUTSIDE).get_points())
    if curve.get_linestyle() == "None" or len(points) < 2:
        return np.asarray(points)
    along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    even = np.linspace(0, along[-1], int(min(along[-1] + 2, _SAMPLES)))
    return np.column_stack([np.interp(even, along, each) for each in points.T])


def _cost(box: Bbox, view: Bbox, pixels: Array, texts: list[Bbox]) -> float:
    is_inside = view.contains(*box.min) and view.contains(*box.max)
    covered = ((pixels >= box.min) & (pixels <= box.max)).all(axis=1).sum()
    return float(covered + _ON_TEXT * (box.count_overlaps(texts) + (not is_inside)))


def place(axes: Axes) -> None:
    """Once the layout is final."""
    if not (own := [text for text in axes.texts if isinstance(text, Tag)]):
        return
    axes.apply_aspect()
    view = axes.bbox
    pixels = np.vstack([np.zeros((0, 2)), *(_pixels(curve, view) for curve in axes.lines)])
    others = [*(text for text in axes.texts if text not in own), *axes.patches]
    taken = [each.get_window_extent() for each in others if each.get_zorder() > 1]
    for each in own:
        tried: list[tuple[float, int, tuple[Place, Side, int]]] = []
        for distance, point, side in product(_DISTANCES, each.places, each.sides):
            each.move(point, side, distance)
            cost = _cost(each.get_window_extent().padded(1), view, pixels, taken)
            tried.append((cost, len(tried), (point, side, distance)))
            if not cost:
                break
        cost, _, best = min(tried)
        each.move(*best)
        if cost and not each.is_needed:
            each.remove()
        else:
            taken.append(each.get_window_extent())
