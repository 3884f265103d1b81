"""A fit's spec, checked and ready to solve."""

from pathlib import Path
from typing import Any

import numpy as np

from nsfdcli.dynamics.reproduction.number import reproduction_number
from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.build import build
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.load import Experiment
from nsfdcli.spec.schema import TimeSpec
from nsfdcli.studies import plans
from nsfdcli.studies.diagnostics import spec_checks
from nsfdcli.studies.fit.estimation import Box
from nsfdcli.studies.fit.fitted import from_folder, with_estimates
from nsfdcli.studies.fit.observations import observations
from nsfdcli.studies.fit.predictor import Predictor
from nsfdcli.studies.varied import build_varied, scale_notes, varied_names

_UNEVEN = 1.5  # times the usual span of a change
_LONG_AFTER = 100  # times the span of the data, from the start to their first row


class Problem:
    def __init__(self, experiment: Experiment) -> None:
        spec, nominal = experiment.spec, build(experiment)
        self.section = section = plans.section(spec.fit, "fit")
        self.experiment, self.notes = experiment, list[str]()
        self.cautions = spec_checks.cautions(experiment, nominal)
        self.names = varied_names(("fit", "estimate"), section.estimate, nominal)
        self.box = Box(np.array(list(section.estimate.values())))
        self.model = build_varied(experiment, ("fit", "estimate"), self.names, self.box.bounds)
        self.notes += scale_notes(self.model, self.names)
        first_day = next(filter(None, (each.first_day for each in nominal.tables.values())), None)
        self.data = data = observations(section, experiment.folder, nominal.origin, first_day)
        self.notes += filter(None, [data.source.sentences(), data.calendar])
        self.time = self._time(spec.time)
        timed = spec.model_copy(update={"time": self.time})
        method, self.clock = plans.first_plan(self.model, timed, self.notes)
        self.predictor = Predictor(self.model, spec, method, self.names)
        early = np.outer(data.since < nominal.origin, self.predictor.incident)
        self.used = np.isfinite(data.values) & ~early
        self._note_spans(np.flatnonzero((early & np.isfinite(data.values)).any(axis=1)))
        for name in np.array(list(section.observe))[~self.used.any(axis=0)]:
            cause = "this column has no value that can be used"
            raise SpecError(("fit", "observe", str(name)), cause, "Fill it in, or leave it out.")
        if self.used.sum() <= len(self.names):
            cause = f"{self.used.sum()} observations are too few for {len(self.names)} estimates"
            raise SpecError(("fit", "estimate"), cause, "Estimate fewer, or add data.")

    def _time(self, given: TimeSpec | None) -> TimeSpec:
        """The spec's, up to the last row."""
        origin, first, last = self.model.origin, self.data.times[0], self.data.times[-1]
        if last == origin:
            raise SpecError(("fit", "data"), "no row lies after the start", "Check time.start.")
        end = given.end if given else origin
        if last > end and first - origin > _LONG_AFTER * (last - first):
            cause = f"the data begin at t = {first:g}, long after the start"
            remedy = "Check time.start. If these are a spreadsheet's dates, format them as dates."
            raise SpecError(("fit", "time"), cause, remedy)
        if given is None:
            return TimeSpec(end=last)
        return given.model_copy(update={"end": max(last, given.end)})

    @property
    def _spans(self) -> Array:
        """Of the changes that are used."""
        rows = self.used[:, self.predictor.incident].any(axis=1)
        return (self.data.times - self.data.since)[rows]

    def _note_spans(self, early: Array) -> None:
        data, spans = self.data, self._spans
        if rows := [data.labels[at] for at in early]:
            which = rows[0] if len(rows) == 1 else f"{rows[0]} to {rows[-1]}"
            self.notes.append(f"The change in {which} began before the start, and is left out.")
        if hint := self.hint:
            self.notes.append(hint)
        elif len(spans) and (data.since[1:] < data.times[:-1])[np.diff(data.times) > 0].any():
            note = "The changes overlap, so the intervals are narrower than they should be."
            self.notes.append(note)

    @property
    def hint(self) -> str | None:
        """Where a count may not be what the model's change is."""
        spans = self._spans
        if not len(spans) or spans.max() <= _UNEVEN * np.median(spans):
            return None
        return (
            f"One change is taken over a time of {spans.max():g}, and most over "
            f"{np.median(spans):g}. If each count covers the same span, give it as fit.covers."
        )

    def at_rows(self, places: Array) -> Array:
        """By member, row and column."""
        return self.predictor(self.box.values(places), self.data.times, self.data.since, self.clock)

    def predict(self, places: Array) -> Array:
        return self.at_rows(places)[:, self.used]

    def log_r0(self, places: Array) -> Array:
        with np.errstate(all="ignore"):
            values = self.predictor.values(self.box.values(places))
            return np.log(reproduction_number(self.model)(values))

    def fitted_spec(self, estimates: dict[str, float], folder: Path) -> dict[str, Any]:
        data = with_estimates(self.experiment, self.model, estimates, folder)
        data["name"] += "-fitted"
        data["time"] = self.time.model_dump(exclude_unset=True)
        data["fit"]["data"] = from_folder(self.experiment.folder / self.section.data, folder)
        return data
