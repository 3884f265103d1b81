"""A command's tables as arrays, so that the API and the CSV files have the same columns."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nsfdcli.api.results import Columns
from nsfdcli.formulas.evaluate import Array
from nsfdcli.output.files import Folder
from nsfdcli.output.report import Report


def _column(cells: Sequence[Any]) -> NDArray[Any]:
    """A missing number is NaN. Where text or a truth value is missing, it stays None."""
    given = [cell for cell in cells if cell is not None]
    if len(given) == len(cells):
        return np.array(cells)
    return np.array(cells, object if np.array(given).dtype.kind in "bU" else float)


class _Collector(Folder):
    def __init__(self) -> None:
        super().__init__(Path(), "")
        self.tables: dict[str, Columns] = {}

    def table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        body = list(rows)
        self.tables[name] = {
            title: _column([row[at] for row in body]) for at, title in enumerate(header)
        }

    def numbers(self, name: str, header: Sequence[str], blocks: Iterable[Array]) -> None:
        self.tables[name] = dict(zip(header, np.vstack([*blocks]).T, strict=True))

    def store(self, name: str, content: bytes) -> None:
        """The other files are not wanted."""


def tables_of(report: Report[Any]) -> dict[str, Columns]:
    """By the name of their file."""
    report.write(collector := _Collector())
    return collector.tables
