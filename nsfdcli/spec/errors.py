"""The error that bad input raises."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

Key = tuple[str | int, ...]

_LONGEST_COMPARED = 100  # characters of an unknown name
_SIMILAR = 0.6  # difflib's ratio, from which a name may be a slip for another


@dataclass(frozen=True)
class Place:
    """Where something was typed: a line of a file, or a command-line flag."""

    file: str
    line: int | None = None
    text: str = ""

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}, line {self.line}"


class SpecError(ValueError):
    """Bad input: its key, what is wrong, and what to do about it."""

    def __init__(self, key: Key, cause: str, remedy: str = "", place: Place | None = None) -> None:
        super().__init__(key, cause, remedy, place)
        self.key, self.cause, self.remedy, self.place = key, cause, remedy, place

    @property
    def dotted(self) -> str:
        return ".".join(shorten(part) for part in self.key if isinstance(part, str))

    @property
    def headline(self) -> str:
        return ": ".join(str(part) for part in (self.place, self.dotted, self.cause) if part)

    def __str__(self) -> str:
        return f"{self.headline}. {self.remedy}".strip()


class ComputationError(RuntimeError):
    """The input was sound, but the computation could not be done."""


def shorten(text: str, width: int = 60) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def in_one_line(error: Exception) -> str:
    """Of an error that has no words of ours."""
    return shorten(" ".join(f"{type(error).__name__}: {error}".split()), 200)


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a slip for."""
    folded = {candidate.casefold(): candidate for candidate in known}
    typed = name.casefold()[:_LONGEST_COMPARED]
    close = difflib.get_close_matches(typed, folded, n=1, cutoff=_SIMILAR)
    return folded[close[0]] if close else None


def suggest(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """A remedy for an unknown name: the near name, or else the choices."""
    names = list(known)
    if close := nearest(name, names):
        return f"Did you mean '{close}'?"
    return otherwise or f"Choose from: {shorten(', '.join(names), 400)}."
