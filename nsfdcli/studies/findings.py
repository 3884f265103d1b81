"""What every study gives back beside its numbers."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Caution:
    """A warning. Scripts may rely on its code."""

    code: str
    message: str


@dataclass(kw_only=True)
class Findings:
    cautions: list[Caution] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # choices made for the user, and limits
    failure: str | None = None  # why the computation stopped early
    leftovers: list[Path] = field(default_factory=list)  # to remove once the results are stored
