"""What every report can do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from nsfdcli.output.files import Folder
from nsfdcli.spec.errors import in_one_line
from nsfdcli.studies.findings import Caution, Findings

if TYPE_CHECKING:
    from nsfdcli.models.model import Model
    from nsfdcli.output.console import Screen
    from nsfdcli.output.plots.canvas import Canvas

S = TypeVar("S", bound=Findings)


def not_drawn(error: Exception) -> Caution:
    message = f"A figure could not be drawn ({in_one_line(error)}). The numbers are all there."
    return Caution("no-figure", message)


class Report(ABC, Generic[S]):
    """Presents one study. It computes nothing."""

    def __init__(self, study: S) -> None:
        self.study = study

    @property
    def model(self) -> Model:
        """Every study that has figures keeps its model."""
        return self.study.model  # type: ignore[attr-defined]

    @abstractmethod
    def fields(self) -> dict[str, Any]:
        """The command's own part of the JSON record."""

    @abstractmethod
    def show(self, screen: Screen) -> None:
        """Print a summary."""

    def write(self, folder: Folder) -> None:
        """Write the tables, if there are any."""

    def draw(self, canvas: Canvas) -> None:
        """Draw the figures, if there are any."""
