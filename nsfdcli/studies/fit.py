"""Estimates parameters and initial values from data."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from nsfdcli.dynamics.reproduction import next_generation, obstacle
from nsfdcli.engine.kernel import Progress
from nsfdcli.models.build import build
from nsfdcli.models.evaluate import Array, evaluate
from nsfdcli.models.model import parameter
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.load import Experiment
from nsfdcli.spec.schema import TimeSpec
from nsfdcli.studies import checks, losses, setting
from nsfdcli.studies.accuracy import other_clock
from nsfdcli.studies.estimation import Box, Estimator, Precision, precision, slopes
from nsfdcli.studies.findings import Caution, Findings
from nsfdcli.studies.observations import Observations, observations
from nsfdcli.studies.predictor import Predictor


@dataclass(kw_only=True)
class Fit(Findings):
    estimates: dict[str, float]
    intervals: dict[str, tuple[float, float]]  # at 95%; R0's too
    R0: float | None
    kind: str  # of loss
    loss: float
    dispersion: float | None
    columns: list[str]
    data: Observations
    fitted: Array  # like the data's values
    residuals: Array
    curves: list[tuple[Array, Array]]  # times and values to draw, for each column
    spec: dict[str, Any]  # with the estimates in it


class Problem:
    """A fit's spec, checked and ready to solve."""

    def __init__(self, experiment: Experiment) -> None:
        spec, nominal = experiment.spec, build(experiment)
        self.section = section = setting.section(spec.fit, "fit")
        self.experiment, self.notes = experiment, list[str]()
        self.cautions = checks.cautions(experiment, nominal)
        self.names = setting.varied_names(("fit", "estimate"), section.estimate, nominal)
        self.box = Box(np.array(list(section.estimate.values())))
        self.model = setting.build_varied(
            experiment, ("fit", "estimate"), self.names, self.box.bounds
        )
        self.data = observations(section, experiment.folder, nominal.origin)
        last = self.data.times.max(initial=nominal.origin)
        if last == nominal.origin:
            raise SpecError(("fit", "data"), "no row lies after the start", "Check time.start.")
        end, first = spec.time.end if spec.time else nominal.origin, self.data.times[0]
        if last > end and first - nominal.origin > 100 * (last - first):
            cause = f"the data begin at t = {first:g}, long after the start"
            remedy = "Check time.start. For dates such as 20200301, set date_format to '%Y%m%d'."
            raise SpecError(("fit", "time"), cause, remedy)
        self.time = (
            spec.time.model_copy(update={"end": max(last, spec.time.end)})
            if spec.time
            else TimeSpec(end=last)
        )
        method, self.clock = setting.first_plan(
            self.model, spec.model_copy(update={"time": self.time}), self.notes
        )
        self.predictor = Predictor(self.model, spec, method, self.names)
        at_start = np.outer(self.data.times == nominal.origin, self.predictor.incident)
        if (at_start & np.isfinite(self.data.values)).any():
            self.notes.append(
                "The row at the start has no row before it, so its change is left out."
            )
        gaps = np.diff(np.union1d(self.data.times, [nominal.origin]))
        if self.predictor.incident.any() and gaps.max() > 1.5 * np.median(gaps):
            self.notes.append(
                f"The rows are unevenly spaced, so one change covers a time of {gaps.max():g}. "
                "If counts are missing, keep their rows and leave the cells empty."
            )
        self.used = np.isfinite(self.data.values) & ~at_start
        if self.used.sum() <= len(self.names):
            cause = f"{self.used.sum()} observations are too few for {len(self.names)} estimates"
            raise SpecError(("fit", "estimate"), cause, "Estimate fewer, or add data.")

    def predict(self, places: Array) -> Array:
        return self.predictor(self.box.values(places), self.data.times, self.clock)[:, self.used]

    def log_r0(self, places: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.log(
                next_generation(self.model)(self.predictor.values(self.box.values(places)))
            )

    def fitted_spec(self, estimates: dict[str, float], folder: Path) -> dict[str, Any]:
        data, model = self.experiment.as_data(), self.model
        data["name"] += "-fitted"
        data["time"] = self.time.model_dump(exclude_unset=True)
        data["fit"]["data"] = os.path.relpath(
            (self.experiment.folder / self.section.data).resolve(), folder.resolve()
        )
        for name, value in estimates.items():
            if name.startswith("initial."):
                if "initial" not in data:
                    data["initial"] = model.named(
                        evaluate(model.mean_initial or [], model.values(estimates))
                    )
                data["initial"][name.removeprefix("initial.")] = value
            else:
                data.get("define", {}).pop(name, None)
                data["parameters"][name] = value
        return data

    def curves(self, place: Array, fitted: Array) -> list[tuple[Array, Array]]:
        clock = replace(self.clock, end=self.data.times[-1])
        times = setting.drawn_times(clock, 300)
        smooth = self.predictor(self.box.values(place[None]), times, clock)[0]
        return [
            (self.data.times, fitted[:, at]) if incident else (times, smooth[:, at])
            for at, incident in enumerate(self.predictor.incident)
        ]


def _diagnose(
    problem: Problem, estimator: Estimator, place: Array, known: Precision, widths: Array
) -> list[Caution]:
    names, box, found = np.array(problem.names), problem.box, []
    if (loose := (place - widths <= 0) & (place + widths >= 1)).any():
        message = f"The data do not determine {', '.join(names[loose])}. Fix one, or add data."
        found.append(Caution("not-identifiable", message))
    if (edge := (np.minimum(place, 1 - place) < np.minimum(1e-6, widths + 1e-14)) & ~loose).any():
        message = f"{', '.join(names[edge])} ended at a bound, so the intervals are only a guide."
        found.append(Caution("at-bound", message))
    predictor, values = problem.predictor, box.values(place)
    options = predictor.simulator.method.values(problem.model, predictor.values(values))
    other, ratio = other_clock(
        predictor.simulator, {**predictor.values(values), **options}, problem.clock
    )
    second = predictor(values[None], problem.data.times, other)[0, problem.used]
    shift = (
        known.inverse
        @ (estimator.against(second) - estimator.residuals(place[None])[0])
        / (1 - ratio)
    )
    moved = np.abs(box.values(place - shift) - values) / (np.abs(values) + 1e-300)
    if (matters := (np.abs(shift) > 0.1 * widths) & (moved > 1e-3)).any():
        worst = np.argmax(moved * matters)
        advice = problem.clock.remedy
        size = f"about {moved[worst]:.1%}" if moved[worst] < 1 else "more than its size"
        found.append(
            Caution(
                "inaccurate-step",
                f"The scheme's own error moves {names[worst]} by {size}. {advice}.",
            )
        )
    return found


def fit(experiment: Experiment, folder: Path, progress: Progress | None = None) -> Fit:
    problem = Problem(experiment)
    if (experiment.folder / problem.section.data).resolve() == (folder / "fit.csv").resolve():
        raise SpecError(
            ("fit", "data"), "the results would replace the data", "Choose another --out."
        )
    section, box, model, names = problem.section, problem.box, problem.model, problem.names
    estimator = Estimator(
        problem.predict, problem.data.values[problem.used], section.loss, box.bounds[:, 0] == 0
    )
    first = box.place(np.array([model.parameters[parameter(name)] for name in names]))
    place, agreeing = estimator.minimise(first, section.starts, section.seed, progress)
    problem.notes.append(f"{agreeing} of {section.starts} starts reached this minimum.")
    if problem.data.first_date:
        problem.notes.append(
            f"Time is in days, with t = {model.origin:g} on {problem.data.first_date:%Y-%m-%d}."
        )
    known = precision(estimator, place)
    widths = np.array([known.half_width(axis) for axis in np.eye(len(names))])
    ends = box.values(np.clip([place - widths, place + widths], 0, 1)).T.tolist()
    estimates, intervals = (
        dict(zip(names, box.values(place).tolist(), strict=True)),
        dict(zip(names, ends, strict=True)),
    )
    R0 = None
    if not obstacle(model) and np.isfinite(logarithm := problem.log_r0(place)):
        width = known.half_width(slopes(problem.log_r0, place)[0])
        R0 = float(np.exp(logarithm))
        intervals.setdefault(
            "R0",
            np.exp(logarithm + np.array([-1, 1]) * (width if width < 700 else np.inf)).tolist(),
        )
    fitted = problem.predictor(box.values(place[None]), problem.data.times, problem.clock)[0]
    residuals = np.full(fitted.shape, np.nan)
    residuals[problem.used] = estimator.against(fitted[problem.used])
    return Fit(
        estimates=estimates,
        intervals=intervals,
        R0=R0,
        kind=section.loss,
        loss=losses.total(section.loss, estimator.data, fitted[problem.used], estimator.dispersion),
        dispersion=estimator.dispersion if np.isfinite(estimator.dispersion) else None,
        columns=list(section.observe),
        data=problem.data,
        fitted=fitted,
        residuals=residuals,
        curves=problem.curves(place, fitted),
        spec=problem.fitted_spec(estimates, folder),
        cautions=problem.cautions + _diagnose(problem, estimator, place, known, widths),
        notes=problem.notes,
    )
