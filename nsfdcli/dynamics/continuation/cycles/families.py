"""Starts branches: from Hopf points, from a forced model's means, and from doublings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nsfdcli.dynamics.continuation.core import Point, Range
from nsfdcli.dynamics.continuation.cycles import meshes
from nsfdcli.dynamics.continuation.cycles.follower import (
    SHRINKS,
    UNBOUNDED,
    CycleFollower,
    Orbit,
    is_on,
)
from nsfdcli.dynamics.continuation.cycles.orbits import LOG_UNIT, PERIOD_WEIGHT, CyclePath, Orbits
from nsfdcli.dynamics.normal_form import critical_mode
from nsfdcli.dynamics.periodic import collocation
from nsfdcli.dynamics.periodic.field import Field
from nsfdcli.dynamics.periodic.year import unforced, year
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Expr
from nsfdcli.models.model import Model

MOST_TURNS = 8  # of the first cycle, that a doubled one may have
_MOST_PATHS = 24
_FIRST_SIZES = (4e-3, 4e-4, 4e-5, 4e-6)  # of a cycle, as it leaves the point where it is born
_NEAR = 2e-3  # of the range: how far that may take it
_JOINS, _SAME_PERIOD = 0.02, 0.05
_DAMPED_ITERATIONS, _LONGEST_MOVE = 60, 0.5  # in the units of the unknowns
_REMESHINGS = 4


class Families:
    def __init__(self, model: Model, span: Range, watched: Sequence[Expr]) -> None:
        self.model, self.orbits = model, Orbits(model, span)
        self.follower = CycleFollower(self.orbits, watched)
        self.paths: list[CyclePath] = []
        self.stranded: list[str] = []

    def _path(self, occupied: Array, sizes: Array, mesh: Array, born: str | None) -> CyclePath:
        """`sizes` are those of the compartments, and then of the parameters that events set."""
        field, size = Field(self.model, occupied, sizes[: self.model.size]), self.model.size
        own = np.abs(sizes[[*field.places, *range(size, len(sizes))]])
        units = np.where(field.is_log, LOG_UNIT, np.where(own > 0, own, 1))
        return CyclePath(occupied, unknowns=field, units=units, mesh=mesh, born=born)

    def _is_reached(self, born: str, position: float, period: float) -> bool:
        """Whether a branch has shrunk into this point already."""
        ends = (p.points[-1] for p in self.paths if p.born == born and p.ending == SHRINKS)
        return any(
            abs(end.z[-1] - position) < _JOINS and abs(end.period / period - 1) < _SAME_PERIOD
            for end in ends
        )

    def _grow(self, path: CyclePath, z: Array, direction: Array) -> None:
        """From the point z, at which it has no size."""
        direction = direction / np.linalg.norm(direction)
        for size in _FIRST_SIZES:
            first = self.follower.point(path, z + size * direction, direction)
            if first and abs(first.z[-1] - z[-1]) < _NEAR and len(self.paths) < _MOST_PATHS:
                self.follower.follow(path, first, size / 2)
                if path.unfinished and self.follower.has_stalled(path):
                    path.unfinished, path.ending = None, UNBOUNDED
                self.paths.append(path)
                return
        value = self.orbits.span.value(z[-1])
        self.stranded.append(
            f"The cycles from the {path.born} point at {value:.6g} were not found."
        )

    def from_hopf(self, state: Array, sizes: Array, position: float, frequency: float) -> None:
        model, period = self.model, 2 * np.pi / frequency
        if self._is_reached("hopf", position, period):
            return
        mesh = collocation.even_mesh(unforced(period), meshes.FEWEST)
        scales = sizes if model.signed else state
        path = self._path((state != 0) | model.signed, scales, mesh, "hopf")
        matrix = steady(model).jacobian(state, self.orbits.values(position))[: model.size]
        mode = critical_mode(matrix, frequency)[path.unknowns.places]
        mode = mode / np.where(path.unknowns.is_log, state[path.unknowns.places], 1)
        wave = (np.exp(2j * np.pi * collocation.nodes_of(mesh))[..., None] * mode).real
        rest = np.broadcast_to(path.unknowns.unknowns_of(state), wave.shape)
        z = self.orbits.joined(path, rest, (PERIOD_WEIGHT * np.log(period), position))
        self._grow(path, z, self.orbits.joined(path, wave, (0, 0)))

    def _double(self, origin: CyclePath, point: Orbit) -> None:
        """Twice round, with the disturbance that has changed its sign after once."""
        orbits, single = self.orbits, replace(origin, mesh=point.mesh)
        through = orbits.disturbances(single, point.z)
        matrix, logarithm = collocation.product(through[:, -1])
        roots, vectors = np.linalg.eig(matrix * np.exp(logarithm))
        end, wave = vectors[:, np.abs(roots + 1).argmin()].real, []
        for step in through:
            wave.append(step @ end)
            end = wave[-1][-1]
        mesh = np.append(point.mesh[:-1], point.mesh + point.mesh[-1])
        own = {"unknowns": origin.unknowns, "units": origin.units, "mesh": mesh}
        path = CyclePath(origin.occupied, born="period-doubling", **own)  # type: ignore[arg-type]
        longer = PERIOD_WEIGHT * np.log(2) * (not self.model.is_forced)
        twice = np.tile(orbits.solution(single, point.z), (2, 1, 1))
        z = orbits.joined(path, twice, (point.z[-2] + longer, point.z[-1]))
        self._grow(path, z, orbits.joined(path, np.concatenate([wave, np.negative(wave)]), (0, 0)))

    def turns(self, point: Orbit) -> int:
        """Of the first cycle, or of the seasons."""
        if not self.model.is_forced:
            return round(point.mesh[-1])
        return round(point.mesh[-1] / len(year(self.model, self.orbits.values(point.z[-1])).pulses))

    def follow_doublings(self) -> None:
        for path in self.paths:  # which grows meanwhile
            for point in (point for point in path.points if point.special == "period-doubling"):
                is_reached = self._is_reached("period-doubling", point.z[-1], 2 * point.period)
                if 2 * self.turns(point) <= MOST_TURNS and not is_reached:
                    self._double(path, point)

    def _solved(self, path: CyclePath, z: Array, held: int | None) -> Array | None:
        """Newton's method with short moves, which turns the seasons on by degrees."""
        normal = self._normal(path, z, held)
        for _ in range(_DAMPED_ITERATIONS):
            if (move := self.orbits.move(path, z, z, normal)) is None:
                return None
            length = np.abs(self.orbits.solution(path, move.change) / path.units).max()
            z = z + move.change * min(1, _LONGEST_MOVE / (length + 1e-300))
            if length < 1e-3 * _LONGEST_MOVE:
                return z
        return None

    def _normal(self, path: CyclePath, z: Array, held: int | None) -> Array:
        """It holds the mean of one unknown, or else the position."""
        along = np.zeros(self.orbits.solution(path, z).shape)
        if held is not None:
            along[..., held] = path.units[held]
        return self.orbits.joined(path, along, (0, held is None))

    def _first(
        self, path: CyclePath, course: Array, position: float, held: int | None
    ) -> Point | None:
        z, found = self.orbits.joined(path, path.unknowns.unknowns_of(course), (0, position)), None
        for _ in range(_REMESHINGS):
            if (found := self._solved(path, z, held)) is None:
                return None
            z, _ = meshes.remeshed(self.orbits, path, found, np.zeros(len(found)))
            if z is found:
                break
        first = self.follower.point(path, z, self._normal(path, z, held))
        is_sound = first and 0 <= first.z[-1] <= 1 and self.follower.feasible(path, first.z)
        return first if is_sound else None

    @np.errstate(all="ignore")
    def from_guess(
        self, position: float, occupied: Array, mesh: Array, guess: Array, held: int | None = None
    ) -> bool:
        """Whether a solution with the forcing's period was found.

        `guess` has the compartments and the parameters that events set, as constants or at each
        node. With a compartment `held`, that keeps its level and the position gives way.
        """
        course = np.broadcast_to(guess, (*collocation.nodes_of(mesh).shape, guess.shape[-1]))
        path = self._path(occupied, course.mean(axis=(0, 1)), mesh, None)
        places = path.unknowns.places
        first = self._first(path, course, position, places.index(held) if held in places else None)
        if not isinstance(first, Orbit):
            return False
        alike = (p for p in self.paths if (p.occupied == occupied).all() and not p.born)
        if not any(is_on(other, first) for other in alike):
            back = replace(path, points=[])
            self.follower.both_ways(path, back, first)
            path.ending = path.ending or back.ending
            self.paths.append(path)
        return True
