"""Where the boxes of a flow diagram go, and which way its arrows run. Lengths are in inches."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.flows import Flow, populations

HEIGHT = 0.42  # of a box

_GAP, _ROW = 0.8, 1.25  # between two boxes of a row, and from row to row
_PAGE = 6.6
_STUB = 0.36  # the length of a birth or a death
_CLEAR = 0.05  # between an arrow's end and its box
_NEAR = 0.09  # two arrows closer than this get in each other's way
_SAMPLES = 160
_BENDS = (0, 0.22, -0.22, 0.45, -0.45, 0.7, -0.7, 1.0, -1.0, 1.4, -1.4)
# In degrees, the best first.
_BIRTHS = (180, 90, 135, 225, 45, 270, 315, 0, 110, 70)
_DEATHS = (270, 90, 0, 315, 45, 225, 135, 180, 290, 250)


def _depths(members: list[int], links: list[tuple[int, int]]) -> dict[int, int]:
    """The longest way to each, without the flows that lead back."""
    finished: list[int] = []
    seen: set[int] = set()

    def visit(at: int) -> None:
        if at not in seen:
            seen.add(at)
            for target in sorted(target for source, target in links if source == at):
                visit(target)
            finished.append(at)

    for member in members:
        visit(member)
    depths: dict[int, int] = {}
    for at in reversed(finished):
        before = (depths[source] for source, target in links if target == at and source in depths)
        depths[at] = max(before, default=-1) + 1
    return depths


def _columns(members: list[int], links: list[tuple[int, int]]) -> list[list[int]]:
    """Within each, a box lies at about the height of those that lead to it."""
    depths, heights = _depths(members, links), dict[int, float]()

    def wanted(at: int) -> float:
        return float(np.mean([heights[s] for s, t in links if t == at and s in heights] or [0]))

    columns = []
    for depth in range(max(depths.values()) + 1):
        columns.append(sorted((at for at in members if depths[at] == depth), key=wanted))
        heights |= {at: row - (len(columns[-1]) - 1) / 2 for row, at in enumerate(columns[-1])}
    return columns


def places(count: int, flows: Sequence[Flow], width: float) -> Array:
    """Each population runs from left to right, and turns back at the edge of the page."""
    links = [(f.source, f.target) for f in flows if f.source is not None and f.target is not None]
    found, top, pitch = np.zeros((count, 2)), 0.0, width + _GAP
    most = max(2, int((_PAGE + _GAP - _STUB) / pitch))
    groups = populations(flows, count)
    alone = [members for members in groups if len(members) == 1]
    bands = [_columns(members, links) for members in groups if len(members) > 1]
    for columns in bands + [alone] * bool(alone):
        across = math.ceil(len(columns) / math.ceil(len(columns) / most))
        for turn, first in enumerate(range(0, len(columns), across)):
            own = columns[first : first + across]
            rows = max(map(len, own))
            for at, column in enumerate(own):
                found[column, 0] = pitch * (across - 1 - at if turn % 2 else at)
                found[column, 1] = top - _ROW * (np.arange(len(column)) + (rows - len(column)) / 2)
            top -= _ROW * rows
    return found


@dataclass
class _Router:
    centres: Array
    width: float
    taken: Array  # the points of the arrows so far

    def _in_boxes(self, points: Array, margin: float) -> Array:
        """By point and box."""
        half = np.array([self.width, HEIGHT]) / 2 + margin
        return np.asarray((np.abs(points[:, None] - self.centres) < half).all(axis=2))

    def _outside(self, points: Array, ends: list[int]) -> Array:
        return points[~self._in_boxes(points, _CLEAR)[:, ends].any(axis=1)]

    def _arcs(self, source: int, target: int) -> list[Array]:
        start, end = self.centres[[source, target]]
        along, chord = np.linspace(0, 1, _SAMPLES)[:, None], end - start
        normal = np.array([-chord[1], chord[0]]) / np.hypot(*chord)
        arcs = (start + along * chord + 4 * along * (1 - along) * bend * normal for bend in _BENDS)
        return [self._outside(arc, [source, target]) for arc in arcs]

    def _stubs(self, at: int, angles: Sequence[float]) -> list[Array]:
        reach, found = np.linspace(0, self.width + 2 * _STUB, _SAMPLES)[:, None], []
        for angle in np.radians(angles):
            ray = self._outside(self.centres[at] + reach * [np.cos(angle), np.sin(angle)], [at])
            found.append(ray[np.hypot(*(ray - ray[0]).T) <= _STUB])
        return found

    def _cost(self, path: Array, flow: Flow, near: float) -> float:
        others = np.delete(
            self._in_boxes(path, 2 * _CLEAR),
            [at for at in (flow.source, flow.target) if at is not None],
            axis=1,
        )
        gaps = np.hypot(*(path[::2, None] - self.taken).T)
        length = np.hypot(*np.diff(path, axis=0).T).sum()
        return float(
            length * (40 * others.any(axis=1).mean() + 4 * (gaps < near).any(axis=0).mean() + 0.3)
        )

    def route(self, flow: Flow, is_paired: bool) -> Array:
        near = 2 * _NEAR
        if flow.source is None:
            assert flow.target is not None
            paths = [stub[::-1] for stub in self._stubs(flow.target, _BIRTHS)]
        elif flow.target is None:
            paths = self._stubs(flow.source, _DEATHS)
        else:
            paths, near = self._arcs(flow.source, flow.target)[is_paired:], _NEAR
        costs = [self._cost(path, flow, near) + 0.02 * rank for rank, path in enumerate(paths)]
        best = paths[int(np.argmin(costs))]
        self.taken = np.vstack([self.taken, best[::2]])
        return best


def paths(centres: Array, flows: Sequence[Flow], width: float) -> list[Array]:
    """The points of each arrow. Short ones choose their way first, and births and deaths last."""

    def length(at: int) -> float:
        source, target = flows[at].source, flows[at].target
        if source is None or target is None:
            return math.inf
        return float(np.hypot(*(centres[source] - centres[target])))

    router, ends = _Router(centres, width, np.zeros((0, 2))), {(f.source, f.target) for f in flows}
    found = {
        at: router.route(flows[at], (flows[at].target, flows[at].source) in ends)
        for at in sorted(range(len(flows)), key=length)
    }
    return [found[at] for at in range(len(flows))]
