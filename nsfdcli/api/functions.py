"""Loads a spec, runs it and analyses it."""

import json
import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from nsfdcli.api.results import Analysis, Equilibrium, Spec, Trajectory
from nsfdcli.models.sbml import read_sbml
from nsfdcli.spec import load as loading
from nsfdcli.spec.document import read
from nsfdcli.spec.errors import ComputationError, SpecError, in_one_line
from nsfdcli.spec.overrides import Overrides
from nsfdcli.studies import analyze as analysis
from nsfdcli.studies.columns import listed
from nsfdcli.studies.findings import Findings
from nsfdcli.studies.run.study import run


def _plain(value: Any) -> Any:
    """Of a value that JSON does not know."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Real | Decimal) and not isinstance(value, np.generic):
        return float(value)
    if type(listed := np.asarray(value).tolist()) in (list, str, bool, int, float):
        return listed
    cause = f"a spec cannot hold a value of the type {type(value).__name__}"
    raise SpecError((), cause, "Give a number, or a formula as text.")


def _typed(value: Any) -> str:
    try:
        return json.dumps(value, ensure_ascii=False, allow_nan=False, default=_plain)
    except SpecError:
        raise
    except (TypeError, ValueError) as error:
        remedy = "Keys must be text, and numbers must be finite."
        raise SpecError((), f"this is no spec: {in_one_line(error)}", remedy) from None


def experiment_of(spec: Spec) -> loading.Experiment:
    if not isinstance(spec, Spec):
        cause = f"a Spec is needed, but this is a {type(spec).__name__}"
        raise SpecError((), cause, "Pass it to load first.")
    return spec._experiment


def load(
    source: str | os.PathLike[str] | Mapping[str, Any], changes: Mapping[str, Any] | None = None
) -> Spec:
    """A spec from a file, the name of a bundled config, or a mapping.

    `changes` work as `--set` does, as in `{"beta": 0.3, "time.end": 50}`.
    """
    if not isinstance(source, str | os.PathLike | Mapping):
        cause = f"a {type(source).__name__} cannot be loaded"
        raise SpecError((), cause, "Give a path, the name of a config, or a mapping.")
    if changes and not isinstance(changes, Mapping):
        raise SpecError((), "changes must be a mapping", "Write it as {'beta': 0.3}.")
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


def warned(study: Findings) -> dict[str, str]:
    """Its warnings by code. Each is also raised, at the line that called the API."""
    found: dict[str, str] = {}
    for caution in study.cautions:
        warnings.warn(f"{caution.code}: {caution.message}", RuntimeWarning, stacklevel=3)
        found[caution.code] = f"{found.get(caution.code, '')} {caution.message}".strip()
    return found


def simulate(spec: Spec) -> Trajectory:
    """Run the spec with its first scheme. Raises `ComputationError` if the run fails."""
    experiment = experiment_of(spec)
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
        warnings=warned(study),
    )


def analyze(spec: Spec) -> Analysis:
    """R0, and every equilibrium with its stability."""
    with experiment_of(spec).located():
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
        warnings=warned(study),
        notes=study.notes,
    )
