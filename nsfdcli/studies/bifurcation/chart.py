"""The diagram in two parameters: its curves, and what is stable in each region between them."""

from collections import Counter
from itertools import pairwise

import numpy as np

from nsfdcli.dynamics.continuation.branches import Diagram
from nsfdcli.dynamics.continuation.core import Point, Range
from nsfdcli.dynamics.continuation.curves import HOPF, THRESHOLD, Curve
from nsfdcli.dynamics.continuation.plane import Plane
from nsfdcli.dynamics.equilibria.listing import equilibria
from nsfdcli.dynamics.reproduction.number import r0
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.models.model import Model
from nsfdcli.studies.bifurcation.results import Bifurcation, Chart, DrawnCurve, Region, Special
from nsfdcli.studies.findings import Caution

_CELLS = 400  # along each range
_THINNEST = 2  # cells from the nearest curve, that a region needs somewhere to be named
_MOST_REGIONS = 24
_MIXED = "not the same throughout"


def _what_is_stable(model: Model, values: Values) -> str:
    if model.is_forced:
        R0 = r0(model, values)
        return "undecided" if R0 is None else "disease-free" if R0 < 1 else "not disease-free"
    found = equilibria(model, values)
    if any(rest.stable is None for rest in found):
        return "undecided"
    counts = Counter(rest.kind.replace("other", "equilibrium") for rest in found if rest.stable)
    words = [kind if count == 1 else f"{kind} ({count} states)" for kind, count in counts.items()]
    return " or ".join(words) or "no stable equilibrium"


def _open_cells(plane: Plane) -> Array:
    """Those that no curve passes through."""
    from scipy import ndimage

    drawn = np.zeros((_CELLS, _CELLS), bool)
    for curve in plane.curves:
        for a, b in pairwise(_CELLS * point.z[-2:] for point in curve.points):
            cells = np.linspace(a, b, 2 + int(2 * np.abs(b - a).max())).astype(int)
            drawn[*cells.clip(0, _CELLS - 1).T] = True
    return np.asarray(~ndimage.binary_dilation(drawn))


def _regions(plane: Plane) -> tuple[list[Region], Array]:
    """Each is tried at two places far apart. If they differ, a curve has been missed."""
    from scipy import ndimage

    is_open = _open_cells(plane)
    labels, count = ndimage.label(is_open)
    depths = ndimage.distance_transform_edt(np.pad(is_open, 1))[1:-1, 1:-1]
    regions, cells = list[Region](), np.full(labels.shape, -1)
    for label in 1 + np.argsort(-np.bincount(labels.ravel(), minlength=count + 1)[1:]):
        inside = np.argwhere((labels == label) & (depths >= _THINNEST))
        if not len(inside) or len(regions) >= _MOST_REGIONS:
            continue
        first = inside[depths[*inside.T].argmax()]
        deep = inside[depths[*inside.T] >= depths[*first] / 4]
        places = (np.array([first, deep[np.abs(deep - first).sum(axis=1).argmax()]]) + 0.5) / _CELLS
        found = {_what_is_stable(plane.model, plane.follower.values(place)) for place in places}
        a, b = (float(span.value(at)) for span, at in zip(plane.spans, places[0], strict=True))
        cells[labels == label] = len(regions)
        regions.append(Region((a, b), found.pop() if len(found) == 1 else _MIXED))
    gaps, nearest = ndimage.distance_transform_edt(cells < 0, return_indices=True)
    return regions, np.where(gaps <= _THINNEST, cells[*nearest], -1)


def _place(plane: Plane, point: Point) -> list[float]:
    return [float(s.value(at)) for s, at in zip(plane.spans, point.z[-2:].clip(0, 1), strict=True)]


def _drawn(plane: Plane, curve: Curve) -> DrawnCurve:
    follower, nothing = plane.follower, np.full(len(curve.points), np.nan)
    states, is_hopf = follower.state(np.array([p.z for p in curve.points])), curve.type == HOPF
    frequencies = [follower.frequency(curve, point.z) for point in curve.points]
    return DrawnCurve(
        type=curve.type,
        values=np.array([_place(plane, point) for point in curve.points]),
        states=states * np.nan if curve.type == THRESHOLD else states,
        frequencies=np.array(frequencies) if is_hopf else nothing,
        coefficients=np.array([follower.lyapunov(curve, p) for p in curve.points])
        if is_hopf
        else nothing,
        unfinished=curve.unfinished,
    )


def _special(plane: Plane, curve: Curve, point: Point) -> Special:
    (value, second), follower = _place(plane, point), plane.follower
    R0 = r0(plane.model, follower.values(point.z))
    return Special(
        type=str(point.special),
        value=value,
        second=second,
        state=follower.state(point.z),
        heights=(),
        R0=np.nan if R0 is None else R0,
        changes_stability=None,
        frequency=follower.frequency(curve, point.z)
        if point.special == "generalised-hopf"
        else None,
    )


def add_chart(study: Bifurcation, second: Range, main: Diagram | None) -> None:
    """`main` is None where the model has periodic solutions in place of equilibria."""
    plane = Plane(study.model, (study.span, second))
    plane.explore(main)
    curves = [_drawn(plane, curve) for curve in plane.curves]
    points = [_special(plane, curve, point) for curve, point in plane.special()]
    study.chart = chart = Chart(second, curves, points, *_regions(plane))
    faults = plane.stranded + [
        f"Curve {at} ({curve.type}) was not followed to its end: {curve.unfinished}."
        for at, curve in enumerate(curves, start=1)
        if curve.unfinished
    ]
    faults += [
        "Stability changes within the region around ({:.6g}, {:.6g}), so a curve is missing there. "
        "Narrow the ranges.".format(*region.place)
        for region in chart.regions
        if region.stable == _MIXED
    ]
    study.cautions += [Caution("unfinished-branch", text) for text in dict.fromkeys(faults)]
    if main is None:
        study.notes.append("With a period, the only curve in two parameters is R0 = 1.")
    elif study.model.delays and any(curve.type == HOPF for curve in curves):
        study.notes.append(
            "With delays there are no Lyapunov coefficients or generalised Hopf points, and curves "
            "of Hopf points start only where a stable state is lost."
        )
