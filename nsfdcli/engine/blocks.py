"""The blocks that the time loop calls, for one model, scheme and readout."""

from collections.abc import Sequence

from nsfdcli.engine.program import Program
from nsfdcli.engine.solution import Readout
from nsfdcli.models import expr
from nsfdcli.models.calculus import jacobian
from nsfdcli.models.conditions import MIDDLE
from nsfdcli.models.expr import ZERO, Expr, H, T, apply, substitute, symbol, where
from nsfdcli.schemes.scheme import Step
from nsfdcli.schemes.system import System


def _symbols(label: str, count: int) -> list[Expr]:
    return [symbol((label, at), expr.STATE) for at in range(count)]


def _stepping(program: Program, system: System, step: Step) -> None:
    new = program.slots[system.new[0]]
    program.constants |= {"IMPLICIT": step.implicit, "FALLBACK": step.fallback is not None}
    if step.implicit:
        residual = [a - b for a, b in zip(system.new, step.next, strict=True)]
        matrix = [entry for row in jacobian(residual, system.new) for entry in row]
        parts = (("RESIDUAL", residual), ("MATRIX", matrix))
        program.block("step", *((program.reserve(name, len(part)), part) for name, part in parts))
    elif step.fallback is not None:
        [rejected] = _symbols("rejected", 1)
        flag = program.reserve("REJECTED", [rejected])
        program.block("step", (new, step.next), (flag, [step.rejected]), count=step.rejected)
        safe = [where(rejected, a, b) for a, b in zip(step.fallback, system.new, strict=True)]
        program.block("fallback", (new, safe))
    else:
        program.block("step", (new, step.next))


def _extremes(system: System, readout: Readout) -> tuple[list[Expr], list[Expr], list[Expr]]:
    """The symbols of the extremes, their first values, and their values after a step."""
    low, high = _symbols("low", len(readout.minima)), _symbols("high", len(readout.maxima))
    when = _symbols("when", len(high) * readout.peak_times)
    formulas = [*readout.minima, *readout.maxima]
    first = system.at(0, system.x, formulas)
    after = substitute(system.at(1, system.new, formulas), {MIDDLE: T + H})
    lows, highs = after[: len(low)], after[len(low) :]
    updated = [
        *(apply("min", value, old) for value, old in zip(lows, low, strict=True)),
        *(apply("max", value, old) for value, old in zip(highs, high, strict=True)),
        *(where(v > old, T + H, at) for v, old, at in zip(highs, high, when, strict=False)),
    ]
    return [*low, *high, *when], [*first, *[T] * len(when)], updated


def marching(
    system: System, step: Step, readout: Readout, parameters: Sequence[Expr], lanes: int
) -> Program:
    """The loop loads the first slots from its inputs, and returns those from STATE on."""
    program = Program(lanes)
    extremes, first, updated = _extremes(system, readout)
    program.reserve("PARAMETER", parameters)
    state = program.reserve("STATE", system.x)
    extreme = program.reserve("EXTREME", extremes)
    program.reserve("NEW", system.new)
    _stepping(program, system, step)
    program.block("reset", (extreme, first))
    program.block("commit", (state, system.new), (extreme, updated))
    saved = system.at(ZERO, system.x, readout.saved)
    program.block("observe", (program.reserve("SAVED", len(saved)), saved))
    return program
