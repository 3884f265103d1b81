"""LLVM itself, through llvmlite: text to object code, and object code to a function to call."""

import ctypes
import sys
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

# How hard LLVM works on a module. None changes a result, since none may reorder arithmetic.
QUICK = 0  # instructions as they come, and values through the stack
ALLOCATED = 1  # values in registers, which is all that straight-line code needs
OPTIMISED = 2  # loops inlined and vectorised as well

# The C library's functions, each with its number of arguments.
LIBRARY = {"pow": 2} | dict.fromkeys(
    (
        *("exp", "expm1", "log", "log1p", "log10", "floor", "tgamma"),
        *("sin", "cos", "tan", "sinh", "cosh", "tanh"),
        *("asin", "acos", "atan", "asinh", "acosh", "atanh"),
    ),
    1,
)


class Module(NamedTuple):
    text: str
    effort: int


@cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    for name in LIBRARY:
        binding.add_symbol(name, ctypes.cast(getattr(library, name), ctypes.c_void_p).value)
    return binding


@cache
def _features() -> str:
    try:
        return str(_llvm().get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell them on every system
        return ""


def vector_width() -> int:
    """The doubles in one instruction. Where registers are narrower, LLVM takes several."""
    return 8 if "+avx512f" in _features().split(",") else 4


def description() -> str:
    """All that object code depends on, besides its text."""
    llvm = _llvm()
    processor = f"{llvm.get_process_triple()} {llvm.get_host_cpu_name()} {_features()}"
    return f"{llvm.llvm_version_info} {processor}"


def _target(effort: int) -> Any:
    llvm = _llvm()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        cpu=llvm.get_host_cpu_name(),
        features=_features(),
        opt=effort,
        reloc="pic" if target.name.startswith("ppc") else relocation,
        codemodel="jitdefault",
        jit=True,
    )


def object_code(module: Module) -> bytes:
    llvm, target = _llvm(), _target(module.effort)
    parsed = llvm.parse_assembly(module.text, llvm.create_context())
    parsed.triple, parsed.data_layout = target.triple, str(target.target_data)
    parsed.verify()
    if module.effort == OPTIMISED:
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        # These double the time to compile, and the blocks gain nothing from them.
        options.loop_unrolling = options.loop_interleaving = False
        builder = llvm.create_pass_builder(target, options)
        builder.getModulePassManager().run(parsed, builder)
    return bytes(target.emit_object(parsed))


def loaded(objects: Sequence[bytes]) -> Callable[[int], int]:
    """The function `entry` of these objects. A call lets other threads run meanwhile."""
    llvm = _llvm()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target(QUICK))
    for content in objects:
        engine.add_object_file(llvm.ObjectFileRef.from_data(content))
    engine.finalize_object()
    entry = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(engine.get_function_address("entry"))
    vars(entry)["engine"] = engine  # which owns the code
    return entry
