"""Formulas written for people, as text or as LaTeX."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from nsfdcli.formulas.expr import PARAMETER, ZERO, Expr, dot_terms, nodes, symbol
from nsfdcli.formulas.scope import Scope
from nsfdcli.formulas.tables import lookup_of
from nsfdcli.models.cohorts.transforms import transformed
from nsfdcli.models.integrals import Mass
from nsfdcli.output import latex
from nsfdcli.spec.formula import parse

SUM, PRODUCT, POWER, ATOM = range(1, 5)  # how tightly a piece of text holds together
Piece = tuple[str, int]

_SAME_AS = {"share": "/", "ratio": "/", "remainder": "-", "all": "*"}
_RELATIONS = {"<": "<", "<=": r"\le", "==": "=", "!=": r"\ne"}
# A factor that would run into a number before it, or make a delay of it, as in S (t - 1).
_NEEDS_DOT = re.compile(r"\d|\\(left|[bB]igl)\(t [-+] ")
_FENCES = {"abs": ("|", "|"), "floor": (r"\lfloor ", r"\rfloor "), "ceil": (r"\lceil ", r"\rceil ")}

# A number with many digits is written as a fraction or a multiple of pi, if it is a simple one.
_MANY_DIGITS = 12
_LARGEST_DENOMINATOR = 400
_LARGEST_MULTIPLE = 100  # of pi
_ROUNDING = 1e-15  # the share by which it may differ from that multiple


def _is_condition(formula: Expr) -> bool:
    """Comparisons, joined by `and` and `or`."""
    parts = nodes([formula], lambda node: node.op in ("*", "max"))
    return all(part.op in ("*", "max", *_RELATIONS) for part in parts)


@np.errstate(all="ignore")
def _simple(value: float, unit: float, slack: float = 0) -> Fraction:
    """The simple fraction of `unit` that it is, or else zero."""
    denominators = np.arange(1, _LARGEST_DENOMINATOR + 1)
    numerators = np.round(value / unit * denominators)
    fits = abs(numerators / denominators * unit - value) <= slack * abs(value)
    at = fits.argmax()
    return Fraction(int(numerators[at]), int(denominators[at])) if fits[at] else Fraction(0)


class Text:
    """The language of specs. A symbol may stand for a name with an index, such as I[n+1]."""

    def __call__(self, formula: Expr) -> str:
        return self.piece(formula, lambda node: None)[0]

    def piece(self, formula: Expr, own: Callable[[Expr], Piece | None]) -> Piece:
        """`own` writes some of its parts in another way, and gives None for the rest."""
        pieces: dict[Expr, Piece] = {}
        own = cache(own)
        for node in nodes([formula], lambda node: own(node) is None):
            if special := own(node):
                pieces[node] = special
            elif node.op == "number":
                pieces[node] = self._number(node.value)
            elif isinstance(node.value, Mass):
                pieces[node] = self.call("integral", [self(node.value.kernel)]), ATOM
            elif kernel := transformed(node):
                pieces[node] = self.call("laplace", [self(kernel), pieces[node.args[0]][0]]), ATOM
            elif node.op == "symbol":
                label = node.value if isinstance(node.value, tuple) else (str(node.value), "")
                pieces[node] = self.name(*label), ATOM
            elif lookup := lookup_of(node):
                when = node.args[0] if lookup.kind == "row" else node.args[-1]
                pieces[node] = pieces[when]
                if lookup.kind != "row":
                    pieces[node] = self.name(lookup.name, "") + self.bracket(pieces[when][0]), ATOM
            elif node.op == "dot":
                pieces[node] = " + ".join(self._weighted(node, pieces)), SUM
            elif node.op == "!=" and node.args[1] is ZERO and _is_condition(node.args[0]):
                pieces[node] = pieces[node.args[0]]
            else:
                op = _SAME_AS.get(node.op, node.op)
                pieces[node] = self._operation(op, [pieces[arg] for arg in node.args])
        return pieces[formula]

    def _weighted(self, node: Expr, pieces: dict[Expr, Piece]) -> Iterator[str]:
        for weight, term in dot_terms(node):
            text = self.operand(pieces[term], PRODUCT)
            yield text if weight == 1 else self.times(self.digits(weight), text)

    def _number(self, value: float) -> Piece:
        if len(repr(value)) > _MANY_DIGITS:
            if (near := _simple(value, 1)) and near.denominator > 1:
                return self.quotient(self._number(near.numerator), self._number(near.denominator))
            if 0 < (turns := _simple(value, math.pi, _ROUNDING)) < _LARGEST_MULTIPLE:
                return self._multiple_of_pi(turns)
        text = self.digits(value)
        if value < 0:
            return text, SUM
        return text, PRODUCT if " " in text else ATOM

    def _multiple_of_pi(self, turns: Fraction) -> Piece:
        piece = self.name("pi", ""), ATOM
        if turns.numerator > 1:
            piece = self.times(str(turns.numerator), piece[0]), PRODUCT
        return self.quotient(piece, self._number(turns.denominator)) if turns % 1 else piece

    def operand(self, piece: Piece, tightness: int) -> str:
        """In brackets, unless it holds together at least this tightly."""
        return piece[0] if piece[1] >= tightness else self.bracket(piece[0])

    def _operation(self, op: str, parts: list[Piece]) -> Piece:
        a, b = parts[0], parts[-1]
        if op in ("+", "-"):
            signed = b[0].startswith("-")
            right = self.operand(b, PRODUCT if op == "-" or signed else SUM)
            return f"{a[0]} {op} {right}", SUM
        if op == "neg":
            return f"-{self.operand(a, PRODUCT)}", SUM
        if op == "*":
            left = a[0] if a[0].startswith("-") and " " not in a[0] else self.operand(a, PRODUCT)
            tightness = SUM if left[0] == "-" else PRODUCT
            return self.times(left, self.operand(b, PRODUCT)), tightness
        if op == "/":
            return self.quotient(a, b)
        if op == "^":
            return self.power(a, b), POWER
        if op == "expm1":
            return f"{self.call('exp', [a[0]])} - 1", SUM
        if op == "1-exp":
            return f"1 - {self.call('exp', [a[0]])}", SUM
        if op == "log1p":
            return self.call("log", [self._operation("+", [("1", ATOM), a])[0]]), ATOM
        if op in _RELATIONS:
            return self.relation(op, a[0], b[0]), ATOM
        return self.call(op, [text for text, _ in parts]), ATOM

    def name(self, name: str, stage: str, indices: Sequence[str] = ()) -> str:
        name += f"[{','.join(indices)}]" if indices else ""
        return f"{name}[{stage.strip('()')}]" if stage else name

    def words(self, text: str) -> str:
        return text

    def over(self, operation: str, index: str, text: str) -> str:
        return f"{operation}_{index}({text})"

    def digits(self, value: float) -> str:
        return f"{value:.15g}"

    def bracket(self, text: str) -> str:
        return f"({text})"

    def times(self, a: str, b: str) -> str:
        return f"{a}*{b}"

    def quotient(self, a: Piece, b: Piece) -> Piece:
        if a[0].startswith("-") and " " not in a[0]:
            return f"{a[0]}/{self.operand(b, POWER)}", SUM
        return f"{self.operand(a, PRODUCT)}/{self.operand(b, POWER)}", PRODUCT

    def power(self, a: Piece, b: Piece) -> str:
        return f"{self.operand(a, ATOM)}^{self.operand(b, ATOM)}"

    def relation(self, op: str, a: str, b: str) -> str:
        return f"({a} {op} {b})"

    def call(self, function: str, arguments: list[str]) -> str:
        return f"{function}({', '.join(arguments)})"


class Latex(Text):
    def __init__(self, names: Iterable[str] = ()) -> None:
        """No two of the `names` will look alike."""
        self._clashing = latex.clashing({name: latex.name(name) for name in names})

    def words(self, text: str) -> str:
        return rf"\text{{{latex.text(text)}}}"

    def over(self, operation: str, index: str, text: str) -> str:
        return rf"\{operation}_{{{index}}}{self.bracket(text)}"

    def name(self, name: str, stage: str, indices: Sequence[str] = ()) -> str:
        bare, is_dotted = name.rstrip("'"), name.endswith("'")
        written = latex.name(bare, is_dotted)
        if bare in self._clashing:
            written = rf"\dot{{{latex.upright(bare)}}}" if is_dotted else latex.upright(bare)
        written = f"{latex.grouped(written)}_{{{','.join(indices)}}}" if indices else written
        upper = latex.stage(stage)
        return f"{latex.grouped(written)}^{{{upper}}}" if stage else written

    def digits(self, value: float) -> str:
        return latex.number(value, ".15g")

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)"

    def times(self, a: str, b: str) -> str:
        return rf"{a} \cdot {b}" if _NEEDS_DOT.match(b) else rf"{a}\,{b}"

    def quotient(self, a: Piece, b: Piece) -> Piece:
        return rf"\frac{{{a[0]}}}{{{b[0]}}}", POWER

    def power(self, a: Piece, b: Piece) -> str:
        base = self.bracket(a[0]) if "^" in a[0] else self.operand(a, ATOM)
        return f"{base}^{{{b[0]}}}"

    def relation(self, op: str, a: str, b: str) -> str:
        return rf"\left[{a} {_RELATIONS[op]} {b}\right]"

    def call(self, function: str, arguments: list[str]) -> str:
        if function == "sqrt":
            return rf"\sqrt{{{arguments[0]}}}"
        if function in _FENCES:
            opening, closing = _FENCES[function]
            return rf"\left{opening}{arguments[0]}\right{closing}"
        if function == "log10":
            return r"\log_{10}" + self.bracket(arguments[0])
        if function == "where":
            condition, then, otherwise = arguments
            cases = rf"{then} & \text{{if }} {condition} \\ {otherwise} & \text{{otherwise}}"
            return rf"\left.\begin{{cases}} {cases} \end{{cases}}\right\}}"
        return rf"\operatorname{{{function}}}{self.bracket(', '.join(arguments))}"


def from_text(formula: str) -> Expr:
    """To be printed: a formula in the language of specs, with a symbol for each name."""
    names = {node.text for node in parse(formula).walk() if node.kind == "name"}
    return Scope({name: symbol(name, PARAMETER) for name in names}).compile((), formula)
