"""Values by group, from the lists, mappings and files that a spec gives."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nsfdcli.formats.arrays import Side, read_array
from nsfdcli.formats.tables.grids import grids_of
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Axes, Axis, Expr
from nsfdcli.formulas.groups import arrays
from nsfdcli.formulas.groups.arrays import Matrix, Picks
from nsfdcli.formulas.groups.labels import axis_named, picks_of
from nsfdcli.formulas.groups.scope import matrix_symbol
from nsfdcli.spec.errors import Key, SpecError
from nsfdcli.spec.formula import FormulaError, constant
from nsfdcli.spec.load import Experiment


class Given(NamedTuple):
    numbers: Expr  # a table or a matrix
    formulas: list[tuple[Picks, str]]  # the entries of a list that are no plain numbers


def _in_order(key: Key, items: Any, axis: Axis) -> list[tuple[Key, Any]]:
    """The entries of a list, or of a mapping by label, each with its key."""
    if isinstance(items, Mapping):
        for label in items:
            picks_of((*key, label), [label], (axis,))
        for label in axis.labels:
            if label not in items:
                raise SpecError(key, f"'{label}' of {axis.name} has no value", "Add one.")
        return [((*key, label), items[label]) for label in axis.labels]
    if not isinstance(items, list) or len(items) != len(axis.labels):
        count = f"{len(items)} entries" if isinstance(items, list) else "one value"
        cause = f"this has {count}, but {axis.name} has {len(axis.labels)} groups"
        raise SpecError(key, cause, "Give one for each group.")
    return [((*key, at), item) for at, item in enumerate(items)]


def _typed(key: Key, items: Any, axes: Axes, signed: bool) -> tuple[Array, list[tuple[Picks, str]]]:
    entries = _in_order(key, items, axes[0])
    if len(axes) == 1 and any(isinstance(item, list | dict) for _, item in entries):
        axes = (axes[0], axes[0])
    if len(axes) == 2:
        entries = [entry for row in entries for entry in _in_order(*row, axes[1])]
    shape, formulas = [len(axis.labels) for axis in axes], list[tuple[Picks, str]]()
    values = np.zeros(shape)
    for at, (place, item) in zip(np.ndindex(*shape), entries, strict=True):
        cell = ", ".join(axis.labels[index] for axis, index in zip(axes, at, strict=True))
        if isinstance(item, list | dict):
            raise SpecError(place, f"the entry for {cell} is no single value", "Give a number.")
        try:
            values[at] = constant(item) if isinstance(item, str) else item
        except FormulaError as error:
            if len({*axes}) < len(axes):
                remedy = "A matrix holds numbers. Scale or add whole ones in a formula."
                raise SpecError(place, f"at {cell}, {error.cause}", remedy) from None
            formulas.append((dict(zip(axes, at, strict=True)), item))
        if values[at] < 0 and not signed:
            remedy = "Give zero or more. A sign belongs in the formula that uses it."
            raise SpecError(place, f"the entry for {cell} is negative ({values[at]:g})", remedy)
    return values, formulas


def by_group(experiment: Experiment, key: Key, entry: Mapping[str, Any], known: Axes) -> Given:
    """`entry` has one key: an axis, or two with a comma between."""
    [(heading, items)] = entry.items()
    name, key, signed = str(key[-1]), (*key, heading), experiment.model.signed
    axes = tuple(axis_named(key, part, known) for part in re.split(r"[\s,]+", heading.strip()))
    if len(axes) > 2:
        raise SpecError(key, "a table has one axis or two", "Multiply two tables.")
    formulas: list[tuple[Picks, str]] = []
    if isinstance(items, str):
        path, content = experiment.files[items]
        sides = [Side(axis.name, axis.labels) for axis in dict.fromkeys(axes)]
        values = read_array(grids_of(content, Path(path), None, key), sides, signed)
    else:
        values, formulas = _typed(key, items, axes, signed)
    axes = tuple(dict.fromkeys(axes))
    if values.ndim > len(axes):
        return Given(matrix_symbol(Matrix(name, axes[0], values)), [])
    if axes[0].position > axes[-1].position:
        axes, values = axes[::-1], values.T
    return Given(arrays.table(name, axes, values), formulas)
