"""A full grid of runs."""

import math
from dataclasses import dataclass, field

import numpy as np

from nsfdcli.dynamics.reproduction.number import obstacle, reproduction_number
from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.build import build
from nsfdcli.models.model import Model
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.load import Experiment
from nsfdcli.spec.studies import Spacing
from nsfdcli.studies import plans
from nsfdcli.studies.diagnostics import spec_checks
from nsfdcli.studies.ensembles.dispatch import Workers, require_members, run_members
from nsfdcli.studies.ensembles.ensemble import Courses, Ensemble, Recipe
from nsfdcli.studies.findings import Findings
from nsfdcli.studies.kinds.registry import kind_for
from nsfdcli.studies.varied import varied_names

_FEW = 14  # members, whose trajectories are drawn
_CHOSEN = 7  # of more, along one parameter
_DRAWN_TIMES = 400, 20_000
_FINE, _COARSE = 41, 11  # values along each side of the grid of R0
_SMALL, _LARGEST_WITH_R0 = 30, 400  # compartments


@dataclass
class Sweep(Findings):
    model: Model
    axes: dict[str, Array]
    table: Array  # the varied values of each member; the last varies fastest
    formulas: dict[str, str]  # of the outputs
    outputs: dict[str, Array] = field(default_factory=dict)
    # For the figure: some members over time, and R0 over the plane of two varied values.
    followed: Array | None = None  # their rows of the table
    courses: Courses | None = None
    threshold: tuple[Array, Array, Array] | None = None

    @property
    def varied(self) -> dict[str, Array]:
        """The axes that have several values; or all, if none has."""
        return {name: axis for name, axis in self.axes.items() if len(axis) > 1} or self.axes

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


def _r0_over_plane(ensemble: Ensemble, study: Sweep) -> tuple[Array, Array, Array] | None:
    """On a grid of its own, whose cost does not grow with the sweep."""
    model = ensemble.model
    is_threshold = not (obstacle(model) or kind_for(model).r0_notes())
    if not is_threshold or model.size > _LARGEST_WITH_R0:
        return None
    count = _COARSE if model.is_forced or model.size > _SMALL else _FINE
    axes = {
        name: np.quantile(axis, np.linspace(0, 1, count)) if name in study.varied else axis
        for name, axis in study.axes.items()
    }
    x, y = (axes[name] for name in study.varied)
    with np.errstate(all="ignore"):
        found = reproduction_number(model)(ensemble.values(_grid(axes)))
    return x, y, np.broadcast_to(found, count**2).reshape(count, count)


def _grid(axes: dict[str, Array]) -> Array:
    return np.stack(np.meshgrid(*axes.values(), indexing="ij"), axis=-1).reshape(-1, len(axes))


def _add_to_draw(ensemble: Ensemble, study: Sweep) -> None:
    count = len(study.table)
    if count <= _FEW or len(study.varied) == 1:
        places = np.linspace(0, count - 1, count if count <= _FEW else _CHOSEN)
        study.followed = study.table[places.round().astype(int)]
        study.courses = ensemble.courses(study.followed, _DRAWN_TIMES, study.notes)
    if len(study.varied) == 2 and len(study.table) > 1:
        study.threshold = _r0_over_plane(ensemble, study)


def sweep(experiment: Experiment, workers: Workers, drawn: bool = False) -> Sweep:
    """If it will be `drawn`, it gets what only its figure needs."""
    ensemble, axes = prepare(experiment)
    table = _grid(axes)
    cautions = spec_checks.cautions(experiment, ensemble.model, ensemble.outputs.simulated)
    study = Sweep(ensemble.model, axes, table, ensemble.outputs.texts, cautions=cautions)
    results = run_members(ensemble, table, workers, study)
    study.outputs = dict(zip(ensemble.outputs.texts, results.T, strict=True))
    if drawn:
        _add_to_draw(ensemble, study)
    return study
