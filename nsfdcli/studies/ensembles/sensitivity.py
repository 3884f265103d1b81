"""How uncertain the outputs are, and which inputs make them so."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.build import build
from nsfdcli.models.model import Model
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.load import Experiment
from nsfdcli.spec.studies import Distribution, SensitivitySpec
from nsfdcli.studies import plans
from nsfdcli.studies.diagnostics import spec_checks
from nsfdcli.studies.ensembles.dispatch import Workers, require_members, run_members
from nsfdcli.studies.ensembles.ensemble import Ensemble, Recipe
from nsfdcli.studies.ensembles.indices import RankRegression, sobol
from nsfdcli.studies.findings import Caution, Findings
from nsfdcli.studies.varied import varied_names

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
_FOLLOWED = 2000  # members that are followed over time
_SMALL_CHUNK = 64  # members; where a chunk holds no more, a tenth as many are followed
_DRAWN_TIMES = 100, 2000
_SPARE_SAMPLES = 4  # that a regression needs, beyond those for its inputs
_ROUND_OFF = 1e-12  # of an output's size
_LEAST_EXPLAINED = 0.3  # of the variance of an output's ranks, for it to count as monotone


@dataclass(frozen=True)
class Effect:
    """One output: its independent samples, and each measure by input."""

    samples: Array
    measures: dict[str, Array]


@dataclass(frozen=True)
class OverTime:
    name: str
    times: Array
    bands: Array  # by quantile and time
    prcc: Array  # by time and input


@dataclass
class Sensitivity(Findings):
    model: Model
    method: str
    names: list[str]
    table: Array
    formulas: dict[str, str]  # of the outputs
    results: dict[str, Array] = field(default_factory=dict)
    effects: dict[str, Effect] = field(default_factory=dict)
    over_time: OverTime | None = None


def _quantiles(given: list[float] | Distribution, shares: Array) -> Array:
    law = Distribution.of(given)
    if law.log_uniform:
        return stats.loguniform(*law.log_uniform).ppf(shares)
    if law.normal:
        return stats.norm(*law.normal).ppf(shares)
    if law.log_normal:
        return stats.lognorm(law.log_normal[1], scale=law.log_normal[0]).ppf(shares)
    if law.triangular:
        low, mode, high = law.triangular
        return stats.triang((mode - low) / (high - low), low, high - low).ppf(shares)
    return np.interp(shares, [0, 1], law.uniform or [])


def _design(section: SensitivitySpec) -> Array:
    """A Latin hypercube; or Sobol's A and B, then A with each column in turn from B."""
    key = ("sensitivity", "samples")
    inputs = len(section.vary)
    random = np.random.default_rng(section.seed)
    if section.method == "prcc":
        require_members(key, section.samples)
        if section.samples < 2 * inputs + _SPARE_SAMPLES:
            raise SpecError(key, f"too few samples for {inputs} inputs", "Take hundreds or more.")
        shares = stats.qmc.LatinHypercube(inputs, rng=random).random(section.samples)
    else:
        power = math.ceil(math.log2(section.samples))
        require_members(key, 2**power * (inputs + 2))
        a, b = np.hsplit(stats.qmc.Sobol(2 * inputs, bits=53, rng=random).random_base2(power), 2)
        shares = np.concatenate([a, b, *(np.where(own, b, a) for own in np.eye(inputs))])
    laws = zip(section.vary.values(), shares.T, strict=True)
    return np.column_stack([_quantiles(law, own) for law, own in laws])


def prepare(experiment: Experiment) -> tuple[Ensemble, Array]:
    section = plans.section(experiment.spec.sensitivity, "sensitivity")
    names = varied_names(("sensitivity", "vary"), section.vary, build(experiment))
    table = _design(section)
    spans = np.column_stack([table.min(axis=0), table.max(axis=0)])
    recipe = Recipe(
        experiment=experiment,
        section="sensitivity",
        names=names,
        spans=spans,
        outputs=section.outputs,
        members=len(table),
    )
    ensemble = Ensemble(recipe)
    for name in {*ensemble.outputs.texts} & {*names}:
        key = ("sensitivity", "outputs", name)
        raise SpecError(key, f"'{name}' is a column already", "Rename it.")
    return ensemble, table


def _regression(table: Array, output: Array) -> RankRegression | None:
    """None for an output that does not vary, beyond round-off, or has too few values."""
    sound = np.isfinite(output)
    if sound.sum() < table.shape[1] + _SPARE_SAMPLES:
        return None
    if np.ptp(output[sound]) <= _ROUND_OFF * np.abs(output[sound]).max():
        return None
    return RankRegression(table[sound], output[sound])


def _effect(study: Sensitivity, name: str, output: Array, seed: int) -> Effect:
    inputs, regression = len(study.names), _regression(study.table, output)
    nothing = np.full(inputs, np.nan)
    if regression is None:
        study.notes.append(f"'{name}' does not vary, so no input can be ranked.")
    if study.method == "sobol":
        blocks = output.reshape(inputs + 2, -1)
        blocks = blocks[:, np.isfinite(blocks).all(axis=0)]
        indices, intervals = np.full((2, inputs), np.nan), np.full((2, inputs, 2), np.nan)
        if regression and blocks.size:
            indices, intervals = sobol(blocks, np.random.default_rng(seed))
        kinds = ("first_order", "total", "first_order_interval", "total_interval")
        return Effect(blocks[:2].ravel(), dict(zip(kinds, [*indices, *intervals], strict=True)))
    if regression:
        turning = regression.turns()
        if turning.any() or regression.explained < _LEAST_EXPLAINED:
            which = ", ".join(np.array(study.names)[turning]) or "its inputs"
            message = f"'{name}' is not monotone in {which}, so PRCC misleads. Use method: sobol."
            study.cautions.append(Caution("not-monotone", message))
    prcc, p_value = regression.prcc() if regression else (nothing, nothing)
    return Effect(output[np.isfinite(output)], {"prcc": prcc, "p_value": p_value})


def _over_time(ensemble: Ensemble, table: Array, notes: list[str]) -> OverTime | None:
    if (courses := ensemble.courses(table, _DRAWN_TIMES, notes)) is None:
        return None
    sound = np.isfinite(courses.values).all(axis=1)
    if not sound.any():
        return None
    regressions = (_regression(table[sound], values) for values in courses.values[sound].T)
    prcc = [each.prcc()[0] if each else np.full(table.shape[1], np.nan) for each in regressions]
    bands = np.quantile(courses.values[sound], QUANTILES, axis=0)
    return OverTime(name=courses.name, times=courses.times, bands=bands, prcc=np.array(prcc))


def sensitivity(experiment: Experiment, workers: Workers) -> Sensitivity:
    section = plans.section(experiment.spec.sensitivity, "sensitivity")
    ensemble, table = prepare(experiment)
    names, formulas = ensemble.recipe.names, ensemble.outputs.texts
    study = Sensitivity(ensemble.model, section.method, names, table, formulas)
    study.cautions += spec_checks.cautions(experiment, ensemble.model, ensemble.outputs.simulated)
    for name, law, low in zip(study.names, section.vary.values(), table.min(axis=0), strict=True):
        if isinstance(law, Distribution) and law.normal and low < 0 < law.normal[0]:
            message = f"Some samples of {name} are negative. A log-normal input stays positive."
            study.cautions.append(Caution("negative-value", message))
    results = run_members(ensemble, table, workers, study)
    study.results = dict(zip(ensemble.outputs.texts, results.T, strict=True))
    study.effects = {
        name: _effect(study, name, output, section.seed) for name, output in study.results.items()
    }
    followed = _FOLLOWED if ensemble.chunk > _SMALL_CHUNK else _FOLLOWED // 10
    study.over_time = _over_time(ensemble, table[: min(section.samples, followed)], study.notes)
    return study
