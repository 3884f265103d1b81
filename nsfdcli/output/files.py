"""The output folder. Files appear whole or not at all, and only our own are ever removed."""

import csv
import hashlib
import io
import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from pydantic_core import to_json

from nsfdcli.formulas.evaluate import Array
from nsfdcli.spec.errors import Place, SpecError

_ROWS_AT_ONCE = 20_000
_LONGEST_NAME = 60  # of a folder


def folder_name(name: str) -> str:
    """A spec's name as one harmless part of a path."""
    return re.sub(r"[^\w.=+-]+", "_", name).strip("._-")[:_LONGEST_NAME] or "spec"


def write_new(path: Path | None, default: Path, text: str, force: bool) -> Path:
    """One file, whole or not at all. Where `path` is a folder, `default` gives the name."""
    path = path / default.name if path and os.path.isdir(path) else path or default
    if os.path.lexists(path) and not force:
        remedy = "Name another, or replace it with --force."
        raise SpecError((), "the file exists already", remedy, Place(str(path)))
    hidden = path.with_name(f".{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        hidden.write_text(text, encoding="utf-8")
        hidden.replace(path)
    except OSError as error:
        with suppress(OSError):
            hidden.unlink()
        cause = f"cannot be written ({error.strerror})"
        raise SpecError((), cause, "Name another file.", Place(str(path))) from None
    return path


def strict(value: Any) -> Any:
    """Plain data for JSON, with null in place of NaN and infinity."""
    if isinstance(value, np.ndarray) and value.dtype == float and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _csv_cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    value = strict(value)
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and value[:1] in tuple("=+-@\t") else value


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


class Folder:
    """Collects a command's files under hidden names, and puts them in place together."""

    def __init__(self, path: Path, command: str) -> None:
        self.path, self.command, self._record = path, command, f"{command}.json"
        self._drafts: dict[str, Path] = {}

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        final = self.path / name
        final.parent.mkdir(parents=True, exist_ok=True)
        self._drafts[name] = final.with_name(f".{final.name}.{os.urandom(4).hex()}.part")
        try:
            with self._drafts[name].open("wb") as file:
                yield file
        except BaseException:
            self._drafts.pop(name).unlink(missing_ok=True)
            raise

    def store(self, name: str, content: bytes) -> None:
        with self.open(name) as file:
            file.write(content)

    def text(self, name: str, text: str) -> None:
        self.store(name, text.encode("utf-8", "replace"))

    def table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        with self.open(name) as file, io.TextIOWrapper(file, "utf-8", newline="") as text:
            writer = csv.writer(text, lineterminator="\n")
            writer.writerow(map(_csv_cell, header))
            writer.writerows(map(_csv_cell, row) for row in rows)

    def numbers(self, name: str, header: Sequence[str], blocks: Iterable[Array]) -> None:
        """A large table. JSON's writer gives the shortest exact digits far faster than repr."""
        self.table(name, header, ())
        with self._drafts[name].open("ab") as file:
            for block in blocks:
                for first in range(0, len(block), _ROWS_AT_ONCE):
                    text = to_json(block[first : first + _ROWS_AT_ONCE].tolist())
                    file.write(text[2:-2].replace(b"],[", b"\n") + b"\n")

    def arrays(self, name: str, arrays: Mapping[str, Array]) -> None:
        import zipfile  # numpy.savez would mistake a variable named 'file' for its own argument

        with self.open(name) as file, zipfile.ZipFile(file, "w") as archive:
            for key, array in arrays.items():
                member = zipfile.ZipInfo(re.sub(r"[/\\]", "_", key) + ".npy")
                with archive.open(member, "w", force_zip64=True) as entry:
                    np.lib.format.write_array(entry, np.asarray(array), allow_pickle=False)

    def digests(self) -> dict[str, str]:
        return {name: _digest(draft) for name, draft in self._drafts.items()}

    def _earlier(self) -> list[str]:
        """The files of this command's last run that nobody has changed since."""
        try:
            files = json.loads((self.path / self._record).read_bytes())["files"].items()
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return []
        ours = []
        for name, digest in files:
            with suppress(OSError, ValueError):
                inside = self.path.resolve() in (self.path / name).resolve().parents
                if inside and _digest(self.path / name) == digest:
                    ours.append(name)
        return ours

    def publish(self, record: Mapping[str, Any]) -> None:
        """The record goes last, so that it never lists a file that is not there."""
        stale = [name for name in self._earlier() if name not in self._drafts]
        self.text(self._record, json.dumps(record, indent=1, allow_nan=False) + "\n")
        for name in stale:
            (self.path / name).unlink(missing_ok=True)
        for name, draft in self._drafts.items():
            draft.replace(self.path / name)
        for parent in {(self.path / name).parent for name in stale} - {self.path}:
            with suppress(OSError):
                parent.rmdir()

    def discard(self) -> None:
        for draft in self._drafts.values():
            with suppress(OSError):
                draft.unlink()
