"""Implicit diffusion along one axis, for WIDTH lines side by side.

With z = y / keep, a line solves keep z - (the sum over both neighbours of rho (their z - z)) =
load, where rho is h D / dx^2 on the link to each. It is eliminated from one end with sums, products
and quotients of positive numbers alone. So the result is positive, the total is kept, and values
far from an infection are truly tiny and carry no round-off from it.
"""

from typing import Any

from nsfdcli.engine.loops.generated import EVEN, PERIODIC, SECOND_ORDER, WIDTH

# Each node has these rows of WIDTH numbers in the scratch array.
OLD, LOAD, KEEP, INVERSE, LINK, EXCESS, RHO = (WIDTH * row for row in range(7))
NODE = (6 if EVEN else 7) * WIDTH
PINNED = 1e100  # a weight that holds an end node at its value
_TINY = 1e-290  # smaller values become zero, because subnormal numbers are slow


def _rho(node: Any, i: int, everywhere: float) -> float:
    """On the link from this node to the next."""
    return everywhere if EVEN else node[RHO + i]


def _solve(s: Any, count: int, scale: float, ends: float) -> None:
    """The Thomas algorithm, without subtraction. LOAD becomes z.

    A pivot is rebuilt as the node's EXCESS plus its ties to the nodes that remain: rho to the next,
    and in a ring LINK to the last. INVERSE is 1 / pivot. `ends` weighs the two end nodes.
    """
    last = s[(count - 1) * NODE :]
    for i in range(WIDTH):
        s[EXCESS + i], s[LOAD + i] = ends * s[KEEP + i], ends * s[OLD + i]
        s[LINK + i] = _rho(last, i, scale)
    if PERIODIC:
        for i in range(WIDTH):
            last[EXCESS + i], last[LOAD + i] = 0.0, 0.0
    for j in range(count - 1):
        a, final = s[j * NODE :], j == count - 2
        weight = ends if final else 1.0
        if PERIODIC:
            for i in range(WIDTH):
                rho = _rho(a, i, scale)
                a[INVERSE + i] = 1 / (a[EXCESS + i] + rho + a[LINK + i])
                share = a[LINK + i] * a[INVERSE + i]
                last[EXCESS + i] += share * a[EXCESS + i]
                last[LOAD + i] += share * a[LOAD + i]
                a[NODE + LINK + i] = rho * share
                excess, load = (last[EXCESS + i], last[LOAD + i]) if final else (0.0, 0.0)
                onward = rho * a[INVERSE + i]
                a[NODE + EXCESS + i] = excess + a[NODE + KEEP + i] + onward * a[EXCESS + i]
                a[NODE + LOAD + i] = load + a[NODE + OLD + i] + onward * a[LOAD + i]
        else:
            for i in range(WIDTH):
                rho = _rho(a, i, scale)
                inverse = 1 / (a[EXCESS + i] + rho)
                a[INVERSE + i], onward = inverse, rho * inverse
                a[NODE + EXCESS + i] = weight * a[NODE + KEEP + i] + onward * a[EXCESS + i]
                a[NODE + LOAD + i] = weight * a[NODE + OLD + i] + onward * a[LOAD + i]
    for i in range(WIDTH):
        last[LOAD + i] /= last[EXCESS + i]
    for j in range(count - 2, -1, -1):
        a = s[j * NODE :]
        for i in range(WIDTH):
            gain = a[LOAD + i] + _rho(a, i, scale) * a[NODE + LOAD + i]
            if PERIODIC:
                gain += a[LINK + i] * last[LOAD + i]
            z = gain * a[INVERSE + i]
            a[LOAD + i] = 0.0 if z < _TINY else z


def diffuse(
    s: Any,
    field: Any,
    links: Any,
    first: int,
    last: int,
    count: int,
    along: int,
    across: int,
    rho: float,
    pinned: bool,
) -> None:
    """The lines from `first` to `last`. Node j of line k is field[j along + k across].

    Unless diffusion is EVEN, `rho` is h / dx^2, and `links` has D from each node to the next.
    """
    if PERIODIC:
        ends = 1.0
    elif pinned:
        ends = PINNED
    else:  # without flux, an end node has half a cell
        ends = 0.5
    for line in range(first, last, WIDTH):
        width = min(WIDTH, last - line)
        for j in range(count):
            a, row = s[j * NODE :], field[j * along + line * across :]
            if across == 1 and width == WIDTH:
                for i in range(WIDTH):
                    a[OLD + i] = row[i]
            else:
                for i in range(WIDTH):
                    a[OLD + i] = row[min(i, width - 1) * across]
            for i in range(WIDTH):
                a[KEEP + i] = 1.0
                if not EVEN:
                    a[RHO + i] = rho * links[j * along + (line + min(i, width - 1)) * across]
        _solve(s, count, rho, ends)
        if SECOND_ORDER:  # the second stage of mprk22, whose weights are the first stage
            for j in range(count):
                a = s[j * NODE :]
                for i in range(WIDTH):
                    old, stage = a[OLD + i], a[LOAD + i]
                    # The stage over its mean with the old value, and 1 where both are zero.
                    a[KEEP + i] = 2 * (stage + _TINY) / (old + stage + 2 * _TINY)
            _solve(s, count, rho, ends)
        for j in range(count):
            a, row = s[j * NODE :], field[j * along + line * across :]
            if pinned and (j == 0 or j == count - 1):
                continue
            if across == 1 and width == WIDTH:
                for i in range(WIDTH):
                    row[i] = a[KEEP + i] * a[LOAD + i]
            else:
                for i in range(width):
                    row[i * across] = a[KEEP + i] * a[LOAD + i]
