"""The runs of a convergence table for a model in space, which refines the grid or the step."""

from collections.abc import Iterator
from dataclasses import replace

from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout, Solution
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.expr import Expr
from nsfdcli.models.space import Space
from nsfdcli.schemes import mesh
from nsfdcli.schemes.method import Method
from nsfdcli.spec.errors import ComputationError, SpecError
from nsfdcli.studies import plans
from nsfdcli.studies.refinement import grids, in_time, reference
from nsfdcli.studies.refinement.reference import ReferenceSolution
from nsfdcli.studies.refinement.request import Request, Trial

_FINE = 64  # intervals; a hurried table ends at such a grid, and does not start from it
_GRIDS = 3  # where the spec lists none


def _by_time_step(request: Request, method: Method, steps: list[float]) -> Iterator[Trial]:
    """Against the same scheme and grid at finer steps, so that the error in space cancels."""
    model, times, formulas = request.model, request.times, [*request.variables.values()]
    clocks = [Clock(model.origin, times[-1], step) for step in steps]
    true = reference.extrapolated(model, method, formulas, clocks[-1], times)
    simulator = Simulator(model, method, Readout(formulas))
    for step, clock in zip(steps, clocks, strict=True):
        yield Trial(
            method=method,
            refined="time",
            claimed=method.order,
            step=step,
            solution=simulator.one(model.parameters, clock, times),
            reference=true,
        )


class _Refiner:
    """The time step shrinks with the space step, so that its error falls as fast."""

    def __init__(self, request: Request, method: Method, coarsest: Space) -> None:
        self.request, self.method, self.coarsest = request, method, coarsest
        clock = plans.clock_of(replace(request.model, space=coarsest), request.spec, method)
        self.clock = replace(clock, end=request.times[-1])

    def solve(self, space: Space, saved: list[Expr]) -> Solution:
        method, model = self.method, replace(self.request.model, space=space)
        if "ratio" in method.options:
            step = mesh.time_step(model, method)
        else:
            # Explicit diffusion must keep h / dx^2, whatever its order in time.
            power = grids.ORDER / method.order if method.scheme.splits else 2
            step = (self.clock.step or 0) * (space.step / self.coarsest.step) ** power
        simulator = Simulator(model, method, Readout(saved))
        return simulator.one(model.parameters, replace(self.clock, step=step), self.request.times)

    def extrapolated(self, finest: Space) -> ReferenceSolution:
        """On the finest grid, by Richardson's method from one twice as fine."""
        finer = finest.refined(finest.step / 2)
        coarse, fine = (self.solve(space, self.request.references) for space in (finest, finer))
        if failure := coarse.failure or fine.failure:
            raise ComputationError(f"the reference solution {failure}")
        gap = grids.regridded(fine.rows, finer, finest) - coarse.rows
        rows = coarse.rows + gap / (1 - grids.error_ratio(finer, finest))
        return ReferenceSolution("a finer grid, extrapolated", rows, 0.0)


def _by_space_step(request: Request, method: Method, spaces: list[Space]) -> Iterator[Trial]:
    refiner = _Refiner(request, method, spaces[0])
    best = None if request.is_exact else refiner.extrapolated(spaces[-1])
    for space in spaces:
        solution = refiner.solve(space, [*request.variables.values()])
        if best:
            true = replace(best, rows=grids.regridded(best.rows, spaces[-1], space))
        else:
            model = replace(request.model, space=space)
            true = reference.exact(model, request.references, request.times)
        yield Trial(
            method=method,
            refined="space",
            claimed=grids.ORDER,
            step=space.spacings[0],
            solution=solution,
            reference=true,
        )


def _spaces(request: Request, space: Space) -> list[Space]:
    is_fine = request.is_hurried and min(space.intervals) >= _FINE
    coarsest = space.step * 2 ** (_GRIDS - 1) if is_fine else space.step
    steps = request.spec.convergence.space_steps or [coarsest / 2**k for k in range(_GRIDS)]
    spaces = [space.refined(step) for step in sorted(steps, reverse=True)]
    if len({each.intervals[0] for each in spaces}) < len(spaces):
        raise SpecError(("convergence", "space_steps"), "two steps give one grid", "Remove one.")
    note = "The time step shrinks with the space step, so that both errors fall together."
    request.notes.append(note)
    return spaces


def trials(request: Request, space: Space) -> Iterator[Trial]:
    """Unasked, the grid is refined where a scheme ties its two steps, or the solution is known."""
    asked, methods = request.spec.convergence, request.methods
    is_tied = any("ratio" in method.options for method in methods)
    if asked.space_steps or (not asked.steps and (is_tied or request.exact)):
        spaces = _spaces(request, space)
        count = len(spaces) * len(methods)
        runs = (trial for method in methods for trial in _by_space_step(request, method, spaces))
    else:
        steps = in_time.steps_of(request, [])
        count = len(steps) * len(methods)
        runs = (trial for method in methods for trial in _by_time_step(request, method, steps))
    for done, trial in enumerate(runs, start=1):
        yield trial
        if request.progress:
            request.progress(done / count)
