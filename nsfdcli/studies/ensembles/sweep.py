"""A full grid of runs."""

import math
from dataclasses import dataclass, field

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.build import build
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.load import Experiment
from nsfdcli.spec.studies import Spacing
from nsfdcli.studies import plans
from nsfdcli.studies.diagnostics import spec_checks
from nsfdcli.studies.ensembles.dispatch import Workers, require_members, run_members
from nsfdcli.studies.ensembles.ensemble import Courses, Ensemble, Recipe
from nsfdcli.studies.findings import Findings
from nsfdcli.studies.varied import varied_names

_FEW = 14  # members, whose trajectories are drawn
_DRAWN_TIMES = 400


@dataclass
class Sweep(Findings):
    axes: dict[str, Array]
    table: Array  # the varied values of each member; the last varies fastest
    outputs: dict[str, Array] = field(default_factory=dict)
    courses: Courses | None = None

    @property
    def failed(self) -> Array:
        return np.asarray(np.isnan(list(self.outputs.values())).any(axis=0))


def _values(given: float | list[float] | Spacing) -> Array:
    if not isinstance(given, Spacing):
        return np.atleast_1d(given)
    return (np.geomspace if given.log else np.linspace)(given.start, given.to, given.count)


def prepare(experiment: Experiment) -> tuple[Ensemble, dict[str, Array]]:
    section = plans.section(experiment.spec.sweep, "sweep")
    sizes = (
        each.count if isinstance(each, Spacing) else np.size(each) for each in section.vary.values()
    )
    members = math.prod(sizes)
    require_members(("sweep", "vary"), members)
    names = varied_names(("sweep", "vary"), section.vary, build(experiment))
    axes = dict(zip(names, map(_values, section.vary.values()), strict=True))
    spans = np.array([(axis.min(), axis.max()) for axis in axes.values()])
    recipe = Recipe(
        experiment=experiment,
        section="sweep",
        names=names,
        spans=spans,
        outputs=section.outputs,
        members=members,
    )
    ensemble = Ensemble(recipe)
    for name in {*ensemble.outputs.texts} & {*names, "failed"}:
        raise SpecError(("sweep", "outputs", name), f"'{name}' is a column already", "Rename it.")
    return ensemble, axes


def sweep(experiment: Experiment, workers: Workers) -> Sweep:
    ensemble, axes = prepare(experiment)
    table = np.stack(np.meshgrid(*axes.values(), indexing="ij"), axis=-1).reshape(-1, len(axes))
    cautions = spec_checks.cautions(experiment, ensemble.model, ensemble.outputs.simulated)
    study = Sweep(axes, table, cautions=cautions)
    results = run_members(ensemble, table, workers, study)
    study.outputs = dict(zip(ensemble.outputs.texts, results.T, strict=True))
    if len(table) <= _FEW:
        study.courses = ensemble.courses(table, _DRAWN_TIMES)
    return study
