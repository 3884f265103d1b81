"""A flow that is given by the time spent in its source, and the order of a fractional model."""

from typing import Annotated, Self

from pydantic import Field, Tag, model_validator

from nsfdcli.spec.fields import Filled, Formula, Formulas, Section, one_of
from nsfdcli.spec.formula import FormulaError


class GammaSpec(Section):
    mean: Formula
    shape: Formula


class LogNormalSpec(Section):
    """The mean and standard deviation of the stay itself, not of its logarithm."""

    mean: Formula
    sd: Formula


class WeibullSpec(Section):
    scale: Formula
    shape: Formula


class StaySpec(Section):
    """The distribution of the time from entering a compartment to leaving it by this flow."""

    fixed: Formula | None = None
    """Its length."""
    gamma: GammaSpec | None = None
    log_normal: LogNormalSpec | None = Field(None, alias="log-normal")
    weibull: WeibullSpec | None = None
    survival: Formula | None = None
    """The share who are still there, as a formula of t, which here is the time since entry."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if len(self.model_fields_set) != 1:
            cause = "a stay is exactly one of fixed, gamma, log-normal, weibull and survival"
            raise FormulaError(cause, "Give one.")
        return self


class StayFlow(Section):
    stay: StaySpec


FlowRate = Annotated[
    Annotated[Formula, Tag("<value>")] | Annotated[StayFlow, Tag("<mapping>")],
    one_of("Give a rate, or a stay such as {stay: {fixed: 7}}."),
]
Orders = Annotated[
    Annotated[Formula, Tag("<value>")] | Annotated[Formulas, Filled, Tag("<mapping>")],
    one_of("Give one order, or a mapping from compartments to their orders."),
]
