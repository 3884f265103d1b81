"""Text and numbers for LaTeX."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping

from nsfdcli.spec.symbols import ACCENTS, GREEK
from nsfdcli.spec.text import spelled

_SPECIAL = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "[": "{[}", "]": "{]}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "\n": " ", "\t": " ", "\N{NO-BREAK SPACE}": "~"},
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\ldots{}"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}"},
    **{"æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}", "µ": r"$\mu$", "−": "$-$"},
    **{"±": r"$\pm$", "×": r"$\times$", "·": r"$\cdot$", "°": r"$^\circ$", "→": r"$\to$"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "≈": r"$\approx$", "⁻": "$^-$"},
    **{raised: f"$^{digit}$" for digit, raised in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{lowered: f"$_{digit}$" for digit, lowered in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}
# By the character that Unicode puts after a letter, the command of that accent.
_MARKS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def _character(sign: str) -> str:
    if sign in _SPECIAL or " " <= sign <= "~":
        return _SPECIAL.get(sign, sign)
    if spelled(sign) in GREEK:
        return f"$\\{spelled(sign)}$"
    parts = unicodedata.normalize("NFD", sign)
    if parts[0].isascii() and parts[1:] in _MARKS:
        return f"\\{_MARKS[parts[1:]]}{{{parts[0]}}}"
    return f"U+{ord(sign):04X}"


def text(words: str) -> str:
    """Any text, as text. Characters that plain LaTeX cannot set are given by their numbers."""
    return "".join(map(_character, unicodedata.normalize("NFC", words)))


def _word(word: str) -> str:
    if word in GREEK:
        return f"\\{word}"
    if not word.isascii():
        return rf"\text{{{text(word)}}}"
    return (
        word
        if word.isdigit() or (len(word) == 1 and word.isalpha())
        else rf"\mathrm{{{text(word)}}}"
    )


def parts_of(identifier: str) -> tuple[str, str]:
    """The stem of a name, and its subscript if it has one."""
    parts = re.fullmatch(r"([^\W\d_]+)(?:_?(\d+)|_(\w+))?", spelled(identifier))
    return (parts[1], parts[2] or parts[3] or "") if parts else (identifier, "")


def name(identifier: str, dotted: bool = False) -> str:
    """A name in mathematics: `beta_B` gets a Greek letter and a subscript."""
    stem, below = parts_of(identifier)
    letter = rf"\dot{{{_word(stem)}}}" if dotted else _word(stem)
    return letter + (f"_{{{_word(below)}}}" if below else "")


def grouped(symbol: str) -> str:
    """So that it can take scripts anew. TeX would drop braces that hold only an accented letter."""
    has_accent = any(f"\\{accent}{{" in symbol for accent in ACCENTS)
    return "{" + symbol + ("{}}" if has_accent else "}")


def upright(identifier: str) -> str:
    """A name just as it is spelled."""
    return rf"\mathrm{{{text(spelled(identifier))}}}"


def clashing(written: Mapping[str, str]) -> set[str]:
    """Of names that are written alike, as beta_1 and beta1 are, all but the longest."""
    first: dict[str, str] = {}
    by_length = sorted(written, key=len, reverse=True)
    return {each for each in by_length if first.setdefault(written[each], each) != each}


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
