"""The optimum of one strategy: several starts on a coarse grid, and then ever finer ones."""

from dataclasses import dataclass, replace

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.spec.errors import ComputationError
from nsfdcli.studies.control.discrete import Discrete, Machinery
from nsfdcli.studies.control.optimiser import FEASIBLE, Optimiser, Scales
from nsfdcli.studies.control.schedules import Schedule, constant

_FIRST_INTERVALS, _MOST_JUMPS = 24, 24
_STARTS = (0.5, 0.0, 1.0)  # levels
_MOST_LEVELS, _MOST_LEVELS_WITH_LIMITS, _MOST_GRIDS = 1200, 150, 14
_FIRST_STEPS, _MOST_STEPS = 48, 50_000
# As shares of the objective's scale.
_SETTLED, _SETTLED_WITH_LIMITS = 5e-7, 2e-5
_STEP_ERROR = 1e-7
_DIFFERENT = 1e-3
_LEAST_SCALE = 1e-3  # of the objective's spread over the starts
_HOPELESS = 0.02  # of its size; a limit that is passed by more is not met on a finer grid either


@dataclass(frozen=True)
class Optimum:
    free: list[int]
    schedule: Schedule
    objective: float  # of the discrete problem, to be made least
    scales: Scales
    change: float  # of the objective, at the last refinement and from where its jumps fall
    gap: float
    breaches: Array
    has_rivals: bool  # whether the starts led to different optima

    @property
    def is_feasible(self) -> bool:
        return bool((self.breaches <= 100 * FEASIBLE).all())


class Search:
    def __init__(self, shared: Machinery, free: list[int]) -> None:
        self.shared, self.free, time = shared, free, shared.problem.time
        self.span = time.end - time.start
        self.longest = self.span / _FIRST_STEPS
        edges = np.linspace(time.start, time.end, _FIRST_INTERVALS + 1)
        for jump in shared.jumps if len(shared.jumps) <= _MOST_JUMPS else ():
            nearest = 1 + np.abs(edges[1:-1] - jump).argmin()
            is_near = abs(edges[nearest] - jump) < self.span / _FIRST_INTERVALS / 4
            kept = (
                np.delete(edges, nearest)
                if is_near and edges[nearest] not in shared.jumps
                else edges
            )
            edges = np.union1d(kept, jump)
        is_affine = shared.problem.is_affine
        self.starts = [constant(edges, [is_affine[at] for at in free], each) for each in _STARTS]

    def _discrete(self, schedule: Schedule, longest: float | None = None) -> Discrete:
        return Discrete(self.shared, self.free, schedule, longest or self.longest)

    def _shorten_steps(self, schedule: Schedule, scales: Scales | None) -> None:
        """Until halving them changes neither the objective nor a limit, nor shows a failed run."""

        def results(longest: float) -> Array:
            own = self._discrete(schedule, longest)
            ends = (slack[: len(schedule.edges) - 1].min() for slack in own.slacks(schedule.levels))
            return np.array([own.objective(schedule.levels), *ends])

        coarse = results(self.longest)
        while self.span / self.longest < _MOST_STEPS:
            fine = results(self.longest / 2)
            sizes = np.r_[scales.objective, 10 * scales.limits] if scales else 1e3 * np.abs(fine)
            if (np.abs(fine - coarse) <= _STEP_ERROR * sizes).all():
                return
            self.longest, coarse = self.longest / 2, fine

    def _first_scales(self) -> tuple[Scales, float]:
        """And the least that the objective's may become."""
        self._shorten_steps(self.starts[0], None)
        own = self._discrete(self.starts[0])
        found = np.array([own.objective(start.levels) for start in self.starts])
        if not len(found := found[np.isfinite(found)]):
            raise ComputationError("the objective has no finite value at any start")
        least = _LEAST_SCALE * np.ptp(found) or _LEAST_SCALE * np.abs(found).max() or 1.0
        return Scales(max(np.ptp(found), least), own.sizes(self.starts[0].levels)), least

    def _solved(self, start: Schedule, scales: Scales) -> Optimum:
        optimiser = Optimiser(own := self._discrete(start), scales)
        levels = optimiser(start.levels)
        schedule, breaches = replace(start, levels=levels), optimiser.breaches(levels)
        objective = np.nan_to_num(own.objective(levels), nan=np.inf)
        return Optimum(self.free, schedule, objective, scales, np.inf, np.nan, breaches, False)

    @np.errstate(all="ignore")
    def __call__(self) -> Optimum:
        (scales, least), has_limits = self._first_scales(), bool(self.shared.problem.limits)
        found = [self._solved(start, scales) for start in self.starts]
        best = min(found, key=lambda o: (max(o.breaches.max(initial=0), FEASIBLE), o.objective))
        scales = replace(scales, objective=max(abs(best.objective), least))
        rivals = (o.objective - best.objective for o in found if o.is_feasible)
        has_rivals = max(rivals, default=0) > _DIFFERENT * scales.objective
        settled = (_SETTLED_WITH_LIMITS if has_limits else _SETTLED) * scales.objective
        most = _MOST_LEVELS_WITH_LIMITS * len(self.free) ** 0.5 if has_limits else _MOST_LEVELS
        calm = 0
        for done in range(_MOST_GRIDS):
            finer = best.schedule.refined()
            is_hopeless = best.breaches.max(initial=0) > _HOPELESS
            if calm == 2 or (done and (is_hopeless or len(finer.levels) > most)):
                break
            self._shorten_steps(finer, scales)
            better = self._solved(finer, scales)
            at_jumps = better.schedule.coarseness * scales.objective
            best = replace(better, change=abs(better.objective - best.objective) + at_jumps)
            calm = calm + 1 if best.change <= settled * (1 if calm else 8) else 0
        gap = Optimiser(self._discrete(best.schedule), scales).gap(best.schedule.levels)
        return replace(best, gap=gap, has_rivals=has_rivals)
