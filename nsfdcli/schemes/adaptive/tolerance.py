"""How much error an adaptive step is allowed."""

import math

from nsfdcli.formulas.expr import ONE, Expr, apply, combine, total, where
from nsfdcli.formulas.groups.arrays import largest
from nsfdcli.models.model import parameter
from nsfdcli.schemes.step import State
from nsfdcli.schemes.system import System

# TRACE is a thousandth of the smallest initial value that is not zero.
RELATIVE, ABSOLUTE, TRACE = TOLERANCES = tuple(
    parameter(f"clock.{name}") for name in ("relative", "absolute", "trace")
)

# A compartment is just filling if its old value is at most this share of its new one.
_FILLING = 1e-6
# This much error is always allowed, so that an empty compartment does not give 0 / 0.
_LEAST_ALLOWED = 1e-280
# About two roundings, relative to the value. They are added to every estimate, so that a tolerance
# below round-off is not met by an estimate that happens to be zero.
_ROUND_OFF = 4e-16
_TINY_ERROR = 1e-30  # keeps a power finite where the error is zero


def allowed(system: System, state: State) -> list[Expr]:
    """For each variable of the new state: absolute + relative (|new| + any trace).

    Errors are relative to the new value, however small it is: against the old one, any step that
    all but empties a compartment would pass. Only where that has no meaning is the error measured
    against a trace: in a compartment that is just filling or can empty altogether, in an
    accumulator, and under a scheme that lets variables pass through zero.
    """
    model, found = system.model, []
    for at, (old, new) in enumerate(zip(system.x, state, strict=True)):
        size = apply("abs", new)
        if not system.is_positive:
            size, has_trace = apply("max", size, apply("abs", old)), ONE
        elif at >= model.size or at in model.network.unbounded:
            has_trace = ONE
        else:
            has_trace = old <= _FILLING * new
        found.append(ABSOLUTE + _LEAST_ALLOWED + RELATIVE * (size + TRACE * has_trace))
    return found


def growth(error: Expr, order: int) -> Expr:
    """error^(-1 / order), for an error that is proportional to h^order.

    At order 5 the power 3/16 is near enough. Square roots give it, and many lanes take one at once.
    """
    error = error + _TINY_ERROR
    if order != 5:
        return error ** (-1 / order)
    fourth_root = apply("sqrt", apply("sqrt", error))
    return apply("sqrt", apply("sqrt", fourth_root)) / fourth_root


def largest_error(estimates: State, state: State, limits: list[Expr]) -> Expr:
    """As a multiple of its limit. It is infinite if anything is not finite."""
    each = zip(estimates, state, limits, strict=True)
    ratios = [
        (apply("abs", estimate) + _ROUND_OFF * apply("abs", new)) * (1 / limit)
        for estimate, new, limit in each
    ]
    return largest(where(total(ratios) < math.inf, combine("max", ratios), math.inf))
