"""The distributions of a stay."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nsfdcli.formulas.ages import Leaving
from nsfdcli.formulas.evaluate import Values, evaluate
from nsfdcli.formulas.expr import Expr, T, apply
from nsfdcli.formulas.special import special
from nsfdcli.models.integrals import kernel_at
from nsfdcli.spec.errors import SpecError

_SLACK = 1e-9  # by which rounding may make a survival function rise, or start off 1


@dataclass(frozen=True)
class Family:
    """Each function takes the numbers of the stay."""

    numbers: tuple[str, ...]
    survival: Callable[..., Expr]
    mean: Callable[..., Expr] | None = None
    # Takes a competing rate first, and gives the logarithm of the share who outlast it.
    outlasting: Callable[..., Expr] | None = None


def _log_normal(mean: Expr, sd: Expr) -> Expr:
    variance = apply("log1p", (sd / mean) ** 2)  # of the logarithm
    standard = (apply("log", T / mean) + variance / 2) / apply("sqrt", variance)
    return special("erfc", standard / math.sqrt(2)) / 2


FAMILIES = {
    "fixed": Family(("length",), lambda d: d > T, lambda d: d, lambda rate, d: -rate * d),
    "gamma": Family(
        ("mean", "shape"),
        survival=lambda mean, shape: special("gammaincc", shape, shape * T / mean),
        mean=lambda mean, shape: mean,
        outlasting=lambda rate, mean, shape: -shape * apply("log1p", rate * mean / shape),
    ),
    "log-normal": Family(("mean", "sd"), _log_normal, lambda mean, sd: mean),
    "weibull": Family(
        ("scale", "shape"),
        survival=lambda scale, shape: apply("exp", -((T / scale) ** shape)),
        mean=lambda scale, shape: scale * special("gamma", 1 + 1 / shape),
    ),
    "survival": Family((), lambda formula: formula),
}


def survival(stay: Leaving) -> Expr:
    return FAMILIES[stay.family].survival(*stay.parts)


def _check_survival(stay: Leaving, values: Values) -> None:
    ages, shares = kernel_at(survival(stay), values).samples()
    key, remedy = (*stay.key, "survival"), "Give the share who are still there: from 1 towards 0."
    if not abs(shares[0] - 1) <= _SLACK:
        raise SpecError(key, f"the survival function is {shares[0]:g} at t = 0, not 1", remedy)
    faults = {
        "has no value": ~np.isfinite(shares),
        "is negative": shares < -_SLACK,
        "rises": shares > np.minimum.accumulate(shares) + _SLACK,
    }
    for fault, where in faults.items():
        if where.any():
            remedy = "End it at zero with max(..., 0)." if fault == "is negative" else remedy
            cause = f"the survival function {fault} near t = {ages[where.argmax()]:.3g}"
            raise SpecError(key, cause, remedy)


def check(stay: Leaving, values: Values) -> None:
    if stay.family == "survival":
        _check_survival(stay, values)
        return
    for name, value in zip(
        FAMILIES[stay.family].numbers, evaluate(stay.parts, values), strict=True
    ):
        if not 0 < value < math.inf:
            cause = f"the {name} of this stay is {value:g}"
            raise SpecError((*stay.key, stay.family), cause, "It must be above zero.")
