"""The values in a loop, and their arithmetic: constants, scalars and contiguous arrays."""

import ast
import operator
from dataclasses import dataclass
from typing import Any

from nsfdcli.engine.compiler.ir import BOOL, FLOAT, INT, Body, Value, literal

Scalar = Value | float  # a number is a constant, and is folded

# For each operator: its value on constants, and its instructions for whole numbers and for floats.
_ARITHMETIC: dict[type, tuple[Any, str | None, str | None]] = {
    ast.Add: (operator.add, "add nsw", "fadd"),
    ast.Sub: (operator.sub, "sub nsw", "fsub"),
    ast.Mult: (operator.mul, "mul nsw", "fmul"),
    ast.Div: (operator.truediv, None, "fdiv"),
    ast.Mod: (operator.mod, "srem", None),
    ast.BitAnd: (operator.and_, "and", None),
    ast.Pow: (operator.pow, None, "pow"),
}
_COMPARISONS: dict[type, tuple[Any, str, str]] = {
    ast.Lt: (operator.lt, "slt", "olt"),
    ast.LtE: (operator.le, "sle", "ole"),
    ast.Gt: (operator.gt, "sgt", "ogt"),
    ast.GtE: (operator.ge, "sge", "oge"),
    ast.Eq: (operator.eq, "eq", "oeq"),
    ast.NotEq: (operator.ne, "ne", "une"),
}
_WIDENING = {
    (BOOL, INT): "zext",
    ("i32", INT): "sext",
    (BOOL, FLOAT): "uitofp",
    (INT, FLOAT): "sitofp",
}


@dataclass(frozen=True)
class View:
    """An array in row-major order."""

    type: str
    address: str
    shape: tuple[Scalar, ...]


def type_of(value: Scalar) -> str:
    return value.type if isinstance(value, Value) else literal(value).type


class Arithmetic:
    def __init__(self, body: Body) -> None:
        self.body = body

    def widened(self, value: Scalar, type: str) -> Value:
        if type_of(value) != type and (type_of(value), type) not in _WIDENING:
            raise TypeError(f"a {type_of(value)} cannot become a {type}")
        if not isinstance(value, Value):
            return literal({BOOL: bool, INT: int, FLOAT: float}[type](value))
        if value.type == type:
            return value
        return self.body.value(type, f"{_WIDENING[value.type, type]} {value} to {type}")

    def typed(self, value: Scalar) -> Value:
        return self.widened(value, type_of(value))

    def _alike(self, a: Scalar, b: Scalar, floats: bool = False) -> tuple[Value, Value]:
        type = FLOAT if floats or FLOAT in (type_of(a), type_of(b)) else INT
        return self.widened(a, type), self.widened(b, type)

    def binary(self, op: type, a: Scalar, b: Scalar) -> Scalar:
        fold, on_whole, on_floats = _ARITHMETIC[op]
        if not (isinstance(a, Value) or isinstance(b, Value)):
            return fold(a, b)
        a, b = self._alike(a, b, floats=on_whole is None)
        instruction = on_floats if a.type == FLOAT else on_whole
        if instruction is None:
            raise TypeError(f"{op.__name__} takes whole numbers")
        if instruction == "pow":
            return self.body.value(FLOAT, f"call double @pow({a}, {b})")
        return self.body.binary(instruction, a, b)

    def compare(self, op: type, a: Scalar, b: Scalar) -> Scalar:
        fold, on_whole, on_floats = _COMPARISONS[op]
        if not (isinstance(a, Value) or isinstance(b, Value)):
            return fold(a, b)
        a, b = self._alike(a, b)
        test = f"fcmp {on_floats}" if a.type == FLOAT else f"icmp {on_whole}"
        return self.body.value(BOOL, f"{test} {a}, {b.name}")

    def truth(self, value: Scalar) -> Scalar:
        return value if type_of(value) == BOOL else self.compare(ast.NotEq, value, 0)

    def negated(self, value: Scalar) -> Scalar:
        truth = self.truth(value)
        return (
            self.body.binary("xor", truth, literal(True)) if isinstance(truth, Value) else not truth
        )

    def select(self, condition: Scalar, a: Scalar, b: Scalar) -> Scalar:
        if not isinstance(condition, Value):
            return a if condition else b
        return self.body.select(condition, *self._alike(a, b))

    def min(self, a: Scalar, b: Scalar) -> Scalar:
        return self.select(self.compare(ast.Lt, b, a), b, a)

    def max(self, a: Scalar, b: Scalar) -> Scalar:
        return self.select(self.compare(ast.Gt, b, a), b, a)

    def abs(self, value: Scalar) -> Value:
        return self.body.value(FLOAT, f"call double @llvm.fabs.f64({self.widened(value, FLOAT)})")

    def int(self, value: Scalar) -> Value:
        return self.body.value(INT, f"fptosi {self.widened(value, FLOAT)} to {INT}")

    def len(self, array: View) -> Scalar:
        return array.shape[0]

    def indexed(self, array: View, indices: list[Scalar]) -> View:
        """What is left after fixing its first axes. No index is checked, and none is negative."""
        place, rest = indices[0], array.shape[len(indices) :]
        for size, index in zip(array.shape[1:], [*indices[1:], *[0] * len(rest)], strict=True):
            place = self.binary(ast.Add, self.binary(ast.Mult, place, size), index)
        address = self.body.offset(array.type, array.address, self.widened(place, INT))
        return View(array.type, address, rest)

    def sliced(self, array: View, first: Scalar, last: Scalar | None) -> View:
        """Along its first axis."""
        end = array.shape[0] if last is None else self.min(last, array.shape[0])
        length = self.max(self.binary(ast.Sub, end, first), 0)
        return View(array.type, self.indexed(array, [first]).address, (length, *array.shape[1:]))

    def element(self, place: View) -> Value:
        value = self.body.load(place.type, place.address)
        return value if value.type == FLOAT else self.widened(value, INT)
