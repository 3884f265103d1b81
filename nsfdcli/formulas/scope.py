"""Gives the names in a formula their meaning."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, Self

from nsfdcli.formulas import expr
from nsfdcli.formulas.ages import weighted
from nsfdcli.formulas.expr import ONE, ZERO, Expr, T, apply, combine, number
from nsfdcli.formulas.operations import ELEMENTARY, INVERSES
from nsfdcli.formulas.past import SWITCH, earlier
from nsfdcli.formulas.saturation import whole
from nsfdcli.spec.errors import Key, SpecError, nearest, shorten, suggest
from nsfdcli.spec.formula import COMPARISONS, Node, parse
from nsfdcli.spec.text import spelled

Typed = tuple[Key, Any]  # a formula, and the key where it stands


@dataclass(frozen=True)
class Function:
    build: Callable[..., Expr]
    usage: str
    counts: range = range(1, 2)


def _builtin(name: str, arguments: str = "a", counts: range = range(1, 2)) -> Function:
    def build(*args: Expr) -> Expr:
        return combine(name, args) if name in ("min", "max") else whole(apply(name, *args))

    return Function(build, f"{name}({arguments})", counts)


FUNCTIONS = {
    **{name: _builtin(name) for name in (*ELEMENTARY, "floor")},
    **{name: _builtin(name, "a, b", range(2, 10**6)) for name in ("min", "max")},
    "where": _builtin("where", "condition, a, b", range(3, 4)),
}
# Where a model has one of these names, it keeps the model's meaning.
YIELDING = {
    **{name: _builtin(name) for name in INVERSES},
    "ceil": Function(lambda a: -apply("floor", -a), "ceil(a)"),
    "mod": Function(lambda a, b: a - b * apply("floor", a / b), "mod(a, b)", range(2, 3)),
    "factorial": Function(lambda a: apply("factorial", apply("floor", a)), "factorial(n)"),
    "weighted": Function(weighted, "weighted(I, weight)", range(2, 3)),
}
FUNCTIONS |= YIELDING
_LONGEST_FACTOR = 100  # characters, in a name that may be two run together
_OTHER_NAMES = {"ln": "log", "if": "where", "ifelse": "where", "pow": "^", "ceiling": "ceil"}
_KIND_NAMES = {
    expr.STATE: "compartments",
    expr.PAST: "delayed values",
    expr.SETTING: "a parameter that an event sets",
    expr.TIME: "time",
    expr.SPACE: "position",
}


def _compare(sign: str, a: Expr, b: Expr) -> Expr:
    return apply(sign.replace(">", "<"), b, a) if ">" in sign else apply(sign, a, b)


def _truth(value: Expr) -> Expr:
    return value if value.op in COMPARISONS else apply("!=", value, 0)


def _vanishes_when_empty(value: Expr) -> bool:
    empty = dict.fromkeys(expr.symbols([value], expr.DYNAMIC), ZERO)
    return bool(empty) and expr.substitute([value], empty)[0] is ZERO


@dataclass
class Scope:
    """Names and their meanings. It notes the names that were used."""

    names: dict[str, Expr] = field(default_factory=dict)
    functions: Mapping[str, Function] = field(default_factory=lambda: FUNCTIONS)
    used: set[str] = field(default_factory=set)

    def extended(
        self, names: Mapping[str, Expr], functions: Mapping[str, Function] | None = None
    ) -> Self:
        functions = {**self.functions, **(functions or {})}
        return replace(self, names={**self.names, **names}, functions=functions)

    def define(self, formulas: Mapping[str, Typed]) -> dict[str, Expr]:
        """Add named formulas that may use each other, in any order."""
        needs = {}
        for name, (_, formula) in formulas.items():
            tree = tree_of(formula).walk()
            mentioned = [node.text for node in tree if node.kind in ("name", "call")]
            others = (match(n, formulas) for n in mentioned if n in formulas or n not in self.names)
            needs[name] = [other for other in others if other]
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            cause = f"circular definition: {shorten(' needs '.join(cycle), 200)}"
            raise SpecError(formulas[cycle[0]][0], cause, "Give one of them a value.") from None
        for name in order:
            self.names[name] = self.compile(*formulas[name], allow_matrix=True)
        return {name: self.names[name] for name in formulas}

    def compile(
        self, key: Key, formula: float | str | Node, without: int = 0, allow_matrix: bool = False
    ) -> Expr:
        """The formula at `key`. It may not depend on the kinds in `without`."""
        result = self._build(key, tree_of(formula))
        if result.kinds & expr.MATRIX and not allow_matrix:
            raise SpecError(key, "this formula is a matrix", "Apply it, as in C @ x.")
        return restricted(key, result, without)

    def _build(self, key: Key, node: Node) -> Expr:
        if node.kind == "pick" or "@" in node.operators:
            what = "'[...]' picks a group" if node.kind == "pick" else "'@' mixes groups"
            remedy = "Group with round brackets, multiply with *, or add 'groups' to the model."
            raise SpecError(key, f"{what}, and the model has none", remedy)
        if node.kind == "call":
            result = self._call(key, node)
        elif node.kind == "name":
            result = self._name(key, node.text)
        elif node.kind == "number":
            result = number(float(node.text))
        else:
            result = self._operators(node, [self._build(key, child) for child in node.children])
        if result.op == "number" and not math.isfinite(result.value):
            remedy = "Look for an overflow, a division by zero or the root of a negative number."
            raise SpecError(key, "the formula has no finite value", remedy)
        return result

    def _operators(self, node: Node, parts: list[Expr]) -> Expr:
        if node.kind == "unary":
            [part] = parts
            if node.text == "not":
                return ONE - _truth(part)
            return -part if node.text == "-" else part
        if node.operators[0] in COMPARISONS:
            pairs = zip(node.operators, pairwise(parts), strict=True)
            return combine("*", (_compare(sign, a, b) for sign, (a, b) in pairs))
        if node.operators[0] in ("and", "or"):
            return combine("*" if node.operators[0] == "and" else "max", map(_truth, parts))
        result = parts[0]
        for sign, part in zip(node.operators, parts[1:], strict=True):
            if sign == "/" and _vanishes_when_empty(part) and _vanishes_when_empty(result):
                sign = "share"
            result = whole(apply(sign, result, part))
        return result

    def _name(self, key: Key, name: str) -> Expr:
        if name in ("t", "pi"):
            return T if name == "t" else number(math.pi)
        if known := match(name, self.names):
            self.used.add(known)
            return self.names[known]
        remedy = suggest(name, self.names, "Give it a value under 'parameters'.")
        for cut in range(1, min(len(name), _LONGEST_FACTOR)):
            if name[:cut] in self.names and name[cut:] in self.names:
                remedy = f"To multiply, write {name[:cut]} * {name[cut:]}"
        raise SpecError(key, f"unknown name '{shorten(name)}'", remedy)

    def _call(self, key: Key, node: Node) -> Expr:
        name, function = node.text, self.functions.get(node.text)
        if function is None or (name in YIELDING and name in self.names):
            if match(name, self.names):
                return self._value_at(key, node)
            if name == "sum":
                raise SpecError(key, "'sum' adds over groups, and the model has none", "Use +.")
            if name == "switch":
                raise SpecError(key, "switch(t) stands only for a time", "Write I(switch(t)).")
            close = _OTHER_NAMES.get(name) or nearest(name, self.functions)
            remedy = f"Did you mean '{close}'?" if close else suggest("", self.functions)
            raise SpecError(key, f"unknown function '{shorten(name)}'", remedy)
        if len(node.children) not in function.counts:
            cause = f"'{name}' cannot take {len(node.children)} argument(s)"
            raise SpecError(key, cause, f"Write {function.usage}; a comma separates arguments.")
        args = [self._build(key, child) for child in node.children]
        try:
            return function.build(*args)
        except SpecError as error:
            raise SpecError(key, error.cause, error.remedy) from None

    def _value_at(self, key: Key, node: Node) -> Expr:
        """A name followed by brackets, such as `I(t - tau)`."""
        value, when = self._name(key, node.text), node.children[0]
        if len(node.children) > 1:
            raise SpecError(key, f"'{node.text}' is not a function", "Remove the brackets.")
        held = when == Node("call", "switch", (Node("name", "t"),))
        return earlier(key, node.text, value, SWITCH if held else self._build(key, when))


def tree_of(formula: float | str | Node) -> Node:
    if isinstance(formula, Node):
        return formula
    return parse(formula) if isinstance(formula, str) else Node("number", repr(float(formula)))


def match(name: str, known: Mapping[str, object]) -> str | None:
    """`name` itself, or else the known name that differs only as `β` does from `beta`."""
    if name in known:
        return name
    candidates = known if not name.isascii() else (k for k in known if not k.isascii())
    return next((other for other in candidates if spelled(other) == spelled(name)), None)


def restricted(key: Key, formula: Expr, without: int) -> Expr:
    without |= expr.SETTING if without & expr.TIME else 0
    for kind, word in _KIND_NAMES.items():
        if formula.kinds & kind & without:
            what = expr.symbols([formula], kind)[0].value if kind == expr.SETTING else word
            remedy = f"Remove {what} from it."
            if "parameters" in key[:2]:
                remedy = "Move it from 'parameters' to 'define'."
            raise SpecError(key, f"this formula cannot depend on {word}", remedy)
    return formula
