"""How each name is shown: its symbol, and the words and the unit that the spec gives it."""

import re
from collections.abc import Iterable, Mapping

from nsfdcli.formulas.scope import match
from nsfdcli.models.model import Model
from nsfdcli.output import latex
from nsfdcli.spec import symbols
from nsfdcli.spec.figures import LabelSpec
from nsfdcli.spec.schema import Spec
from nsfdcli.spec.text import spelled

_OURS = {"Rt": "R_{t}"}
_JOINED = re.compile(rf"^({'|'.join(symbols.GREEK)})([A-Z]\w*)$")  # as in betaH
_NONE = LabelSpec()


def _from_spelling(name: str) -> str:
    return latex.name(_JOINED.sub(r"\1_\2", spelled(name)))


class Labels:
    def __init__(
        self, given: Mapping[str, LabelSpec], names: Iterable[str] = (), factors: Iterable[str] = ()
    ) -> None:
        """No two `names` look alike unless `given` says so. `factors` scale values by group."""
        self._given, self.factors = given, {*factors}
        self.reduced: dict[str, list[str]] = {}  # by default output, the compartments that it sums
        chosen = {symbols.checked(label.symbol) for label in given.values() if label.symbol}
        usual = {name: _from_spelling(name) for name in names if not self[name].symbol}
        self._clashing = latex.clashing(usual) | {name for name in usual if usual[name] in chosen}

    @classmethod
    def of(cls, spec: Spec, model: Model) -> "Labels":
        plain = model.groups.compact if model.groups else model
        factors = model.groups.scales if model.groups else []
        labels = cls(spec.labels, names := [*plain.scope.names, *spec.record], factors)
        names += [n for part in (spec.sweep, spec.sensitivity) if part for n in part.outputs]
        for name in {"peak", "final"} - {*names, *spec.labels}:
            labels.reduced[name] = [plain.compartments[at] for at in plain.infection[1]]
        return labels

    def __getitem__(self, name: str) -> LabelSpec:
        found = match(name, self._given)
        return self._given[found] if found else _NONE

    def symbol(self, name: str) -> str | None:
        """In LaTeX. None for a name that is a word, or no name at all."""
        if given := self[name].symbol:
            return symbols.checked(given)
        if name in self._clashing and spelled(name).isascii():
            return latex.upright(name)
        stem, below = latex.parts_of(_JOINED.sub(r"\1_\2", spelled(name)))
        is_letter = stem in symbols.GREEK or (len(stem) == 1 and stem.isalpha())
        if is_letter and (stem + below).isascii():
            return _from_spelling(name)
        return _OURS.get(name)

    def unit(self, name: str) -> str:
        """A group has that of its whole, a start that of its compartment, and a sum its first's."""
        whole = name.removeprefix("initial.").partition(" + ")[0]
        return self[name].unit or self[whole].unit or self[whole.partition("[")[0]].unit
