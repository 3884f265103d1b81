"""The remarks on a scheme, in which formulas stand between backquotes."""

import re
from collections.abc import Iterator

from nsfdcli.output import latex

_FORMULA = re.compile(r"`([\w ()\[\]+\-/^=<]+)`", re.ASCII)
_WEIGHTS = ("w", "b")  # whose index is no time level
_OURS = {"Gamma": r"\Gamma", "exp": r"\exp", "d2": r"\delta^2", "dx": r"\Delta x"}


def plain(remark: str) -> str:
    return _FORMULA.sub(r"\1", remark)


def _index(found: re.Match[str]) -> str:
    is_below = found[1] in (*_WEIGHTS, "t")
    return f"{found[1]}{'_' if is_below else '^'}{{{found[2]}}}"


def _typeset(formula: str) -> str:
    formula = re.sub(r"(?<=[\w)\]]) (?=[\w(])", "~", formula)
    formula = re.sub(r"[A-Za-z]\w+", lambda n: _OURS.get(n[0]) or latex.name(n[0]), formula)
    formula = re.sub(r"\^\(([^()]*)\)", r"^{\1}", formula)
    return re.sub(r"(\w)\[([^\]]*)\]", _index, formula).replace("~", r"\,")


def pieces(remark: str) -> Iterator[tuple[str, str]]:
    """Each stretch of words, with the LaTeX of the formula after it. The last has none."""
    parts = _FORMULA.split(remark)
    return zip(parts[::2], [*map(_typeset, parts[1::2]), ""], strict=True)


def in_latex(remark: str) -> str:
    return "".join(latex.text(words) + (f"${own}$" if own else "") for words, own in pieces(remark))
