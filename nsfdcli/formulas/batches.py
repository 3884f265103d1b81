"""A long list of operations, regrouped so that NumPy does many of them in one call."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from nsfdcli.formulas.operations import OPERATIONS

# The place of a result, what computes it, and the places of its arguments.
Step = tuple[Any, Callable[..., Any], Sequence[Any]]


def _dots(weights: Any, terms: Any) -> Any:
    return np.einsum("i...,i...->...", weights, terms)


def batched(steps: Sequence[Step]) -> list[Step]:
    """Steps of one kind become one, with arrays of places, where none needs another's result."""
    depths: dict[int, int] = {}
    groups: dict[tuple[int, Callable[..., Any], int], list[list[int]]] = {}
    for at, compute, args in steps:
        depths[at] = 1 + max(depths.get(arg, 0) for arg in args)
        groups.setdefault((depths[at], compute, len(args)), []).append([at, *args])
    found: list[Step] = []
    for (_, compute, _), members in sorted(groups.items(), key=lambda group: group[0][0]):
        results, *arguments = np.array(members).T.copy()
        if compute is OPERATIONS["dot"]:  # its hundreds of arguments become two
            compute, arguments = _dots, np.split(np.array(arguments), 2)
        found.append((results, compute, arguments))
    return found
