"""The states that a scheme really settles in, over the range of a bifurcation diagram."""

from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics.continuation.branches import Diagram
from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.steady import steady
from nsfdcli.dynamics.susceptible import susceptibles
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.formulas.expr import Expr
from nsfdcli.schemes.method import with_steps
from nsfdcli.spec.schema import Spec
from nsfdcli.studies.kinds.registry import kind_for

_VALUES = 32
_TRACE, _FLOOD = 1e-4, 0.6  # the shares infected at the start
_STRIDE = 7  # steps between the saved states: a prime, so that few cycles hide
_LAST = 48  # saved states of each run, which show a cycle as a spread


@dataclass(frozen=True)
class Settled:
    scheme: str
    step: float
    values: Array  # of the parameter, for each run
    heights: Array  # by run and saved time; NaN where the run failed


def _starts(diagram: Diagram, values: Values) -> Array:
    """The spec's start; and a trace and a flood of infection, to find both of two stable states."""
    model, system = diagram.model, steady(diagram.model)
    starts = [system.initial(values)]
    if model.infected and np.isfinite(free := disease_free(model)(values)).all():
        for share in (_TRACE, _FLOOD):
            start = free.copy()
            for at in model.infected:
                home = susceptibles(model).get(at)
                start[:, at] = share / len(model.infected) * (1 if home is None else free[:, home])
                if home is not None:
                    start[:, home] -= start[:, at]
            starts.append(start)
    return np.concatenate(starts)


def settle(spec: Spec, diagram: Diagram, variable: Expr, notes: list[str]) -> list[Settled]:
    model, tracker = diagram.model, diagram.tracker
    grid = tracker.value((np.arange(_VALUES) + 0.5) / _VALUES)
    starts = _starts(diagram, model.parameters | {tracker.symbol: grid})
    varied = np.resize(grid, len(starts))
    roots = [p.roots for path in diagram.paths for p in path.points if p.roots is not None]
    fastest = np.median([np.abs(each).max(initial=0) for each in roots] or [1]) or 1
    step = spec.time.step if spec.time and spec.time.step else float(f"{0.5 / fastest:.1g}")
    count = kind_for(model).long_run_steps
    clock = Clock(model.origin, model.origin + count * step, step)
    saves = model.origin + step * (count - _STRIDE * np.arange(_LAST)[::-1])
    found = []
    for method in with_steps(model, spec):
        values = model.parameters | {tracker.symbol: varied}
        solution = Simulator(model, method, Readout([variable])).many(values, starts, clock, saves)
        found.append(Settled(method.label, step, varied, solution.rows[:, 0].T))
        notes.append(
            f"{method.label} took {count:,} steps of {step:g} in each of {len(starts)} runs; "
            f"{solution.failed.sum()} of them blew up."
        )
    return found
