"""The operations of formulas as LLVM's instructions, on one double or on a vector of them."""

import math
from collections.abc import Sequence

from nsfdcli.engine.compiler.ir import BOOL, FLOAT, Body, Value, listed, literal
from nsfdcli.engine.compiler.machine import LIBRARY
from nsfdcli.formulas.expr import Expr
from nsfdcli.formulas.operations import ROUNDED_UP, TINY

_ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_COMPARISONS = {"<": "olt", "<=": "ole", "==": "oeq", "!=": "une"}
_INTRINSICS = {"abs": "fabs", "sqrt": "sqrt"}
_MULTIPLIED_OUT = (2, 3, 4)  # powers


def vector(type: str, width: int) -> str:
    return type if width == 1 else f"<{width} x {type}>"


def _suffix(width: int) -> str:
    return "f64" if width == 1 else f"v{width}f64"


def declarations(width: int) -> list[str]:
    """`nobuiltin` keeps LLVM from swapping a function for others, which round otherwise."""
    pure = "nobuiltin nounwind willreturn memory(none)"
    found = [f"declare double @{f}({', '.join([FLOAT] * n)}) {pure}" for f, n in LIBRARY.items()]
    for each in {1, width}:
        type = vector(FLOAT, each)
        for name, count in (("fabs", 1), ("sqrt", 1), ("fmuladd", 3)):
            found.append(
                f"declare {type} @llvm.{name}.{_suffix(each)}({', '.join([type] * count)})"
            )
    if width > 1:
        found.append(f"declare i64 @llvm.vector.reduce.add.v{width}i64({vector('i64', width)})")
    return sorted(found)


class Instructions:
    def __init__(self, body: Body, width: int) -> None:
        self.body, self.width = body, width
        self.type, self._truth_type = vector(FLOAT, width), vector(BOOL, width)
        self._truths: dict[Value, Value] = {}

    def number(self, value: float) -> Value:
        one = literal(float(value))
        return one if self.width == 1 else Value(self.type, f"splat ({one})")

    def spread(self, value: Value) -> Value:
        """One double in every lane."""
        if self.width == 1:
            return value
        first = self.body.value(self.type, f"insertelement {self.type} poison, {value}, i32 0")
        mask = f"<{self.width} x i32> zeroinitializer"
        return self.body.value(self.type, f"shufflevector {first}, {self.type} poison, {mask}")

    def truth(self, value: Value) -> Value:
        """Whether it is not zero."""
        if value not in self._truths:
            self._truths[value] = self._compare("!=", value, self.number(0))
        return self._truths[value]

    def _compare(self, op: str, a: Value, b: Value) -> Value:
        return self.body.value(self._truth_type, f"fcmp {_COMPARISONS[op]} {a}, {b.name}")

    def _intrinsic(self, name: str, *args: Value) -> Value:
        call = f"call {self.type} @llvm.{name}.{_suffix(self.width)}({listed(args)})"
        return self.body.value(self.type, call)

    def call(
        self, name: str, args: Sequence[Value], first: Sequence[Value] = (), alike: bool = False
    ) -> Value:
        """Lane by lane, so that a member has the same value alone as beside others.

        The arguments `first` are no vectors. With `alike`, all lanes hold the same.
        """
        body = self.body

        def in_lane(lane: int) -> Value:
            own = args
            if self.width > 1:
                own = [body.value(FLOAT, f"extractelement {arg}, i32 {lane}") for arg in args]
            return body.value(FLOAT, f"call double @{name}({listed([*first, *own])})")

        if self.width == 1 or alike:
            return self.spread(in_lane(0))
        result = Value(self.type, "poison")
        for lane in range(self.width):
            result = body.value(self.type, f"insertelement {result}, {in_lane(lane)}, i32 {lane}")
        return result

    def negative(self, value: Value) -> Value:
        return self.body.value(self.type, f"fneg {value}")

    def fused(self, a: Value, b: Value, c: Value) -> Value:
        """a b + c, with one rounding where the processor can."""
        return self._intrinsic("fmuladd", a, b, c)

    def larger(self, a: Value, b: Value) -> Value:
        return self.body.select(self._compare("<", a, b), b, a)

    def _condition(self, op: str, a: Value, b: Value) -> Value:
        """A condition is a number too. If only its truth is used, LLVM drops the number."""
        if op == "all":
            truth = self.body.binary("and", self.truth(a), self.truth(b))
            value = self.body.select(self.truth(a), b, self.number(0))
        else:
            truth = self._compare(op, a, b)
            value = self.body.select(truth, self.number(1), self.number(0))
        self._truths[value] = truth
        return value

    def _remainder(self, a: Value, b: Value) -> Value:
        body = self.body
        within = self._compare("<=", b, body.binary("fmul", a, self.number(ROUNDED_UP)))
        by_rounding = body.binary("and", self._compare("<", a, b), within)
        return body.select(by_rounding, self.number(0), body.binary("fsub", a, b))

    def operation(self, node: Expr, args: list[Value]) -> Value:
        """As `formulas/operations.py` computes it."""
        body, op, a, b = self.body, node.op, args[0], args[-1]
        if op in _ARITHMETIC:
            return body.binary(_ARITHMETIC[op], a, b)
        if op in _COMPARISONS or op == "all":
            return self._condition(op, a, b)
        if op in _INTRINSICS:
            return self._intrinsic(_INTRINSICS[op], a)
        match op:
            case "dot":
                half, result = len(args) // 2, self.number(0)
                for weight, term in zip(args[:half], args[half:], strict=True):
                    result = self.fused(weight, term, result)
                return result
            case "neg":
                return self.negative(a)
            case "share" | "ratio":
                above = body.binary("fadd", a, self.number(TINY)) if op == "ratio" else a
                return body.binary("fdiv", above, body.binary("fadd", b, self.number(TINY)))
            case "remainder":
                return self._remainder(a, b)
            case "where":
                return body.select(self.truth(a), args[1], b)
            case "min":
                return body.select(self._compare("<", b, a), b, a)
            case "max":
                return self.larger(a, b)
            case "1-exp":
                return self.negative(self.call("expm1", [a]))
            case "^" if node.args[1].value in _MULTIPLIED_OUT:
                power = a
                for _ in range(int(node.args[1].value) - 1):
                    power = body.binary("fmul", power, a)
                return power
            case "^":
                return self.call("pow", [a, b])
            case "factorial":
                value = self.call("tgamma", [body.binary("fadd", a, self.number(1))])
                return body.select(
                    self._compare("<", a, self.number(0)), self.number(math.nan), value
                )
        return self.call(op, [a])
