"""Makes generated source runnable: as it is, or compiled by Numba and kept on disk.

An entry is a folder named after its source, the compiler and the processor. It is built under
another name and renamed whole, so that no process sees half of one. It carries a checksum, since
damaged machine code would crash. Whatever goes wrong with the cache costs only time.
"""

import hashlib
import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

Entry = Callable[..., int]

_LAYOUT = 2  # an entry of layout 1 may have its machine code outside its folder
_LOADED: dict[str, Entry] = {}


def folder() -> Path:
    if chosen := os.environ.get("NSFD_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "nsfd"


@lru_cache(maxsize=64)
def interpreted(source: str) -> Entry:
    namespace: dict[str, Any] = {"compiled": lambda function: function}
    exec(compile(source, "<nsfd kernel>", "exec"), namespace)
    return namespace["run"]


def is_loaded(source: str) -> bool:
    return source in _LOADED


def compiled(source: str, example: Sequence[Any]) -> Entry:
    """The function `run` of the source, compiled for arguments like `example`."""
    if source not in _LOADED:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            _LOADED[source] = _load(source, example)
    return _LOADED[source]


def _compile(name: str, source: str, example: Sequence[Any], home: Path | None) -> Entry:
    import numba

    # The loops allocate nothing, so they need no reference counting.
    options = {"error_model": "numpy", "nogil": True, "fastmath": {"contract"}, "_nrt": False}
    module = sys.modules[name] = ModuleType(name)
    inner = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)
    vars(module)["compiled"] = inner
    exec(compile(source, str(home / "kernel.py") if home else name, "exec"), vars(module))
    signature = tuple(map(numba.typeof, example))
    # With NUMBA_CACHE_DIR the machine code would lie elsewhere, and outside the checksum.
    elsewhere, numba.config.CACHE_DIR = numba.config.CACHE_DIR, ""
    try:
        return numba.njit(signature, cache=home is not None, **options)(module.run.py_func)
    finally:
        numba.config.CACHE_DIR = elsewhere


def _checksum(home: Path) -> str:
    digest = hashlib.sha256()
    for path in [home / "kernel.py", *sorted(home.glob("__pycache__/*"))]:
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _load(source: str, example: Sequence[Any]) -> Entry:
    import numba
    from llvmlite import binding

    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(interpreted(source))
    machine = (sys.version, numba.__version__, binding.get_host_cpu_name(), sys.platform)
    key = hashlib.sha256(f"{_LAYOUT}{machine}{source}".encode()).hexdigest()[:32]
    name, home = f"nsfd_kernel_{key}", folder() / key
    if os.path.lexists(home):
        # Numba's reader fails in many ways, and each of them means "build it again".
        with suppress(Exception):
            if (home / "checksum").read_text() == _checksum(home):
                return _compile(name, source, example, home)
        shutil.rmtree(home, ignore_errors=True)
    draft = None
    try:
        home.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        draft = Path(tempfile.mkdtemp(prefix=f"{key}.", dir=home.parent))
        (draft / "kernel.py").write_text(source, encoding="utf-8")
        entry = _compile(name, source, example, draft)
        with suppress(OSError):  # another process may have been first
            (draft / "checksum").write_text(_checksum(draft))
            draft.rename(home)
        return entry
    except OSError:
        return _compile(name, source, example, None)
    finally:
        if draft:
            shutil.rmtree(draft, ignore_errors=True)
