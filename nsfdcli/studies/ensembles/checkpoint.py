"""A file of the chunks that are done, from which an interrupted study goes on."""

import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.spec.errors import Place, SpecError

_HEAD_BYTES = 24  # a record's three integers


class Checkpoint:
    """After a fingerprint, each record is a chunk's number, size and checksum, and its results."""

    def __init__(self, path: Path, fingerprint: bytes) -> None:
        self.path, self._fingerprint, self._length = path, fingerprint, 0

    def read(self) -> dict[int, Array]:
        """A record that an interruption cut short is dropped."""
        content = self.path.read_bytes() if self.path.exists() else b""
        if len(content) < len(self._fingerprint):
            return {}
        if not content.startswith(self._fingerprint):
            cause = "the interrupted run had another spec or version"
            remedy = "Restore the spec, or start afresh without --resume."
            raise SpecError((), cause, remedy, Place(str(self.path)))
        done = {}
        at = len(self._fingerprint)
        with suppress(ValueError):
            while True:
                chunk, size, checksum = np.frombuffer(content, "<i8", 3, at).tolist()
                start = at + _HEAD_BYTES
                body = content[start : start + size]
                if len(body) != size or zlib.crc32(body) != checksum or not size:
                    break
                done[chunk] = np.frombuffer(body, "<f8")
                at = start + size
        self._length = at
        return done

    def add(self, chunk: int, results: Array) -> None:
        body = results.astype("<f8").tobytes()
        head = np.array([chunk, len(body), zlib.crc32(body)], "<i8").tobytes()
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("ab") as file:
            file.truncate(self._length)
            opening = b"" if self._length else self._fingerprint
            self._length += file.write(opening + head + body)
