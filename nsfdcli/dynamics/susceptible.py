"""Where the infected come from."""

from functools import lru_cache

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import evaluate
from nsfdcli.models.decompose import decompose
from nsfdcli.models.flows import Flow
from nsfdcli.models.model import Model


def _by_target(model: Model, flows: list[Flow]) -> dict[int, list[Flow]]:
    """Those that have a source. A move between the groups of one compartment infects nobody."""
    stems = [name.partition("[")[0] for name in model.compartments]
    found: dict[int, list[Flow]] = {}
    for flow in flows:
        source, target = flow.source, flow.target
        if source is not None and target is not None and stems[source] != stems[target]:
            found.setdefault(target, []).append(flow)
    return found


def _entries(model: Model, flows: list[Flow]) -> dict[int, list[Flow]]:
    """For each infected compartment, the flows from uninfected ones that lead on to it."""
    inflows, sick, found = _by_target(model, flows), {*model.infected}, dict[int, list[Flow]]()
    for infected in model.infected:
        reached, found[infected] = [infected], []
        for target in reached:
            for flow in inflows.get(target, []):
                if flow.source not in sick:
                    found[infected].append(flow)
                elif flow.source not in reached:
                    reached.append(flow.source or 0)
    return found


def _most_susceptible(model: Model, entries: list[Flow]) -> int:
    """Of those that are occupied at the start, the one infected fastest, and then the largest."""
    if len({flow.source for flow in entries}) == 1:
        return entries[0].source or 0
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
    entries = _entries(model, model.flows)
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
        others = _entries(model, flows)
        entries = {at: found or others[at] for at, found in entries.items()}
    return {at: _most_susceptible(model, found) for at, found in entries.items() if found}
