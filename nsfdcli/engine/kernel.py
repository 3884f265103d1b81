"""A program and its loops, ready to call."""

import os
import threading
import time
from collections.abc import Callable
from functools import lru_cache, partial
from types import ModuleType

import numpy as np

from nsfdcli.engine.codegen.program import Program
from nsfdcli.engine.compiler import cache, instructions, lookups, machine, straight_line
from nsfdcli.engine.compiler.group_loops import Data, GroupBlock
from nsfdcli.engine.compiler.linker import ArrayType, Linker
from nsfdcli.engine.compiler.machine import Module
from nsfdcli.engine.compiler.straight_line import Block
from nsfdcli.formulas.evaluate import Array

# Up to this many operations, code that is compiled quickly ends before better code would begin.
SMALL_JOB = 100_000_000
# The loops return after about this many, for the progress bar and for Ctrl-C.
BETWEEN_PAUSES = 100_000_000

_LONGEST_INLINED = 300  # operations; the call of a longer block costs nothing beside it
_REPAID = 100_000  # runs of an operation, which save the time of compiling it well
_TYPES = {np.dtype(np.float64): "double", np.dtype(np.int64): "i64", np.dtype(np.int32): "i32"}
_ATTRIBUTES = 'attributes #0 = { nounwind "prefer-vector-width"="512" }'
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


@lru_cache(maxsize=128)
def _loaded(*modules: Module) -> Callable[[int], int]:
    return machine.loaded([cache.object_code(module) for module in modules])


class Kernel:
    """It is compiled quickly at first, and well once the work that it was told of repays that."""

    def __init__(self, program: Program, loop: ModuleType) -> None:
        """The function `run` of `loop` is what a call runs."""
        self.lanes, self._program, self._loop = program.lanes, program, loop
        self._work = 0.0
        self._entries: dict[tuple[bool, tuple[ArrayType, ...]], Callable[[int], int]] = {}
        began = time.perf_counter()
        self._write_blocks()
        Stopwatch.compiling += time.perf_counter() - began

    def _write_blocks(self) -> None:
        """The short ones join the loops' module. The long ones have their own."""
        program = self._program
        width = min(self.lanes, machine.vector_width())
        shared = [_ATTRIBUTES, *instructions.declarations(width)]
        shared += [lookups.FUNCTIONS] if program.tables else []
        short, long, spares, length = [], [], 0, 0
        self._data = np.zeros(0)
        block_of: Callable[[Program, str, int], Block] = Block
        if program.axes:
            data = Data(program)
            self._data, block_of = data.values, partial(GroupBlock, data=data)
        for block in (block_of(program, name, width) for name in program.blocks):
            if block.length <= _LONGEST_INLINED and not program.axes:
                short += block.functions("internal")
            else:
                long += block.functions("external")
                short.append(f"declare i64 @{block.name}_block({straight_line.PARAMETERS})")
            spares, length = max(spares, block.spare_count), length + block.length
        short += [straight_line.switch(*each) for each in program.switches.items()]
        self._short = "\n".join([*shared, *short])
        self._long = "\n".join([*shared, *long]) if long else None
        self._size = program.size * self.lanes + len(self._data) + spares * width
        self._small_job = SMALL_JOB + _REPAID * length * width

    @staticmethod
    def aligned(size: int) -> Array:
        """Zeros that start where the widest vector instructions like them."""
        padded = np.zeros(size + _ALIGNMENT // _FLOAT_BYTES)
        first = -padded.ctypes.data % _ALIGNMENT // _FLOAT_BYTES
        return padded[first : first + size]

    def workspace(self) -> Array:
        w, first = self.aligned(self._size), self._program.size * self.lanes
        w[first : first + len(self._data)] = self._data
        for lookup, slot in self._program.tables.items():
            w[slot * self.lanes :][: lookup.data.size] = lookup.data.ravel()
        return w

    def expect(self, operations: float) -> None:
        """Count work that is about to be done."""
        self._work += operations

    def _compiled(self, is_small: bool, arrays: tuple[ArrayType, ...]) -> Callable[[int], int]:
        program = self._program
        linker = Linker(program.constants, [*program.blocks, *program.switches])
        linker.entry(self._loop.__name__, arrays)
        text = "\n".join([self._short, *linker.parts])
        modules = [Module(text, machine.QUICK if is_small else machine.OPTIMISED)]
        if self._long:
            # Loops over groups are short to compile, and long to run.
            is_quick = is_small and not program.axes
            modules.append(Module(self._long, machine.QUICK if is_quick else machine.ALLOCATED))
        return _loaded(*modules)

    def __call__(self, *arrays: Array) -> int:
        assert all(array.flags.c_contiguous for array in arrays)
        types = tuple((_TYPES[array.dtype], array.ndim) for array in arrays)
        if (key := (self._work <= self._small_job, types)) not in self._entries:
            with _COMPILING:
                began = time.perf_counter()
                if key not in self._entries:
                    self._entries[key] = self._compiled(*key)
                Stopwatch.compiling += time.perf_counter() - began
        described = np.array([n for a in arrays for n in (a.ctypes.data, *a.shape)], np.int64)
        return self._entries[key](described.ctypes.data)
