"""How a step reads delayed values, and what it leaves behind for later steps to read."""

from dataclasses import dataclass

from nsfdcli.formulas.expr import Expr, apply


@dataclass(frozen=True)
class Probe:
    """The value of a symbol for a compartment at the time t + c h - delay, or at t if later."""

    state: Expr
    delay: Expr
    c: float


def control_points(old: Expr, new: Expr, rises: list[Expr], signed: bool) -> list[Expr]:
    """A step's interpolant as a cubic Bezier curve: a straight line, or Hermite's cubic.

    `rises` are the slopes at both ends times the step. The curve lies between its control points,
    so limiting those keeps it positive and bounded at any step.
    """
    if not rises:
        return [old, (2 * old + new) / 3, (old + 2 * new) / 3, new]
    inner = [old + rises[0] / 3, new - rises[1] / 3]
    if not signed:
        inner = [apply("min", apply("max", point, 0), 2 * (old + new)) for point in inner]
    return [old, *inner, new]


def bernstein(u: float) -> list[float]:
    """The weights of the four control points at the share u of a step."""
    return [(1 - u) ** 3, 3 * u * (1 - u) ** 2, 3 * u**2 * (1 - u), u**3]
