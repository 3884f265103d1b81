"""Whether two conditions flip in the same states, as I / N > p and I > p N do.

It is tried at random, with every symbol free but the parameters that have one value.
"""

from collections.abc import Mapping

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, Evaluator, bind
from nsfdcli.formulas.expr import Expr, nodes, substitute, symbol
from nsfdcli.formulas.intervals import Interval

_POINTS = 256
_EXPONENTS = -12, 12  # of ten, between which a free value lies
_BISECTIONS = 42  # of the line between two points on opposite sides, which leaves some round-off


def _is_opaque(node: Expr) -> bool:
    return node.op == "symbol" or node.op in expr.ALONG_AXIS


def orientation(first: Expr, second: Expr, ranges: Mapping[Expr, Interval]) -> int:
    """Of two levels: 1 if they always have one sign, -1 if always opposite ones, and else 0."""
    inputs = [*filter(_is_opaque, nodes([first, second], lambda node: not _is_opaque(node)))]
    free = [symbol(("free", at), expr.STATE) for at in range(len(inputs))]
    levels = Evaluator(substitute([first, second], dict(zip(inputs, free, strict=True))))
    is_ranged = np.array([x in ranges and np.isfinite(ranges[x]).all() for x in inputs])
    ends = [
        ranges[x] if ranged else _EXPONENTS for x, ranged in zip(inputs, is_ranged, strict=True)
    ]
    least, most = np.transpose(ends)
    points = np.random.default_rng(0).uniform(least, most, (_POINTS, len(inputs)))

    def signs(at: Array) -> Array:
        values = np.where(is_ranged, at, 10 ** np.where(is_ranged, 0, at))
        return np.sign(levels(bind(free, values))).T

    own, other = signs(points)
    count = min((own < 0).sum(), (own > 0).sum())
    if not count or len({*(own * other)}) > 1:
        return 0
    low, high = points[own < 0][:count], points[own > 0][:count]
    for _ in range(_BISECTIONS):
        is_below = signs(middle := (low + high) / 2)[0][:, None] < 0
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    width, way = high - low, own[0] * other[0]
    agree = (signs(low - width)[1] == -way) & (signs(high + width)[1] == way)
    return int(way) if agree.all() else 0
