"""The times at which a continuous function of t has a kink, a peak or its steepest part.

An adaptive step that only samples a rate can leap over a short campaign and see no error. Between
landmarks each such function is monotone, so a step that lands on all of them sees its extremes.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.calculus import derivatives
from nsfdcli.formulas.conditions import held, zeros
from nsfdcli.formulas.evaluate import Array, Values, evaluate
from nsfdcli.formulas.expr import Expr, T, apply, nodes, symbols
from nsfdcli.formulas.factoring import summands
from nsfdcli.formulas.operations import COMPARISONS
from nsfdcli.formulas.tables import lookup_of
from nsfdcli.spec.errors import SpecError

_ARITHMETIC = ("+", "-", "*", "/", "share")
_RANGE_SAMPLES = 101  # over the whole run, to find the range of a function
_CANCELLED = 1e-13  # of its terms
_FAR_OUTSIDE = 0.5  # of that range


def _varies(formula: Expr) -> bool:
    """With time alone, and not just by jumps."""
    if formula.kinds & ~(expr.TIME | expr.PARAMETER):
        return False
    return [name for name in symbols(held([formula]), expr.TIME) if name is T] == [T]


def _mixes_time_and_state(formula: Expr) -> bool:
    return bool(formula.kinds & expr.TIME and formula.kinds & expr.DYNAMIC)


def _bare(level: Expr) -> list[Expr]:
    """The factors that can be zero, without those that only scale it."""
    found, waiting = [], [level]
    for node in waiting:
        if node.op == "*":
            waiting += node.args
        elif node.op in ("neg", "/", "^", "abs", "sqrt"):
            waiting.append(node.args[0])
        elif node.op not in ("exp", "cosh") and _varies(node):
            found.append(node)
    return found


@lru_cache(maxsize=8)
def _levels(roots: tuple[Expr, ...]) -> tuple[list[Expr], list[Expr]]:
    """Formulas that are zero where something sets in, and where something turns."""
    onsets, turns = list[Expr](), list[Expr]()
    for node in nodes(roots, lambda node: node.kinds & expr.TIME):
        if not node.kinds & expr.TIME or node.op in (*COMPARISONS, "floor", "neg", "where"):
            continue
        if lookup_of(node):  # steps land on a table's times in any case
            continue
        moving = [arg for arg in node.args if _varies(arg)]
        if node.op in ("min", "max"):
            onsets += _bare(node.args[0] - node.args[1])
        elif node.op in ("sin", "cos"):
            turns += [apply("cos" if node.op == "sin" else "sin", arg) for arg in moving]
        elif node.op not in _ARITHMETIC:
            onsets += [factor for arg in moving for factor in _bare(arg)]
        elif len(moving) == 2:
            turns += _bare(derivatives([node], T)[0])
    return list(dict.fromkeys(onsets)), list(dict.fromkeys(turns))


def parameters(roots: Sequence[Expr]) -> list[Expr]:
    """Those that move the landmarks."""
    onsets, turns = _levels(tuple(roots))
    return symbols([*onsets, *turns], expr.PARAMETER)


def _is_round_off(level: Expr, values: Values, edges: Array) -> bool:
    """Whether its terms cancel at all times, as in the slope of N(t) / N(t)."""
    parts = [part for _, part in summands(level)]
    if len(parts) < 2:
        return False
    samples = np.linspace(edges[0], edges[-1], _RANGE_SAMPLES)
    sizes = np.abs(evaluate([level, *parts], {**values, T: samples}))
    return bool(sizes.any() and (sizes[:, 0] <= _CANCELLED * sizes[:, 1:].sum(axis=1)).all())


def landmarks(roots: Sequence[Expr], values: Values, edges: Array) -> tuple[Array, Array]:
    """The onsets and the turning points between the first and last of `edges`.

    `edges` holds every time at which a condition flips.
    """

    def found(levels: list[Expr]) -> Array:
        times = [np.zeros(0)]
        for level in (level for level in levels if not _is_round_off(level, values, edges)):
            try:
                times.append(zeros(held([level])[0], values, edges))
            except SpecError:  # so many that no step can miss the pattern
                continue
        return np.unique(np.concatenate(times))

    onsets, turns = _levels(tuple(roots))
    return found(onsets), found(turns)


def missed_pulse(roots: Sequence[Expr], values: Values, edges: Array, step: float) -> float | None:
    """A time at which a function of t lies far outside its values at the steps on either side."""
    times = np.union1d(*landmarks(roots, values, edges))
    whole = nodes(roots, _mixes_time_and_state)
    courses = [node for node in whole if _varies(node)]
    if not (len(times) and courses):
        return None
    before = edges[0] + step * np.floor((times - edges[0]) / step)
    around = np.array([times, before, np.minimum(before + step, edges[-1])])
    here, left, right = evaluate(courses, {**values, T: around})
    outside = np.maximum(here - np.maximum(left, right), np.minimum(left, right) - here)
    overall = evaluate(courses, {**values, T: np.linspace(edges[0], edges[-1], _RANGE_SAMPLES)})
    ranges = np.ptp(np.concatenate([here, left, overall]), axis=0)
    missed = (outside > _FAR_OUTSIDE * ranges).any(axis=1)
    return float(times[missed.argmax()]) if missed.any() else None
