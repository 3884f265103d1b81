"""The blocks and phases of one step over a grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nsfdcli.engine.codegen import blocks
from nsfdcli.engine.codegen.program import Program
from nsfdcli.engine.loops.signals import READ, WRITE
from nsfdcli.engine.solution import Readout
from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Expr, apply, nodes, substitute, total, where
from nsfdcli.models.space import EDGE
from nsfdcli.schemes.method import Method
from nsfdcli.schemes.spatial import GridSystem
from nsfdcli.schemes.step import State
from nsfdcli.schemes.system import System

LANES = 64
WIDTH = 16  # lines of a rectangle that diffuse side by side
_DIFFUSE_X, _DIFFUSE_Y = -1, -2  # in a phase, in place of a block


def _static(node: Expr) -> bool:
    """Whether a formula varies in space, but not during a run."""
    return bool(node.kinds & expr.SPACE) and not node.kinds & ~(expr.SPACE | expr.PARAMETER)


@dataclass(frozen=True)
class Passes:
    """The fields are the state, any stored stages, and last the formulas of position alone."""

    program: Program
    fields: int
    statics: list[Expr]
    moves: Array
    groups: list[Array]  # of phases; threads wait for each other between groups
    extremes: slice  # of the workspace's slots


def _pinned(system: System, c: Expr | float, state: State) -> State:
    """The state, with the fixed boundary values of the time t + c h on the edge."""
    assert system.model.space is not None
    fixed = system.model.space.fixed
    held = dict(zip(fixed, system.at(c, system.x, list(fixed.values())), strict=True))
    return [where(EDGE, held[at], value) if at in held else value for at, value in enumerate(state)]


def _split_phases(order: int, planar: bool) -> list[list[tuple[int, float, float]]]:
    """Lie's splitting at order 1 and Strang's at order 2, which halves the reactions.

    A phase is a block, and the shares of the step at which it starts and that it lasts.
    """
    react, finish, share = 0, 1, 1 / order
    opening: list[tuple[int, float, float]] = [(react, 0, share)]
    if planar:
        opening.append((_DIFFUSE_Y, 0, 1))
    second_half = [(react, 0.5, 0.5)] if order > 1 else []
    return [opening, [(_DIFFUSE_X, 0, 1)], [*second_half, (finish, 1 - share, share)]]


def passes(method: Method, system: System, readout: Readout, parameters: Sequence[Expr]) -> Passes:
    space, size = system.model.space, len(system.x)
    assert space is not None
    result, splits = _pinned(system, 1, method.trace(system).next), method.scheme.splits
    stored = system.stored if isinstance(system, GridSystem) else []
    times = system.stage_times if isinstance(system, GridSystem) else []
    # Each pass computes one state. It reads the states before it from their fields.
    states: list[State] = []
    known: dict[Expr, Expr] = {}
    for at, (state, centre, _) in enumerate(stored[1:], start=1):
        states.append(substitute(_pinned(system, times[at], state), known))
        known |= {value: x for value, x in zip(state, centre, strict=True) if value.args}
    states.append(substitute(result, known))
    last = len(stored) * size  # the first field of the new state; a split step works in place
    # For each input of a pass: its field, and the action that loads it.
    sources = {x: (at, READ) for at, x in enumerate(system.x)}
    sources |= {x: (last + at, READ) for at, x in enumerate(system.new)}
    for count, (_, centre, sides) in enumerate(stored):
        for action, symbols in [(READ, centre), *enumerate(sides)]:
            sources |= {x: (count * size + at, action) for at, x in enumerate(symbols)}

    extremes, _, updated = blocks.extremes(system, readout)
    failed = 1 - (apply("abs", total(system.new)) < np.inf)
    formulas = [*states, [*updated, failed]]
    every = nodes([f for each in formulas for f in each], lambda node: not _static(node))
    statics = [node for node in every if _static(node)]
    sources |= {node: (last + size + at, READ) for at, node in enumerate(statics)}

    program = Program(LANES)
    program.reserve("PARAMETER", parameters)
    program.reserve("INPUT", list(sources))
    extreme, out = program.reserve("EXTREME", extremes), program.reserve("OUT", size)
    moves = []
    for block, each in enumerate(formulas):
        used = [node for node in nodes(each, lambda node: node not in sources) if node in sources]
        moves += [(block, program.slots[node], *sources[node]) for node in used]
        if block < len(states):
            program.block(f"pass{block}", (out, each))
            field = 0 if splits else (block + 1) * size
            moves += [(block, out + at, field + at, WRITE) for at in range(size)]
    final = len(states)
    program.block(f"pass{final}", (extreme, updated), count=failed)
    if not splits:
        moves += [(final, program.slots[x], at, WRITE) for at, x in enumerate(system.new)]
    program.switch("pointwise", [f"pass{block}" for block in range(final + 1)])
    planar = len(space.extents) > 1
    program.constants |= {
        "EVEN": space.is_even,
        "FIELDS_PER_STATE": size,
        "SPLITS": splits,
        "PERIODIC": space.periodic,
        "WIDTH": WIDTH if planar else 1,
        "SECOND_ORDER": method.order > 1,
    }

    if splits:
        groups = _split_phases(method.order, planar)
    else:
        groups = [[(block, 0.0, 1.0)] for block in range(final + 1)]
    return Passes(
        program=program,
        fields=last + size + len(statics),
        statics=statics,
        moves=np.array(moves),
        groups=[np.array(group, float) for group in groups],
        extremes=slice(extreme, out),
    )
