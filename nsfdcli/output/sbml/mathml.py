"""Formulas as MathML, in which a condition and a number are of different types."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import libsbml

from nsfdcli.formulas.expr import ONE, PAST, ZERO, Expr, T, fold
from nsfdcli.formulas.operations import INVERSES
from nsfdcli.formulas.tables import Lookup, lookup_of

_SYMBOL = (
    '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/{0}">{0}</csymbol>'
)
_RELATIONS = {"<": "lt", "<=": "leq", "==": "eq", "!=": "neq"}
_ELEMENTS = {
    "+": "plus",
    "-": "minus",
    "neg": "minus",
    "remainder": "minus",
    "*": "times",
    "/": "divide",
    "share": "divide",
    "^": "power",
    "log": "ln",
    "log10": "log",
    "sqrt": "root",
    **{name: f"arc{name[1:]}" for name in INVERSES},
}
_LOGIC = {"*": "and", "max": "or"}


class _Piece(NamedTuple):
    xml: str
    is_condition: bool = False

    @property
    def number(self) -> str:
        return _cases([(_cn(1), self.xml)], _cn(0)) if self.is_condition else self.xml

    @property
    def condition(self) -> str:
        return self.xml if self.is_condition else _apply("neq", self.xml, _cn(0))


def _cn(value: float) -> str:
    mantissa, _, exponent = repr(float(value)).partition("e")
    if exponent:
        return f'<cn type="e-notation">{mantissa}<sep/>{int(exponent)}</cn>'
    return f"<cn>{mantissa}</cn>"


def _apply(element: str, *args: str) -> str:
    return f"<apply><{element}/>{''.join(args)}</apply>"


def _cases(cases: list[tuple[str, str]], otherwise: str) -> str:
    pieces = "".join(f"<piece>{value}{condition}</piece>" for value, condition in cases)
    return f"<piecewise>{pieces}<otherwise>{otherwise}</otherwise></piecewise>"


def _table(lookup: Lookup, rows: Lookup, when: str) -> str:
    def line(time: float, value: float, slope: float, lowest: float) -> str:
        rise = _apply("times", _cn(slope), _apply("minus", when, _cn(time)))
        return _apply("plus", _cn(value), rise) if slope else _cn(value)

    def between(first: int, last: int) -> str:
        """By halving, since a long list of cases is slow to read and to run."""
        if first == last:
            row = lookup.data[first]
            return line(*row) if lookup.kind == "line" else _cn(row)
        middle = (first + last) // 2
        is_early = _apply("lt", when, _cn(rows.data[middle]))
        return _cases([(between(first, middle), is_early)], between(middle + 1, last))

    return between(0, len(rows.data))


_SPELLED_OUT: dict[str, Callable[[str], str]] = {
    "1-exp": lambda a: _apply("minus", _cn(1), _apply("exp", a)),
    "expm1": lambda a: _apply("minus", _apply("exp", a), _cn(1)),
    "log1p": lambda a: _apply("ln", _apply("plus", _cn(1), a)),
}


def _operation(node: Expr, parts: list[_Piece]) -> _Piece:
    op, a, b = node.op, parts[0], parts[-1]
    if op in _LOGIC and a.is_condition and b.is_condition:
        return _Piece(_apply(_LOGIC[op], a.xml, b.xml), True)
    if op == "-" and node.args[0] is ONE and b.is_condition:
        return _Piece(_apply("not", b.xml), True)
    if op == "!=" and node.args[1] is ZERO and a.is_condition:
        return a
    numbers = [part.number for part in parts]
    if op in _RELATIONS:
        return _Piece(_apply(_RELATIONS[op], *numbers), True)
    if op == "where":
        return _Piece(_cases([(numbers[1], a.condition)], numbers[2]))
    if op == "dot":
        pairs = zip(numbers, numbers[len(numbers) // 2 :], strict=False)
        return _Piece(_apply("plus", *(_apply("times", *pair) for pair in pairs)))
    if lookup := lookup_of(node):
        rows = lookup_of(node.args[0])
        return a if rows is None else _Piece(_table(lookup, rows, a.xml))
    if op in _SPELLED_OUT:
        return _Piece(_SPELLED_OUT[op](numbers[0]))
    return _Piece(_apply(_ELEMENTS.get(op, op), *numbers))


class MathML:
    def __init__(self, ids: Mapping[Expr, str], origin: float) -> None:
        """SBML's time starts from 0, and the model's from `origin`."""
        self._ids, self._time = ids, _SYMBOL.format("time")
        self._time = _apply("plus", self._time, _cn(origin)) if origin else self._time

    def _piece(self, node: Expr, parts: list[_Piece]) -> _Piece:
        if node.op == "number":
            return _Piece(_cn(node.value))
        if parts:
            return _operation(node, parts)
        if node.kinds & PAST and node not in self._ids:
            args = (fold([x], self._piece)[0].number for x in (node.value.state, node.value.delay))
            return _Piece(f"<apply>{_SYMBOL.format('delay')}{''.join(args)}</apply>")
        return _Piece(self._time if node is T else f"<ci>{self._ids[node]}</ci>")

    def __call__(self, formula: Expr, as_condition: bool = False) -> Any:
        [piece] = fold([formula], self._piece)
        xml = piece.condition if as_condition else piece.number
        whole = f'<math xmlns="http://www.w3.org/1998/Math/MathML">{xml}</math>'
        return libsbml.readMathMLFromString(whole)
