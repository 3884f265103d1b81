"""The values at the start of a run, and just before it, where a condition is first taken."""

import numpy as np

from nsfdcli.formulas.evaluate import Values, bind, evaluate
from nsfdcli.formulas.expr import T, substitute
from nsfdcli.formulas.past import pasts
from nsfdcli.models.model import Model

_INSTANT = 1e-12  # of the time, or of its unit


def around_start(model: Model, side: int) -> Values:
    """Just before it for a `side` of -1, and just after it for 1. No event has fired."""
    state = np.pad(model.start(model.parameters), (0, len(model.totals)))
    now = model.origin + side * _INSTANT * max(abs(model.origin), 1)
    here = {**model.parameters, **bind([*model.states, *model.totals], state), T: now}
    for past in pasts(model.all_formulas):
        x, delay = past.value.state, past.value.delay
        earlier = substitute([model.history.get(x, x)], {T: T - delay})[0] if delay else x
        here[past] = evaluate([earlier], here)[0]
    return here
