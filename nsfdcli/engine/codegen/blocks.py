"""The blocks that the time loop calls, for one model, scheme and readout."""

from collections.abc import Sequence

from nsfdcli.engine.codegen.events import happenings
from nsfdcli.engine.codegen.program import Program, length
from nsfdcli.engine.solution import Readout
from nsfdcli.formulas import expr
from nsfdcli.formulas.calculus import jacobian
from nsfdcli.formulas.conditions import MIDDLE, held
from nsfdcli.formulas.expr import Expr, H, T, apply, substitute, symbol, where
from nsfdcli.models.model import parameter
from nsfdcli.schemes.step import Step, fresh_symbols, symbols_like
from nsfdcli.schemes.system import System

ORIGIN, RESOLUTION = CLOCK = parameter("clock.start"), parameter("clock.resolution")


def start_of(state: Expr) -> Expr:
    return symbol(("start", state), expr.PARAMETER, state.axes)


def stepping(program: Program, system: System, step: Step) -> None:
    new = program.slots[system.new[0]]
    program.constants |= {"IMPLICIT": step.implicit, "FALLBACK": step.fallback is not None}
    if step.implicit:
        residual = [a - b for a, b in zip(system.new, step.next, strict=True)]
        matrix = [entry for row in jacobian(residual, system.new) for entry in row]
        residual_slot = program.reserve("RESIDUAL", len(residual))
        matrix_slot = program.reserve("MATRIX", len(matrix))
        program.block("step", (residual_slot, residual), (matrix_slot, matrix))
    elif step.fallback is not None:
        [rejected] = fresh_symbols("rejected", 1)
        flag = program.reserve("REJECTED", [rejected])
        program.block("step", (new, step.next), (flag, [step.rejected]), count=step.rejected)
        safe = [where(rejected, a, b) for a, b in zip(step.fallback, system.new, strict=True)]
        program.block("fallback", (new, safe))
    else:
        program.block("step", (new, step.next))


def extremes(system: System, readout: Readout) -> tuple[list[Expr], list[Expr], list[Expr]]:
    """The symbols of the extremes, their first values, and their values after a step."""
    low, high = symbols_like("low", readout.minima), symbols_like("high", readout.maxima)
    when = symbols_like("when", high) if readout.peak_times else []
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


def _before_start(system: System, probe: Expr) -> Expr:
    """The probe, or the history where it lies before the start. Steps from it see the jump."""
    x, delay, c = probe.value.state, probe.value.delay, probe.value.c
    when = T + c * H - delay
    history = held([system.model.history.get(x, start_of(x))])
    times = {T: apply("min", when, ORIGIN), MIDDLE: apply("min", MIDDLE - delay, ORIGIN)}
    before = when <= ORIGIN + RESOLUTION if c else when < ORIGIN - RESOLUTION
    return where(before, substitute(history, times)[0], probe)


def memory(program: Program, system: System) -> int:
    """The slots and blocks for past values. Returns the first slot of the held ones."""
    probes, held_slot = list(system.probes), program.reserve("HELD", [*system.held])
    lagged = [at for x in system.lagged for at in program.variables(x)]
    kept = [at for past in system.held for at in program.variables(past.value.state)]
    program.constants |= {"DELAYED": bool(probes), "LAGGED": (*lagged,), "HELD_STATES": (*kept,)}
    if probes:
        program.reserve("CURSOR", length(probes))
        probe_slot = program.reserve("PROBE", probes)
        program.block("history", (probe_slot, [_before_start(system, p) for p in probes]))
        delay_slot = program.reserve("DELAY", symbols_like("delay", probes))
        program.block("place", (delay_slot, [p.value.delay for p in probes]))
        each = [(p.value.c, at) for p in probes for at in program.variables(p.value.state, p.axes)]
        columns = {at: column for column, at in enumerate(lagged)}
        program.constants |= {
            "PROBE_OFFSETS": tuple(c for c, _ in each),
            "PROBE_STATES": tuple(at for _, at in each),
            "PROBE_COLUMNS": tuple(columns[at] for _, at in each),
        }
    return held_slot


def _in_place(program: Program, system: System, step: Step, updated: list[Expr]) -> None:
    """Where nothing needs the old state afterwards, the step overwrites it, which saves a pass."""
    state, extreme = program.slots[system.x[0]], program.slots[system.x[0]] + length(system.x)
    if step.fallback is None:
        at_once = substitute(updated, dict(zip(system.new, step.next, strict=True)))
        program.block("step", (state, step.next), (extreme, at_once))
        program.block("commit")
        return
    [rejected] = fresh_symbols("rejected", 1)
    kept = [where(step.rejected, x, new) for x, new in zip(system.x, step.next, strict=True)]
    flag = program.slots[rejected]
    program.block("step", (state, kept), (flag, [step.rejected]), count=step.rejected)
    safe = [where(rejected, new, x) for x, new in zip(system.x, step.fallback, strict=True)]
    program.block("fallback", (state, safe))
    afterwards = substitute(updated, dict(zip(system.new, system.x, strict=True)))
    program.block("commit", (extreme, afterwards))


def marching(
    system: System,
    step: Step,
    readout: Readout,
    parameters: Sequence[Expr],
    lanes: int,
) -> Program:
    """The loop loads the first slots from its inputs, and returns those from STATE on."""
    program = Program(lanes)
    symbols, first, updated = extremes(system, readout)
    saved = system.at(0, system.x, readout.saved)
    points = [
        p for each in zip(*system.interpolants(system.new).values(), strict=True) for p in each
    ]
    program.reserve("PARAMETER", parameters)
    state = program.reserve("STATE", system.x)
    extreme = program.reserve("EXTREME", symbols)
    program.reserve("NEW", system.new)
    stepping(program, system, step)
    happenings(program, system, symbols, updated)
    held_slot = memory(program, system)
    program.block("hold", (held_slot, [p.value.state for p in system.held]))
    program.block("interpolate", (program.reserve("POINT", length(points)), points))
    program.block("reset", (extreme, first))
    if lanes == 1 or system.probes:
        program.block("commit", (state, system.new), (extreme, updated))
    else:
        _in_place(program, system, step, updated)
    program.block(
        "observe", (program.reserve("SAVED", symbols_like("saved", readout.saved)), saved)
    )
    return program


def convolving(system: System, step: Step, parameters: Sequence[Expr]) -> Program:
    program = Program(1)
    program.reserve("PARAMETER", parameters)
    program.reserve("STATE", system.x)
    program.reserve("NEW", system.new)
    program.reserve("KNOWN", system.known)
    program.reserve("WEIGHT", system.weights)
    stepping(program, system, step)
    program.constants["FADES"] = any(factor is not expr.ONE for factor in step.fading)
    kept, fading = (program.reserve(name, len(system.known)) for name in ("KEPT", "FADING"))
    program.block("keep", (kept, step.remembered), (fading, step.fading))
    return program
