"""The words of a figure. Users' text stays text, and names are typeset."""

import math
import re

from nsfdcli.output.console import number, printable
from nsfdcli.output.labels import Labels
from nsfdcli.spec.errors import shorten
from nsfdcli.spec.formula import NAME

_FEW = 3  # names in a sum
_LONGEST = 120  # characters
_MATHEMATICS = re.compile(r"(?<!\\)\$.*?(?<!\\)\$")
_NAMES = re.compile(rf"(?<![\w.])({NAME.pattern})")
_OPERATORS = re.compile(r"[-+*/^(]")


def plain(text: str) -> str:
    """Safe from being read as mathematics or as a hidden legend entry."""
    text = shorten(" ".join(printable(text).split()), _LONGEST).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def value(amount: float, digits: int = 4) -> str:
    mantissa, _, exponent = number(amount, digits).partition("e")
    if not exponent:
        return mantissa.replace("-", "\N{MINUS SIGN}")
    factor = "" if mantissa == "1" else mantissa + r"{\times}"
    return f"${factor}10^{{{exponent}}}$"


def in_words(kind: str) -> str:
    """Of a special point or a curve, from its name in the record."""
    kind = kind.replace("bogdanov-takens", "Bogdanov–Takens").replace("hopf", "Hopf")
    return kind.replace("-", " ").replace("R0", "$R_0$")


def _length(word: str) -> int:
    return len(_MATHEMATICS.sub("xx", word))


def in_lines(text: str, count: int) -> str:
    """About equally long ones. A symbol has no spaces, so it is never cut."""
    words = text.split()
    width = sum(map(_length, words)) + len(words)
    lines: list[list[str]] = [[] for _ in range(count)]
    done = 0
    for word in words:
        lines[int(count * (done + _length(word) / 2) / width)].append(word)
        done += _length(word) + 1
    return "\n".join(" ".join(line) for line in lines if line)


def wrapped(text: str, width: int) -> str:
    return in_lines(text, math.ceil(_length(text) / width)) if _length(text) > width else text


class Words:
    def __init__(self, labels: Labels) -> None:
        self.labels = labels

    def symbol(self, name: str) -> str:
        """Of a name, a group, a start, or a formula of names."""
        if own := self.labels.symbol(name):
            return f"${own}$"
        if name.startswith("initial."):
            return f"{self.symbol(name.removeprefix('initial.'))} at the start"
        if picked := re.fullmatch(rf"({NAME.pattern})\[(.+)\]", name):
            return f"{self.symbol(picked[1])}, {plain(picked[2].replace('][', ', '))}"
        if re.fullmatch(r"[^\W_]+(_[^\W_]+)+", name):  # words, as in total_cases
            return plain(name.replace("_", " "))
        if "$" in name or "\\" in name or not _OPERATORS.search(name):
            return plain(name)
        return _NAMES.sub(self._in_formula, plain(name))

    def _in_formula(self, name: re.Match[str]) -> str:
        own = self.labels.symbol(name[1])
        return f"${own}$" if own else name[1]

    def name(self, name: str) -> str:
        """For a legend: its words if it has any, and beside those a symbol that the spec gives."""
        given, (whole, _, groups) = self.labels[name], name.partition("[")
        if given.text:
            return plain(given.text) + f", {self.symbol(name)}" * bool(given.symbol)
        if groups and self.labels[whole].text:
            return f"{self.name(whole)}, {plain(groups.removesuffix(']').replace('][', ', '))}"
        return "time" if name == "t" and not given.symbol else self.symbol(name)

    def axis(self, *names: str) -> str:
        """With their unit. Several are given by their symbols."""
        if names[0] in self.labels.factors:
            return f"factor on {self.name(names[0])}"
        if summed := self.labels.reduced.get(names[0]):
            unit = plain(self.labels.unit(summed[0]))
            what = " + ".join(map(self.symbol, summed)) if len(summed) <= _FEW else "infected"
            return f"{names[0]} {what}" + f" ({unit})" * bool(unit)
        unit = plain(self.labels.unit(names[0]))
        if len(wholes := {name.partition("[")[0] for name in names}) == 1 < len(names):
            names = (*wholes,)
        text = self.name(names[0]) if len(names) == 1 else ", ".join(map(self.symbol, names))
        if len(names) > 1 and (unit or _length(text) > _LONGEST / 3):
            return unit or "size"
        return f"{text} ({unit})" if unit else text

    @property
    def time(self) -> str:
        return self.axis("t")

    def setting(self, name: str, amount: float, digits: int = 4) -> str:
        sign = "×" if name in self.labels.factors else "="
        return f"{self.symbol(name)} {sign} {value(amount, digits)}"
