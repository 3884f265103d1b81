"""libsbml's trees of MathML, as formulas in the language of specs."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, NamedTuple

import libsbml

from nsfdcli.formats.sbml.document import Unsupported
from nsfdcli.spec import limits

OR, AND, NOT, RELATION, SUM, PRODUCT, NEGATIVE, POWER, ATOM = range(9)  # how tightly it binds


class Piece(NamedTuple):
    text: str
    tightness: int = ATOM

    def within(self, tightness: int) -> str:
        return self.text if self.tightness >= tightness else f"({self.text})"


ZERO, ONE, TIME = Piece("0"), Piece("1"), Piece("t")


def number(value: float) -> Piece:
    if not math.isfinite(value):
        raise Unsupported(f"the value {value} is not supported")
    return Piece(repr(float(value)).removesuffix(".0"), NEGATIVE if value < 0 else ATOM)


def _chain(sign: str, tightness: int, parts: Sequence[Piece], empty: Piece = ZERO) -> Piece:
    if len(parts) < 2:
        return parts[0] if parts else empty
    first = parts[0].within(tightness + (tightness == RELATION))
    return Piece(
        f" {sign} ".join([first, *(p.within(tightness + 1) for p in parts[1:])]), tightness
    )


def plus(*parts: Piece) -> Piece:
    return _chain("+", SUM, parts)


def minus(*parts: Piece) -> Piece:
    return _chain("-", SUM, parts) if parts[1:] else Piece("-" + parts[0].within(POWER), NEGATIVE)


def times(*parts: Piece) -> Piece:
    return _chain("*", PRODUCT, [part for part in parts if part != ONE], ONE)


def over(a: Piece, b: Piece) -> Piece:
    return a if b == ONE else _chain("/", PRODUCT, [a, b])


def both(*parts: Piece) -> Piece:
    return _chain("and", AND, parts, ONE)


def either(*parts: Piece) -> Piece:
    return _chain("or", OR, parts)


def _power(a: Piece, b: Piece) -> Piece:
    return Piece(f"{a.within(ATOM)}^{b.within(ATOM)}", POWER)


def _not(a: Piece) -> Piece:
    return Piece(f"not {a.within(ATOM)}", NOT)


def _call(name: str) -> Callable[..., Piece]:
    return lambda *parts: Piece(f"{name}({', '.join(part.text for part in parts)})")


def _relation(sign: str) -> Callable[..., Piece]:
    return lambda *parts: _chain(sign, RELATION, parts) if parts[1:] else ONE


def _quotient(a: Piece, b: Piece) -> Piece:
    """Rounded towards zero."""
    ratio = over(a, b)
    return _call("where")(_relation("<")(ratio, ZERO), _call("ceil")(ratio), _call("floor")(ratio))


def _log(base: Piece, a: Piece) -> Piece:
    return _call("log10")(a) if base.text == "10" else over(_call("log")(a), _call("log")(base))


def _root(degree: Piece, a: Piece) -> Piece:
    return _call("sqrt")(a) if degree.text == "2" else _power(a, over(ONE, degree))


def _xor(*parts: Piece) -> Piece:
    return reduce(lambda a, b: either(both(a, _not(b)), both(_not(a), b)), parts) if parts else ZERO


def _reciprocal(name: str) -> Callable[[Piece], Piece]:
    return lambda a: over(ONE, _call(name)(a))


def _of_reciprocal(name: str) -> Callable[[Piece], Piece]:
    return lambda a: _call(name)(over(ONE, a))


def _extreme(name: str) -> Callable[..., Piece]:
    return lambda first, *rest: _call(name)(first, *rest) if rest else first


_SAME = ("abs", "exp", "floor", "factorial", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_RECIPROCALS = {
    "sec": "cos",
    "csc": "sin",
    "cot": "tan",
    "sech": "cosh",
    "csch": "sinh",
    "coth": "tanh",
}
_RELATIONS = {"EQ": "==", "NEQ": "!=", "LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">="}
_BY_NAME: dict[str, Callable[..., Piece]] = {
    "PLUS": plus,
    "MINUS": minus,
    "TIMES": times,
    "DIVIDE": over,
    "POWER": _power,
    "CONSTANT_E": lambda: Piece("exp(1)"),
    "CONSTANT_PI": lambda: number(math.pi),  # a model may have its own pi
    "CONSTANT_TRUE": lambda: ONE,
    "CONSTANT_FALSE": lambda: ZERO,
    "NAME_AVOGADRO": lambda: number(6.02214179e23),
    "LOGICAL_AND": both,
    "LOGICAL_OR": either,
    "LOGICAL_NOT": _not,
    "LOGICAL_XOR": _xor,
    "LOGICAL_IMPLIES": lambda a, b: either(_not(a), b),
    **{f"RELATIONAL_{name}": _relation(sign) for name, sign in _RELATIONS.items()},
    "FUNCTION_POWER": _power,
    "FUNCTION_LN": _call("log"),
    "FUNCTION_LOG": _log,
    "FUNCTION_ROOT": _root,
    "FUNCTION_CEILING": _call("ceil"),
    "FUNCTION_MIN": _extreme("min"),
    "FUNCTION_MAX": _extreme("max"),
    "FUNCTION_QUOTIENT": _quotient,
    "FUNCTION_REM": lambda a, b: minus(a, times(b, _quotient(a, b))),
    **{f"FUNCTION_{name.upper()}": _call(name) for name in _SAME},
    **{f"FUNCTION_{name.upper()}": _reciprocal(of) for name, of in _RECIPROCALS.items()},
    **{f"FUNCTION_ARC{name.upper()}": _call(f"a{name}") for name in _RECIPROCALS.values()},
    **{f"FUNCTION_ARC{n.upper()}": _of_reciprocal(f"a{of}") for n, of in _RECIPROCALS.items()},
}
_OPERATIONS = {getattr(libsbml, f"AST_{name}"): build for name, build in _BY_NAME.items()}
_MOST_NESTED = 20  # cases of one `piecewise`; the rest get a name of their own


def children(node: Any) -> list[Any]:
    return [node.getChild(at) for at in range(node.getNumChildren())]


def walk(node: Any) -> list[Any]:
    found = [node]
    for each in found:
        found += children(each)
    return found


@dataclass(frozen=True)
class Translator:
    functions: Mapping[str, Any]  # the model's own
    meaning: Callable[[str], Piece]  # of an id
    # Of a node at an earlier time, given the translator in force and the delay.
    earlier: Callable[[Any, "Translator", Piece], Piece]
    named: Callable[[Piece], Piece]  # gives a long part a name, where it can have one
    time: Piece = TIME
    bound: Mapping[str, Piece] = field(default_factory=dict)  # arguments and local parameters
    calling: tuple[str, ...] = ()

    def __call__(self, node: Any) -> Piece:
        piece = self._piece(node)
        if len(piece.text) > limits.FORMULA_LENGTH:
            raise Unsupported(f"a formula passes the limit of {limits.FORMULA_LENGTH:,} characters")
        return piece

    def _piece(self, node: Any) -> Piece:
        kind, name = node.getType(), node.getName()
        if kind == libsbml.AST_RATIONAL:
            return over(number(node.getNumerator()), number(node.getDenominator()))
        if kind == libsbml.AST_REAL_E:
            return number(float(f"{node.getMantissa():.17f}e{node.getExponent()}"))
        if node.isNumber():
            return number(node.getValue())
        if kind == libsbml.AST_NAME:
            return self.bound.get(name) or self.meaning(name)
        if kind == libsbml.AST_NAME_TIME:
            return self.time
        if kind == libsbml.AST_FUNCTION_DELAY and node.getNumChildren() == 2:
            return self.earlier(node.getChild(0), self, self(node.getChild(1)))
        parts = [*map(self, children(node))]
        if kind == libsbml.AST_FUNCTION:
            return self._applied(name, parts)
        if kind == libsbml.AST_FUNCTION_PIECEWISE:
            return self._cases(parts)
        if kind not in _OPERATIONS:
            what = "rateOf" if kind == libsbml.AST_FUNCTION_RATE_OF else name or "lambda"
            raise Unsupported(f"the MathML '{what}' is not supported")
        try:
            return _OPERATIONS[kind](*parts)
        except (TypeError, IndexError):
            what = name or node.getOperatorName()
            raise Unsupported(f"'{what}' cannot take {len(parts)} argument(s)") from None

    def _cases(self, parts: list[Piece]) -> Piece:
        """Where no case holds and there is no `otherwise`, the value is 0."""
        result = parts[-1] if len(parts) % 2 else ZERO
        for count, at in enumerate(reversed(range(0, len(parts) - 1, 2)), start=1):
            result = _call("where")(parts[at + 1], parts[at], result)
            result = self.named(result) if at and not count % _MOST_NESTED else result
        return result

    def _applied(self, name: str, parts: list[Piece]) -> Piece:
        function = self.functions.get(name)
        if function is None or function.getBody() is None:
            raise Unsupported(f"the function '{name}' is not defined", remedy="Define it.")
        if name in self.calling or function.getNumArguments() != len(parts):
            raise Unsupported(f"the function '{name}' calls itself, or gets the wrong arguments")
        bound = {function.getArgument(at).getName(): part for at, part in enumerate(parts)}
        return replace(self, bound=bound, calling=(*self.calling, name))(function.getBody())
