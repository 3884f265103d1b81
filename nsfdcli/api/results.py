"""What the API's functions return: plain numbers, text and arrays."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nsfdcli.spec import load as loading

Columns = dict[str, NDArray[Any]]  # a table, with the columns of the command's CSV file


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
        return self.t if name == "t" else self.columns[name]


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


@dataclass(frozen=True, kw_only=True)
class _Result:
    warnings: dict[str, str]  # messages by code
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class Derivation(_Result):
    equations: dict[str, list[str]]  # by scheme
    remarks: dict[str, list[str]]
    latex: str


@dataclass(frozen=True, kw_only=True)
class Convergence(_Result):
    refined: str  # "time" or "space"
    against: str
    table: Columns


@dataclass(frozen=True, kw_only=True)
class Audit(_Result):
    largest_consistent_step: dict[str, float | None]
    table: Columns


@dataclass(frozen=True, kw_only=True)
class Bifurcation(_Result):
    parameter: str
    points: list[dict[str, Any]]  # as in the command's record
    bistable: list[tuple[float, float]]
    branches: Columns
    cycles: Columns | None
    curves: Columns | None


@dataclass(frozen=True, kw_only=True)
class Sweep(_Result):
    axes: dict[str, NDArray[np.float64]]
    outputs: dict[str, NDArray[np.float64]]  # each with one dimension for each axis
    failed: NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True)
class Sensitivity(_Result):
    method: str
    table: Columns
    samples: Columns
    over_time: Columns | None


@dataclass(frozen=True, kw_only=True)
class Fit(_Result):
    estimates: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    R0: float | None
    loss: float
    AIC: float
    dispersion: float | None
    table: Columns
    band: Columns
    profile: Columns | None


@dataclass(frozen=True, kw_only=True)
class Control(_Result):
    objective: float
    objective_error: float
    uncontrolled: float
    table: Columns
    strategies: Columns


@dataclass(frozen=True, kw_only=True)
class Report(_Result):
    html: Path
    tex: Path
    sections: dict[str, str]  # "ok", "skipped" or "failed", by name
