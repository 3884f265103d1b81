"""Looks for every solution of the steady equations, by Newton's method from many starts.

Positive variables are sought as logarithms, on each set of compartments that can be occupied while
the rest stay empty, and each equation is taken as log(gains / losses) = 0. Newton's method then
cannot slide onto the disease-free state, and treats ten people and a billion alike.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from nsfdcli.dynamics.linear import solve_each
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array, Evaluator, Values
from nsfdcli.formulas.expr import Expr, apply, total
from nsfdcli.formulas.factoring import as_typed
from nsfdcli.formulas.intervals import bounds
from nsfdcli.formulas.jacobians import Jacobian
from nsfdcli.formulas.operations import TINY
from nsfdcli.formulas.terms import Term
from nsfdcli.models.model import Model

# For a model of up to so many compartments: the most faces searched, and the starts on each.
_EFFORTS = ((24, 128, 96), (100, 128, 24), (200, 16, 24), (np.inf, 6, 10))
_STARTS_FOR_TOTALS = 2
_TRIALS_PER_FACE = 8  # in one round of widening
# Shares of its population below which a compartment of a given state is tried as empty.
_NEGLIGIBLE = (0, 1e-12, 1e-8, 1e-5, 1e-2)
# Shares of its population at which a face is probed for gains and losses.
_PROBES = (1e-6, 0.3, 30)
_LEAST_SHARE = 1e-25  # stands for an empty compartment, which has no logarithm
_LARGEST_LOG = 70  # of a share; a point past it, either way, is given up
_LONGEST_LOG_STEP = 2.0
_NEAR_ZERO = 1e-7  # of its population; a signed variable below it is also tried as zero
_ROUND_OFF = 1e-14  # of its population

# Newton's method.
_ITERATIONS = 50
_STEEPEST = 1e150  # its square still fits in a double
_RESIDUAL_WEIGHT = 1e-6  # in the size of a row, beside its largest slope
_DAMPING, _LEAST_DAMPING = 1e-14, 1e-40  # a share of the diagonal, and a number added to it
_LAST_STEP = 1e-9  # of the longest step allowed
_SOLVED = 1e-7  # the largest scaled residual of a solution


def _newton(
    system: Callable[[Array], tuple[Array, Array]], points: Array, reach: Callable[[Array], Array]
) -> Array:
    """Damped least-squares steps from each point. Returns the points that converged.

    A Gauss-Newton step solves (J^T J + damping) move = J^T r, and is cut to at most `reach`.
    """
    found = [points[:0]]
    for _ in range(_ITERATIONS):
        residual, slopes = system(points)
        alive = np.isfinite(residual).all(axis=1) & (np.abs(slopes) < _STEEPEST).all(axis=(1, 2))
        points, residual, slopes = points[alive], residual[alive], slopes[alive]
        if not len(points):
            break
        rows = np.abs(slopes).max(axis=2) + np.abs(residual) * _RESIDUAL_WEIGHT + TINY
        slopes, residual = slopes / rows[..., None], residual / rows
        normal = slopes.mT @ slopes
        normal += np.eye(points.shape[1]) * (_DAMPING * normal + _LEAST_DAMPING)
        move = solve_each(normal, (slopes.mT @ residual[..., None])[..., 0])
        length = np.abs(move / reach(points)).max(axis=1)
        points = points - move / np.maximum(length, 1)[:, None]
        done = length < _LAST_STEP
        found.append(points[done & (np.abs(residual).max(axis=1) < _SOLVED)])
        points = points[~done]
    return np.concatenate(found)


def _sides(model: Model, equation: Expr) -> tuple[Expr, Expr]:
    """Its gains and its losses. A term that can change sign is on the side where it falls."""
    terms = model.expander.balance(equation)
    sizes = [Term(1, term.coefficient, term.monomial).formula() for term in terms]
    sure = [low >= 0 for low, _ in bounds(sizes, model.ranges)]
    fixed = [term for term, is_sure in zip(terms, sure, strict=True) if is_sure]
    others = [term.formula() for term, is_sure in zip(terms, sure, strict=True) if not is_sure]
    gains = as_typed(model.expander, [t for t in fixed if t.is_gain], [(1, equation)])
    losses = as_typed(model.expander, [-t for t in fixed if not t.is_gain], [(-1, equation)])
    return (
        gains + total(apply("max", other, 0) for other in others),
        losses + total(apply("max", -other, 0) for other in others),
    )


class Search:
    def __init__(self, model: Model) -> None:
        self.model, self.system = model, steady(model)
        _, self.most_faces, self.starts = next(row for row in _EFFORTS if model.size <= row[0])
        equations = self.system.equations
        sides = [] if model.signed else [_sides(model, equation) for equation in equations]
        both = [*(gains for gains, _ in sides), *(losses for _, losses in sides)]
        self._counted: tuple[Values, int] = {}, 0  # the faces that were last found
        self._sides = Evaluator(both)
        self._slopes = Jacobian(both, model.states)

    def __call__(self, values: Values, scales: Array) -> Iterator[Array]:
        """The solutions on each face, many of them repeated; the smallest faces first."""
        random = np.random.default_rng(0)
        if self.model.signed:
            shape = (2 * self.starts, self.model.size)
            points = scales * random.normal(size=shape) * 10 ** random.uniform(-2, 2, (shape[0], 1))
            points[0], points[1] = 0, self.system.initial(values)
            yield from self._signed(points, values, scales)[:, None]
            return
        for face in self._faces(values, scales)[-self.most_faces :]:
            # Every start has its own level of infection, from a trace to far more than everyone.
            level = np.linspace(-14, 3, self.starts)[:, None]
            follows = random.random((self.starts, len(face))) < 0.5
            if self.model.infected:
                follows[::2] = np.isin(range(len(face)), self.model.infected)
            logs = level * follows + random.normal(-1, 1.5, follows.shape)
            found = self._on_face(face, logs, values, scales)
            yield np.concatenate([found, self._below(face, found, values, scales)])

    def _below(self, face: Array, found: Array, values: Values, scales: Array) -> Array:
        """From close-set levels of infection under the highest found, where saddles lie.

        One beside a kink, as of a treatment's capacity, draws few of the scattered starts.
        """
        infected = np.isin(range(len(face)), self.model.infected) & face
        if not (len(found) and infected.any()):
            return found[:0]
        highest = found[found[:, infected].sum(axis=1).argmax()]
        logs = np.log(np.where(face, highest / scales, 1))
        levels = np.linspace(-8, -0.05, self.starts * 2 // 3)[:, None]
        return self._on_face(face, logs + levels * infected, values, scales)

    def face_count(self, values: Values, scales: Array) -> int:
        if self.model.signed:
            return 1
        counted_at, count = self._counted
        return count if values is counted_at else len(self._faces(values, scales))

    def omits_faces(self, values: Values, scales: Array) -> bool:
        return self.face_count(values, scales) > self.most_faces

    def near(self, state: Array, values: Values, scales: Array) -> Array:
        """The solutions that one state leads to, also with its smallest compartments emptied."""
        if self.model.signed:
            return self._signed(state[None], values, scales)
        faces = np.unique(np.greater.outer(state / scales, _NEGLIGIBLE).T, axis=0)
        logs = np.log(np.maximum(state / scales, _LEAST_SHARE))[None]
        closed = np.unique(self._closed(faces, values, scales), axis=0)
        return np.concatenate([self._on_face(face, logs, values, scales) for face in closed])

    @np.errstate(all="ignore")
    def _signed(self, points: Array, values: Values, scales: Array) -> Array:
        def system(x: Array) -> tuple[Array, Array]:
            return self.system.residual(x, values), self.system.jacobian(x, values)

        def reach(x: Array) -> Array:
            return scales + np.abs(x)

        found = _newton(system, points, reach)
        # Newton's method leaves a multiple root at zero only to about half of its digits.
        small = np.abs(found) < _NEAR_ZERO * scales
        again = _newton(system, (found * ~small)[small.any(axis=1)], reach)
        found = np.concatenate([again * (np.abs(again) >= _NEAR_ZERO * scales), found])
        found = np.where(np.abs(found) < _ROUND_OFF * scales, 0, found)
        return found[np.argsort(np.abs(found / scales).sum(axis=1), kind="stable")]

    def _active(self, faces: Array, values: Values, scales: Array) -> list[Array]:
        """Which equations can gain, and which can lose, when just these are occupied."""
        sizes = np.multiply.outer(_PROBES, scales * np.linspace(0.5, 1, len(scales)))
        sides = self._sides(self.system.at(faces[:, None] * sizes, values))
        return np.split((sides > 0).any(axis=1), 2, axis=1)

    def _closed(self, faces: Array, values: Values, scales: Array) -> Array:
        """With all that they fill, and then without the members that only lose."""
        size = self.model.size
        while True:
            gains, _ = self._active(faces, values, scales)
            grown = faces | gains[:, :size]
            if (grown == faces).all():
                break
            faces = np.unique(grown, axis=0)
        while True:
            gains, loses = self._active(faces, values, scales)
            fading = faces & loses[:, :size] & ~gains[:, :size]
            if not fading.any():
                return faces
            faces = np.unique(faces & ~fading, axis=0)

    def _faces(self, values: Values, scales: Array) -> list[Array]:
        """The sets that nothing flows out of, and in which every member that loses also gains."""
        size = self.model.size
        known: dict[bytes, Array] = {}
        trials = np.array([[False] * size, [True] * size])
        while len(trials) and len(known) <= self.most_faces:
            trials = self._closed(trials, values, scales)
            fresh = {face.tobytes(): face for face in trials if face.tobytes() not in known}
            known |= fresh
            wider = [face | np.eye(size, dtype=bool)[~face] for face in fresh.values()]
            trials = np.concatenate([trials[:0], *wider])
            most = _TRIALS_PER_FACE * self.most_faces
            trials = trials[:: -(-len(trials) // most) or 1]  # spread over all the compartments
        self._counted = values, len(known)
        return sorted(known.values(), key=np.sum)

    @np.errstate(all="ignore")
    def _on_face(self, face: Array, logs: Array, values: Values, scales: Array) -> Array:
        """From the starts `logs`, which are logarithms of shares of `scales`."""
        size, own = self.model.size, np.flatnonzero(face)
        if not len(own):
            return np.zeros((1, size))

        def states(logs: Array) -> Array:
            x = np.zeros((len(logs), size))
            x[:, own] = np.where(np.abs(logs) < _LARGEST_LOG, scales[own] * np.exp(logs), np.nan)
            return x

        [gains], [loses] = self._active(face[None], values, scales)
        members_and_totals = np.pad(face, (0, len(gains) - size), constant_values=True)
        rows = np.flatnonzero((gains | loses) & members_and_totals)
        if not (gains & loses)[rows].all():
            return np.zeros((0, size))
        if not len(rows):  # nothing moves here at all
            return states(logs[-1:, own])
        if rows.min() >= size:  # only the totals must be met, and any state that does will serve
            logs = logs[-_STARTS_FOR_TOTALS:]

        def system(logs: Array) -> tuple[Array, Array]:
            x = states(logs)
            here = self.system.at(x, values)
            sides = self._sides(here)
            slopes = self._slopes(here)[..., own] / sides[..., None]
            residual = np.log(sides[:, rows] / sides[:, len(gains) + rows])
            return residual, (slopes[:, rows] - slopes[:, len(gains) + rows]) * x[:, None, own]

        def reach(logs: Array) -> Array:
            return np.full_like(logs, _LONGEST_LOG_STEP)

        return states(_newton(system, logs[:, own], reach))


@lru_cache(maxsize=8)
def search(model: Model) -> Search:
    return Search(model)
