"""Compact tables by group, for the console. The files have every group."""

from collections.abc import Mapping

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Axes, Axis
from nsfdcli.formulas.groups.arrays import shape
from nsfdcli.output.console import Figure, Screen, number

_MOST_ROWS = 20

# Values by group, and for a percentage what they are a share of: by group too, or one number.
Column = tuple[Array, Array | float | None]


def percent(share: float) -> Figure:
    return Figure(f"{number(100 * share, 3)}%" if np.isfinite(share) else "-")


def along(values: Array, axes: Axes, axis: Axis) -> Array:
    """Added up along the other axes. The groups are the last axis of `values`."""
    grid = np.reshape(values, (*np.shape(values)[:-1], *shape(axes)))
    return np.asarray(grid.sum(axis=tuple(a.position - len(axes) for a in axes if a is not axis)))


def _bands(axis: Axis) -> list[range]:
    """Neighbours are put together where there are too many to list."""
    count = len(axis.labels)
    width = -(-count // _MOST_ROWS)
    return [range(first, min(first + width, count)) for first in range(0, count, width)]


def show_by_group(screen: Screen, axes: Axes, columns: Mapping[str, Column]) -> None:
    """A table for each axis."""
    for axis in axes:
        rows = []
        for band in _bands(axis):
            first, last = axis.labels[band[0]], axis.labels[band[-1]]
            row: list[str | float] = [first if len(band) == 1 else f"{first} to {last}"]
            for values, whole in columns.values():
                part = along(values, axes, axis)[band].sum()
                if isinstance(whole, np.ndarray):
                    whole = along(whole, axes, axis)[band].sum()
                row.append(part if whole is None else percent(part / whole if whole else np.nan))
            rows.append(row)
        screen.table([axis.name, *columns], rows, spaced=axis is axes[-1])
