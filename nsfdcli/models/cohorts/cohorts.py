"""What becomes of those who enter a compartment together."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nsfdcli.formulas.ages import Leaving
from nsfdcli.formulas.evaluate import Values
from nsfdcli.formulas.expr import ONE, ZERO, Expr, T, apply, total
from nsfdcli.models.cohorts import distributions
from nsfdcli.models.flows import Flow
from nsfdcli.models.integrals import kernel_at
from nsfdcli.spec.errors import SpecError

_OLDEST = 100.0  # the age up to which a weight is tried; one that grows may overflow much later


@dataclass(frozen=True, eq=False)
class Cohorts:
    """Of one compartment. Its outflows other than the stay take all ages alike."""

    at: int
    leaving: Expr | None  # the symbol of the flow at the end of its stay, if it has one
    target: int | None  # of that flow
    constant: dict[int | None, Expr]  # by target, the rates per head that never change
    varying: Expr  # the sum of the other rates per head
    weighted: list[Expr]  # the symbols

    @property
    def stay(self) -> Leaving | None:
        return self.leaving.value if self.leaving else None

    @property
    def decay(self) -> Expr:
        return total(self.constant.values())

    @property
    def is_lasting(self) -> bool:
        """Whether nobody ever leaves."""
        return self.leaving is None and self.decay + self.varying is ZERO

    @property
    def has_mean(self) -> bool:
        """Whether its stay has one at any values."""
        return bool(self.stay and distributions.FAMILIES[self.stay.family].mean)

    @cached_property
    def survival(self) -> Expr:
        """Of the stay alone, with t as the age."""
        return distributions.survival(self.stay) if self.stay else ONE

    @cached_property
    def presence(self) -> Expr:
        """The share who are still there at the age t, were there no varying outflow."""
        return self.survival * apply("exp", -self.decay * T)

    def check(self, values: Values) -> None:
        if self.stay:
            distributions.check(self.stay, values)
        for x in self.weighted:
            kernel = kernel_at(x.value.weight * self.presence, values)
            try:
                kernel.integrals(np.array([0, min(kernel.end, _OLDEST)]))
            except SpecError as error:
                cause = error.cause.replace("the kernel", f"the weight of {x.value.state.value}")
                raise SpecError(("model",), cause, error.remedy) from None
            ages, weights = kernel.samples()
            if not (weights >= 0).all():
                at = (weights >= 0).argmin()
                cause = f"the weight of {x.value.state.value} is {weights[at]:.3g} "
                cause += f"near t = {ages[at]:.3g}"
                raise SpecError(("model",), cause, "A weight must be zero or more at every age.")


@dataclass(frozen=True, eq=False)
class Stays:
    """The model as it runs. The model's own rates and flows only describe its equilibria."""

    cohorts: list[Cohorts]
    flows: list[Flow]  # as they were typed
    moving: list[Flow]  # all flows but the stays and the constant outflows of `cohorts`
    rates: list[Expr]  # with the symbols of stays and weighted sums
    resting: dict[Expr, Expr]  # each of those symbols, in a state that has never changed

    @property
    def weighted(self) -> list[Expr]:
        return [x for each in self.cohorts for x in each.weighted]

    @property
    def kernels(self) -> list[Expr]:
        weights = [x.value.weight for x in self.weighted]
        return [*(each.presence for each in self.cohorts), *weights]

    def is_finite(self, values: Values) -> bool:
        """Whether every stay has a mean, and every weight an integral over the stay."""
        kernels = [each.presence for each in self.cohorts if each.stay and not each.has_mean]
        kernels += [x.value.weight * c.presence for c in self.cohorts for x in c.weighted]
        return all(math.isfinite(kernel_at(kernel, values).mass) for kernel in kernels)
