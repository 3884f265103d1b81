"""R0 of a model with a period (Bacaër and Guernaoui 2006; Wang and Zhao 2008).

It is the r at which x' = (F(t) / r - V(t)) x, along the periodic solution without infection, has
the largest Floquet multiplier 1. What a pulse does to the infected is part of V.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.linear import solve_each
from nsfdcli.dynamics.periodic import collocation
from nsfdcli.dynamics.periodic.collocation import BUTCHER, POINTS, Grid
from nsfdcli.dynamics.periodic.field import Field
from nsfdcli.dynamics.periodic.running import last_period
from nsfdcli.dynamics.periodic.year import Year, timing, year
from nsfdcli.dynamics.reproduction.basic import spectral_radius
from nsfdcli.dynamics.reproduction.infection import infection
from nsfdcli.formulas.evaluate import Array, Evaluator, Values, evaluate
from nsfdcli.formulas.expr import STEP, T, symbol
from nsfdcli.formulas.jacobians import Jacobian
from nsfdcli.models.model import Model

_MEMBERS = symbol("members", STEP)  # gives results their axis, where no parameter varies
_FIRST_INTERVALS, _RETRIED_INTERVALS, _MOST_INTERVALS = 16, 128, 2048
_AGREE, _ENOUGH = 1e-8, 1e-5  # between two meshes: to stop, and at the finest
_MOST_VALUES = 4e7  # in the matrices of the members that are solved together
_FROZEN_TIMES = 7
# Settling: implicit steps of ever more periods.
_ITERATIONS, _LONGER, _MOST_PERIODS = 60, 8, 1e6
_SETTLED, _UNSTABLE = 1e-10, 1e-6
_ROOT_ITERATIONS, _ROOT_TOLERANCE, _LONGEST_MOVE = 60, 1e-12, 2.0  # in the logarithm of R0


Guess = Callable[[Grid], Array]  # at the solution without infection


@dataclass(frozen=True)
class Seasons:
    """Each array has an axis of members first."""

    R0: Array
    averaged: Array  # from the means of F and V
    new: Array  # those means
    removal: Array
    grid: Grid
    powers: Array  # of the solution without infection, in the field's unknowns


class Periodic:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.field = field = Field(model, ~np.isin(range(model.size), model.infected))
        rows = dict(zip(model.infected, infection(model), strict=True))
        places = [model.states.index(x) for x in field.empty]
        self._new = Jacobian(field.converted([rows[at].new for at in places]), field.empty)
        arrivals = [model.rates[at] for at in places]
        arrivals += [e.changes.get(x, x) for e in model.events for x in field.empty]
        self._arrivals = Evaluator(field.converted(arrivals))
        self.order = [places.index(at) for at in model.infected]

    def _guess(self, values: Values, own: Year) -> Array:
        """The mean of the states at which the model would rest if time stood still."""
        model, free = self.model, disease_free(self.model)
        times = own.times[0] + own.length * (np.arange(_FROZEN_TIMES) + 0.5) / _FROZEN_TIMES
        here = {**values, T: times}
        start = evaluate(free.start, here)
        states = free(here)
        states = np.where(np.isfinite(states), states, start)
        variables = np.concatenate([states, evaluate(model.settings, here)], axis=-1)
        return self.field.unknowns_of(variables.mean(axis=-2, keepdims=True))

    def _settled(self, grid: Grid, solution: Array, values: Values) -> Array:
        """Newton's method within the period, and implicit Euler steps from period to period.

        Those keep every total. NaN unless it ends at a solution that is stable without infection.
        """
        field, last = self.field, solution[:, -1, -1].copy()
        eye, periods = np.eye(last.shape[-1]), 1.0 / _LONGER
        if not len(eye) or self.model.disease_free:
            return solution
        for _ in range(_ITERATIONS):
            first, by_start = collocation.starts(field, grid, solution, last, values)
            gaps = (
                first[:, :, None] + collocation.increments(field, grid, solution, values) - solution
            )
            slopes = field.rates.slopes(field.at(solution, grid.with_times(values)))
            inputs = (np.nan_to_num(each, posinf=0, neginf=0) for each in (slopes, by_start, gaps))
            through, own = collocation.condensed(grid, *inputs)
            # The change at each interval's start is matrices @ (that of `last`, 1).
            matrices = [np.tile(np.eye(len(eye), len(eye) + 1), (len(last), 1, 1))]
            for at in range(len(grid.lengths)):
                matrices.append(through[:, at, -1] @ matrices[-1])
                matrices[-1][..., -1] += own[:, at, -1, :, 0]
            whole, periods = matrices[-1][..., :-1], min(_LONGER * periods, _MOST_PERIODS)
            gap = solution[:, -1, -1] + matrices[-1][..., -1] - last
            move = solve_each((1 + 1 / periods) * eye - whole, gap)
            befores = np.stack(matrices[:-1], 1) @ np.insert(move, len(eye), 1, 1)[:, None, :, None]
            change = (through @ befores[:, :, None] + own)[..., 0]
            solution, last = solution + change, last + move
            if not self.model.signed:
                solution = np.where(self._is_state, solution.clip(0), solution)
            sizes = np.abs(solution).max(axis=(1, 2, 3))
            errors = np.abs(gap).max(axis=1) + np.abs(own).max(axis=(1, 2, 3, 4))
            unsettled = ~(errors <= _SETTLED * sizes) | ~np.isfinite(gaps).all(axis=(1, 2, 3))
            if not (unsettled & np.isfinite(sizes)).any() and periods == _MOST_PERIODS:
                break
        growth = collocation.exponents(through[:, :, -1]).real.max(axis=-1)
        return np.where((unsettled | (growth > _UNSTABLE))[:, None, None, None], np.nan, solution)

    @property
    def _is_state(self) -> Array:
        return np.arange(len(self.field.unknowns)) < len(self.field.places)

    def _root(self, grid: Grid, new: Array, removal: Array, pulses: Array, guess: Array) -> Array:
        """The secant method on the largest Floquet exponent, kept within what is bracketed."""

        def growth(logarithm: Array) -> Array:
            slopes = new * np.exp(-logarithm)[:, None, None, None, None] - removal
            through, _ = collocation.condensed(grid, slopes, pulses)
            return np.asarray(collocation.exponents(through[:, :, -1]).real.max(axis=-1))

        before = np.log(np.where(guess > 0, guess, 1))
        low, high, earlier = before - np.inf, before + np.inf, growth(before)
        now = before + np.copysign(1e-3, earlier)
        for _ in range(_ROOT_ITERATIONS):
            value = growth(now)
            low, high = np.where(value > 0, now, low), np.where(value > 0, high, now)
            move = np.abs(value * (now - before) / (value - earlier))
            is_found = (np.abs(now - before) < _ROOT_TOLERANCE) | (move < _ROOT_TOLERANCE)
            if (is_found := is_found | (value == 0)).all():
                break
            ahead = now + np.copysign(np.fmin(move, _LONGEST_MOVE), value)
            ahead = np.where((low < ahead) & (ahead < high), ahead, (low + high) / 2)
            before, earlier, now = now, value, np.where(is_found, now, ahead)
        return np.where(is_found, np.exp(now), np.where(value < 0, 0.0, np.nan))

    def _on_mesh(self, grid: Grid, solution: Array, values: Values, guess: Array | None) -> Seasons:
        field, solution = self.field, self._settled(grid, solution, values)
        here = field.at(solution, grid.with_times(values))
        first, pulses = collocation.starts(field, grid, solution, solution[:, -1, -1], values, True)
        shape = (*solution.shape[:-1], *pulses.shape[-2:])
        new = np.broadcast_to(self._new(here), shape)
        removal = new - field.rates.of_empty(here)
        is_sound = np.isfinite(removal).all(axis=(1, 2, 3, 4)) & (new >= 0).all(axis=(1, 2, 3, 4))
        is_sound &= (self._arrivals(here) == 0).all(axis=(-1, -2, -3))
        is_sound &= np.isfinite(solution).all(axis=(1, 2, 3))
        new, removal, pulses = (
            np.nan_to_num(a, posinf=0, neginf=0) for a in (new, removal, pulses)
        )
        weights = grid.lengths[:, None] * BUTCHER[-1] / np.ptp(grid.edges)
        means = [np.einsum("ij,mijkl->mkl", weights, each) for each in (new, removal)]
        means[1] -= (pulses - np.eye(shape[-1])).sum(axis=1) / np.ptp(grid.edges)
        averaged = np.where(is_sound, spectral_radius(*means), np.nan)
        R0 = self._root(grid, new, removal, pulses, averaged if guess is None else guess)
        powers = collocation.polynomials(first, solution)
        return Seasons(np.where(is_sound, R0, np.nan), averaged, means[0], means[1], grid, powers)

    @np.errstate(all="ignore")
    def _refined(self, own: Year, values: Values, intervals: int, guess: Guess) -> Seasons:
        """The mesh is halved until R0 has settled."""
        mesh, found = collocation.even_mesh(own, intervals), None
        solution = guess(collocation.grid_of(own, mesh))
        while True:
            grid, rough = collocation.grid_of(own, mesh), found
            solution = np.where(np.isfinite(solution), solution, guess(grid))
            found = self._on_mesh(grid, solution, values, rough.R0 if rough else None)
            errors = np.abs(found.R0 - (rough.R0 if rough else np.inf)) / (found.R0 + 1e-300)
            is_open = (errors > _AGREE) | (np.isnan(errors) & np.isfinite(found.R0))
            if len(mesh) > _MOST_INTERVALS or (rough and not is_open.any()):
                return replace(found, R0=np.where(errors <= _ENOUGH, found.R0, np.nan))
            halves = np.r_[collocation.NODES, 1 + collocation.NODES] / 2
            finer = np.vander(halves, POINTS + 1, increasing=True) @ found.powers
            mesh = np.union1d(mesh, (mesh[1:] + mesh[:-1]) / 2)
            solution = finer.reshape(len(finer), len(mesh) - 1, POINTS, solution.shape[-1])

    def seasons(self, values: Values, count: int = 1) -> Seasons:
        """For members that share their year. A single one that fails is tried again from a run."""
        own = year(self.model, {name: np.ravel(values[name])[0] for name in timing(self.model)})
        members = {name: np.reshape(value, (-1, 1, 1)) for name, value in values.items()}
        members[_MEMBERS] = np.zeros((count, 1, 1))
        with np.errstate(all="ignore"):
            mean = self._guess(members, own)

        def constant(grid: Grid) -> Array:
            return np.broadcast_to(mean, (count, len(grid.lengths), POINTS, mean.shape[-1]))

        found = self._refined(own, members, _FIRST_INTERVALS, constant)
        if count > 1 or np.isfinite(found.R0).all() or not self.may_be_retried:
            return found
        single = {name: value.item() for name, value in members.items()}
        if (course := last_period(self.field, own, mean[0, 0, 0], single)) is None:
            return found
        return self._refined(
            own, members, _RETRIED_INTERVALS, lambda grid: course(grid.with_times({})[T])[None]
        )

    @property
    def may_be_retried(self) -> bool:
        """Linear equations are solved from any guess."""
        return not self.field.rates.slopes.is_constant

    def __call__(self, values: Values) -> Array:
        """R0 for each set of values; NaN where it is undefined."""
        names = [name for name in values if name in self.model.parameters]
        table = np.stack(np.broadcast_arrays(0.0, *(values[name] for name in names)), axis=-1)
        rows, found = table.reshape(-1, len(names) + 1), np.empty(table.shape[:-1])
        timed = rows[:, [0, *(1 + names.index(name) for name in timing(self.model))]]
        owners = np.unique(timed, axis=0, return_inverse=True)[1].ravel()
        together = max(1, int(_MOST_VALUES / 256 / (POINTS * self.model.size) ** 2))
        for alike in (np.flatnonzero(owners == owner) for owner in range(owners.max() + 1)):
            for part in np.array_split(alike, 1 + (len(alike) - 1) // together):
                own = dict(zip(names, rows[part, 1:].T, strict=True))
                found.flat[part] = self.seasons(own, len(part)).R0
                if self.may_be_retried and len(part) > 1:
                    for at in part[np.isnan(found.flat[part])]:
                        alone = dict(zip(names, rows[at, 1:], strict=True))
                        [found.flat[at]] = self.seasons(alone).R0
        return found


periodic = lru_cache(maxsize=8)(Periodic)
