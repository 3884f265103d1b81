"""Looks for every solution of the steady equations, by Newton's method from many starts.

Positive variables are sought as logarithms, on each set of compartments that can be occupied while
the rest stay empty. Newton's method then cannot slide onto the disease-free state, and treats ten
people and a billion alike.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from nsfdcli.dynamics.steady import steady
from nsfdcli.models.calculus import jacobian
from nsfdcli.models.evaluate import Array, Evaluator, MatrixEvaluator, Values
from nsfdcli.models.model import Model

_MOST_FACES = 128
_ITERATIONS = 50


def _newton(
    system: Callable[[Array], tuple[Array, Array]], points: Array, reach: Callable[[Array], Array]
) -> Array:
    """Damped least-squares steps from each point. Returns the points that converged."""
    found = [points[:0]]
    for _ in range(_ITERATIONS):
        residual, slopes = system(points)
        alive = np.isfinite(residual).all(axis=1) & (np.abs(slopes) < 1e150).all(axis=(1, 2))
        points, residual, slopes = points[alive], residual[alive], slopes[alive]
        if not len(points):
            break
        rows = np.abs(slopes).max(axis=2) + np.abs(residual) * 1e-6 + 1e-300
        slopes, residual = slopes / rows[..., None], residual / rows
        normal = slopes.mT @ slopes
        normal += np.eye(points.shape[1]) * (1e-14 * normal + 1e-40)
        move = np.linalg.solve(normal, slopes.mT @ residual[..., None])[..., 0]
        length = np.abs(move / reach(points)).max(axis=1)
        points = points - move / np.maximum(length, 1)[:, None]
        done = length < 1e-9
        found.append(points[done & (np.abs(residual).max(axis=1) < 1e-7)])
        points = points[~done]
    return np.concatenate(found)


class Search:
    def __init__(self, model: Model) -> None:
        self.model, self.system = model, steady(model)
        self.starts = 96 if model.size <= 24 else 24
        gains, losses = model.network.gains_and_losses()
        both = model.at_rest([*gains, *losses])
        self._sides = Evaluator(both)
        self._slopes = MatrixEvaluator(jacobian(both, model.states))

    def __call__(self, values: Values, scales: Array) -> Iterator[Array]:
        """Solutions, many of them repeated, those with the fewest occupied compartments first."""
        random = np.random.default_rng(0)
        with np.errstate(all="ignore"):
            if self.model.signed:
                found = list(self._signed(values, scales, random))
            else:
                faces = self._faces(values, scales)
                found = [x for face in faces for x in self._on_face(face, values, scales, random)]
        yield from found

    def _signed(self, values: Values, scales: Array, random: np.random.Generator) -> Array:
        shape = (2 * self.starts, self.model.size)
        points = scales * random.normal(size=shape) * 10 ** random.uniform(-2, 2, (shape[0], 1))
        points[0], points[1] = 0, self.system.initial(values)

        def system(x: Array) -> tuple[Array, Array]:
            return self.system.residual(x, values), self.system.jacobian(x, values)

        found = _newton(system, points, lambda x: scales + np.abs(x))
        found = np.where(np.abs(found) < 1e-14 * scales, 0, found)
        return found[np.argsort(np.abs(found / scales).sum(axis=1), kind="stable")]

    def _active(self, faces: Array, values: Values, scales: Array) -> list[Array]:
        """Which compartments can gain, and which can lose, when just these are occupied."""
        sizes = np.multiply.outer([1e-6, 0.3, 30], scales * np.linspace(0.5, 1, len(scales)))
        sides = self._sides(self.system.at(faces[:, None] * sizes, values))
        return np.split((sides > 0).any(axis=1), 2, axis=1)

    def _faces(self, values: Values, scales: Array) -> list[Array]:
        """The sets that nothing flows out of, and in which every member that loses also gains."""
        size = self.model.size
        known: dict[bytes, Array] = {}
        trials = np.array([[False] * size, [True] * size])
        while len(trials) and len(known) < _MOST_FACES:
            while ((grown := trials | self._active(trials, values, scales)[0]) != trials).any():
                trials = np.unique(grown, axis=0)
            while True:
                gains, loses = self._active(trials, values, scales)
                if not (fading := trials & loses & ~gains).any():
                    break
                trials = np.unique(trials & ~fading, axis=0)
            fresh = {face.tobytes(): face for face in trials if face.tobytes() not in known}
            known |= fresh
            wider = [face | np.eye(size, dtype=bool)[~face] for face in fresh.values()]
            trials = np.concatenate([trials[:0], *wider])[: 8 * _MOST_FACES]
        return sorted(known.values(), key=np.sum)[-_MOST_FACES:]

    def _on_face(
        self, face: Array, values: Values, scales: Array, random: np.random.Generator
    ) -> Array:
        size, own = self.model.size, np.flatnonzero(face)
        if not len(own):
            return np.zeros((1, size))
        gains, loses = self._active(face[None], values, scales)
        rows = np.flatnonzero(face & (gains | loses)[0])
        if not len(rows) and not self.system.kept:  # nothing moves here at all
            return (face * scales)[None]
        totals = np.abs(self.system.laws.weights) @ scales

        def states(logs: Array) -> Array:
            x = np.zeros((len(logs), size))
            x[:, own] = np.where(np.abs(logs) < 70, scales[own] * np.exp(logs), np.nan)
            return x

        def system(logs: Array) -> tuple[Array, Array]:
            x = states(logs)
            here = self.system.at(x, values)
            sides = self._sides(here)
            slopes = self._slopes(here)[..., own] / sides[..., None]
            residual = np.log(sides[:, rows] / sides[:, size + rows])
            slopes = slopes[:, rows] - slopes[:, size + rows]
            if len(totals):
                kept = self.system.residual(x, values)[:, size:] / totals
                steep = self.system.jacobian(x, values)[:, size:][..., own] / totals[:, None]
                residual, slopes = np.hstack([residual, kept]), np.hstack([slopes, steep])
            return residual, slopes * x[:, None, own]

        # Every start has its own level of infection, from a trace to far more than everyone.
        level = np.linspace(-14, 3, self.starts)[:, None]
        follows = random.random((self.starts, len(own))) < 0.5
        follows[::2] = np.isin(own, self.model.infected) if self.model.infected else follows[::2]
        logs = level * follows + random.normal(-1, 1.5, follows.shape)
        return states(_newton(system, logs, lambda logs: np.full_like(logs, 2.0)))


@lru_cache(maxsize=8)
def search(model: Model) -> Search:
    return Search(model)
