"""The grammar of formulas. A formula is data: it becomes a tree and is never executed as text."""

import math
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from nsfdcli.spec import limits
from nsfdcli.spec.errors import shorten
from nsfdcli.spec.text import plain

KEYWORDS = ("and", "or", "not")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
NAME = re.compile(r"[^\W\d]\w*")
NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}

_TOKEN = re.compile(rf"{NUMBER.pattern}|{NAME.pattern}|\*\*|[<>=!]=|\[[^\[\]]*\]|\S")
_LEVELS = (("or",), ("and",), COMPARISONS, ("+", "-"), ("*", "/"), ("@",))
_SLIPS = {
    "=": "Compare with '=='; a formula holds only the right-hand side.",
    "[": "Group with round brackets.",
    "{": "Group with round brackets.",
    "%": "Write a percentage as a fraction, and a remainder as mod(t, 7).",
    "&": "Write 'and'.",
    "|": "Write 'or', or abs(...).",
    "√": "Write sqrt(...).",
    ")": "Check that the brackets pair up.",
}


class FormulaError(ValueError):
    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(cause)
        self.cause, self.remedy = cause, remedy


@dataclass(frozen=True)
class Node:
    """A `number`, a `name`, a `call`, a `unary` operator, or a `chain` of binary operators.

    Or a `pick` of groups, whose `operators` are its labels.
    """

    kind: str
    text: str = ""
    children: tuple["Node", ...] = ()
    operators: tuple[str, ...] = ()

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()


class _Parser:
    """Recursive descent. `_LEVELS` has the binary operators but ^, the loosest first."""

    def __init__(self, text: str) -> None:
        self.tokens = ["^" if token == "**" else token for token in _TOKEN.findall(text)] + [""]
        self.at = 0
        self.depth = 0

    @property
    def next(self) -> str:
        return self.tokens[self.at]

    def take(self) -> str:
        self.at += 1
        return self.tokens[self.at - 1]

    def nested(self, rule: Callable[..., Node], *arguments: int) -> Node:
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            cause = f"the formula is nested deeper than the limit of {limits.FORMULA_DEPTH}"
            raise FormulaError(cause, "Name its parts under 'define'.")
        node = rule(*arguments)
        self.depth -= 1
        return node

    def chain(self, level: int) -> Node:
        if level == len(_LEVELS):
            return self.power()
        if _LEVELS[level] is COMPARISONS and self.next == "not":
            return Node("unary", self.take(), (self.nested(self.chain, level),))
        children, operators = [self.chain(level + 1)], []
        while self.next in _LEVELS[level]:
            operators.append(self.take())
            children.append(self.chain(level + 1))
        return Node("chain", "", tuple(children), tuple(operators)) if operators else children[0]

    def power(self) -> Node:
        if self.next in ("+", "-"):
            return Node("unary", self.take(), (self.nested(self.power),))
        base = self.picked()
        if self.next != "^":
            return base
        return Node("chain", "", (base, self.exponent()), ("^",))

    def exponent(self) -> Node:
        self.take()
        return self.nested(self.power)

    def labels(self) -> tuple[str, ...]:
        found = []
        while len(self.next) > 1 and self.next[0] == "[":
            found.append(self.take()[1:-1].strip())
        return tuple(found)

    def picked(self) -> Node:
        """`I[old](t - 1)` is `I(t - 1)[old]`."""
        node, labels = self.atom(), self.labels()
        if labels and node.kind == "name" and self.next == "(":
            node = self.call(node.text)
        labels += self.labels()
        return Node("pick", "", (node,), labels) if labels else node

    def atom(self) -> Node:
        if NUMBER.fullmatch(self.next):
            return Node("number", self.take())
        if self.next == "(":
            self.take()
            inner = self.nested(self.chain, 0)
            self.expect(")")
            return inner
        if not NAME.fullmatch(self.next) or self.next in KEYWORDS:
            raise self.unexpected()
        name = self.take()
        if name.startswith("__"):
            raise FormulaError(f"'{shorten(name)}' is not allowed", "Formulas hold no Python.")
        if self.next != "(":
            return Node("name", "pi" if name == "π" else name)
        return self.call(name)

    def call(self, name: str) -> Node:
        arguments: list[Node] = []
        while not arguments or self.next == ",":
            self.take()
            arguments.append(self.nested(self.chain, 0))
        self.expect(")")
        return Node("call", name, tuple(arguments))

    def expect(self, token: str) -> None:
        if self.next == token:
            self.take()
            return
        before, after = shorten(self.tokens[self.at - 1]), shorten(self.next)
        if not after:
            raise FormulaError("a bracket is never closed", "Add the missing ')'.")
        if after == "," and before[-1].isdigit() and self.tokens[self.at + 1][:1].isdigit():
            raise decimal_comma(before, self.tokens[self.at + 1])
        if after == "(" or NAME.fullmatch(after) or NUMBER.fullmatch(after):
            cause = f"an operator is missing between '{before}' and '{after}'"
            raise FormulaError(cause, f"To multiply, write {before} * {after}")
        raise self.unexpected()

    def unexpected(self) -> FormulaError:
        if not self.next:
            return FormulaError("the formula ends too soon", "Complete it.")
        token = self.next[0] if self.next[0] == "[" else self.next
        remedy = _SLIPS.get(token, "Use numbers, names, + - * / ^, comparisons and functions.")
        return FormulaError(f"{token!r} is out of place in the formula", remedy)


def decimal_comma(whole: str, fraction: str) -> FormulaError:
    if "." in whole + fraction:
        return FormulaError(f"'{whole},{fraction}' is not one number", "Write a list as [a, b].")
    remedy = f"Use a decimal point ({whole}.{fraction}), and no thousands separator."
    return FormulaError(f"'{whole},{fraction}' has a comma in a number", remedy)


@lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    if len(text) > limits.FORMULA_LENGTH:
        cause = f"the formula is longer than the limit of {limits.FORMULA_LENGTH:,} characters"
        raise FormulaError(cause, "Name its parts under 'define'.")
    parser = _Parser(plain(text))
    tree = parser.chain(0)
    parser.expect("")
    return tree


def constant(text: str) -> float:
    """The value of arithmetic on plain numbers, such as `1/24`."""

    def value(node: Node) -> float:
        if node.kind == "number":
            return float(node.text)
        if node.kind == "name" and node.text == "pi":
            return math.pi
        if node.kind == "unary" and node.text != "not":
            return ARITHMETIC[node.text](0.0, value(node.children[0]))
        if node.kind != "chain" or node.operators[0] not in ARITHMETIC:
            remedy = "Give a number, or arithmetic such as 1/24."
            raise FormulaError(f"'{shorten(text)}' is not a number", remedy)
        result = value(node.children[0])
        for sign, child in zip(node.operators, node.children[1:], strict=True):
            result = ARITHMETIC[sign](result, value(child))
        return result

    try:
        result = value(parse(text))
    except ArithmeticError:
        result = math.nan
    if isinstance(result, complex) or not math.isfinite(result):
        raise FormulaError(f"'{shorten(text)}' is not a finite number", "Check its arithmetic.")
    return result
