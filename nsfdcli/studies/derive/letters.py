"""The names in a printed scheme. The user's stay as they are, and ours give way to them."""

import re
from collections.abc import Iterable
from itertools import chain, count, islice

from nsfdcli.spec.text import spelled

_OTHERS = {
    "h": ("dt", "k"),
    "n": ("k", "j", "i"),
    "m": ("l", "j", "lag"),
    "phi": ("psi", "chi"),
    "T": ("t_f",),
}
_INDICES = "ijpqabuvrs"
_IN_REMARKS = ("h", "n", "phi", "accept")


class Letters:
    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = {spelled(name) for name in taken}
        self._given: dict[str, str] = {}
        for name in _IN_REMARKS:
            self(name)

    def __call__(self, name: str) -> str:
        """The same one whenever it is asked for. A number, as in phi_2, stays with its stem."""
        if name not in self._given:
            stem, number = re.findall(r"^(.*?)(_\d+|)$", name)[0]
            own = (f"{stem}_{'s' * length}" for length in count(1))
            choices = (other + number for other in chain([stem], _OTHERS.get(stem, ()), own))
            self._given[name] = next(other for other in choices if other not in self._taken)
            self._taken.add(self._given[name])
        return self._given[name]

    def indices(self) -> tuple[str, str]:
        """Two for an axis: one for a group, and one to sum over."""
        spare = (f"i{at}" for at in count(1))
        free = (letter for letter in chain(_INDICES, spare) if letter not in self._taken)
        first, second = islice(free, 2)
        self._taken |= {first, second}
        return first, second

    def in_text(self, text: str) -> str:
        """A remark or an index that holds none of the user's names."""
        return re.sub(rf"\b({'|'.join(_IN_REMARKS)})\b", lambda word: self(word[0]), text)
