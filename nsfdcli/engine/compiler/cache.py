"""Keeps object code on disk.

An entry is a file named after its text, the compiler and the processor. It is written under another
name and renamed whole, so that no process sees half of one. It begins with a checksum, since
damaged machine code would crash. Whatever goes wrong with the cache costs only time.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from nsfdcli.engine.compiler import machine

_CHECKSUM_BYTES = 32
_SHORT = 100_000  # characters; less is compiled quickly in a few hundredths of a second


def folder() -> Path:
    if chosen := os.environ.get("NSFD_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "nsfd"


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _keep(path: Path, code: bytes) -> None:
    draft = path.with_suffix(f".{os.urandom(4).hex()}.part")
    with suppress(OSError):
        try:
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            draft.write_bytes(_checksum(path.name, code) + code)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def object_code(module: machine.Module) -> bytes:
    if module.effort == machine.QUICK and len(module.text) < _SHORT:
        return machine.object_code(module)
    described = f"{machine.description()} {module.effort} {module.text}"
    path = folder() / f"{hashlib.sha256(described.encode()).hexdigest()[:32]}.kernel"
    with suppress(OSError):
        content = path.read_bytes()
        checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum == _checksum(path.name, code):
            return code
    code = machine.object_code(module)
    _keep(path, code)
    return code
