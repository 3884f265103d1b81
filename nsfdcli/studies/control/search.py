"""The optimum of one strategy: several starts on a coarse grid, and then ever finer ones."""

from dataclasses import dataclass, replace

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.spec.errors import ComputationError
from nsfdcli.studies.control.discrete import Discrete, Machinery
from nsfdcli.studies.control.optimiser import FEASIBLE, Gap, Optimiser, Scales
from nsfdcli.studies.control.schedules import Schedule, constant

_FIRST_INTERVALS, _MOST_JUMPS = 24, 24
_STARTS = (0.5, 0.0, 1.0)  # levels
_MOST_LEVELS, _MOST_LEVELS_WITH_LIMITS, _MOST_GRIDS = 1200, 150, 18
_FIRST_STEPS, _MOST_STEPS = 48, 50_000
_PROBED_STEPS, _PROBED_CUTS = 2500, 5  # at least, in the run and in each step
# As shares of the objective's scale.
_SETTLED, _SETTLED_WITH_LIMITS = 5e-7, 2e-5
_STEP_ERROR = 1e-7
_DIFFERENT = 1e-3
_OPEN = 1e-3  # a larger gap calls for a finer grid, however little the objective changes
_LEAST_SCALE = 1e-3  # of the objective's distance from the nearest start's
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


def _rescaled(scales: Scales, objective: float, firsts: Array) -> Scales:
    """The objective's scale is its size, unless that is all but zero."""
    apart = np.abs(firsts - objective)
    least = _LEAST_SCALE * min(apart[apart > _DIFFERENT * abs(objective)], default=0)
    size = max(abs(objective), least)
    return replace(scales, objective=size) if 0 < size < np.inf else scales


def _first_edges(start: float, end: float, jumps: Array) -> Array:
    """Even, but for an edge on each jump of the rates, which takes the place of one nearby."""
    edges, length = np.linspace(start, end, _FIRST_INTERVALS + 1, retstep=True)
    if not 0 < len(jumps) <= _MOST_JUMPS:
        return edges
    is_kept = np.abs(edges[:, None] - jumps).min(axis=1) >= length / 4
    is_kept[[0, -1]] = True
    return np.union1d(edges[is_kept], jumps)


class Search:
    def __init__(self, shared: Machinery, free: list[int]) -> None:
        self.shared, self.free, time = shared, free, shared.problem.time
        self.span = time.end - time.start
        self.longest = self.span / _FIRST_STEPS
        edges = _first_edges(time.start, time.end, shared.jumps)
        is_affine = shared.problem.is_affine
        self.starts = [constant(edges, [is_affine[at] for at in free], each) for each in _STARTS]

    def _discrete(self, schedule: Schedule, cuts: int = 1) -> Discrete:
        return Discrete(self.shared, self.free, schedule, self.longest, cuts)

    def _shorten_steps(self, schedule: Schedule, scales: Scales | None) -> None:
        """Until halving them changes neither the objective nor a limit, nor shows a failed run."""

        def results(cuts: int) -> Array:
            own = self._discrete(schedule, cuts)
            ends = (slack[: len(schedule.edges) - 1].min() for slack in own.slacks(schedule.levels))
            return np.array([own.objective(schedule.levels), *ends])

        while self.span / self.longest < _MOST_STEPS:
            coarse, fine = results(1), results(2)
            sizes = np.r_[scales.objective, 10 * scales.limits] if scales else 1e3 * np.abs(fine)
            if (np.abs(fine - coarse) <= _STEP_ERROR * sizes).all():
                return
            self.longest /= 2

    def _first_scales(self) -> tuple[Scales, Array]:
        """And the objective at the starts."""
        self._shorten_steps(self.starts[0], None)
        own = self._discrete(self.starts[0])
        found = np.array([own.objective(start.levels) for start in self.starts])
        if not len(found := found[np.isfinite(found)]):
            raise ComputationError("the objective has no finite value at any start")
        spread = np.ptp(found) or np.abs(found).max() or 1.0
        return Scales(spread, own.sizes(self.starts[0].levels)), found

    def _solved(self, start: Schedule, scales: Scales) -> Optimum:
        optimiser = Optimiser(own := self._discrete(start), scales)
        levels = optimiser(start.levels)
        schedule, breaches = replace(start, levels=levels), optimiser.breaches(levels)
        objective = np.nan_to_num(own.objective(levels), nan=np.inf)
        return Optimum(self.free, schedule, objective, scales, np.inf, np.nan, breaches, False)

    def _gap(self, schedule: Schedule, scales: Scales) -> Gap:
        """On steps far shorter than the intervals, which may hide a season in each."""
        steps = len(self._discrete(schedule).times)
        probe = self._discrete(schedule, max(_PROBED_CUTS, 1 + _PROBED_STEPS // steps))
        return Optimiser(probe, scales).gap(schedule.levels)

    def _best_start(self, scales: Scales, firsts: Array) -> Optimum:
        found = [self._solved(start, scales) for start in self.starts]
        best = min(found, key=lambda o: (max(o.breaches.max(initial=0), FEASIBLE), o.objective))
        scales = _rescaled(scales, best.objective, firsts)
        rivals = (o.objective - best.objective for o in found if o.is_feasible)
        has_rivals = max(rivals, default=0) > _DIFFERENT * scales.objective
        return replace(best, scales=scales, has_rivals=has_rivals)

    def _finer(self, best: Optimum, schedule: Schedule, firsts: Array) -> tuple[Optimum, Gap]:
        self._shorten_steps(schedule, best.scales)
        better = self._solved(schedule, best.scales)
        scales = _rescaled(best.scales, better.objective, firsts)
        gap = self._gap(better.schedule, scales)
        at_jumps = (better.schedule.coarseness + gap.at_bounds.sum()) * scales.objective
        change = abs(better.objective - best.objective) + at_jumps
        return replace(better, scales=scales, change=change, has_rivals=best.has_rivals), gap

    def _settled(self, best: Optimum, firsts: Array) -> Optimum:
        """The grid is refined until the objective has hardly changed twice in a row."""
        has_limits = bool(self.shared.problem.limits)
        settled = _SETTLED_WITH_LIMITS if has_limits else _SETTLED
        most = _MOST_LEVELS_WITH_LIMITS * len(self.free) ** 0.5 if has_limits else _MOST_LEVELS
        calm, gap = 0, self._gap(best.schedule, best.scales)
        for done in range(_MOST_GRIDS):
            is_open = gap.by_interval.sum() > _OPEN
            is_missed = gap.at_bounds.sum() > settled
            finer = best.schedule.refined(gap.by_interval if is_open else is_missed * gap.at_bounds)
            is_hopeless = best.breaches.max(initial=0) > _HOPELESS
            if (calm >= 2 and not is_open) or (done and (is_hopeless or len(finer.levels) > most)):
                break
            best, gap = self._finer(best, finer, firsts)
            is_calm = best.change / best.scales.objective <= settled * (1 if calm else 8)
            calm = calm + 1 if is_calm else 0
        return replace(best, gap=gap.total)

    @np.errstate(all="ignore")
    def __call__(self) -> Optimum:
        scales, firsts = self._first_scales()
        best = self._settled(self._best_start(scales, firsts), firsts)
        if not any(best.schedule.in_steps):
            return best
        # The gap is then near the real loss, but misses the part in a step that holds a switch.
        loss = 2 * best.gap * best.scales.objective
        return replace(best, change=float(np.fmax(best.change, loss)))
