"""The blocks that the time loop calls, for one model, scheme and readout."""

from collections.abc import Sequence

from nsfdcli.engine.codegen.program import Program
from nsfdcli.engine.solution import Readout
from nsfdcli.formulas import expr
from nsfdcli.formulas.calculus import jacobian
from nsfdcli.formulas.conditions import MIDDLE, held
from nsfdcli.formulas.expr import ONE, Expr, H, T, apply, combine, substitute, symbol, where
from nsfdcli.models.model import parameter
from nsfdcli.schemes.step import Step
from nsfdcli.schemes.system import System

# TRACE is a thousandth of the smallest initial value above zero.
ORIGIN, RESOLUTION, RELATIVE, ABSOLUTE, TRACE = CLOCK = tuple(
    parameter(f"clock.{name}") for name in ("start", "resolution", "relative", "absolute", "trace")
)


def start_of(state: Expr) -> Expr:
    return symbol(("start", state), expr.PARAMETER)


def _symbols(label: str, count: int) -> list[Expr]:
    return [symbol((label, at), expr.STATE) for at in range(count)]


def _error(system: System, step: Step) -> Expr:
    """The step's largest error, as a multiple of what the tolerances allow.

    Errors are relative to the new value, however small it is: against the old one, any step that
    all but empties a compartment would pass. Only where that has no meaning is the error measured
    against a trace: in a compartment that is just filling, or can empty altogether.
    """
    assert step.error is not None
    ratios, emptying = [], system.model.network.unbounded
    for at, (old, new, error) in enumerate(zip(system.x, step.next, step.error, strict=True)):
        size = apply("abs", new)
        exempt = ONE if at in emptying or at >= system.model.size else old <= 1e-6 * new
        allowed = ABSOLUTE + 1e-280 + RELATIVE * (size + TRACE * exempt)
        ratios.append((apply("abs", error) + 4e-16 * size) / allowed)
    return combine("max", ratios)


def _stepping(program: Program, system: System, step: Step, adaptive: bool = False) -> None:
    new = program.slots[system.new[0]]
    program.constants |= {"IMPLICIT": step.implicit, "FALLBACK": step.fallback is not None}
    program.constants |= {"ADAPTIVE": adaptive, "ORDER": system.order}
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
    elif adaptive:
        program.block(
            "step", (new, step.next), (program.reserve("ERROR", 1), [_error(system, step)])
        )
    else:
        program.block("step", (new, step.next))


def extremes(system: System, readout: Readout) -> tuple[list[Expr], list[Expr], list[Expr]]:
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


def _before_start(system: System, probe: Expr) -> Expr:
    """The probe, or the history where it lies before the start. Steps from it see the jump."""
    x, delay, c = probe.value.state, probe.value.delay, probe.value.c
    when = T + c * H - delay
    history = held([system.model.history.get(x, start_of(x))])
    times = {T: apply("min", when, ORIGIN), MIDDLE: apply("min", MIDDLE - delay, ORIGIN)}
    before = when <= ORIGIN + RESOLUTION if c else when < ORIGIN - RESOLUTION
    return where(before, substitute(history, times)[0], probe)


def _memory(program: Program, system: System, points: list[Expr]) -> None:
    probes, lagged = list(system.probes), system.lagged
    program.block(
        "hold", (program.reserve("HELD", [*system.held]), [p.value.state for p in system.held])
    )
    program.constants |= {"DELAYED": bool(probes)}
    if probes:
        program.reserve("CURSOR", len(probes))
        program.block(
            "history",
            (program.reserve("PROBE", probes), [_before_start(system, p) for p in probes]),
        )
        program.block(
            "place", (program.reserve("DELAY", len(probes)), [p.value.delay for p in probes])
        )
        program.block("interpolate", (program.reserve("POINT", len(points)), points))
        program.constants |= {
            "PROBE_OFFSETS": tuple(probe.value.c for probe in probes),
            "PROBE_STATES": tuple(system.x.index(probe.value.state) for probe in probes),
            "PROBE_COLUMNS": tuple(lagged.index(probe.value.state) for probe in probes),
        }


def _in_place(program: Program, system: System, step: Step, updated: list[Expr]) -> None:
    """Where nothing needs the old state afterwards, the step overwrites it, which saves a pass."""
    state, extreme = program.slots[system.x[0]], program.slots[system.x[-1]] + 1
    if step.fallback is None:
        at_once = substitute(updated, dict(zip(system.new, step.next, strict=True)))
        program.block("step", (state, step.next), (extreme, at_once))
        program.block("commit")
        return
    [rejected] = _symbols("rejected", 1)
    kept = [where(step.rejected, x, new) for x, new in zip(system.x, step.next, strict=True)]
    program.block(
        "step", (state, kept), (program.slots[rejected], [step.rejected]), count=step.rejected
    )
    safe = [where(rejected, new, x) for x, new in zip(system.x, step.fallback, strict=True)]
    program.block("fallback", (state, safe))
    program.block(
        "commit", (extreme, substitute(updated, dict(zip(system.new, system.x, strict=True))))
    )


def marching(
    system: System,
    step: Step,
    readout: Readout,
    parameters: Sequence[Expr],
    lanes: int,
    adaptive: bool,
) -> Program:
    """The loop loads the first slots from its inputs, and returns those from STATE on."""
    program = Program(lanes)
    symbols, first, updated = extremes(system, readout)
    saved = system.at(0, system.x, readout.saved)
    points = system.interpolants() if system.probes else []
    program.reserve("PARAMETER", parameters)
    state = program.reserve("STATE", system.x)
    extreme = program.reserve("EXTREME", symbols)
    program.reserve("NEW", system.new)
    _stepping(program, system, step, adaptive)
    _memory(program, system, points)
    program.block("reset", (extreme, first))
    if lanes == 1 or system.probes:
        program.block("commit", (state, system.new), (extreme, updated))
    else:
        _in_place(program, system, step, updated)
    program.block("observe", (program.reserve("SAVED", len(saved)), saved))
    return program


def convolving(system: System, step: Step, parameters: Sequence[Expr]) -> Program:
    program = Program(1)
    names = ("PARAMETER", "STATE", "NEW", "KNOWN", "WEIGHT")
    for name, symbols in zip(
        names, (parameters, system.x, system.new, system.known, system.weights), strict=True
    ):
        program.reserve(name, symbols)
    _stepping(program, system, step)
    program.block("keep", (program.reserve("KEPT", len(system.x)), step.remembered))
    return program
