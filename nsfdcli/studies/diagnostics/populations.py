"""The total of each connected population, and the bound that the model puts on it."""

import math
from dataclasses import dataclass

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, Values, value_of
from nsfdcli.formulas.expr import Expr, total
from nsfdcli.formulas.intervals import bounds
from nsfdcli.models.model import Model
from nsfdcli.studies.kinds.registry import kind_for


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


def _ceiling(births: float, death_rate: float) -> float | None:
    if births == 0:
        return 0.0
    return births / death_rate if death_rate and births < math.inf else None


def populations(model: Model, values: Values) -> list[Population]:
    kind = kind_for(model)
    if model.signed or not kind.has_flows:
        return []
    network, found = model.network, []
    ranges = {name: (float(value), float(value)) for name, value in values.items()}
    for members, mortality in zip(network.populations, network.mortality, strict=True):
        births = bounds([total(network.births[i] for i in members)], ranges)[0][1]
        rate = 0 if mortality.kinds & ~expr.PARAMETER else value_of(mortality, values)
        ceiling = None if kind.has_boundary_source else _ceiling(births, rate)
        found.append(Population(members, total(model.states[i] for i in members), ceiling))
    return found
