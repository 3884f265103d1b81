"""Blocks whose formulas hold group by group, as loops over the groups.

Formulas with the same axes share a loop, until a matrix or a sum needs all the groups of one. The
code is then as long for a thousand groups as for two, and tables and matrices are data.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from itertools import groupby

import numpy as np

from nsfdcli.engine.codegen.program import Assignment, Program
from nsfdcli.engine.compiler.ir import BOOL, FLOAT, INT, Value, literal
from nsfdcli.engine.compiler.straight_line import PIECE, Block, Piece
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import ALONG_AXIS, ZERO, Axes, Axis, Expr
from nsfdcli.formulas.groups.arrays import Matrix, Table, size

_ALIGNED = 8  # doubles


class Data:
    """The tables and matrices of a program. They lie in its workspace, before the spare slots."""

    def __init__(self, program: Program) -> None:
        self.offsets: dict[object, list[int]] = {}
        parts, length = [np.zeros(0)], 0
        for node, _ in (pair for name in program.blocks for pair in program.order(name)):
            if isinstance(node.value, Table | Matrix) and node.value not in self.offsets:
                for part in self._arrays(node.value):
                    self.offsets.setdefault(node.value, []).append(length)
                    parts.append(part.view(float))
                    length += len(part)
        self.values = np.concatenate([*parts, np.zeros(-length % _ALIGNED)])

    @staticmethod
    def _arrays(data: Table | Matrix) -> list[Array]:
        """A matrix is kept by rows: where each starts, then the entries' columns and weights."""
        if isinstance(data, Table):
            return [np.ravel(data.values).astype(float)]
        columns, weights = zip(*data.rows, strict=True)
        starts = np.cumsum([0, *map(len, columns)], dtype=np.int64)
        return [starts, np.concatenate(columns).astype(np.int64), np.concatenate(weights)]


class _Loop(Piece):
    block: "GroupBlock"

    def __init__(self, block: "GroupBlock") -> None:
        super().__init__(block)
        self._counters: dict[Axis, Value] = {}

    @contextmanager
    def _counted(self, first: Value, last: Value, carried: list[Value]) -> Iterator[list[Value]]:
        """Gives the counter and the carried values. The body leaves their next ones in the list.

        The range must not be empty.
        """
        body, before, head, tail, after = self.body, *(self.body.fresh() for _ in range(4))
        body.begin(before)
        body.begin(head)
        starts = [first, *carried]
        later = [Value(start.type, body.fresh()) for start in starts]
        values = [
            body.value(a.type, f"phi {a.type} [{a.name}, {before}], [{b.name}, {tail}]")
            for a, b in zip(starts, later, strict=True)
        ]
        yield values
        body.begin(tail)
        body.do(f"{later[0].name} = add nsw {values[0]}, 1")
        for name, value in zip(later[1:], values[1:], strict=True):
            body.do(f"{name.name} = bitcast {value} to {value.type}")
        body.branch(body.value(BOOL, f"icmp slt {later[0]}, {last.name}"), head, after)
        body.begin(after)

    @contextmanager
    def over(self, axes: Axes) -> Iterator[None]:
        with ExitStack() as loops:
            for axis in axes:
                counted = self._counted(literal(0), literal(len(axis.labels)), [])
                [self._counters[axis]] = loops.enter_context(counted)
            yield
        self._known.clear()

    def _in_group(self, address: str, axes: Axes, stride: int) -> str:
        for axis in reversed(axes):
            step = self.body.binary("mul nsw", self._counters[axis], literal(stride))
            address, stride = self.body.offset(FLOAT, address, step), stride * len(axis.labels)
        return address

    def _slot(self, slot: int, axes: Axes) -> str:
        return self._in_group(super()._slot(slot, ()), axes, self.block.program.lanes)

    def _spare(self, node: Expr) -> str:
        first = len(self.block.data.values) + self.block.spares[node] * self.block.width
        return self._in_group(self._address("%spare", first), node.axes, self.block.width)

    def _datum(self, type: str, first: int, at: Value) -> Value:
        return self.body.load(type, self.body.offset(FLOAT, self._address("%spare", first), at))

    def value(self, node: Expr) -> Value:
        if isinstance(node.value, Table) and node not in self._known:
            [first] = self.block.data.offsets[node.value]
            address = self._in_group(self._address("%spare", first), node.axes, 1)
            self._known[node] = self.make.spread(self.body.load(FLOAT, address))
        return super().value(node)

    def along(self, node: Expr) -> None:
        """One operation with a matrix, in all groups."""
        body, matrix, operand = self.body, node.args[0].value, node.args[1]
        starts, columns, weights = self.block.data.offsets[matrix]
        with self.over(node.axes):
            row = self._counters.get(matrix.axis, literal(0))
            first, last = (self._datum(INT, starts + at, row) for at in (0, 1))
            empty = self.make.number(-np.inf if node.op == "most" else 0)
            body.store(empty, f"{self._spare(node)}, align 8")
            filled, done = body.fresh(), body.fresh()
            body.branch(body.value(BOOL, f"icmp slt {first}, {last.name}"), filled, done)
            body.begin(filled)
            with self._counted(first, last, [empty]) as values:
                at, so_far = values
                self._counters[matrix.axis] = self._datum(INT, columns, at)
                term = self.value(operand)
                if node.op == "most":
                    values[1] = self.make.larger(so_far, term)
                else:
                    weight = self.make.spread(self._datum(FLOAT, weights, at))
                    values[1] = self.make.fused(weight, term, so_far)
            self._counters[matrix.axis] = row
            body.store(values[1], f"{self._spare(node)}, align 8")
            body.begin(done)

    def store(self, assignments: Sequence[Assignment]) -> None:
        """Their formulas wait in spare slots, so all of them were read before this."""
        for axes in dict.fromkeys(each.axes for each in assignments):
            with self.over(axes):
                for each in (each for each in assignments if each.axes == axes):
                    address = self._slot(each.slot, axes)
                    self.body.store(self.value(each.formula), f"{address}, align 8")


class GroupBlock(Block):
    def __init__(self, program: Program, name: str, width: int, data: Data) -> None:
        super().__init__(program, name, width)
        self.data = data

    def _depths(self) -> Mapping[Expr, int]:
        """How many loops must follow each formula's. Each is computed as late as it can be."""
        depths = dict.fromkeys(self._steps, 0)
        for node in reversed(self._steps):
            for arg in filter(depths.__contains__, self.inputs(node)):
                apart = arg.axes != node.axes or arg.op in ALONG_AXIS or node.op in ALONG_AXIS
                depths[arg] = max(depths[arg], depths[node] + apart)
        return depths

    def _runs(self) -> list[list[Expr]]:
        depths = self._depths()

        def loop_of(pair: tuple[int, Expr]) -> tuple[int, list[int], int]:
            at, node = pair
            alone = at if node.op in ALONG_AXIS else -1
            return -depths[node], [axis.position for axis in node.axes], alone

        ordered = sorted(enumerate(self._steps), key=loop_of)
        loops = ([node for _, node in pairs] for _, pairs in groupby(ordered, loop_of))
        return [loop[at : at + PIECE] for loop in loops for at in range(0, len(loop), PIECE)]

    def _pieces(self) -> list[Piece]:
        runs, pieces = self._runs(), list[Piece]()
        last_use = {x: at for at, run in enumerate(runs) for node in run for x in self.inputs(node)}
        last_use |= dict.fromkeys(self._results, len(runs))
        free: dict[int, list[int]] = {}  # by size
        for at, run in enumerate(runs):
            pieces.append(loop := _Loop(self))
            kept = [node for node in run if last_use[node] > at]
            for node in kept:
                unused = free.get(size(node.axes))
                self.spares[node] = unused.pop() if unused else self._new_spare(size(node.axes))
            if run[0].op in ALONG_AXIS:
                loop.along(run[0])
            else:
                with loop.over(run[0].axes):
                    for node in run:
                        loop.compute(node)
                    for node in kept:
                        loop.set_aside(node)
            loop.finish([], ZERO)
            for node in [node for node in self.spares if last_use[node] == at]:
                free.setdefault(size(node.axes), []).append(self.spares.pop(node))
        pieces.append(last := _Loop(self))
        last.store(self._assignments)
        last.finish([], self._count)
        return pieces
