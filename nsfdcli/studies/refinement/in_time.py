"""The runs of a convergence table that halves the time step."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Expr
from nsfdcli.models.model import Model
from nsfdcli.progress import part
from nsfdcli.spec.errors import SpecError
from nsfdcli.studies import plans
from nsfdcli.studies.refinement import reference
from nsfdcli.studies.refinement.reference import ReferenceSolution
from nsfdcli.studies.refinement.request import Request, Trial

# From a model, formulas, the finest clock of the table and the times: their true values.
Solver = Callable[[Model, list[Expr], Clock, Array], ReferenceSolution]

_HALVINGS, _HURRIED = 5, 3  # rows
_LONG, _LONG_WITH_MEMORY = 2e6, 2e4  # values that one run computes
_MOST_TIMES = 1000
_FEWEST_FIRST_STEPS, _MOST_FIRST_STEPS = 100, 100_000  # of a coarsest run that is chosen here
_ALIKE = 0.2  # of a variable's range
_FLAT = 1e-8  # of a variable's size, which stands for the range of one that is constant
_SETTLED = 0.8  # of the claimed order
_NEGLIGIBLE = 1e-9  # of the solution; a smaller error needs no smaller step


def _converges(simulator: Simulator, clock: Clock) -> bool:
    """Whether a table from this step starts with runs that are alike, and ends at its order."""
    times, values = plans.drawn_times(clock, _MOST_TIMES), simulator.model.parameters

    def rows(halvings: int) -> Array:
        assert clock.step is not None
        run = simulator.one(values, replace(clock, step=clock.step / 2**halvings), times)
        return np.full((len(times), 1), np.nan) if run.failed else run.rows

    coarse, fine = rows(0), rows(1)
    sizes = np.ptp(fine, axis=0) + _FLAT * np.abs(fine).max(axis=0)
    if not (np.abs(coarse - fine).max(axis=0) <= _ALIKE * sizes).all():
        return False
    last = map(rows, range(_HALVINGS - 3, _HALVINGS))
    earlier, later = (np.abs(a - b).max() for a, b in pairwise(last))
    at_floor = later <= _NEGLIGIBLE * np.abs(fine).max()
    order = simulator.method.order_on(simulator.model)
    return bool(at_floor or earlier >= later * 2 ** (_SETTLED * order))


def _first_step(simulators: list[Simulator], start: float, end: float, longest: float) -> float:
    """The longest step, by halving, from which every scheme has begun to converge."""
    step = longest
    for simulator in simulators:
        while (end - start) / step < _MOST_FIRST_STEPS:
            if _converges(simulator, Clock(start, end, step)):
                break
            step /= 2
    return step


def _is_long(model: Model, steps: float) -> bool:
    nodes = math.prod(count + 1 for count in model.space.intervals) if model.space else 1
    return model.size * nodes * steps > (_LONG_WITH_MEMORY if model.has_memory else _LONG)


def steps_of(request: Request, simulators: list[Simulator]) -> list[float]:
    """From the longest down. Where the spec gives none, they are tried on `simulators`."""
    if given := request.spec.convergence.steps:
        return sorted(given, reverse=True)
    time = plans.time_of(request.spec)
    span = time.end - time.start
    if time.step and request.is_hurried and _is_long(request.model, span / time.step):
        note = "A run is long, so the table ends at its step; convergence.steps chooses others."
        request.notes.append(note)
        return [4 * time.step, 2 * time.step, time.step]
    if time.step:
        first = min(time.step, span)
    else:
        first = _first_step(simulators, time.start, request.times[-1], span / _FEWEST_FIRST_STEPS)
    is_slow = request.is_hurried and _is_long(request.model, 4 * span / first)
    how = f"from {first:g}" + ", only twice since the runs are long" * is_slow
    request.notes.append(f"Halving the step {how}; convergence.steps chooses others.")
    return [first / 2**k for k in range(_HURRIED if is_slow else _HALVINGS)]


def _measured_at(request: Request, clock: Clock, coarsest: float) -> Array:
    """The listed times; or else points of the run's own grid, shared where the grids nest."""
    if request.spec.convergence.times:
        return request.times
    assert clock.step is not None
    spacing = coarsest * math.ceil(clock.span / coarsest / _MOST_TIMES)
    return clock.marks(clock.step * round(spacing / clock.step))


def trials(request: Request, solver: Solver) -> Iterator[Trial]:
    model, readout = request.model, Readout([*request.variables.values()])
    if request.spec.convergence.space_steps:
        raise SpecError(("convergence", "space_steps"), "the spec has no 'space'", "Give 'steps'.")
    simulators = [Simulator(model, method, readout) for method in request.methods]
    steps = steps_of(request, simulators)
    clocks = [Clock(model.origin, float(request.times[-1]), step) for step in steps]
    grids = [_measured_at(request, clock, steps[0]) for clock in clocks]
    every = np.unique(np.concatenate(grids))
    if request.is_exact:
        true = reference.exact(model, request.references, every)
    else:
        true = solver(model, request.references, clocks[-1], every)
    done, work = 0.0, len(simulators) * sum(clock.steps for clock in clocks)
    for simulator in simulators:
        method = simulator.method
        values = model.parameters | method.values(model, model.parameters)
        for step, clock, times in zip(steps, clocks, grids, strict=True):
            progress = part(request.progress, done, clock.steps / work)
            yield Trial(
                method=method,
                refined="time",
                claimed=method.order_on(request.model),
                step=step,
                solution=simulator.one(values, clock, times, progress=progress),
                reference=replace(true, rows=true.rows[np.searchsorted(every, times)]),
            )
            done += clock.steps / work
