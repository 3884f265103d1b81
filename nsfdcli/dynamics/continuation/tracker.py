"""The equations of a branch of equilibria. A point is its scaled state, and then its position."""

import numpy as np

from nsfdcli.dynamics.continuation.core import Follower, Move, Path, Point, Range, around, bordered
from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.spectra import stability
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.models.model import Model

_TRACE = 1e-3  # of its scale; put in a compartment to see what it fills


class Tracker(Follower[Path]):
    def __init__(self, model: Model, span: Range, scales: Array) -> None:
        self.model, self.system, self.span, self.scales = model, steady(model), span, scales
        self.symbol, self.value = span.symbol, span.value

    def values(self, position: float | Array) -> Values:
        return self.model.parameters | {self.symbol: self.value(position)}

    def state(self, z: Array) -> Array:
        return z[..., :-1] * self.scales

    def _equations(self, path: Path, state: Array, positions: Array) -> tuple[Array, Array]:
        """The residuals at several positions, and their derivative by the state at the first."""
        if path.pinned:
            return state - disease_free(self.model)(self.values(positions)), np.eye(len(state))
        residuals = self.system.residual(state, self.values(positions))
        return residuals, self.system.jacobian(state, self.values(positions[0]))

    def linear(self, path: Path, z: Array) -> tuple[Array, Array]:
        """The residual and its derivative by z; by the position, a central difference."""
        positions = np.array([z[-1], *around(z[-1])])
        (residual, before, after), slopes = self._equations(path, self.state(z), positions)
        by_position = (after - before) / (positions[2] - positions[1])
        return residual, np.column_stack([slopes * self.scales, by_position])

    def move(self, path: Path, z: Array, guess: Array, normal: Array) -> Move | None:
        return bordered(*self.linear(path, z), normal, np.append(path.occupied, True))

    def described(self, path: Path, z: Array, tangent: Array) -> Point:
        values = self.values(np.clip(z[-1], 0, 1))
        roots = stability.eigenvalues(self.model, self.state(z), values, path.neutral)
        return Point(z, tangent, roots)

    def feasible(self, path: Path, z: Array) -> bool:
        return self.model.signed or bool((z[:-1][path.occupied] > 0).all())

    def closure(self, occupied: Array, point: Point) -> Array:
        """These compartments, and all that they fill."""
        for _ in occupied:
            state = self.state(point.z) + _TRACE * self.scales * occupied
            rates = self.system.residual(state, self.values(point.z[-1]))[: len(state)]
            occupied = occupied | (rates != 0)
        return occupied
