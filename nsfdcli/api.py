"""The public Python API. Its types are its own, so that those inside the package can change."""

import json
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nsfdcli.models.sbml import read_sbml
from nsfdcli.spec import load as loading
from nsfdcli.spec.document import read
from nsfdcli.spec.errors import ComputationError, SpecError
from nsfdcli.spec.overrides import Overrides
from nsfdcli.studies import analyze as analysis
from nsfdcli.studies.columns import listed
from nsfdcli.studies.findings import Findings
from nsfdcli.studies.run.study import run

__all__ = ["ComputationError", "SpecError"]


@dataclass(frozen=True)
class Spec:
    """A validated spec, as `load` returns it."""

    name: str
    _experiment: loading.Experiment = field(repr=False)


@dataclass(frozen=True)
class Trajectory:
    """`trajectory["I"]` is a column, shaped (t, x[, y]) in space."""

    scheme: str
    t: NDArray[np.float64]
    columns: dict[str, NDArray[np.float64]]
    axes: dict[str, NDArray[np.float64]]  # x and y, in space
    error_estimate: float | None
    warnings: dict[str, str]  # messages by code

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return self.columns[name]


@dataclass(frozen=True)
class Equilibrium:
    kind: str  # "disease-free", "endemic" or "other"
    state: dict[str, float]
    stable: bool | None
    eigenvalues: NDArray[np.complex128]  # rightmost first


@dataclass(frozen=True)
class Analysis:
    R0: float | None
    R0_formula: str | None
    elasticities: dict[str, float]
    direction: str | None
    equilibria: list[Equilibrium]
    warnings: dict[str, str]
    notes: list[str]


def _typed(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=lambda other: np.asarray(other).tolist())


def load(
    source: str | os.PathLike[str] | Mapping[str, Any], changes: Mapping[str, Any] | None = None
) -> Spec:
    """A spec from a file, the name of a bundled config, or a mapping.

    `changes` work as `--set` does, as in `{"beta": 0.3, "time.end": 50}`.
    """
    settings = [
        f"{key}={v if isinstance(v, str) else _typed(v)}" for key, v in (changes or {}).items()
    ]
    if isinstance(source, Mapping):
        given = {key: value for key, value in source.items() if value is not None}
        experiment = loading.resolve(
            read(_typed(given), "the mapping"), Path("spec"), Overrides(settings), read_sbml
        )
    else:
        experiment = loading.load(os.fspath(source), Overrides(settings), read_sbml)
    return Spec(experiment.spec.name, experiment)


def _warnings(study: Findings) -> dict[str, str]:
    found: dict[str, str] = {}
    for caution in study.cautions:
        warnings.warn(f"{caution.code}: {caution.message}", RuntimeWarning, stacklevel=3)
        found[caution.code] = f"{found.get(caution.code, '')} {caution.message}".strip()
    return found


def simulate(spec: Spec) -> Trajectory:
    """Run the spec with its first scheme. Raises `ComputationError` if the run fails."""
    experiment = spec._experiment
    first = experiment.spec.model_copy(update={"scheme": (experiment.spec.scheme or [])[:1]})
    with experiment.located():
        study = run(replace(experiment, spec=first))
    if study.failure:
        raise ComputationError(study.failure)
    [result] = study.runs
    return Trajectory(
        scheme=result.method.label,
        t=result.solution.times,
        columns={name: result[name] for name in listed(result.columns)},
        axes=study.kind.axes,
        error_estimate=float(result.estimate.absolute) if result.estimate else None,
        warnings=_warnings(study),
    )


def analyze(spec: Spec) -> Analysis:
    """R0, and every equilibrium with its stability."""
    with spec._experiment.located():
        study = analysis.analyze(spec._experiment)
    equilibria = [
        Equilibrium(
            rest.kind,
            study.model.named(rest.limit),
            rest.stable,
            np.zeros(0, complex) if rest.shown is None else rest.shown,
        )
        for rest in study.equilibria
    ]
    direction = study.threshold.direction if study.threshold else None
    return Analysis(
        R0=study.R0,
        R0_formula=study.formula,
        elasticities=study.elasticities,
        direction=direction,
        equilibria=equilibria,
        warnings=_warnings(study),
        notes=study.notes,
    )
