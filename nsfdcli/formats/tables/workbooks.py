"""The sheets of an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, repeat
from typing import Any

from nsfdcli.formats.cells import Row
from nsfdcli.spec import limits
from nsfdcli.spec.errors import Place, SpecError, shorten

_UNPACKED_BYTES = 5 * limits.DATA_BYTES
_MOST_CELLS = limits.DATA_BYTES  # as many as the largest text file can hold


class Workbook:
    def __init__(self, content: bytes, file: str) -> None:
        import openpyxl

        self._file = file
        with self._guarded():
            entries = zipfile.ZipFile(io.BytesIO(content)).infolist()
            if sum(entry.file_size for entry in entries) > _UNPACKED_BYTES:
                raise ValueError(f"unpacked, it passes the limit of {_UNPACKED_BYTES:,} bytes")
            self._values, self._formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
                for computed in (True, False)
            )
        sheets = self._values.worksheets
        self.names: list[str] = [sheet.title for sheet in sheets]
        self.visible = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except Exception as error:  # a damaged workbook fails in any of several libraries
            cause = f"cannot be read as an xlsx workbook ({shorten(str(error))})"
            raise SpecError((), cause, "Save it again, or as CSV.", Place(self._file)) from None

    def rows(self, name: str, most: int | None = None) -> list[Row]:
        """A formula that was never computed stays as its text, and is not taken for empty."""
        found, size = list[Row](), 0
        with self._guarded():
            values, formulas = self._values[name], self._formulas[name]
            values.reset_dimensions()
            formulas.reset_dimensions()
            for line, computed, typed in zip(count(1), values.values, formulas.values):
                if (size := size + len(computed)) > _MOST_CELLS:
                    raise ValueError(f"a sheet has more than {_MOST_CELLS:,} cells")
                row = Row(line, [*map(_cell, computed, [*typed, *repeat(None, len(computed))])])
                if row.filled:
                    found.append(row)
                if len(found) == most:
                    break
        return found


def _cell(computed: Any, typed: Any) -> Any:
    if computed is not None:
        return computed
    return "" if typed is None else typed
