"""What a scheme's function gives: one step, as formulas."""

from collections.abc import Sequence
from dataclasses import dataclass

from nsfdcli.formulas.expr import STATE, ZERO, Expr, symbol

State = list[Expr]


def symbols_like(label: str, formulas: Sequence[Expr]) -> State:
    """One for each, with its axes."""
    return [symbol((label, at), STATE, formula.axes) for at, formula in enumerate(formulas)]


def fresh_symbols(label: str, count: int) -> State:
    """For values that a step stores. No name of the user's can be one of them."""
    return [symbol((label, at), STATE) for at in range(count)]


@dataclass(frozen=True)
class Relation:
    """The mesh ratio of an explicit scheme in space, and the condition that its guarantees need."""

    ratio: Expr
    holds: Expr
    text: str


@dataclass(frozen=True)
class Step:
    """One step, as formulas of the state before it."""

    next: State
    # Where `rejected` is not zero, `fallback` replaces `next`.
    rejected: Expr = ZERO
    fallback: State | None = None
    # Whether `next` holds the unknowns `System.new`, so that the step is an equation to solve.
    implicit: bool = False
    # Of a Volterra equation: the terms that this step adds to all later sums.
    remembered: Sequence[Expr] = ()
    fading: Sequence[Expr] = ()  # by sum, the factor that it puts on all earlier terms, if any
    relation: Relation | None = None
