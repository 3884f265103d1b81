"""What given controls really achieve: an adaptive run, which shares no step with the search."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array, bind, evaluate
from nsfdcli.formulas.expr import Expr, substitute
from nsfdcli.schemes.method import choose, default_name
from nsfdcli.studies.control.problem import Problem

_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Outcome:
    """All is NaN after a run that fails."""

    states: Array  # at the times that were asked for
    objective: float
    ledger: Array  # the cost and the burden
    slacks: Array  # the least of each limit


def outcome(problem: Problem, courses: Mapping[Expr, Expr], times: Array) -> Outcome:
    """`courses` has a formula of t for each control that does not keep its value."""
    model, time = problem.model, problem.time
    flows = substitute([flow.rate for flow in model.flows], courses)
    sums = substitute([*model.accumulators.values()], courses)
    model = replace(
        model,
        rates=substitute(model.rates, courses),
        flows=[replace(flow, rate=rate) for flow, rate in zip(model.flows, flows, strict=True)],
        accumulators=dict(zip(model.accumulators, sums, strict=True)),
    )
    slacks = substitute([limit.high - limit.low for limit in problem.limits], courses)
    method = choose(model, default_name(model, fixed_step=False))
    clock = Clock(time.start, time.end, None, _TOLERANCE)
    run = Simulator(model, method, Readout(model.variables, slacks)).one(
        model.parameters, clock, times
    )
    rows = np.full((len(times), len(model.variables)), np.nan) if run.failed else run.rows
    at_end = model.parameters | bind(model.variables, rows[-1])
    objective, *ledger = evaluate([problem.objective, *problem.ledger], at_end)
    least = [
        lowest if limit.at_all_times else evaluate([slack], at_end)[0]
        for limit, slack, lowest in zip(problem.limits, slacks, run.minima, strict=True)
    ]
    return Outcome(rows, float(objective), np.array(ledger), np.array(least))
