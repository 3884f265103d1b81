"""Where the infected come from."""

from functools import lru_cache

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import evaluate
from nsfdcli.models.decompose import decompose
from nsfdcli.models.flows import Flow
from nsfdcli.models.model import Model


def _entries(model: Model, flows: list[Flow], infected: int) -> list[Flow]:
    """The flows from uninfected compartments that lead on to this one."""
    reached, found = [infected], []
    for target in reached:
        for flow in flows:
            if flow.target != target or flow.source is None or flow.source in reached:
                continue
            if flow.source in model.infected:
                reached.append(flow.source)
            else:
                found.append(flow)
    return found


def _most_susceptible(model: Model, entries: list[Flow]) -> int:
    """Of those that are occupied at the start, the one infected fastest, and then the largest."""
    rates = model.at_rest([flow.rate for flow in entries])
    everywhere = dict.fromkeys(model.states, model.typical_size() / model.size)
    moment = dict.fromkeys(expr.symbols(rates, expr.TIME | expr.SPACE), model.origin)
    speeds = np.zeros(model.size)
    sources = [flow.source or 0 for flow in entries]
    np.add.at(speeds, sources, evaluate(rates, {**model.parameters, **everywhere, **moment}))
    start = evaluate(model.mean_initial or [expr.ONE] * model.size, model.parameters)

    def rank(at: int) -> tuple[bool, float, float]:
        speed = float(f"{speeds[at]:.9g}")  # rounded, so that round-off breaks no tie
        return start[at] > 0, speed, start[at]

    return max(sorted(sources), key=rank)


@lru_cache(maxsize=8)
def susceptibles(model: Model) -> dict[int, int]:
    """For each infected compartment, the one that its members would go back to.

    A reservoir has none, and nor has any compartment of a model whose susceptibles are eliminated.
    """
    entries = {at: _entries(model, model.flows, at) for at in model.infected}
    if not model.integrals and (model.delays or not any(entries.values())):
        # Those who leave S may arrive only after a delay, or be typed as a death and a birth.
        rates = model.at_rest(model.balances)
        flows = decompose(
            model.expander,
            equations=rates,
            states=model.states,
            infected=model.infected,
            values=model.parameters,
            ranges=model.ranges,
        )
        entries = {at: found or _entries(model, flows, at) for at, found in entries.items()}
    return {at: _most_susceptible(model, found) for at, found in entries.items() if found}
