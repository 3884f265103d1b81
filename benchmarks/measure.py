"""Clocks, child processes, and the table of results."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

SCRATCH = Path(tempfile.mkdtemp(prefix="nsfd-bench-"))
NSFD = [sys.executable, "-c", "from nsfdcli.commands.app import main; main()"]
# A child's peak memory starts at its parent's, so a small process launches it.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - began, usage.ru_maxrss / 1024)
sys.exit(status != 0)
"""


def best(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several times, which is the one least disturbed."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def in_turn(works: list[Callable[[], object]], rounds: int) -> list[float]:
    """The best time of each. Taking turns spreads a busy spell of the machine over all of them."""
    return [
        min(times)
        for times in zip(*([best(work, 1) for work in works] for _ in range(rounds)), strict=True)
    ]


@dataclass(frozen=True)
class Process:
    seconds: float
    megabytes: float
    output: str


def process(command: list[str], repeats: int = 1, cold: bool = False) -> Process:
    """`cold` starts it with an empty cache of compiled code."""
    runs = []
    for _ in range(repeats):
        cache = {"NSFD_CACHE_DIR": tempfile.mkdtemp(dir=SCRATCH)} if cold else {}
        line = [sys.executable, "-S", "-c", _LAUNCHER, *command]
        *output, usage = subprocess.check_output(
            line, text=True, env=os.environ | cache
        ).splitlines()
        runs.append(Process(*map(float, usage.split()), "\n".join(output)))
    return min(runs, key=lambda run: run.seconds)


def spec_file(text: str) -> str:
    path = Path(tempfile.mkdtemp(dir=SCRATCH)) / "spec.yaml"
    path.write_text(text)
    return str(path)


def nsfd(command: str, spec: str, *flags: str, repeats: int = 2, cold: bool = False) -> Process:
    """A whole `nsfd` process. Of two warm ones, the first fills the cache."""
    line = [*NSFD, command, spec_file(spec) if ":" in spec else spec, "--json", *flags]
    return process([*line, "--out", str(SCRATCH / "out")], 1 if cold else repeats, cold)


def report(work: str, value: float, unit: str, least: float = 0, most: float = 0) -> None:
    target = f"at least {least:g}" if least else f"at most {most:g}" if most else ""
    missed = bool(value < least or 0 < most < value)
    print(
        f"| {work} | {float(f'{value:.3g}'):g} {unit} | {target}{': missed' * missed} |", flush=True
    )
