"""Collocation at five Radau points in each interval, which has order 9 and damps stiff modes.

A solution is an array by interval, point and unknown, after any axes of members. The last point of
an interval is its end.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from nsfdcli.dynamics.periodic.field import Field
from nsfdcli.dynamics.periodic.year import Year
from nsfdcli.formulas.conditions import MIDDLE
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.formulas.expr import T

POINTS = 5
NODES = (np.sort(legendre.legroots([0] * (POINTS - 1) + [-1, 1])) + 1) / 2
_POWERS = np.arange(1, POINTS + 1)
# The integral of each Lagrange polynomial up to each node: the matrix of the Runge-Kutta method.
BUTCHER = NODES[:, None] ** _POWERS / _POWERS @ np.linalg.inv(np.vander(NODES, increasing=True))
# From the values at an interval's start and at its nodes, the coefficients of their polynomial.
TO_POWERS = np.linalg.inv(np.vander(np.append(0, NODES), increasing=True))


@dataclass(frozen=True)
class Grid:
    edges: Array  # in time
    pulses: dict[int, tuple[int, ...]]  # the events that fire at the start of an interval

    @property
    def lengths(self) -> Array:
        return np.diff(self.edges)

    def with_times(self, values: Values, shares: Array = NODES) -> Values:
        starts, lengths = self.edges[:-1, None], self.lengths[:, None]
        return {**values, T: starts + lengths * shares, MIDDLE: starts + lengths / 2}


def grid_of(year: Year, mesh: Array) -> Grid:
    """`mesh` counts in the year's segments, through one year or more. It has every whole number."""
    count = len(year.pulses)
    years, within = np.divmod(mesh, count)
    edges = years * year.length + np.interp(within, np.arange(count + 1), year.times)
    firsts = np.flatnonzero(mesh[:-1] % 1 == 0).tolist()
    pulses = {at: year.pulses[int(within[at])] for at in firsts}
    return Grid(edges, {at: events for at, events in pulses.items() if events})


def even_mesh(year: Year, count: int) -> Array:
    """About so many intervals, and one at least in each segment."""
    counts = np.ceil(count * np.diff(year.times) / year.length - 1e-6).clip(1).astype(int)
    parts = [at + np.arange(own) / own for at, own in enumerate(counts)]
    return np.concatenate([*parts, [len(counts)]])


def starts(
    field: Field, grid: Grid, solution: Array, last: Array, values: Values, of_empty: bool = False
) -> tuple[Array, Array]:
    """The value at each interval's start, after any pulses, and its derivative by that before them.

    `last` is the end of the period before. With `of_empty`, the derivative is that among the empty
    compartments.
    """
    found = np.concatenate([last[..., None, :], solution[..., :-1, -1, :]], axis=-2)
    size = len(field.empty if of_empty else field.unknowns)
    slopes = np.tile(np.eye(size), (*found.shape[:-1], 1, 1))
    for at, events in grid.pulses.items():
        moment = {**values, T: grid.edges[at], MIDDLE: grid.edges[at : at + 2].mean()}
        for pulse in (field.pulses[each] for each in events):
            here = field.at(found[..., at : at + 1, None, :].copy(), moment)
            own = (pulse.of_empty if of_empty else pulse.slopes)(here)[..., 0, 0, :, :]
            slopes[..., at, :, :] = own @ slopes[..., at, :, :]
            found[..., at, :] = pulse.values(here)[..., 0, 0, :]
    return found, slopes


def increments(field: Field, grid: Grid, solution: Array, values: Values) -> Array:
    """From each interval's start to its nodes, as the rates would have them."""
    rates = field.rates.values(field.at(solution, grid.with_times(values)))
    return np.asarray(grid.lengths[:, None, None] * (BUTCHER @ rates))


def condensed(grid: Grid, slopes: Array, by_start: Array, *sides: Array) -> tuple[Array, Array]:
    """Solves each interval's linear equations by themselves. `slopes` are those of the rates.

    Returns the change at the nodes for a change at the end of the interval before, and for each of
    the right `sides`, along a last axis.
    """
    *lead, points, size, _ = slopes.shape
    blocks = BUTCHER[:, None, :, None] * np.moveaxis(slopes, -3, -2)[..., None, :, :, :]
    matrix = grid.lengths[:, None, None] * blocks.reshape(*lead, points * size, points * size)
    first = np.broadcast_to(by_start[..., None, :, :], slopes.shape)
    columns = np.concatenate([first, *(side[..., None] for side in sides)], axis=-1)
    flat = columns.reshape(*lead, points * size, columns.shape[-1])
    found = np.linalg.solve(np.eye(points * size) - matrix, flat).reshape(columns.shape)
    return found[..., :size], found[..., size:]


def product(transitions: Array) -> tuple[Array, Array]:
    """Of the matrices of all intervals, and the logarithm of a factor that was taken out of it."""
    logarithm = np.zeros(transitions.shape[:-3])
    while transitions.shape[-3] > 1:
        pairs = transitions.shape[-3] // 2 * 2
        joined = transitions[..., 1:pairs:2, :, :] @ transitions[..., 0:pairs:2, :, :]
        sizes = np.abs(joined).max(axis=(-1, -2), keepdims=True, initial=1e-300)
        logarithm += np.log(sizes).sum(axis=(-1, -2, -3))
        transitions = np.concatenate([joined / sizes, transitions[..., pairs:, :, :]], axis=-3)
    return transitions[..., 0, :, :], logarithm


def exponents(transitions: Array) -> Array:
    """The logarithms of the Floquet multipliers. NaN where a matrix is not finite."""
    matrix, logarithm = product(transitions)
    is_finite = np.asarray(np.isfinite(matrix).all(axis=(-1, -2)))
    roots = np.linalg.eigvals(np.where(is_finite[..., None, None], matrix, 0)) + 0j
    found = np.log(np.where(roots == 0, 1e-300, roots)) + logarithm[..., None]
    return np.where(is_finite[..., None], found, np.nan)


def polynomials(first: Array, solution: Array) -> Array:
    """By interval, power of its share, and unknown. `first` has the values at their starts."""
    return np.asarray(TO_POWERS @ np.concatenate([first[..., None, :], solution], axis=-2))


def sampled(powers: Array, mesh: Array, places: Array) -> Array:
    """At any places of the mesh. One on an edge belongs to the interval that ends there."""
    at = (np.searchsorted(mesh, places - 1e-13) - 1).clip(0, len(powers) - 1)
    shares = (places - mesh[at]) / np.diff(mesh)[at]
    return np.asarray((shares[..., None, None] ** np.arange(POINTS + 1) @ powers[at])[..., 0, :])


def nodes_of(mesh: Array) -> Array:
    return np.asarray(mesh[:-1, None] + np.diff(mesh)[:, None] * NODES)
