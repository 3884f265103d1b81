"""The diffusion coefficient between neighbouring nodes, where it depends on position.

Along a link it is the harmonic mean, as for resistances in series, and across it the plain mean. So
the flux is right at a jump in the coefficient, and a zero anywhere on a link is a wall.
"""

import numpy as np

from nsfdcli.formulas.evaluate import Array, Evaluator, Values
from nsfdcli.models.space import POSITION, Space
from nsfdcli.spec.errors import SpecError

_ALONG = (np.arange(4) + 0.5) / 4  # the shares of a link at which it is sampled
_ACROSS = (-0.25, 0.25)  # of the spacing


def checked(coefficients: Array) -> Array:
    if not (np.isfinite(coefficients) & (coefficients >= 0)).all():
        cause = "a coefficient is negative or not finite"
        raise SpecError(("space", "diffusion"), cause, "Give zero or more.")
    return coefficients


def _forward(space: Space, values: Values, axis: int) -> Array:
    """From each node but the last to its next along this axis, and then by compartment."""
    coefficients, planar = Evaluator(space.diffusion), len(space.extents) > 1

    def sampled(along: float, across: float) -> Array:
        places = []
        for at, (nodes, spacing) in enumerate(zip(space.axes, space.spacings, strict=True)):
            low, high = space.extents[at]
            moved = nodes[:-1] + along * spacing if at == axis else nodes + across * spacing
            wrapped = low + (moved - low) % (high - low)
            places.append(wrapped if space.periodic else np.clip(moved, low, high))
        grid = dict(zip(POSITION, np.meshgrid(*places, indexing="ij", sparse=True), strict=False))
        return checked(coefficients({**values, **grid}))

    with np.errstate(divide="ignore"):
        lines = [
            len(_ALONG) / sum(1 / sampled(along, across) for along in _ALONG)
            for across in (_ACROSS if planar else [0.0])
        ]
    return np.asarray(sum(lines) / len(lines))


def links(space: Space, values: Values, shape: list[int]) -> Array:
    """By compartment, axis, side (before or after) and cell. Without flux, an end is a mirror."""
    found, inner = [], tuple(map(slice, shape))
    for axis in range(len(shape)):
        ends = [(1, 1) if at == axis else (0, 0) for at in range(len(shape) + 1)]
        padded = np.pad(_forward(space, values, axis), ends, "wrap" if space.periodic else "edge")
        sides = (np.delete(padded, end, axis)[inner] for end in (-1, 0))
        found.append([side.reshape(-1, side.shape[-1]) for side in sides])
    return np.ascontiguousarray(np.moveaxis(np.array(found), -1, 0))
