"""Every curve of folds, Hopf points and R0 = 1 in a rectangle of two parameters.

They start from the special points of diagrams in one parameter: along each edge of the rectangle,
and through the spec's own value.
"""

from dataclasses import replace

import numpy as np

from nsfdcli.dynamics.continuation.branches import Diagram
from nsfdcli.dynamics.continuation.core import Point, Range
from nsfdcli.dynamics.continuation.curves import (
    CROSSING,
    FOLD,
    HOPF,
    THRESHOLD,
    Curve,
    CurveFollower,
)
from nsfdcli.dynamics.continuation.special_points import frequency
from nsfdcli.dynamics.reproduction.number import obstacle, reproduction_number
from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.model import Model

EDGES = (0.0113, 0.9891)  # just inside, and no round numbers
_GRID = np.linspace(*EDGES, 9)  # on whose lines R0 = 1 is sought
_MOST_CURVES = 40
_AT_THRESHOLD, _SAME = 1e-6, 1e-5
_FIRST_EXTRA = 1e-4  # off a Bogdanov-Takens point


class Plane:
    def __init__(self, model: Model, spans: tuple[Range, Range]) -> None:
        self.model, self.spans = model, spans
        self.follower = CurveFollower(model, spans, np.ones(model.size))
        self.curves: list[Curve] = []
        self.stranded: list[str] = []

    def slice(self, along: int, position: float) -> Diagram:
        """The diagram along one parameter, with the other at this position."""
        other = self.spans[1 - along]
        parameters = self.model.parameters | {other.symbol: float(other.value(position))}
        model = replace(self.model, parameters=parameters)
        diagram = Diagram(model, self.spans[along], every_pair=not model.delays)
        diagram.explore(thorough=False)
        return diagram

    def _is_known(self, curve: Curve, z: Array) -> bool:
        for other in self.curves:
            if other.type == curve.type and (other.occupied == curve.occupied).all():
                own = np.r_[z[:-3], z[-3] * (curve.speed / other.speed) ** 2, z[-2:]]
                if self.follower.passes_through(other, own):
                    return True
        return False

    def _start(self, curve: Curve, z: Array, normal: Array) -> None:
        first = self.follower.point(curve, z, normal)
        if first is None or len(self.curves) >= _MOST_CURVES:
            if not self._is_known(curve, z):
                a, b = (span.value(at) for span, at in zip(self.spans, z[-2:], strict=True))
                self.stranded.append(f"The curve '{curve.type}' at ({a:.6g}, {b:.6g}) is lost.")
        elif not self._is_known(curve, first.z) and (abs(first.z[-2:] - 0.5) <= 0.5).all():
            self.follower.both_ways(curve, replace(curve, points=[]), first)
            self.curves.append(curve)

    def _thresholds(self) -> None:
        from scipy.optimize import brentq

        size, R0 = self.model.size, reproduction_number(self.model)

        def excess(positions: Array) -> Array:
            return R0(self.follower.values(positions)) - 1

        grid = np.stack(np.meshgrid(_GRID, _GRID, indexing="ij"), axis=-1)
        found = excess(grid)
        for along, (places, signs) in enumerate([(grid, found), (grid.swapaxes(0, 1), found.T)]):
            for i, j in np.argwhere(signs[:-1] * signs[1:] < 0):
                a, b = places[i, j], places[i + 1, j]
                middle = a + (b - a) * signs[i, j] / (signs[i, j] - signs[i + 1, j])
                drawn = [p.z[-2:] for c in self.curves if c.type == THRESHOLD for p in c.points]
                if any(np.abs(each - middle).max() < (b - a).max() / 2 for each in drawn):
                    continue
                share = brentq(lambda u, a=a, b=b: float(excess(a + u * (b - a))), 0, 1, disp=False)
                z = np.r_[np.zeros(size + 1), a + share * (b - a)]
                curve = Curve(np.zeros(size, bool), type=THRESHOLD)
                self._start(curve, z, np.eye(len(z))[-1 - along])

    def _from_diagram(self, diagram: Diagram, along: int, position: float) -> None:
        tracker, has_r0 = diagram.tracker, not obstacle(self.model)
        for path, point in diagram.special():
            state, kind = tracker.state(point.z), str(point.special)
            places = [point.z[-1], position][:: -1 if along else 1]
            z = np.r_[state / self.follower.scales, kind == HOPF, places]
            if kind == CROSSING and has_r0 and not state[self.model.infected].any():
                R0 = reproduction_number(self.model)(self.follower.values(z))
                if abs(R0 - 1) < _AT_THRESHOLD:
                    continue
            assert point.roots is not None or kind == FOLD
            fastest = 1.0 if point.roots is None else float(np.abs(point.roots).max())
            is_unstable = point.roots is not None and point.roots.real.max() > _SAME * fastest
            if kind == HOPF and self.model.delays and is_unstable:  # there is no end to those
                continue
            occupied = path.occupied & ((np.abs(point.z[:-1]) > _SAME) | (kind != CROSSING))
            curve = Curve(
                occupied | self.model.signed, type=kind, speed=frequency(point) or fastest or 1.0
            )
            z[:-3] *= curve.occupied
            self._start(curve, z, np.eye(len(z))[-1 - along])

    def _from_takens(self, fold: Curve, point: Point) -> None:
        """The curve of Hopf points that begins there, unless one has ended there."""
        ends = (p for c in self.curves if c.type == HOPF for p in (c.points[0], c.points[-1]))
        if not any(np.abs(end.z[-2:] - point.z[-2:]).max() < _SAME for end in ends):
            normal = np.eye(len(point.z))[-3]
            curve = Curve(fold.occupied, type=HOPF, speed=fold.speed)
            for extra in _FIRST_EXTRA * 0.01 ** np.arange(3):
                found = self.follower.correct(curve, point.z + extra * normal, normal)
                if found and np.abs(found[0] - point.z).max() < self.follower.longest:
                    curve.speed *= 10 * extra**0.5
                    self._start(curve, np.r_[found[0][:-3], 0.01, found[0][-2:]], normal)
                    return

    def explore(self, main: Diagram | None) -> None:
        """`main` is the diagram along the first parameter at the spec's value of the second."""
        if not obstacle(self.model):
            self._thresholds()
        if main is None:
            return
        second = self.spans[1]
        own = second.position(self.model.parameters[second.symbol]) if self._has_own() else None
        slices = [(main, 0, own)] if own is not None else []
        slices += [(self.slice(along, at), along, at) for along in (0, 1) for at in EDGES]
        sizes = [each.tracker.scales for each, *_ in slices if each.paths]
        self.follower.scales = np.median(sizes or [self.follower.scales], axis=0)
        for diagram, along, position in slices:
            self._from_diagram(diagram, along, position)
        for curve in (curve for curve in self.curves if curve.type == FOLD):
            for point in (point for point in curve.points if point.special == "bogdanov-takens"):
                self._from_takens(curve, point)

    def _has_own(self) -> bool:
        second = self.spans[1]
        return bool(second.low <= self.model.parameters[second.symbol] <= second.high)

    def special(self) -> list[tuple[Curve, Point]]:
        """Each once."""
        found: list[tuple[Curve, Point]] = []
        for curve, point in ((c, p) for c in self.curves for p in c.points if p.special):
            alike = (other for _, other in found if other.special == point.special)
            if not any(np.abs(other.z[-2:] - point.z[-2:]).max() < _SAME for other in alike):
                found.append((curve, point))
        return found
