"""Whether a model is a closed epidemic: one in which infection alone uses up the susceptibles."""

import numpy as np

from nsfdcli.formulas.evaluate import bind, evaluate
from nsfdcli.models.model import Model

_ROUND_OFF = 1e-10  # of the rates


def at_risk(model: Model) -> list[int]:
    """The compartments that infection depletes. None if anything else changes their total."""
    random = np.random.default_rng(0)
    state = model.typical_size() / model.size * random.uniform(0.5, 1, model.size)
    cleared = np.where(np.isin(range(model.size), model.infected), 0, state)
    here = model.parameters | bind(model.states, np.array([state, cleared]))
    sick, well = evaluate(model.at_rest(model.rates), here)
    noise = _ROUND_OFF * (np.abs(sick) + np.abs(well))
    found = {*np.flatnonzero(sick < well - noise).tolist()} - {*model.infected}
    allowed = {*found, *model.infected, None}
    for flow in model.flows:
        enters = flow.target in found and flow.source not in found
        leaves = flow.source in found and flow.target not in allowed
        if (enters or leaves) and evaluate(model.at_rest([flow.rate]), here).any():
            return []
    members = sorted(found)
    return members if abs(well[members].sum()) <= noise[members].sum() else []
