"""The line or rectangle of a reaction-diffusion model, and its grid."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, Values, evaluate
from nsfdcli.formulas.expr import Expr, symbol
from nsfdcli.spec.errors import SpecError

POSITION = (symbol("x", expr.SPACE), symbol("y", expr.SPACE))
EDGE = symbol("edge", expr.SPACE)  # one on the boundary, and zero inside

_GB = 10**9
_BYTES_PER_VALUE = 8
_ASSUMED_MEMORY = 16 * _GB  # where the system does not say
_USABLE_SHARE = 0.75  # of the machine's memory
_ARRAYS_PER_COMPARTMENT, _SHARED_ARRAYS = 8, 6  # allowed for, each the size of the grid
_LINKS_PER_COMPARTMENT = 10  # as many more, where diffusion depends on position


def require_memory(key: tuple[str, ...], values: float, what: str, remedy: str) -> None:
    try:
        available = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):
        available = _ASSUMED_MEMORY
    wanted, allowed = _BYTES_PER_VALUE * values, _USABLE_SHARE * available
    if wanted > allowed:
        needed, usable, there = (f"{size / _GB:.3g} GB" for size in (wanted, allowed, available))
        cause = (
            f"{what} needs about {needed} of memory, which is more than the {usable} that a run "
            f"may take of this machine's {there}"
        )
        raise SpecError(key, cause, remedy)


@dataclass(frozen=True, eq=False)
class Space:
    """Nodes include both ends. Each axis takes the nearest step that divides it."""

    extents: list[tuple[float, float]]
    step: float
    diffusion: list[Expr]
    periodic: bool
    fixed: dict[int, Expr]  # boundary values by compartment; the others have no flux

    def __post_init__(self) -> None:
        nodes = math.prod((high - low) / self.step + 1 for low, high in self.extents)
        values = nodes * (_ARRAYS_PER_COMPARTMENT * len(self.diffusion) + _SHARED_ARRAYS)
        values += 0 if self.is_even else nodes * _LINKS_PER_COMPARTMENT * len(self.diffusion)
        what = f"a grid of {nodes:.3g} nodes"
        require_memory(("space", "step"), values, what, "Take a longer step.")
        if min(self.intervals) < 2:
            raise SpecError(("space", "step"), "the grid has no inner node", "Take a shorter step.")

    @property
    def is_even(self) -> bool:
        """Whether diffusion is the same everywhere."""
        return not any(coefficient.kinds & expr.SPACE for coefficient in self.diffusion)

    def refined(self, step: float) -> "Space":
        return replace(self, step=step)

    @property
    def intervals(self) -> list[int]:
        return [round((high - low) / self.step) for low, high in self.extents]

    @property
    def spacings(self) -> list[float]:
        return [(b - a) / count for (a, b), count in zip(self.extents, self.intervals, strict=True)]

    @cached_property
    def axes(self) -> list[Array]:
        return [
            np.linspace(a, b, n + 1) for (a, b), n in zip(self.extents, self.intervals, strict=True)
        ]

    def coordinates(self) -> dict[Expr, Array]:
        """Arrays that broadcast to the grid."""
        grids = np.meshgrid(*self.axes, indexing="ij", sparse=True)
        return dict(zip(POSITION, grids, strict=False))

    def edge(self) -> Array:
        inner = np.zeros([count - 1 for count in self.intervals])
        return np.pad(inner, 1, constant_values=1)

    def mean(self, fields: Array) -> Array:
        """Over the domain, by the trapezoidal rule. The grid's axes come just before the last."""
        for _ in self.extents:
            fields = np.trapezoid(fields, axis=-2) / (fields.shape[-2] - 1)
        return fields


@dataclass(frozen=True)
class Average:
    """The value of a symbol that stands for a formula's mean over the domain."""

    formula: Expr
    space: Space

    def __call__(self, values: Values) -> Array:
        names = expr.symbols([self.formula], expr.PARAMETER)
        members = np.broadcast(0.0, *(values[name] for name in names))
        grid = self.space.coordinates()
        if names:
            each = (grid | dict(zip(names, row[1:], strict=True)) for row in members)
            fields: Iterable[Array] = (evaluate([self.formula], own) for own in each)
        else:
            fields = [evaluate([self.formula], grid)]
        return np.reshape([self.space.mean(field)[0] for field in fields], members.shape)
