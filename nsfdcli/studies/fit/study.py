"""Estimates parameters and initial values from data."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nsfdcli.dynamics.reproduction.number import obstacle
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.operations import TINY
from nsfdcli.models.model import Model, parameter
from nsfdcli.progress import Progress, part
from nsfdcli.spec.errors import ComputationError
from nsfdcli.spec.load import Experiment
from nsfdcli.studies.diagnostics.error_estimate import other_clock
from nsfdcli.studies.findings import Caution, Findings
from nsfdcli.studies.fit import bands, losses
from nsfdcli.studies.fit.estimation import Estimator, precision, slopes
from nsfdcli.studies.fit.misfit import Residuals, poor_fit
from nsfdcli.studies.fit.observations import Observations
from nsfdcli.studies.fit.problem import Problem
from nsfdcli.studies.fit.profiles import BetterFit, Profile, Profiler, Quantity

_EXACT = 1e-6  # an interval this narrow is below the noise of a profile
_RESTARTS = 5
# The scheme's error matters if it moves an estimate by both of these shares.
_OF_HALF_WIDTH, _OF_VALUE = 0.1, 1e-3
_AT_BOUND = 1e-6  # of the way between the bounds
_ROUND_OFF = 1e-14  # likewise, and added to a half-width that may be zero


@dataclass(kw_only=True)
class Fit(Findings):
    model: Model
    estimates: dict[str, float]
    intervals: dict[str, tuple[float, float]]  # at 95%; R0's too
    profiles: dict[str, Profile]
    R0: float | None
    kind: str  # of loss
    loss: float
    AIC: float
    dispersion: float | None
    columns: list[str]
    data: Observations
    fitted: Array  # like the data's values
    residuals: Array
    curves: list[bands.Curve]  # for each column
    spec: dict[str, Any]  # with the estimates in it


@dataclass(frozen=True)
class _Target:
    """Something that gets an interval. That is found for `quantity`, and then `shown`."""

    quantity: Quantity
    shown: Callable[[Array], Array]
    half_width: float  # from the curvature


class _Minimum:
    def __init__(self, problem: Problem, estimator: Estimator, place: Array) -> None:
        self.problem, self.estimator, self.place = problem, estimator, place
        self.known = precision(estimator, place)
        self.widths = np.array([self.known.half_width(axis) for axis in np.eye(len(place))])
        self.targets = {
            name: _Target(partial(np.take, indices=at, axis=-1), partial(self._value, at), width)
            for at, (name, width) in enumerate(zip(problem.names, self.widths, strict=True))
        }
        self.R0 = None
        if not obstacle(problem.model) and np.isfinite(logarithm := problem.log_r0(place)):
            width = self.known.half_width(slopes(problem.log_r0, place)[0])
            self.targets.setdefault("R0", _Target(problem.log_r0, np.exp, width))
            self.R0 = float(np.exp(logarithm))

    def _value(self, at: int, places: Array) -> Array:
        return self.problem.box.values(np.clip(places, 0, 1)[:, None])[:, at]

    @np.errstate(over="ignore")
    def intervals(self) -> dict[str, tuple[float, float]]:
        found = {}
        for name, each in self.targets.items():
            ends = each.quantity(self.place[None]) + np.array([-1, 1]) * each.half_width
            low, high = each.shown(ends).tolist()
            found[name] = low, high
        return found

    def profiles(self, progress: Progress | None) -> dict[str, Profile]:
        profiler, found = Profiler(self.estimator, self.place), {}
        for done, (name, each) in enumerate(self.targets.items(), start=1):
            if each.half_width > _EXACT * min(1, abs(each.quantity(self.place[None])[0])):
                own = profiler(each.quantity, each.half_width)
                low, high = each.shown(np.array(own.interval)).tolist()
                found[name] = replace(own, values=each.shown(own.values), interval=(low, high))
            if progress:
                progress(done / len(self.targets))
        return found

    def _scheme_error(self) -> Iterator[Caution]:
        """How far the estimates would move with the error of the runs taken out.

        By Richardson extrapolation: a second run has `ratio` times the error of the first, so
        their difference is 1 - ratio times that error.
        """
        problem, estimator, place = self.problem, self.estimator, self.place
        predictor, data, values = problem.predictor, problem.data, problem.box.values(place)
        options = predictor.simulator.method.values(problem.model, predictor.values(values))
        settings = {**predictor.values(values), **options}
        other, ratio = other_clock(predictor.simulator, settings, problem.clock)
        second = predictor(values[None], data.times, data.since, other)[0, problem.used]
        change = estimator.against(second) - estimator.residuals(place[None])[0]
        shift = self.known.inverse @ change / (1 - ratio)
        moved = np.abs(problem.box.values(place - shift) - values) / (np.abs(values) + TINY)
        matters = (np.abs(shift) > _OF_HALF_WIDTH * self.widths) & (moved > _OF_VALUE)
        if matters.any():
            worst = np.argmax(moved * matters)
            size = f"about {moved[worst]:.1%}" if moved[worst] < 1 else "more than its size"
            message = f"The scheme's own error moves {problem.names[worst]} by {size}."
            yield Caution("inaccurate-step", f"{message} {problem.clock.remedy}.")

    def cautions(self) -> Iterator[Caution]:
        names, place, widths = np.array(self.problem.names), self.place, self.widths
        if (loose := (place - widths <= 0) & (place + widths >= 1)).any():
            message = f"The data do not determine {', '.join(names[loose])}. Fix one, or add data."
            yield Caution("not-identifiable", message)
        to_bound = np.minimum(place, 1 - place)
        edge = (to_bound < np.minimum(_AT_BOUND, widths + _ROUND_OFF)) & ~loose
        if edge.any():
            which = ", ".join(names[edge])
            message = f"{which} ended at a bound, so the intervals are only a guide."
            yield Caution("at-bound", message)
        yield from self._scheme_error()


def _profiled(best: _Minimum, progress: Progress | None) -> tuple[_Minimum, dict[str, Profile]]:
    """With the lower minimum, if the profiles come upon one."""
    problem, estimator = best.problem, best.estimator
    for _ in range(_RESTARTS):
        try:
            profiles = best.profiles(progress)
        except BetterFit as better:
            best = _Minimum(problem, estimator, estimator.polish(better.place))
            problem.notes.append("A profile led on to a lower minimum, which is the one given.")
            continue
        if names := [name for name, profile in profiles.items() if profile.is_open]:
            problem.notes.append(
                f"The interval of {', '.join(names)} ends where the bounds do, and not where the "
                "data rule values out."
            )
        return best, profiles
    raise ComputationError("the profiles keep finding lower minima; try more fit.starts")


def _minimised(problem: Problem, progress: Progress | None) -> _Minimum:
    section, box = problem.section, problem.box
    data = problem.data.values[problem.used]
    estimator = Estimator(problem.predict, data, section.loss, linear=box.bounds[:, 0] == 0)
    first = box.place(np.array([problem.model.parameters[parameter(n)] for n in problem.names]))
    place, agreeing = estimator.minimise(first, section.starts, section.seed, progress)
    problem.notes.append(f"{agreeing} of {section.starts} starts reached this minimum.")
    return _Minimum(problem, estimator, place)


def fit(experiment: Experiment, folder: Path, progress: Progress | None = None) -> Fit:
    """The spec with the estimates names its files from `folder`."""
    problem, profiles = Problem(experiment), dict[str, Profile]()
    section, columns = problem.section, list(problem.section.observe)
    if section.intervals == "profile":
        best = _minimised(problem, part(progress, 0, 0.3))
        best, profiles = _profiled(best, part(progress, 0.3, 0.7))
    else:
        best = _minimised(problem, progress)
    estimator, place = best.estimator, best.place
    estimates = dict(zip(problem.names, problem.box.values(place).tolist(), strict=True))
    [fitted] = problem.at_rows(place[None])
    residuals = np.full(fitted.shape, np.nan)
    residuals[problem.used] = estimator.against(fitted[problem.used])
    loss = losses.total(section.loss, estimator.data, fitted[problem.used], estimator.dispersion)
    checked = Residuals(
        loss=section.loss,
        columns=columns,
        data=problem.data,
        fitted=fitted,
        values=residuals,
        estimated=len(place),
    )
    return Fit(
        model=problem.model,
        estimates=estimates,
        intervals=best.intervals() | {name: each.interval for name, each in profiles.items()},
        profiles=profiles,
        R0=best.R0,
        kind=section.loss,
        loss=loss,
        AIC=losses.aic(section.loss, loss, len(estimator.data), len(place)),
        dispersion=estimator.dispersion if np.isfinite(estimator.dispersion) else None,
        columns=columns,
        data=problem.data,
        fitted=fitted,
        residuals=residuals,
        curves=bands.curves(problem, place, best.known),
        spec=problem.fitted_spec(estimates, folder),
        cautions=[*problem.cautions, *best.cautions(), *poor_fit(checked, problem.hint)],
        notes=problem.notes,
    )
