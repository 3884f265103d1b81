"""Which loss pays for which gain, among terms that depend on the state in one way.

Each pass takes what the earlier ones left: exact partners, then shares such as p k of k, then rates
that only their values connect. A gain that is larger than a loss is never a share of it.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.terms import Term, added, divides

# The coefficient of some terms, at the spec's parameter values and then at others that may be used.
Valuation = Callable[[Sequence[Term]], Array]

_SAME = 1e-12  # values that differ by this share are equal


@dataclass(frozen=True)
class Transfer:
    """Terms that leave `source` and enter `target`: one that leads, and those that amend it."""

    source: int | None
    target: int | None
    terms: list[Term]


@dataclass(eq=False)
class _Entry:
    """A gain or a loss of one equation, written as positive: k, or (1 - p) k as k and -p k."""

    at: int
    terms: list[Term]
    valuation: Valuation

    @property
    def value(self) -> Array:
        return self.valuation(self.terms)


def _amends(term: Term, base: Term, freely: bool) -> bool:
    """Whether a term is the -p k that goes with k."""
    if term.is_gain == base.is_gain or not divides(base.coefficient, term.coefficient):
        return False
    if term.coefficient == base.coefficient:
        return bool(base.coefficient or freely) and abs(term.size) < abs(base.size)
    return bool(base.coefficient) or freely or term.in_fraction


def _families(terms: Iterable[Term], freely: bool) -> list[list[Term]]:
    """Each leading term with those that amend it."""
    families: list[list[Term]] = []
    for term in sorted(terms, key=lambda term: (term.degree, -abs(term.size))):
        bases = [
            (base.degree, at)
            for at, family in enumerate(families)
            for base in family
            if _amends(term, base, freely)
        ]
        if bases:
            families[max(bases)[1]].append(term)
        else:
            families.append([term])
    return families


def _equal(a: Array, b: Array) -> bool:
    return bool((np.abs(a - b) <= _SAME * (np.abs(a) + np.abs(b))).all() and a.any())


class Ledger:
    """The gains and losses of one monomial.

    `owners` are the equations whose compartment is a factor of it, in the order in which they pay.
    `tallies` are those that no other depends on: they may merely count what flows elsewhere.
    """

    def __init__(
        self,
        terms: dict[int, list[Term]],
        owners: list[int],
        tallies: set[int],
        valuation: Valuation,
    ) -> None:
        self._owners, self._tallies, self._valuation = owners, tallies, valuation
        self._gains: list[_Entry] = []
        self._losses: list[_Entry] = []
        self._transfers: list[Transfer] = []
        for at in (at for at in terms if at not in owners):
            self._enter(at, _families(terms[at], freely=True))
        # A newborn who is infected leaves the births of S and joins I. That is no lesser loss of I.
        claimed = [loss.terms for loss in self._losses]
        for at in (at for at in owners if at in terms):
            self._enter(at, [[term] for term in terms[at] if [term] in claimed])
            rest = (term for term in terms[at] if [term] not in claimed)
            self._enter(at, _families(rest, freely=False))
        self._losses.sort(key=lambda loss: owners.index(loss.at) if loss.at in owners else -1)

    def _enter(self, at: int, families: list[list[Term]]) -> None:
        for family in families:
            terms = family if family[0].is_gain else [-term for term in family]
            entry = _Entry(at, terms, self._valuation)
            if len(family) > 1 and entry.value[0] < 0:  # as R0 k against k, which it outweighs
                self._enter(at, [[term] for term in family])
            else:
                (self._gains if family[0].is_gain else self._losses).append(entry)

    def _pay(self, loss: _Entry, gain: _Entry) -> None:
        self._transfers.append(Transfer(loss.at, gain.at, gain.terms))
        self._gains.remove(gain)
        loss.terms = added([*loss.terms, *(-term for term in gain.terms)])

    def _open(self, loss: _Entry, tallies: bool) -> list[_Entry]:
        """The unpaid gains of other equations."""
        if not loss.terms or (loss.at in self._tallies and not tallies):
            return []
        others = (gain for gain in self._gains if gain.at != loss.at)
        return [gain for gain in others if tallies or gain.at not in self._tallies]

    def _exact(self, tallies: bool) -> None:
        for loss in self._losses:
            for gain in self._open(loss, tallies):
                if not added([*loss.terms, *(-term for term in gain.terms)]):
                    self._pay(loss, gain)
                    break

    def _shares(self, tallies: bool) -> None:
        """Without the tallies, only shares that use a loss up. Otherwise the largest that fit."""
        for loss in self._losses:
            claims = [
                gain
                for gain in self._open(loss, tallies)
                if any(divides(base.coefficient, gain.terms[0].coefficient) for base in loss.terms)
            ]
            if not claims:
                continue
            whole = _equal(np.sum([gain.value for gain in claims], axis=0), loss.value)
            for gain in sorted(claims, key=lambda gain: -gain.value[0]):
                if whole or (tallies and self._fits(gain, loss)):
                    self._pay(loss, gain)

    def _jointly(self, tallies: bool) -> None:
        """One gain that several losses add up to."""
        for gain in list(self._gains):
            payers = [loss for loss in self._losses if gain in self._open(loss, tallies)]
            owed = [*gain.terms, *(-term for loss in payers for term in loss.terms)]
            if payers and not added(owed):
                self._gains.remove(gain)
                for loss in payers:
                    self._transfers.append(Transfer(loss.at, gain.at, loss.terms))
                    loss.terms = []

    def _fits(self, gain: _Entry, loss: _Entry) -> bool:
        return bool(loss.terms) and bool((gain.value <= loss.value * (1 + _SAME)).all())

    def _merge_losses(self) -> None:
        """What is left of each equation's losses becomes one."""
        merged: dict[int, _Entry] = {}
        for loss in (loss for loss in self._losses if loss.terms):
            merged.setdefault(loss.at, _Entry(loss.at, [], self._valuation)).terms += loss.terms
        self._losses = list(merged.values())

    def _by_value(self, rests: list[Array]) -> None:
        """Gains that use a loss up or leave one of `rests` of it, as k does of 1 / D."""
        for loss in self._losses:
            others = self._open(loss, tallies=True)
            for claims in [others, *([gain] for gain in others)] if others else ():
                paid = np.sum([gain.value for gain in claims], axis=0)
                if paid.any() and any(_equal(paid + r, loss.value) for r in [0 * paid, *rests]):
                    for gain in claims:
                        self._pay(loss, gain)
                    break

    def transfers(self, is_contact: bool, death_rates: Callable[[], list[Array]]) -> list[Transfer]:
        """`is_contact` says that the monomial is more than one compartment's size."""
        for tallies in (False, True):
            self._exact(tallies)
            self._jointly(tallies)
            self._shares(tallies)
        self._by_value([])
        self._merge_losses()
        self._shares(tallies=True)
        if self._gains and self._losses:
            self._by_value([] if is_contact else death_rates())
        # What one side loses in a contact and the other gains, as prey and predator do.
        if is_contact and len(self._losses) == len(self._gains) == 1:
            [loss], [gain] = self._losses, self._gains
            if loss.at != gain.at and self._fits(gain, loss):
                self._pay(loss, gain)
        deaths = [Transfer(loss.at, None, loss.terms) for loss in self._losses if loss.terms]
        births = [Transfer(None, gain.at, gain.terms) for gain in self._gains]
        found = self._transfers + deaths + births
        return self._netted(found) if is_contact else found

    def _netted(self, transfers: list[Transfer]) -> list[Transfer]:
        """Opposite ones, as those of (a - b) S I, become one if the same is always larger."""
        by_ends: dict[tuple[int | None, int | None], list[Term]] = {}
        for transfer in transfers:
            by_ends.setdefault((transfer.source, transfer.target), []).extend(transfer.terms)
        for (source, target), terms in list(by_ends.items()):
            back = by_ends.get((target, source))
            if not back or (source, target) not in by_ends:
                continue
            if (self._valuation(back) <= self._valuation(terms)).all():
                terms.extend(-term for term in by_ends.pop((target, source)))
        return [Transfer(*ends, terms) for ends, terms in by_ends.items()]
