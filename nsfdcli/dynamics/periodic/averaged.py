"""A forced model without its seasons. Its equilibria are guesses at the periodic solutions."""

from dataclasses import replace

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Values, evaluate, value_of
from nsfdcli.formulas.expr import T, nodes, number, substitute
from nsfdcli.formulas.settings import at_start
from nsfdcli.models.flows import Flow, net_rates
from nsfdcli.models.model import Model

_SAMPLES = 1000


def averaged(model: Model, values: Values) -> Model:
    """Each factor that depends on time alone is its mean, and each pulse is spread evenly."""
    assert model.period is not None
    flows = [*model.flows]
    for event in model.events:
        assert event.spacing is not None
        changes = ((at, event.changes.get(x, x) - x) for at, x in enumerate(model.states))
        flows += [Flow(None, at, change / event.spacing) for at, change in changes]
    rates = at_start([flow.rate for flow in flows])
    outer = nodes(rates, lambda node: node.kinds & expr.STATE)
    timed = [node for node in outer if node.kinds & expr.TIME and not node.kinds & expr.STATE]
    times = model.origin + value_of(model.period, values) * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    means = evaluate(timed, {**values, T: times}).mean(axis=0)
    rates = substitute(rates, dict(zip(timed, map(number, means), strict=True)))
    flows = [replace(flow, rate=rate) for flow, rate in zip(flows, rates, strict=True)]
    return replace(
        model,
        flows=flows,
        rates=net_rates(flows, model.states),
        has_equations=False,
        parameters=dict(values),
        events=(),
        settings=(),
        period=None,
    )
