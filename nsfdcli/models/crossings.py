"""Flows from one group into another, or between a split compartment and a shared one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import prod

import numpy as np

from nsfdcli.formulas.expr import ONE, ZERO, Axes, Expr, joined
from nsfdcli.formulas.groups import arrays
from nsfdcli.formulas.groups.arrays import Matrix, Role
from nsfdcli.formulas.groups.writer import Writer
from nsfdcli.models.flows import Flow


@cache
def _row_sums(route: Matrix) -> Expr:
    sums = route.values.sum(axis=1)
    if route.role is Role.GROUP:
        return ONE
    return arrays.table(route.name, (route.axis,), sums, route.role or Role.ROW_SUMS)


@dataclass(frozen=True)
class Crossing:
    """From group i to group j, the flow is the rate in i times route[i, j], for each route."""

    source: int
    target: int
    rate: Expr
    routes: tuple[Matrix, ...]
    ends: tuple[Axes, Axes]  # those of the source and of the target

    @property
    def axes(self) -> Axes:
        """Along which it joins groups."""
        apart = (axis for axis in joined(*self.ends) if not all(axis in end for end in self.ends))
        return joined(tuple(apart), tuple(route.axis for route in self.routes))

    def leaving(self, rate: Expr) -> Expr:
        """What the source loses at this rate."""
        for route in self.routes:
            rate = _row_sums(route) * rate
        return arrays.summed(rate, [axis for axis in self.ends[1] if axis not in self.ends[0]])

    def arriving(self, rate: Expr) -> Expr:
        for route in self.routes:
            rate = arrays.mixed(route.transposed, rate)
        return arrays.summed(rate, [axis for axis in self.ends[0] if axis not in self.ends[1]])

    def written_out(self, writer: Writer, firsts: Sequence[int]) -> Iterator[Flow]:
        """`firsts` has the place of each compartment's first group."""
        axes = joined(*self.ends)
        shape = arrays.shape(axes)
        numbers = np.arange(arrays.size(axes)).reshape(shape)
        for at, rate in zip(np.ndindex(shape), writer.each(self.rate, axes), strict=True):
            ways = [[(place, 1.0)] for place in at]
            for route in self.routes:
                columns, weights = route.rows[at[axes.index(route.axis)]]
                ways[axes.index(route.axis)] = [*zip(columns, weights.tolist(), strict=True)]
            source = firsts[self.source] + (int(numbers[at]) if self.ends[0] else 0)
            for way in product(*ways) if rate is not ZERO else ():
                places, shares = zip(*way, strict=True)
                target = firsts[self.target] + (int(numbers[places]) if self.ends[1] else 0)
                if source != target:
                    yield Flow(source, target, prod(shares) * rate)
