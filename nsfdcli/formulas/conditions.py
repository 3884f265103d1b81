"""Conditions on time: the interventions of a model, and the times at which they flip."""

from collections.abc import Callable, Sequence

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.calculus import derivatives
from nsfdcli.formulas.evaluate import Array, Evaluator, Values
from nsfdcli.formulas.expr import ZERO, Expr, T, nodes, substitute, symbol
from nsfdcli.formulas.operations import COMPARISONS, OPERATIONS
from nsfdcli.formulas.tables import is_row
from nsfdcli.spec import limits
from nsfdcli.spec.errors import SpecError

MIDDLE = symbol("t_mid", expr.TIME)  # of the current step

Stairs = Callable[[Array], Array]  # a function that rises by whole numbers

_FIRST_SAMPLES = 10_007
_MOST_SAMPLES = 3_000_000
_BISECTIONS = 60
# A flip that lies within a few floats of a short decimal is taken to be at that decimal.
_DECIMALS = 9
_FEW_FLOATS = 8


def conditions(roots: Sequence[Expr]) -> list[Expr]:
    """The parts of formulas that jump as time passes, inner ones first."""
    return [
        node
        for node in nodes(roots, lambda node: node.kinds & expr.TIME)
        if (node.op in (*COMPARISONS, "floor") or is_row(node))
        and node.kinds & expr.TIME
        and not node.kinds & (expr.DYNAMIC | expr.SETTING)
    ]


def held(roots: Sequence[Expr]) -> list[Expr]:
    """The formulas with each condition fixed at its value in the middle of the step."""
    found = conditions(roots)
    return substitute(roots, dict(zip(found, substitute(found, {T: MIDDLE}), strict=True)))


def _bisect(above: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """The points at which `above` changes between `low` and `high`, by bisection."""
    if not len(low):
        return high
    first = above(low)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        same = above(middle) == first
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return high


def _is_positive(level: Array) -> Array:
    return 1.0 * (level > 0)


def _crossings(level: Expr, values: Values, edges: Array, count: int, stairs: Stairs) -> Array:
    """Where `stairs` of the level rises or falls by one. The level is smooth between `edges`."""
    compute = Evaluator([level, *derivatives([level], T)])

    def curve(times: Array, middles: Array) -> Array:
        return np.moveaxis(compute({**values, T: times, MIDDLE: middles}), -1, 0)

    grid = np.union1d(edges, np.linspace(edges[0], edges[-1], count))
    low, high = grid[:-1], grid[1:]
    middle = (low + high) / 2
    # Splitting at each turning point finds a narrow window that lies between two samples.
    turning = (curve(low, middle)[1] > 0) != (curve(high, middle)[1] > 0)
    turns = _bisect(lambda t: curve(t, middle[turning])[1] > 0, low[turning], high[turning])
    grid = np.union1d(grid, turns)
    low, high = grid[:-1], grid[1:]
    middle = (low + high) / 2
    ends = np.array([curve(low, middle)[0], curve(high, middle)[0]])
    ends = np.nan_to_num(stairs(ends))
    jumps = np.abs(ends[1] - ends[0])
    if not jumps.sum() <= limits.STOPS:
        cause = f"a condition on t flips more than the limit of {limits.STOPS:,} times"
        raise SpecError(("time",), cause, "Shorten the run.")
    # For each crossing, the interval that holds it and the whole number that is crossed.
    where = np.repeat(np.arange(len(low)), jumps.astype(int))
    mark = ends.min(axis=0)[where] + 1 + np.arange(len(where)) - np.searchsorted(where, where)
    return _bisect(lambda t: stairs(curve(t, middle[where])[0]) >= mark, low[where], high[where])


def zeros(level: Expr, values: Values, edges: Array, stairs: Stairs = _is_positive) -> Array:
    """Its crossings, on ever finer samples until no more are found. A straight line needs two."""
    [slope] = derivatives([level], T)
    count = 2 if T not in expr.symbols([slope], expr.TIME) else _FIRST_SAMPLES
    found = _crossings(level, values, edges, count, stairs)
    while 2 < count < _MOST_SAMPLES:
        count, fewer = 3 * count + 8, len(found)
        found = _crossings(level, values, edges, count, stairs)
        if len(found) == fewer:
            break
    return found


def flips(roots: Sequence[Expr], values: Values, start: float, end: float) -> Array:
    """The times from `start` to `end` at which a condition of these formulas changes."""
    edges = np.array([start, end])
    for condition in conditions(roots):
        if condition.kinds & expr.SPACE:
            continue
        a, b = held([*condition.args, ZERO][:2])
        level = b - a if condition.op == "<" else a - b
        [slope] = derivatives([level], T)
        if slope is ZERO:
            continue
        if condition.op in ("==", "!="):
            cause = "a condition that holds for one instant does nothing"
            raise SpecError(("model",), cause, "Give it a duration, as in 50 <= t < 51.")
        stairs = _is_positive if condition.op in COMPARISONS else OPERATIONS[condition.op]
        edges = np.union1d(edges, zeros(level, values, edges, stairs))
    inner = edges[1:-1]
    tidy = np.round(inner, _DECIMALS)
    return np.where(np.abs(tidy - inner) <= _FEW_FLOATS * np.spacing(np.abs(inner)), tidy, inner)
