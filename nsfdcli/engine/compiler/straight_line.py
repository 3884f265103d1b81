"""A program's blocks as functions, each for a vector of members at a time.

A long block is cut into pieces, since the time to compile one grows faster than its length. A value
that a later piece needs waits in a spare slot at the end of the workspace.
"""

from collections import Counter
from collections.abc import Sequence

from nsfdcli.engine.codegen.program import ARGUMENTS, Assignment, Program
from nsfdcli.engine.compiler.instructions import Instructions, vector
from nsfdcli.engine.compiler.ir import BOOL, FLOAT, INT, Body, Value, literal
from nsfdcli.formulas.expr import STEP, TIME, ZERO, Axes, Expr, T
from nsfdcli.formulas.tables import Lookup, lookup_of

PIECE = 600  # operations
_CLOCK = "double %t, double %h, double %mid"
PARAMETERS = f"ptr noalias %w, {_CLOCK}"


def _fusions(steps: Sequence[Expr], results: Sequence[Expr]) -> dict[Expr, int]:
    """The sums that take in a product which nothing else needs, and which argument that is."""
    uses = Counter([*results, *(arg for node in steps for arg in node.args)])
    products = {node for node in steps if node.op == "*" and uses[node] == 1}
    return {
        node: int(node.args[1] in products)
        for node in steps
        if node.op in ("+", "-") and products.intersection(node.args)
    }


class Piece:
    """One function. `%w` points at its first member's place in the first slot."""

    def __init__(self, block: "Block") -> None:
        self.block, self.body = block, Body()
        self.make = Instructions(self.body, block.width)
        self._known: dict[Expr, Value] = {}

    def _address(self, base: str, doubles: int) -> str:
        return self.body.offset(FLOAT, base, literal(doubles))

    def _slot(self, slot: int, axes: Axes) -> str:
        return self._address("%w", slot * self.block.program.lanes)

    def _spare(self, node: Expr) -> str:
        return self._address("%spare", self.block.spares[node] * self.block.width)

    def value(self, node: Expr) -> Value:
        if node.op == "number":
            return self.make.number(node.value)
        if node not in self._known:
            if node in ARGUMENTS and node not in self.block.program.slots:
                self._known[node] = self.make.spread(Value(FLOAT, f"%{ARGUMENTS[node]}"))
            else:
                waits = node in self.block.spares
                address = (
                    self._spare(node)
                    if waits
                    else self._slot(self.block.program.slots[node], node.axes)
                )
                self._known[node] = self.body.load(self.make.type, f"{address}, align 8")
        return self._known[node]

    def _looked_up(self, node: Expr, lookup: Lookup, args: list[Value]) -> Value:
        """Members that share their clock share one search."""
        program = self.block.program
        data = self._address("%spare", (program.tables[lookup] - program.size) * program.lanes)
        table = Value("ptr", data), literal(len(lookup.data))
        is_shared = T not in program.slots and not node.kinds & ~(TIME | STEP)
        return self.make.call(f"lookup.{lookup.kind}", args, table, is_shared)

    def compute(self, node: Expr) -> None:
        args = [self.value(arg) for arg in self.block.inputs(node)]
        if lookup := lookup_of(node):
            self._known[node] = self._looked_up(node, lookup, args)
            return
        if node not in self.block.fusions:
            self._known[node] = self.make.operation(node, args)
            return
        a, b, c = args
        if node.op == "-" and self.block.fusions[node]:
            a = self.make.negative(a)
        elif node.op == "-":
            c = self.make.negative(c)
        self._known[node] = self.make.fused(a, b, c)

    def set_aside(self, node: Expr) -> None:
        self.body.store(self._known[node], f"{self._spare(node)}, align 8")

    def finish(self, assignments: Sequence[Assignment], count: Expr) -> None:
        """Stores the results, and returns the number of members for which `count` is not zero."""
        body, width = self.body, self.block.width
        values, counted = [self.value(each.formula) for each in assignments], self.value(count)
        for each, value in zip(assignments, values, strict=True):
            body.store(value, f"{self._slot(each.slot, ())}, align 8")
        total = literal(0)
        if count is not ZERO:
            flags, whole = self.make.truth(counted), vector(INT, width)
            total = body.value(whole, f"zext {flags} to {whole}")
            if width > 1:
                total = body.value(INT, f"call {INT} @llvm.vector.reduce.add.v{width}i64({total})")
        body.end(f"ret {total}")


class Block:
    def __init__(self, program: Program, name: str, width: int) -> None:
        self.program, self.name, self.width = program, name, width
        self._assignments, self._count = program.blocks[name]
        self._results = [self._count, *(each.formula for each in self._assignments)]
        steps = [node for node, is_read in program.order(name) if not is_read]
        self.fusions = _fusions(steps, self._results)
        taken_in = {node.args[at] for node, at in self.fusions.items()}
        self._steps = [node for node in steps if node not in taken_in]
        self.spares: dict[Expr, int] = {}
        self.spare_count = 0

    @property
    def length(self) -> int:
        return sum(len(node.args) // 2 or 1 for node in self._steps) + len(self._assignments)

    def inputs(self, node: Expr) -> Sequence[Expr]:
        if node not in self.fusions:
            return node.args
        at = self.fusions[node]
        return *node.args[at].args, node.args[1 - at]

    def _pieces(self) -> list[Piece]:
        runs = [self._steps[at : at + PIECE] for at in range(0, len(self._steps), PIECE)] or [[]]
        last_use = {x: at for at, run in enumerate(runs) for node in run for x in self.inputs(node)}
        last_use |= dict.fromkeys(self._results, len(runs) - 1)
        pieces, free = [Piece(self) for _ in runs], list[int]()
        for at, (piece, run) in enumerate(zip(pieces, runs, strict=True)):
            for node in run:
                piece.compute(node)
                if last_use[node] > at:
                    self.spares[node] = free.pop() if free else self._new_spare()
                    piece.set_aside(node)
            if piece is pieces[-1]:
                piece.finish(self._assignments, self._count)
            else:
                piece.finish([], ZERO)
                free += [self.spares.pop(x) for x in list(self.spares) if last_use[x] == at]
        return pieces

    def _new_spare(self, count: int = 1) -> int:
        self.spare_count += count
        return self.spare_count - count

    def functions(self, linkage: str) -> list[str]:
        """Its pieces, and `NAME_block`, which calls them for each vector of members in turn."""
        pieces, lanes, body = self._pieces(), self.program.lanes, Body()
        names = [f"@{self.name}.piece{at}" for at in range(len(pieces))]
        spare = body.offset(FLOAT, "%w", literal(self.program.size * lanes))
        lane, total = body.variable(INT), body.variable(INT)
        body.store(literal(0), lane)
        body.store(literal(0), total)
        again, after = body.fresh(), body.fresh()
        body.begin(again)
        first = body.load(INT, lane)
        members = body.offset(FLOAT, "%w", first)
        for name in names:
            count = body.value(INT, f"call {INT} {name}(ptr {members}, ptr {spare}, {_CLOCK})")
        body.store(body.binary("add", body.load(INT, total), count), total)
        following = body.binary("add", first, literal(self.width))
        body.store(following, lane)
        body.branch(body.value(BOOL, f"icmp slt {following}, {lanes}"), again, after)
        body.begin(after)
        body.end(f"ret {body.load(INT, total)}")
        heads = (
            f"internal {INT} {n}(ptr noalias %w, ptr noalias %spare, {_CLOCK}) #0" for n in names
        )
        texts = [piece.body.function(head) for piece, head in zip(pieces, heads, strict=True)]
        return [*texts, body.function(f"{linkage} {INT} @{self.name}_block({PARAMETERS}) #0")]


def switch(name: str, blocks: Sequence[str]) -> str:
    """`NAME_block`, which takes a number first, and runs that one of the blocks."""
    body = Body()
    for at, block in enumerate(blocks):
        chosen, other = body.fresh(), body.fresh()
        body.branch(body.value(BOOL, f"icmp eq {INT} %which, {at}"), chosen, other)
        body.begin(chosen)
        body.end(f"ret {body.value(INT, f'call {INT} @{block}_block(ptr %w, {_CLOCK})')}")
        body.begin(other)
    body.end(f"ret {literal(0)}")
    return body.function(f"internal {INT} @{name}_block({INT} %which, {PARAMETERS}) #0")
