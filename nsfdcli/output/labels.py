"""How each name is shown: its symbol, and the words and the unit that the spec gives it."""

import re
from collections.abc import Mapping

from nsfdcli.formulas.scope import match
from nsfdcli.output import latex
from nsfdcli.spec import symbols
from nsfdcli.spec.figures import LabelSpec
from nsfdcli.spec.text import spelled

_OURS = {"Rt": "R_{t}"}
_JOINED = re.compile(rf"^({'|'.join(symbols.GREEK)})([A-Z]\w*)$")  # as in betaH
_NONE = LabelSpec()


class Labels:
    def __init__(self, given: Mapping[str, LabelSpec]) -> None:
        self._given = given

    def __getitem__(self, name: str) -> LabelSpec:
        found = match(name, self._given)
        return self._given[found] if found else _NONE

    def symbol(self, name: str) -> str | None:
        """In LaTeX. None for a name that is a word, or no name at all."""
        if given := self[name].symbol:
            return symbols.checked(given)
        plain = _JOINED.sub(r"\1_\2", spelled(name))
        stem, below = latex.parts_of(plain)
        is_letter = stem in symbols.GREEK or (len(stem) == 1 and stem.isalpha())
        if is_letter and (stem + below).isascii():
            return latex.name(plain)
        return _OURS.get(name)

    def unit(self, name: str) -> str:
        """A group has that of its whole, a start that of its compartment, and a sum its first's."""
        whole = name.removeprefix("initial.").partition(" + ")[0]
        return self[name].unit or self[whole].unit or self[whole.partition("[")[0]].unit
