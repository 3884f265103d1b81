"""A command, and what it is given for one spec."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nsfdcli.commands.runner.flags import Flags
from nsfdcli.progress import Progress

if TYPE_CHECKING:  # `nsfd --help` should not wait for NumPy and pydantic
    from nsfdcli.output.report import Report
    from nsfdcli.spec.load import Experiment


@dataclass(frozen=True)
class Job:
    experiment: Experiment
    progress: Progress | None
    flags: Flags
    folder: Path
    tell: Callable[[str], None]  # prints at once what cannot wait for the report


@dataclass(frozen=True)
class Command:
    name: str
    example: str  # the bundled config that runs when there is no spec
    report: str  # its file in output/reports
    compute: Callable[[Job], Report[Any]]
    writes: bool  # whether it has files to write without being given --out
