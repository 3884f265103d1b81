"""Denominator functions: each is h for small steps, and is safe for every rate and step."""

from nsfdcli.formulas.expr import ZERO, Expr, H, apply, nodes, substitute, where

# Past this exponent the old state's weight in a step is far below round-off.
_LARGEST_EXPONENT = 100


def growing(rate: Expr) -> Expr:
    """(exp(rate h) - 1) / rate, which makes an implicit step of x' = -rate x exact."""
    if rate is ZERO:
        return H
    exponent = apply("min", rate * H, _LARGEST_EXPONENT)
    return where(apply("==", rate, 0), H, apply("expm1", exponent) / rate)


def saturating(rate: Expr) -> Expr:
    """(1 - exp(-rate h)) / rate, which makes an explicit step of x' = -rate x exact."""
    return where(apply("==", rate, 0), H, -apply("expm1", -(rate * H)) / rate)


def rational(c: Expr | float, q: Expr, order: int) -> Expr:
    """h / (1 + c (q h)^order), which keeps a scheme of that order."""
    return H / (1 + c * (q * H) ** order)


def unguarded(phi: Expr) -> Expr:
    """A denominator as it is printed: without its cases for a zero rate and for overflow."""
    if phi.op != "where" or phi.args[1] is not H or phi.args[0].op != "==":
        return phi
    capped = [n for n in nodes([phi]) if n.op == "min" and n.args[1].value == _LARGEST_EXPONENT]
    return substitute([phi.args[2]], {node: node.args[0] for node in capped})[0]
