"""Attack rates by group: the new infections of a run, over the people at its start."""

import numpy as np

from nsfdcli.engine.solution import Solution
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.groups.labels import names_of
from nsfdcli.models.groups.counting import counted_populations
from nsfdcli.models.model import Model


def infections(model: Model, final: Array) -> dict[str, tuple[Array, Array]]:
    """For each population, under its first compartment: by group, its infections and its people."""
    if model.groups is None:
        return {}
    places, compact, found = model.groups.places, model.groups.compact, {}
    start = model.start(model.parameters)
    for counter, members in counted_populations(compact).items():
        if counter in places:
            names = [compact.compartments[at] for at in members]
            people = np.sum([start[places[name]] for name in names], axis=0)
            found[names[0]] = final[places[counter]], people
    return found


@np.errstate(all="ignore")
def attack_rates(model: Model, solution: Solution) -> dict[str, float]:
    """S stands for the whole population of S, and S[old] for one of its groups."""
    found = {}
    for name, (count, people) in infections(model, solution.final).items():
        assert model.groups is not None
        found[name] = float(count.sum() / people.sum())
        found |= zip(names_of(name, model.groups.axes), (count / people).tolist(), strict=True)
    return found
