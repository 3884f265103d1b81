"""The total of each connected population, and the bound that the model puts on it."""

from dataclasses import dataclass

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, Values, value_of
from nsfdcli.formulas.expr import Expr, total
from nsfdcli.formulas.intervals import bounds
from nsfdcli.models.model import Model


@dataclass(frozen=True)
class Population:
    members: list[int]
    total: Expr
    ceiling: float | None  # births over the common death rate; None if nothing is known

    def bound(self, start: Array) -> float | None:
        """N' is at most births - mortality N, so N never passes its start or the ceiling."""
        if self.ceiling is None:
            return None
        return max(self.ceiling, float(start[self.members].sum()))


def populations(model: Model, values: Values) -> list[Population]:
    if model.signed or model.integrals:
        return []
    network, found = model.network, []
    ranges = {name: (float(value), float(value)) for name, value in values.items()}
    for members, mortality in zip(network.populations, network.mortality, strict=True):
        births = bounds([total(network.births[i] for i in members)], ranges)[0][1]
        rate = 0 if mortality.kinds & ~expr.PARAMETER else value_of(mortality, values)
        ceiling = 0.0 if births == 0 else births / rate if rate and births < float("inf") else None
        if model.space and model.space.fixed:  # the boundary is a source
            ceiling = None
        found.append(Population(members, total(model.states[i] for i in members), ceiling))
    return found
