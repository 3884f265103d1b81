"""A program and its loops, ready to call."""

import os
import threading
import time
from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np

from nsfdcli.engine import cache
from nsfdcli.engine.codegen.program import Program
from nsfdcli.formulas.evaluate import Array

# Up to this many operations, plain Python finishes before Numba has loaded.
SMALL_JOB = 3_000_000
# Compiled loops return after about this many, for the progress bar and for Ctrl-C.
BETWEEN_PAUSES = 100_000_000

_ALIGNMENT = 64  # in bytes
_FLOAT_BYTES = 8
_COMPILING = threading.Lock()


def cores() -> int:
    """Those that this process may use, which under a batch system are not all of the machine's."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Stopwatch:
    """The seconds that this process has spent compiling, or loading compiled code."""

    compiling = 0.0


class Kernel:
    def __init__(self, program: Program, loops: Sequence[ModuleType], planned: int = 0) -> None:
        self.lanes, self.planned = program.lanes, planned
        self.source, self._workspace = program.assemble(loops)
        self._interpreted = 0.0

    @staticmethod
    def aligned(size: int) -> Array:
        """Zeros that start where the widest vector instructions like them."""
        padded = np.zeros(size + _ALIGNMENT // _FLOAT_BYTES)
        first = -padded.ctypes.data % _ALIGNMENT // _FLOAT_BYTES
        return padded[first : first + size]

    def workspace(self) -> Array:
        w = self.aligned(len(self._workspace))
        w[:] = self._workspace
        return w

    def stays_small(self, operations: float, members: int = 1) -> bool:
        """Count the work of some members. Once all that was counted is not small, it is compiled.

        In a study of known size the choice is the same for every member, and so is the round-off.
        """
        if self.planned:
            return operations * self.planned <= SMALL_JOB
        self._interpreted += operations * members
        return self._interpreted <= SMALL_JOB and not cache.is_loaded(self.source)

    def __call__(self, small: bool, *arguments: Any) -> int:
        if small:
            with np.errstate(all="ignore"):
                return cache.interpreted(self.source)(*arguments)
        if not cache.is_loaded(self.source):
            with _COMPILING:
                began = time.perf_counter()
                cache.compiled(self.source, arguments)
                Stopwatch.compiling += time.perf_counter() - began
        return cache.compiled(self.source, arguments)(*arguments)
