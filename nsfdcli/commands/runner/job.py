"""A command, and what it is given for one spec."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from nsfdcli.commands.runner.flags import Flags
from nsfdcli.progress import Progress

if TYPE_CHECKING:  # `nsfd --help` should not wait for NumPy and pydantic
    from nsfdcli.spec.load import Experiment
    from nsfdcli.spec.overrides import Overrides

Loader = Callable[[str, "Overrides"], "Experiment"]


@dataclass(frozen=True)
class Job:
    experiment: Experiment
    progress: Progress | None
    flags: Flags
    folder: Path
    tell: Callable[[str], None]  # prints at once what cannot wait for the report
    stage: Callable[[str], None]  # names the part of the work that begins


@dataclass(frozen=True)
class Command:
    name: str
    report: str  # its module in `output`
    writes: bool  # whether it has files to write without being given --out
    example: str = ""  # the bundled config that runs when there is no spec
    load: Loader | None = None  # of a source that is no spec
