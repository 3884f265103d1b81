"""A model with stays as a scheme sees it. Its state ends with the weighted sums."""

from dataclasses import dataclass, replace

from nsfdcli.formulas import expr
from nsfdcli.formulas.expr import Expr, T, substitute, symbol
from nsfdcli.models.cohorts.cohorts import Cohorts
from nsfdcli.models.model import Model
from nsfdcli.schemes.system import Equation, System


@dataclass(frozen=True)
class Sums:
    """The places of a compartment's sums over all who have entered it."""

    held: int  # who is there at the end of a step
    ended: int | None  # whose stay ends within the step
    lost: int | None  # whom the constant outflows take within it
    weighted: list[int]

    @property
    def all(self) -> list[int]:
        return [at for at in (self.held, self.ended, self.lost, *self.weighted) if at is not None]


class StaySystem(System):
    def __init__(self, model: Model, order: int, denominator: Expr | None = None) -> None:
        assert model.stays is not None
        super().__init__(replace(model, flows=model.stays.moving, stays=None), order, denominator)
        self.names, self.x = [*self.names], [*self.x]
        self.sum_names, self.known, self.weights = [], [], []
        self.sums = {cohorts: self._sums(cohorts) for cohorts in model.stays.cohorts}
        self.new = [symbol(("new", x.value), expr.STATE, x.axes) for x in self.x]
        self._stages = {tuple(self.x): "n"}

    def _give(self, name: str, formula: Expr, x: Expr) -> None:
        """Show a function of the age to the reader."""
        age = substitute([formula], {T: symbol(("age", ""), expr.TIME)})[0]
        self.given.append(Equation(name, "", x, age))

    def _sums(self, cohorts: Cohorts) -> Sums:
        x, name = self.x[cohorts.at], self.names[cohorts.at]
        if cohorts.stay:
            self._give(f"P_{name}", cohorts.survival, x)
        weighted = []
        for count, each in enumerate(cohorts.weighted, start=1):
            own = f"{count if cohorts.weighted[1:] else ''}_{name}"
            self._give(f"weight{own}", each.value.weight, x)
            self.names.append(f"weighted{own}")
            self.x.append(each)
            weighted.append(self.add_sum(self.names[-1], x.axes))
        return Sums(
            held=self.add_sum(name, x.axes),
            ended=self.add_sum(f"ended_{name}", x.axes) if cohorts.stay else None,
            lost=self.add_sum(f"lost_{name}", x.axes) if cohorts.constant else None,
            weighted=weighted,
        )
