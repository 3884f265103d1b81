"""What a bifurcation diagram holds."""

from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from nsfdcli.dynamics.continuation.core import Range
from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.model import Model
from nsfdcli.studies.bifurcation.long_runs import Settled
from nsfdcli.studies.findings import Findings

AT_THRESHOLD = 1e-6
_SLIVER = 1e-7  # branches that meet at a point overlap by about this share of it


@dataclass(frozen=True, kw_only=True)
class _Stretched:
    kind: str
    values: Array  # of the parameter
    stable: list[bool | None]  # None at a special point, and where it cannot be decided
    unfinished: str | None

    def stretches(self) -> list[tuple[bool | None, slice]]:
        """Runs of one stability. Each ends at the point where the next begins."""
        verdicts = [a if b is None else b for a, b in pairwise(self.stable)]
        runs = [
            (verdict, list(at))
            for verdict, at in groupby(range(len(verdicts)), verdicts.__getitem__)
        ]
        return [(verdict, slice(at[0], at[-1] + 2)) for verdict, at in runs]


@dataclass(frozen=True, kw_only=True)
class Branch(_Stretched):
    R0: Array
    states: Array
    heights: Array  # the variable that is drawn


@dataclass(frozen=True, kw_only=True)
class CycleBranch(_Stretched):
    periods: Array
    # By point: the variable that is drawn, and then the compartments.
    lows: Array
    highs: Array
    multipliers: Array  # the size of the largest, without a cycle's own 1
    born: str | None  # the type of the point that it grows from
    ending: str | None


@dataclass(frozen=True, kw_only=True)
class Special:
    type: str
    value: float
    state: Array | None  # None for a periodic solution
    heights: tuple[float, ...]  # of the variable that is drawn: its value, or its extremes
    R0: float
    changes_stability: bool | None
    direction: str | None = None
    frequency: float | None = None
    period: float | None = None
    lyapunov_coefficient: float | None = None
    second: float | None = None  # the other parameter, of a point on a curve

    @property
    def criticality(self) -> str | None:
        if not self.lyapunov_coefficient:
            return None
        return "supercritical" if self.lyapunov_coefficient < 0 else "subcritical"

    @property
    def matters(self) -> bool:
        """A fold bounds where states exist, and R0 = 1 is a threshold, whatever is stable there."""
        return bool(
            self.changes_stability or "fold" in self.type or abs(self.R0 - 1) < AT_THRESHOLD
        )


@dataclass(frozen=True, kw_only=True)
class DrawnCurve:
    type: str
    values: Array  # by point, both parameters
    states: Array
    frequencies: Array
    coefficients: Array  # Lyapunov's first
    unfinished: str | None


@dataclass(frozen=True)
class Region:
    place: tuple[float, float]  # well inside it
    stable: str  # what is stable there, in words


@dataclass(frozen=True)
class Chart:
    """The diagram in two parameters."""

    second: Range
    curves: list[DrawnCurve]
    points: list[Special]
    regions: list[Region]
    cells: Array  # by position in each range, the place of its region, or -1


@dataclass(kw_only=True)
class Bifurcation(Findings):
    model: Model
    span: Range
    variable: str
    branches: list[Branch] = field(default_factory=list)
    points: list[Special] = field(default_factory=list)
    cycles: list[CycleBranch] | None = None  # None unless they were sought
    chart: Chart | None = None
    settled: list[Settled] = field(default_factory=list)

    @property
    def parameter(self) -> str:
        return self.span.name

    @property
    def bistable(self) -> list[tuple[float, float]]:
        """The ranges in which more than one equilibrium or periodic solution is stable."""
        spans = [
            (branch.values[part].min(), branch.values[part].max())
            for branch in (*self.branches, *(self.cycles or ()))
            for stable, part in branch.stretches()
            if stable
        ]
        found: list[tuple[float, float]] = []
        for low, high in pairwise(np.unique(spans)):
            wide = high - low > _SLIVER * max(abs(low), abs(high))
            if wide and sum(a <= low and high <= b for a, b in spans) > 1:
                found.append((found.pop()[0] if found and found[-1][1] == low else low, high))
        return found
