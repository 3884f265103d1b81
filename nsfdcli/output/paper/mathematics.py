"""The report's formulas: LaTeX with the spec's symbols, of which MathML is made too.

In it, users' words hold nothing but ASCII letters, digits and numbered characters such as `&#60;`.
So they are text to both readers, and each writer turns them into its own form.
"""

import re
from collections.abc import Sequence

from nsfdcli.output import latex
from nsfdcli.output.breakable import Breakable
from nsfdcli.output.console import number, printable
from nsfdcli.output.labels import Labels
from nsfdcli.spec.symbols import GREEK

WORDS = re.compile(r"\\text\{((?:[A-Za-z0-9]|&#\d+;)*)\}")


def decoded(words: str) -> str:
    return re.sub(r"&#(\d+);", lambda found: chr(int(found[1])), words)


def figure(value: float, digits: int = 6) -> str:
    mantissa, _, exponent = number(value, digits).partition("e")
    return rf"{mantissa} \times 10^{{{exponent}}}" if exponent else mantissa


class Mathematics(Breakable):
    """With `is_continuous`, a name's stage is an argument, as in S(T), and not a superscript."""

    def __init__(self, labels: Labels, is_continuous: bool = False) -> None:
        self.labels, self._is_continuous = labels, is_continuous

    def words(self, text: str) -> str:
        numbered = re.sub("[^A-Za-z0-9]", lambda sign: f"&#{ord(sign[0])};", printable(text))
        return rf"\text{{{numbered}}}"

    def _word(self, word: str) -> str:
        if word in GREEK:
            return f"\\{word}"
        is_bare = word.isascii() and (word.isdigit() or (len(word) == 1 and word.isalpha()))
        return word if is_bare else self.words(word)

    def _symbol(self, name: str) -> str:
        stem, below = latex.parts_of(name)
        if own := self.labels.symbol(name):
            return own
        if len(stem) > 3 and stem not in GREEK and len(below) > 1:  # as in birth_rate
            return self.words(name)
        return self._word(stem) + (f"_{{{self._word(below)}}}" if below else "")

    def name(self, name: str, stage: str = "", indices: Sequence[str] = ()) -> str:
        whole, _, groups = name.rstrip("'").partition("[")
        picked = groups.removesuffix("]").split("][") if groups else []
        below, written = [*map(self.words, picked), *indices], self._symbol(whole)
        if name.endswith("'"):
            stem = re.match(r"[^_^{}]+(?=[_^])|.+", written)
            assert stem is not None
            written = rf"\dot{{{stem[0]}}}{written[stem.end() :]}"
        written = f"{latex.grouped(written)}_{{{','.join(below)}}}" if below else written
        if stage and self._is_continuous:
            return f"{written}({stage})"
        upper = re.sub(r"[^\W\d_]\w*", lambda word: self._symbol(word[0]), stage)
        base = latex.grouped(written) if "^" in written else written
        return f"{base}^{{{upper}}}" if stage else written

    def digits(self, value: float) -> str:
        return super().digits(value).replace(r"\mbox{--}", self.words("NaN"))
