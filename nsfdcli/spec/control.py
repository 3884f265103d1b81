"""The section `control`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from nsfdcli.spec.fields import Filled, Formula, Listed, Range, Section
from nsfdcli.spec.formula import FormulaError


class ControlSpec(Section):
    """An optimal control problem. Its formulas reduce a run with integral(...) and final(...)."""

    vary: Annotated[dict[str, Range], Filled]
    """The parameters that become functions of time, each with its bounds."""
    minimise: Formula | None = None
    maximise: Formula | None = None
    subject_to: Annotated[list[Formula], Listed] = Field(default_factory=list)
    """Comparisons. One without integral or final holds at all times."""
    cost: Formula | None = None
    """With `burden`, it gives each strategy's cost-effectiveness."""
    burden: Formula | None = None
    """What a strategy averts, such as final(cases)."""

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if (self.minimise is None) == (self.maximise is None):
            raise FormulaError("give exactly one of 'minimise' and 'maximise'", "Choose one.")
        if (self.cost is None) != (self.burden is None):
            raise FormulaError(
                "cost-effectiveness needs both 'cost' and 'burden'", "Add the other."
            )
        return self
