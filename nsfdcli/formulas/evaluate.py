"""The values of formulas, on numbers or on whole arrays."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nsfdcli.formulas.batches import Step, batched
from nsfdcli.formulas.expr import ZERO, Expr, nodes
from nsfdcli.formulas.operations import OPERATIONS

Array = NDArray[Any]
Values = Mapping[Expr, Any]

# When operations are done in batches.
_MANY_STEPS, _FEW_CALLS, _FEW_MEMBERS = 300, 2, 200
_MOST_VALUES = 10**7
_STEPS_PER_BATCH = 4


class Evaluator:
    """Formulas made ready to evaluate many times. A failed operation gives NaN or infinity."""

    def __init__(self, roots: Sequence[Expr]) -> None:
        order = nodes(roots)
        index = {node: at for at, node in enumerate(order)}
        self._start: list[Any] = [np.float64(n.value) if n.op == "number" else None for n in order]
        self._inputs = [(index[node], node) for node in order if node.op == "symbol"]
        self._steps = [
            (index[node], OPERATIONS[node.op], [index[arg] for arg in node.args])
            for node in order
            if node.args
        ]
        self._outputs = [(at, index[root]) for at, root in enumerate(roots) if root is not ZERO]
        self._count, self._calls = len(roots), 0

    @cached_property
    def _batches(self) -> list[Step]:
        return batched(self._steps)

    @cached_property
    def _numbers(self) -> Array:
        return np.array([value or 0.0 for value in self._start])

    @cached_property
    def _places(self) -> Array:
        return np.array(self._outputs, int).reshape(-1, 2).T

    def _gains_by_batches(self, members: int) -> bool:
        """They take a few calls to repay their sorting, and hold every value for every member."""
        is_long = len(self._steps) > _MANY_STEPS and self._calls > _FEW_CALLS
        if not is_long or members > _FEW_MEMBERS or members * len(self._start) > _MOST_VALUES:
            return False
        return _STEPS_PER_BATCH * len(self._batches) < len(self._steps)

    def __call__(self, values: Values) -> Array:
        """The results along a last axis, after the shape that all the values broadcast to."""
        shapes = {getattr(value, "shape", ()) for value in values.values()}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        self._calls += 1
        in_batches = self._gains_by_batches(math.prod(shape))
        slots: Any = (
            np.multiply.outer(self._numbers, np.ones(shape)) if in_batches else [*self._start]
        )
        for at, node in self._inputs:
            # A symbol may stand for something that computes itself, such as a kernel's integral.
            value = node.value(values) if callable(node.value) else values[node]
            slots[at] = np.asarray(value, dtype=float)[()]
        with np.errstate(all="ignore"):
            for at, compute, args in self._batches if in_batches else self._steps:
                slots[at] = compute(*[slots[arg] for arg in args])
        results = np.zeros((self._count, *shape))
        for position, at in [self._places] if in_batches else self._outputs:
            results[position] = slots[at]
        return results.transpose(*range(1, results.ndim), 0)


class MatrixEvaluator:
    """An `Evaluator` for a matrix of formulas."""

    def __init__(self, rows: Sequence[Sequence[Expr]]) -> None:
        self._shape = (len(rows), len(rows[0]) if rows else 0)
        self._entries = Evaluator([entry for row in rows for entry in row])

    def __call__(self, values: Values) -> Array:
        entries = self._entries(values)
        return entries.reshape(entries.shape[:-1] + self._shape)


def evaluate(roots: Sequence[Expr], values: Values) -> Array:
    return Evaluator(roots)(values)


def value_of(root: Expr, values: Values) -> float:
    return float(evaluate([root], values)[0])


def bind(variables: Sequence[Expr], array: Array) -> dict[Expr, Array]:
    """Values for `variables` from the last axis of an array."""
    return {variable: array[..., at] for at, variable in enumerate(variables)}
