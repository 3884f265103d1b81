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


def _static(node: Expr) -> bool:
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
    assert system.model.space is not None
    fixed = system.model.space.fixed
    held = dict(zip(fixed, system.at(c, system.x, list(fixed.values())), strict=True))
    return [where(EDGE, held[at], value) if at in held else value for at, value in enumerate(state)]


def passes(method: Method, system: System, readout: Readout, parameters: Sequence[Expr]) -> Passes:
    space, size = system.model.space, len(system.x)
    assert space is not None
    result, splits = _pinned(system, 1, method.trace(system).next), method.scheme.splits
    stored, times = (
        (system.stored, system.stage_times) if isinstance(system, GridSystem) else ([], [])
    )
    # Each pass computes one state. It reads the states before it from their fields.
    states: list[State] = []
    known: dict[Expr, Expr] = {}
    for at, (state, centre, _) in enumerate(stored[1:], start=1):
        states.append(substitute(_pinned(system, times[at], state), known))
        known |= {value: x for value, x in zip(state, centre, strict=True) if value.args}
    states.append(substitute(result, known))
    last = len(stored) * size  # the first field of the new state; a split step works in place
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
            moves += [
                (block, out + at, (block + 1) * size * (not splits) + at, WRITE)
                for at in range(size)
            ]
    final = len(states)
    program.block(f"pass{final}", (extreme, updated), count=failed)
    moves += [(final, program.slots[x], at, WRITE) for at, x in enumerate(system.new) if not splits]
    program.switch("pointwise", [f"pass{block}" for block in range(final + 1)])
    planar = len(space.extents) > 1
    program.constants |= {
        "SPLITS": splits,
        "PERIODIC": space.periodic,
        "WIDTH": WIDTH if planar else 1,
    }
    program.constants["SECOND_ORDER"] = method.order > 1

    groups = [[(block, 0.0, 1.0)] for block in range(final + 1)]
    if splits:
        share = 1 / method.order
        second_half = [(0, 0.5, 0.5)] * (method.order > 1)
        groups = [
            [(0, 0, share), *[(-2, 0, 1)] * planar],
            [(-1, 0, 1)],
            [*second_half, (1, 1 - share, share)],
        ]
    tables = [np.array(group, float) for group in groups]
    return Passes(
        program, last + size + len(statics), statics, np.array(moves), tables, slice(extreme, out)
    )
