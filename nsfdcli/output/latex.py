"""Text and numbers for LaTeX."""

import math
import re
from collections.abc import Iterable

from nsfdcli.spec.text import spelled

_SPECIAL = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "[": "{[}", "]": "{]}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "\n": " "},
}
_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|"
    "upsilon|phi|chi|psi|omega|Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Upsilon|Phi|Psi|Omega"
)


def text(words: str) -> str:
    """Any text, as text. Characters that plain LaTeX cannot set are given by their numbers."""
    return "".join(
        _SPECIAL.get(sign) or (sign if " " <= sign <= "~" else f"U+{ord(sign):04X}")
        for sign in spelled(words)
    )


def _word(word: str) -> str:
    if _GREEK.fullmatch(word):
        return f"\\{word}"
    return word if len(word) == 1 and word.isascii() else rf"\mathrm{{{text(word)}}}"


def name(identifier: str, index: str = "", dotted: bool = False) -> str:
    """A name in mathematics: `beta_B` gets a Greek letter and a subscript."""
    parts = re.fullmatch(r"([^\W\d_]+)(?:_?(\d+)|_(\w+))?", spelled(identifier))
    stem, below = (parts[1], parts[2] or parts[3]) if parts else (identifier, None)
    subscripts = [_word(below)] if below else []
    if index:
        subscripts.append(index)
    letter = rf"\dot{{{_word(stem)}}}" if dotted else _word(stem)
    return letter + (f"_{{{','.join(subscripts)}}}" if subscripts else "")


def number(value: float, form: str = ".12g") -> str:
    if math.isnan(value):
        return r"\mbox{--}"
    if math.isinf(value):
        return r"\infty" if value > 0 else r"-\infty"
    mantissa, _, exponent = f"{value:{form}}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def tabular(alignment: str, header: list[str], blocks: list[list[list[str]]]) -> str:
    """A table with a rule after each block of rows. It needs no package."""
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline"]
    for block in [[header], *blocks]:
        lines += [*(" & ".join(row) + r" \\" for row in block), r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def stage(label: str) -> str:
    """The superscript of a state, such as n+1 or (2)."""
    return re.sub(r"[^\W\d_]\w*", lambda word: name(word.group()), label)


def equations(lines: Iterable[tuple[str, str]]) -> str:
    """Each is a paragraph with a hanging indent, so that TeX breaks a long one at its signs."""
    return "\n".join(
        [
            r"\begin{list}{}{\leftmargin=4em \itemindent=-2em \lineskip=4pt \lineskiplimit=4pt}",
            r"\raggedright",
            *(rf"\item $\displaystyle {left} = {right}$" for left, right in lines),
            r"\end{list}",
        ]
    )


def document(parts: list[str]) -> str:
    """Wide enough for long equations."""
    preamble = r"""\documentclass{article}
\usepackage{amsmath}
\usepackage[landscape,margin=15mm]{geometry}
\allowdisplaybreaks
\begin{document}"""
    return "\n".join([preamble, *parts, r"\end{document}"])
