"""The total of each connected population, and the bound that the model puts on it."""

import math
from dataclasses import dataclass

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, Values, evaluate
from nsfdcli.formulas.expr import Expr, total
from nsfdcli.formulas.intervals import bounds
from nsfdcli.formulas.terms import added, expression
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


def _may_add(model: Model, members: list[int]) -> bool:
    """Whether an event could raise their total."""
    states = [model.states[at] for at in members]
    for event in model.events:
        gain = total(event.changes.get(x, x) - x for x in states)
        if bounds([expression(added(model.expander.terms(gain)))], model.ranges)[0][1] > 0:
            return True
    return False


def populations(model: Model, values: Values) -> list[Population]:
    kind = kind_for(model)
    if model.signed or not kind.has_flows:
        return []
    plain = model.groups.compact if model.groups else model
    each = model.groups.writer.each if model.groups else lambda formula, axes: [formula]
    network, found = plain.network, []
    ranges = {name: (float(value), float(value)) for name, value in values.items()}
    for own, mortality in zip(network.populations, network.mortality, strict=True):
        inflows = [rate for i in own for rate in each(network.births[i], plain.states[i].axes)]
        births = sum(high for _, high in bounds(inflows, ranges))
        rate = 0.0
        if not mortality.kinds & ~expr.PARAMETER:
            rate = evaluate(each(mortality, mortality.axes), values).min()
        names = [plain.compartments[i] for i in own]
        is_open = kind.has_boundary_source or _may_add(plain, own)
        found.append(
            Population(
                members=[at for name in names for at in model.places(name)],
                total=total(model.sums.get(n) or model.states[model.places(n)[0]] for n in names),
                ceiling=None if is_open else _ceiling(births, rate),
            )
        )
    return found
