"""What a scheme's function gives: one step, as formulas."""

from collections.abc import Sequence
from dataclasses import dataclass

from nsfdcli.formulas.expr import ZERO, Expr

State = list[Expr]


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
    # An estimate of the step's error, which lets a tolerance choose the steps.
    error: State | None = None
    # Where `rejected` is not zero, `fallback` replaces `next`.
    rejected: Expr = ZERO
    fallback: State | None = None
    # Whether `next` holds the unknowns `System.new`, so that the step is an equation to solve.
    implicit: bool = False
    # Of a Volterra equation: the terms that this step adds to all later sums.
    remembered: Sequence[Expr] = ()
    relation: Relation | None = None
