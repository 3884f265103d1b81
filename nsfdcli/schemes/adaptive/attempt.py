"""What an adaptive scheme gives: a step that may be rejected, as formulas."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from nsfdcli.formulas.expr import ZERO, Expr, Operand
from nsfdcli.schemes.step import State
from nsfdcli.schemes.system import Curve, System


class Bend(NamedTuple):
    """How one variable departs from a straight line within a step: its dense output."""

    a: Expr
    b: Expr
    c: Expr

    def value(self, old: Expr, new: Expr, u: Operand) -> Expr:
        """At the share u of the step. In this form, a constant stays exactly constant."""
        return old + u * (new - old + (1 - u) * (self.a + u * (self.b + u * self.c)))


def curve_of(old: State, new: State, bends: Sequence[Bend]) -> Curve:
    return lambda at, u: bends[at].value(old[at], new[at], u)


@dataclass(frozen=True)
class Solves:
    """The linear systems of a step, which share one matrix. The engine solves them in turn."""

    matrix: Mapping[tuple[int, int], Expr]  # the entries that are not always zero
    stored: Mapping[Expr, Expr]  # symbols for formulas that several right-hand sides hold
    stages: Sequence[tuple[State, State]]  # the symbols of each solution, and its right-hand side


@dataclass(frozen=True, kw_only=True)
class Attempt:
    next: State
    error: Expr  # as a multiple of what the tolerances allow; infinite if the step failed
    growth: Expr  # the factor on h that would make that error 1
    bends: Mapping[int, Bend] = field(default_factory=dict)  # by variable
    stiffness: Expr = ZERO  # about h times the fastest rate
    drains: Expr = ZERO  # whether it takes more from an all but empty compartment than is there
    solves: Solves | None = None


@dataclass(frozen=True)
class Control:
    """The attempts among which a scheme chooses as it goes."""

    usual: Callable[[System], Attempt]
    stiff: Callable[[System], Attempt] | None = None
    draining: Callable[[System], Attempt] | None = None  # replaces an attempt that drains
    dense: bool = False  # whether the first two give every variable's bend, at their own order
    tolerance: float = 1e-6  # where the spec gives none
