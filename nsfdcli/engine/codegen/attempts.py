"""The blocks that the loop of adaptive steps calls, for one model, scheme and readout."""

from collections.abc import Sequence
from dataclasses import dataclass

from nsfdcli.engine.codegen import blocks, events, sparsity
from nsfdcli.engine.codegen.program import Program, length
from nsfdcli.engine.loops.adaptive.extremes import SAMPLES
from nsfdcli.engine.solution import Readout
from nsfdcli.formulas.conditions import MIDDLE
from nsfdcli.formulas.expr import ZERO, Expr, H, T, apply, substitute, where
from nsfdcli.formulas.past import pasts
from nsfdcli.schemes.adaptive import positivity
from nsfdcli.schemes.adaptive.attempt import Attempt, Bend, Control
from nsfdcli.schemes.adaptive.tolerance import growth
from nsfdcli.schemes.step import fresh_symbols, symbols_like
from nsfdcli.schemes.system import System
from nsfdcli.spec import limits

SHARE, ACCEPTED, IS_STIFF, ERROR, GROWTH, STIFFNESS, DRAINS = fresh_symbols("lane", 7)

_ENTRY_COST = 6  # operations, for each entry of the factors in each solve


@dataclass(frozen=True)
class Wanted:
    """The rarer attempts, which are written only once a member has called for them."""

    stiff: bool = False
    draining: bool = False


class _Writer:
    def __init__(self, system: System, lanes: int) -> None:
        self.system, self.program = system, Program(lanes)
        self.old = symbols_like("old", system.x)
        self.bends = [*map(Bend, *(symbols_like(f"bend {part}", system.x) for part in "abc"))]

    def reserve(self, parameters: Sequence[Expr], extremes: list[Expr]) -> None:
        """The loop loads the first slots from its inputs, and returns those from STATE on."""
        slots: dict[str, Sequence[Expr]] = {
            "PARAMETER": parameters,
            "STATE": self.system.x,
            "EXTREME": extremes,
            "NEW": self.system.new,
            "OLD": self.old,
            "BEND": [x for part in zip(*self.bends, strict=True) for x in part],
            "HIGHEST": [*positivity.highest(self.system).values()],
            "TIME": [T],
            "LENGTH": [H],
            "MIDDLE": [MIDDLE],
            "SHARE": [SHARE],
            "ACCEPTED": [ACCEPTED],
            "IS_STIFF": [IS_STIFF],
            "ERROR": [ERROR],
            "GROWTH": [GROWTH],
            "STIFFNESS": [STIFFNESS],
            "DRAINS": [DRAINS],
        }
        for name, symbols in slots.items():
            self.program.reserve(name, symbols)

    def assign(self, name: str, values: dict[Expr, Expr], only: Expr | None = None) -> None:
        """With `only`, the lanes in which that is zero keep what they have."""
        if only is not None:
            values = {x: where(only, value, x) for x, value in values.items()}
        self.program.block(name, *((self.program.slots[x], [v]) for x, v in values.items()))

    def outcome(self, attempt: Attempt) -> dict[Expr, Expr]:
        values = dict(zip(self.system.new, attempt.next, strict=True))
        for at, bend in attempt.bends.items():
            values |= dict(zip(self.bends[at], bend, strict=True))
        error, factor = attempt.error, attempt.growth
        if (drift := events.drift(self.system)) is not ZERO:
            [drift] = substitute([drift], dict(zip(self.system.new, attempt.next, strict=True)))
            error, factor = apply("max", error, drift), apply("min", factor, growth(drift, 2))
        return values | {ERROR: error, GROWTH: factor, STIFFNESS: attempt.stiffness}

    def implicit(self, attempt: Attempt) -> int:
        """Returns the operations that it takes."""
        program, solves = self.program, attempt.solves
        assert solves is not None
        factors = sparsity.pattern(len(self.system.x), solves.matrix)
        order, places = factors.order, zip(factors.rows, factors.columns, strict=True)
        entries = [solves.matrix.get((order[i], order[j]), ZERO) for i, j in places]
        matrix = program.reserve("MATRIX", len(entries))
        stored = program.reserve("STORED", [*solves.stored])
        program.reserve("SPREAD", len(order))
        program.reserve("SOLUTION", [k[at] for k, _ in solves.stages for at in order])
        program.block("linearise", (matrix, entries), (stored, [*solves.stored.values()]))
        sides = [f"side{count}" for count in range(len(solves.stages))]
        for name, (solution, side) in zip(sides, solves.stages, strict=True):
            self.assign(name, dict(zip(solution, side, strict=True)))
        program.switch("right_side", sides)
        self.assign("conclude", self.outcome(attempt) | {DRAINS: attempt.drains}, only=IS_STIFF)
        program.constants |= {
            "COLUMNS": tuple(factors.columns),
            "ROW_STARTS": tuple(factors.row_starts),
            "DIAGONALS": tuple(factors.diagonals),
        }
        solving = factors.operations + _ENTRY_COST * len(entries) * len(sides)
        return program.operations(["linearise", *sides, "conclude"]) + solving

    def looks(self, readout: Readout, is_dense: bool) -> None:
        """The blocks that read the state at SHARE of the latest step, whose end is STATE."""
        system, program = self.system, self.program
        watched = [*readout.minima, *readout.maxima] if is_dense else []
        state = saved = system.x
        if is_dense:
            ends = zip(self.old, system.x, self.bends, strict=True)
            state = [where(SHARE < 1, bend.value(old, x, SHARE), x) for old, x, bend in ends]
            saved = positivity.restored(system, state, like=system.x)
            if system.is_positive:
                state = positivity.clipped(state, set(range(system.model.size)))
        first = program.reserve("SAVED", symbols_like("saved", readout.saved))
        program.block("observe", (first, system.at(0, saved, readout.saved)))
        first = program.reserve("WATCHED", symbols_like("watched", watched))
        program.block("watch", (first, system.at(0, state, watched)))
        program.reserve("SAMPLE", SAMPLES * length(watched))
        variables = {*system.x}
        places = (program.variables(f) if f in variables else [-1] * length([f]) for f in watched)
        program.constants |= {
            "MINIMUM_COUNT": length(readout.minima),
            "PEAK_TIMES": readout.peak_times,
            "WATCHED_STATES": tuple(at for each in places for at in each),
            "LOOKS_BACK": any(past.value.delay for past in pasts([*readout.saved, *watched])),
        }


def adapting(
    system: System,
    control: Control,
    wanted: Wanted,
    readout: Readout,
    parameters: Sequence[Expr],
    lanes: int,
) -> tuple[Program, int]:
    """The program, and the operations in the dearest attempt of one member."""
    writer, model = _Writer(system, lanes), system.model
    program = writer.program
    extremes, first, updated = blocks.extremes(system, readout)
    writer.reserve(parameters, extremes)
    writer.looks(readout, control.dense)

    usual = control.usual(system)
    writer.assign("step", writer.outcome(usual) | {DRAINS: usual.drains})
    cost = usual_cost = program.operations(["step"])
    if wanted.stiff and control.stiff:
        cost = writer.implicit(control.stiff(system))
    program.constants |= {
        "DENSE": control.dense,
        "POSITIVE": length(model.states) if system.is_positive else 0,
        "MAY_STIFFEN": control.stiff is not None and length(model.states) <= limits.COMPARTMENTS,
        "MAY_DRAIN": usual.drains is not ZERO,
        "HAS_STIFF": wanted.stiff,
        "HAS_DRAINING": wanted.draining,
        "STIFF_COST": cost / usual_cost,
    }
    if wanted.draining and control.draining:
        writer.assign("drain", writer.outcome(control.draining(system)), only=DRAINS)

    highest = positivity.highest(system)
    starts = dict(zip(extremes, first, strict=True))
    writer.assign("reset", starts | {most: system.x[at] for at, most in highest.items()})
    kept = zip([*writer.old, *system.x, *extremes], [*system.x, *system.new, *updated], strict=True)
    raised = {most: apply("max", most, system.new[at]) for at, most in highest.items()}
    writer.assign("commit", dict(kept) | raised, only=ACCEPTED)

    events.happenings(program, system, extremes, updated)
    blocks.memory(program, system)
    return program, cost
