"""LaTeX that can be broken over lines. TeX breaks nothing inside a fraction or a sized bracket."""

import re

from nsfdcli.output.notation import POWER, PRODUCT, Latex, Piece

_LONGEST_WHOLE = 44  # letters; about two thirds of a line
_LONGEST_BRACKET = 24
_LAST_RESORT = r"\penalty9000 "
_UNSEEN = re.compile(
    r"\\(left|right|[bB]ig[lr]?|mathrm|text|operatorname|frac|allowbreak|penalty\d+|,)|[{}^_]"
)


def width(latex: str) -> int:
    """In letters, and rather too many: both halves of a fraction count."""
    letters = re.sub(r"\\[A-Za-z]+|&#\d+;", "x", _UNSEEN.sub(" ", latex)).replace(" ", "")
    return len(letters) + len(re.findall(" [-+] ", latex))


def _is_long(*parts: str) -> bool:
    return max(map(width, parts)) > _LONGEST_WHOLE


class Breakable(Latex):
    def bracket(self, text: str) -> str:
        if width(text) <= _LONGEST_BRACKET:
            return super().bracket(text)
        size = "Big" if r"\frac" in text else "big"
        return rf"\{size}l({text}\{size}r)"

    def times(self, a: str, b: str) -> str:
        return super().times(a + _LAST_RESORT * _is_long(a + b), b)

    def quotient(self, a: Piece, b: Piece) -> Piece:
        if _is_long(a[0], b[0]):
            above, below = self.operand(a, PRODUCT), self.operand(b, POWER)
            return rf"{above}\big/\allowbreak {below}", PRODUCT
        return super().quotient(a, b)

    def power(self, a: Piece, b: Piece) -> str:
        return self.call("pow", [a[0], b[0]]) if _is_long(b[0]) else super().power(a, b)

    def relation(self, op: str, a: str, b: str) -> str:
        whole = super().relation(op, a, b)
        inside = whole.removeprefix(r"\left[").removesuffix(r"\right]")
        return rf"\bigl[{inside}\bigr]" if _is_long(whole) else whole

    def call(self, function: str, arguments: list[str]) -> str:
        if not _is_long(" ".join(arguments)):
            return super().call(function, arguments)
        if function == "sqrt":
            return self.bracket(arguments[0]) + "^{1/2}"
        inside = r",\allowbreak ".join(arguments)
        return rf"\operatorname{{{function}}}{self.bracket(inside)}"
