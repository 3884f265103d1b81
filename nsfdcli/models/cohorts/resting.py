"""Stays and weighted sums in a state that has never changed, as multiples of their compartment.

With the survival P, other outflows at mu per head and the inflow f, the compartment holds
x = f L(P), where L is the Laplace transform at mu. So its stay ends at the rate x (1 / L(P) - mu),
and a sum with the weight w is x L(w P) / L(P). Flows at these rates have the model's equilibria
and its R0.
"""

from nsfdcli.formulas import expr
from nsfdcli.formulas.expr import ONE, ZERO, Expr, apply, symbol, where
from nsfdcli.models.cohorts.cohorts import Cohorts
from nsfdcli.models.cohorts.distributions import FAMILIES
from nsfdcli.models.cohorts.transforms import laplace
from nsfdcli.models.integrals import Mass


def _integral(kernel: Expr, varying: Expr) -> Expr:
    """Of the kernel times exp(-varying t)."""
    found = symbol(Mass(kernel), expr.PARAMETER) if varying is ZERO else laplace(kernel, varying)
    return apply("max", found, 0)


def mean_time(cohorts: Cohorts, varying: Expr) -> Expr:
    """Spent in the compartment, whatever ends it."""
    decay, stay = cohorts.decay, cohorts.stay
    if stay is None:
        return 1 / (decay + varying)
    family = FAMILIES[stay.family]
    if family.mean and varying is ZERO and decay is ZERO:
        return family.mean(*stay.parts)
    if family.mean and family.outlasting and varying is ZERO:
        taken = apply("1-exp", family.outlasting(decay, *stay.parts))
        return where(decay > 0, taken / decay, family.mean(*stay.parts))
    return _integral(cohorts.presence, varying)


def _outlasting(cohorts: Cohorts, varying: Expr) -> Expr:
    """The share who stay to the end."""
    stay, rate = cohorts.stay, cohorts.decay + varying
    assert stay is not None
    if rate is ZERO:
        return ONE
    if logarithm := FAMILIES[stay.family].outlasting:
        return apply("exp", logarithm(rate, *stay.parts))
    return apply("max", 1 - rate * mean_time(cohorts, varying), 0)


def multiples(cohorts: Cohorts, varying: Expr) -> dict[Expr, Expr]:
    """For each of its symbols, the value per head. `varying` is free of such symbols.

    Where nobody leaves, the compartment stands for those who entered in the last unit of time.
    """
    sums = {x: _integral(x.value.weight * cohorts.presence, varying) for x in cohorts.weighted}
    if cohorts.is_lasting:
        return sums
    time = mean_time(cohorts, varying)
    found = {x: apply("max", each / time, 0) for x, each in sums.items()}  # so it stays one factor
    if cohorts.leaving:
        found[cohorts.leaving] = _outlasting(cohorts, varying) / time
    return found
