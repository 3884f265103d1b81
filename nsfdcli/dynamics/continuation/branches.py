"""Every branch of equilibria over a range of one parameter."""

import numpy as np

from nsfdcli.dynamics.continuation import special_points
from nsfdcli.dynamics.continuation.core import Path, Point, Range
from nsfdcli.dynamics.continuation.tracker import Tracker
from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.equilibria.listing import states_at_rest
from nsfdcli.dynamics.equilibria.long_run import long_run
from nsfdcli.dynamics.spectra import stability
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.model import Model
from nsfdcli.progress import Progress

# Positions in the range at which all equilibria are sought. None is a round number, at which a
# special point would be likely to lie.
_SURVEYED = (0.0031, 0.127, 0.311, 0.487, 0.673, 0.853, 0.9973)
_MOST_PATHS = 60
_SURVEY_SHARE = 0.6  # of the progress shown

# Distances, where the range and the state have size one.
_AT_CROSSING = 1e-5
_FIRST_STEP = 10 * _AT_CROSSING  # off a transcritical point
_JOINS = 30 * _AT_CROSSING  # a branch that ends this near one is joined to it
_SAME_POINT = 1e-6


def _starts_stable(points: list[Point]) -> bool:
    return bool(points and not points[0].special and stability.is_stable(points[0].roots))


def _coincide(a: Point, b: Point) -> bool:
    return np.allclose(a.z, b.z, rtol=0, atol=_SAME_POINT)


class Diagram:
    """Branches come from a survey of the range, and from every crossing of one already found."""

    def __init__(self, model: Model, span: Range, every_pair: bool = True) -> None:
        """With `every_pair`, Hopf points that change no stability are located too."""
        self.every_pair = every_pair
        self.model, self.paths = model, list[Path]()
        self.tracker = Tracker(model, span, np.ones(model.size))
        self.stranded: list[str] = []

    def explore(self, progress: Progress | None = None, thorough: bool = True) -> None:
        tracker, seeds, surveyed = self.tracker, [], _SURVEYED[:: 1 if thorough else 3]
        for done, position in enumerate(surveyed):
            values = tracker.values(position)
            ends = [long_run(self.model, values).state] if thorough else []
            found = states_at_rest(self.model, values, ends)
            seeds += [(state, position, neutral) for state, neutral in found]
            if progress:
                progress(_SURVEY_SHARE * (done + 1) / len(surveyed))
        if not seeds:
            return
        largest = np.abs([state for state, *_ in seeds]).max(axis=0)
        tracker.scales = np.where(largest > 0, largest, steady(self.model).scales(largest))
        for state, position, neutral in sorted(seeds, key=lambda seed: np.count_nonzero(seed[0])):
            pinned = self._is_pinned(state, position, neutral)
            path = Path(occupied=(state != 0) | self.model.signed, neutral=neutral, pinned=pinned)
            z = np.append(state / tracker.scales, position)
            if not self._known(path, z):
                self._from_seed(path, z)

    def _is_pinned(self, state: Array, position: float, neutral: int) -> bool:
        model, values = self.model, self.tracker.values(position)
        if not (model.infected and np.array_equal(state, disease_free(model)(values))):
            return False
        return bool(neutral) or not np.isfinite(steady(model).jacobian(state, values)).all()

    def _known(self, path: Path, z: Array) -> bool:
        for other in self.paths:
            alike = (other.occupied == path.occupied).all() or (other.neutral and path.neutral)
            if alike and self.tracker.passes_through(other, z):
                return True
        return False

    def _from_seed(self, path: Path, z: Array) -> None:
        first = self.tracker.point(path, z, np.eye(len(z))[-1])
        if first is None or len(self.paths) >= _MOST_PATHS:
            value = self.tracker.value(z[-1])
            self.stranded.append(f"The equilibrium at {value:.6g} could not be continued.")
            return
        self.tracker.both_ways(path, Path(path.occupied, path.neutral, path.pinned), first)
        self._add(path)

    def _add(self, path: Path) -> None:
        special_points.mark(self.tracker, path, self.every_pair)
        crossings = self.special("transcritical")
        for end, place in ((0, 0), (-1, len(path.points) + 1)):
            for _, crossing in crossings:
                if np.abs(crossing.z - path.points[end].z).max() < _JOINS:
                    path.points.insert(place, crossing)
                    break
        self.paths.append(path)
        for point in path.points:
            known = any(np.allclose(point.z, other.z, atol=_AT_CROSSING) for _, other in crossings)
            if point.special == "transcritical" and not known and not path.neutral:
                self._switch(path, point)

    def _switch(self, origin: Path, crossing: Point) -> None:
        for path, across in special_points.exits(self.tracker, origin, crossing):
            first = self.tracker.point(path, crossing.z + _FIRST_STEP * across, across)
            if first is None or len(self.paths) >= _MOST_PATHS:
                value = self.tracker.value(crossing.z[-1])
                note = f"The branch that crosses at {value:.6g} could not be entered."
                self.stranded.append(note)
            elif self.tracker.feasible(path, first.z) and not self._known(path, first.z):
                self.tracker.follow(path, first, _FIRST_STEP)
                self._add(path)

    def changes_stability(self, point: Point) -> bool:
        """Whether a stable state begins or ends at a special point, on any branch through it."""
        for path in self.paths:
            for at, other in enumerate(path.points):
                if other.special and _coincide(point, other):
                    before, after = path.points[:at][::-1], path.points[at + 1 :]
                    if _starts_stable(before) != _starts_stable(after):
                        return True
        return False

    def special(self, *kinds: str) -> list[tuple[Path, Point]]:
        """Each special point once, with the first path on which it was found."""
        found: list[tuple[Path, Point]] = []
        for path, point in ((each, p) for each in self.paths for p in each.points):
            if point.special and not any(_coincide(point, other) for _, other in found):
                found.append((path, point))
        return [(path, point) for path, point in found if point.special in kinds or not kinds]
