"""Translates one function of the loops from Python to LLVM's representation.

The loops use a small part of Python, which `engine/loops/__init__.py` sets out. A condition on
constants is decided here, so the code holds only what one model and scheme need.
"""

import ast
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from nsfdcli.engine.compiler.ir import BOOL, INT, Body, Value, literal
from nsfdcli.engine.compiler.values import Arithmetic, Scalar, View, type_of

_BUILT_IN = ("abs", "int", "len", "max", "min")


@dataclass(frozen=True)
class _Variable:
    type: str
    address: str


class Translator:
    """`outer` has the module's names, and `call` makes a call of any function among them."""

    def __init__(
        self,
        body: Body,
        returns: str,
        outer: Mapping[str, Any],
        call: Callable[[Body, Any, list[Any]], Value],
    ) -> None:
        self._body, self._returns, self._outer, self._call = body, returns, outer, call
        self._math = Arithmetic(body)
        self._locals: dict[str, _Variable | View] = {}
        self._loops: list[tuple[str, str]] = []  # where `continue` and `break` go

    def assign(self, name: str, value: Scalar | View) -> None:
        """A variable keeps the type of its first value."""
        if isinstance(value, View):
            self._locals[name] = value
            return
        if name not in self._locals:
            self._locals[name] = _Variable(type_of(value), self._body.variable(type_of(value)))
        variable = self._locals[name]
        self._body.store(self._math.widened(value, variable.type), variable.address)

    def statements(self, nodes: Sequence[ast.stmt]) -> None:
        for node in nodes:
            if self._body.is_open:
                try:
                    self._statement(node)
                except TypeError as error:
                    error.add_note(f"line {node.lineno}")
                    raise

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Expr(value):
                self._value(value)
            case ast.Assign(targets, value):
                result = self._value(value)
                for target in targets:
                    self._put(target, result)
            case ast.AugAssign(target, op, value):
                result = self._math.binary(type(op), self._value(target), self._value(value))
                self._put(target, result)
            case ast.If():
                self._if(node)
            case ast.While(test, body, []):
                self._loop(lambda: self._truth(test), lambda: self.statements(body), lambda: None)
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), limits), body, []):
                self._for(name, [self._value(limit) for limit in limits], body)
            case ast.Continue():
                self._body.jump(self._loops[-1][0])
            case ast.Break():
                self._body.jump(self._loops[-1][1])
            case ast.Return(None):
                self._body.end("ret void")
            case ast.Return(value) if value:
                self._body.end(f"ret {self._math.widened(self._value(value), self._returns)}")
            case _:
                raise TypeError(f"a loop cannot hold '{ast.unparse(node)}'")

    def _put(self, target: ast.expr, value: Any) -> None:
        match target:
            case ast.Name(name):
                self.assign(name, value)
            case ast.Tuple(targets):
                for each, part in zip(targets, value, strict=True):
                    self._put(each, part)
            case ast.Subscript(array, index):
                place = self._place(self._value(array), index)
                if place.shape:
                    raise TypeError("a loop assigns one element at a time")
                self._body.store(self._math.widened(value, place.type), place.address)
            case _:
                raise TypeError(f"a loop cannot assign to '{ast.unparse(target)}'")

    def _if(self, node: ast.If) -> None:
        body, condition = self._body, self._truth(node.test)
        if not isinstance(condition, Value):
            self.statements(node.body if condition else node.orelse)
            return
        then, otherwise, after = body.fresh(), body.fresh(), body.fresh()
        body.branch(condition, then, otherwise)
        for label, nodes in ((then, node.body), (otherwise, node.orelse)):
            body.begin(label)
            self.statements(nodes)
            body.jump(after)
        body.begin(after)

    def _loop(
        self, test: Callable[[], Scalar], work: Callable[[], None], advance: Callable[[], None]
    ) -> None:
        body = self._body
        head, inside, tail, after = (body.fresh() for _ in range(4))
        body.begin(head)
        body.branch(self._math.widened(test(), BOOL), inside, after)
        body.begin(inside)
        self._loops.append((tail, after))
        work()
        self._loops.pop()
        body.begin(tail)
        advance()
        body.jump(head)
        body.begin(after)

    def _for(self, name: str, limits: list[Scalar], nodes: Sequence[ast.stmt]) -> None:
        first, last, stride = [0, *limits, 1] if len(limits) == 1 else [*limits, 1][:3]
        if isinstance(stride, Value):
            raise TypeError("the stride of a range is a constant")
        body, math, counter = self._body, self._math, self._body.variable(INT)
        body.store(math.widened(first, INT), counter)

        def test() -> Scalar:
            return math.compare(ast.Lt if stride > 0 else ast.Gt, body.load(INT, counter), last)

        def work() -> None:
            self.assign(name, body.load(INT, counter))
            self.statements(nodes)

        def advance() -> None:
            body.store(body.binary("add nsw", body.load(INT, counter), literal(stride)), counter)

        self._loop(test, work, advance)

    def _truth(self, node: ast.expr) -> Scalar:
        return self._math.truth(self._value(node))

    def _value(self, node: ast.expr) -> Any:
        math = self._math
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                found = self._locals[name] if name in self._locals else self._outer[name]
                if isinstance(found, _Variable):
                    return self._body.load(found.type, found.address)
                return found
            case ast.Tuple(parts):
                return [self._value(part) for part in parts]
            case ast.BinOp(a, op, b):
                return math.binary(type(op), self._value(a), self._value(b))
            case ast.UnaryOp(ast.USub(), a):
                return math.binary(ast.Mult, -1, self._value(a))
            case ast.UnaryOp(ast.Not(), a):
                return math.negated(self._value(a))
            case ast.Compare(a, [op], [b]):
                return math.compare(type(op), self._value(a), self._value(b))
            case ast.Compare(a, [first, second], [b, c]):
                both = [ast.Compare(a, [first], [b]), ast.Compare(b, [second], [c])]
                return self._short_circuit(both, decisive=False)
            case ast.BoolOp(op, parts):
                return self._short_circuit(parts, decisive=isinstance(op, ast.Or))
            case ast.IfExp(test, a, b):
                return self._choice(self._truth(test), a, b)
            case ast.Subscript(ast.Attribute(array, "shape"), ast.Constant(axis)):
                return self._value(array).shape[axis]
            case ast.Subscript(array, index):
                place = self._place(self._value(array), index)
                return place if place.shape else math.element(place)
            case ast.Call(ast.Name(name), arguments, []):
                values = [self._value(argument) for argument in arguments]
                if name in _BUILT_IN:
                    return getattr(math, name)(*values)
                return self._call(self._body, self._outer[name], values)
        raise TypeError(f"a loop cannot hold '{ast.unparse(node)}'")

    def _choice(self, condition: Scalar, a: ast.expr, b: ast.expr) -> Any:
        if not isinstance(condition, Value):
            return self._value(a if condition else b)
        first, second = self._value(a), self._value(b)
        if isinstance(first, list):
            return [self._math.select(condition, *pair) for pair in zip(first, second, strict=True)]
        return self._math.select(condition, first, second)

    def _short_circuit(self, parts: Sequence[ast.expr], decisive: bool) -> Scalar:
        """`and`, for which a false part is decisive; or `or`."""
        first = self._truth(parts[0])
        if len(parts) == 1:
            return first
        if not isinstance(first, Value):
            return first if first == decisive else self._short_circuit(parts[1:], decisive)
        body = self._body
        result, rest, after = body.variable(BOOL), body.fresh(), body.fresh()
        body.store(first, result)
        body.branch(first, *((after, rest) if decisive else (rest, after)))
        body.begin(rest)
        body.store(self._math.widened(self._short_circuit(parts[1:], decisive), BOOL), result)
        body.begin(after)
        return body.load(BOOL, result)

    def _place(self, array: View, index: ast.expr) -> View:
        """Only the last index may be a slice."""
        parts = index.elts if isinstance(index, ast.Tuple) else [index]
        span = parts[-1] if isinstance(parts[-1], ast.Slice) else None
        if fixed := parts[:-1] if span else parts:
            array = self._math.indexed(array, [self._value(part) for part in fixed])
        if span is None:
            return array
        first = self._value(span.lower) if span.lower else 0
        return self._math.sliced(array, first, self._value(span.upper) if span.upper else None)
