"""Which gains of the infected compartments are new infections.

Every gain is, except a flow from another infected compartment, and the gains of a compartment that
has only gains in proportion to infected ones, such as a reservoir. The rule is applied to the rates
multiplied out, so that it cannot depend on how they were typed. The terms that a factor such as
1 - V has scattered are first put together again, as one process.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

from nsfdcli.dynamics.reproduction.evidence import Entry, Evidence, Factoring
from nsfdcli.formulas.terms import Term, divides
from nsfdcli.models.model import Model


@dataclass(eq=False)
class _Process:
    """A gain or a loss, with the terms of the other sign that lessen it."""

    lead: Entry
    entries: list[Entry] = field(default_factory=list)


def _is_multiple(term: Term, of: Term) -> bool:
    """Whether its parameters include those of the other, which has some."""
    if not of.coefficient:
        return False
    if term.coefficient == of.coefficient and term.monomial == of.monomial:
        return abs(term.size) <= abs(of.size)
    return divides(of.coefficient, term.coefficient)


def _lessens_gain(facts: Evidence, loss: Entry, gain: Entry) -> bool:
    """As -b V I does b I, in b (1 - V) I. A predator's -m P I does not."""
    part, whole = loss.rest, gain.rest
    if not whole.monomial:
        return False
    if not facts.is_own(loss) or _is_multiple(part, whole) or facts.echoes(loss, gain):
        return True
    if facts.infects(gain) and facts.mirrored(loss, gain):
        return True
    if part.monomial == whole.monomial or facts.is_crowding(loss):
        return False
    if facts.saturates_alike(loss, gain):
        return True
    # In b (N - I - V) I the gain has the parameter N too, and in 0.5 (1 - V) I there is none.
    depletions = facts.depletions(gain)
    if any((part.size, part.coefficient) == (each.size, each.coefficient) for each in depletions):
        return True
    named_alike = any(
        divides(each.coefficient, part.coefficient) and (each.coefficient or not part.coefficient)
        for each in depletions
    )
    return (named_alike or not whole.coefficient) and not facts.has_heir(loss)


def _lessens_loss(facts: Evidence, gain: Entry, loss: Entry) -> bool:
    """As p g I does -g I, in (1 - p) g I. The q mu I of vertical transmission does not."""
    part, whole = gain.rest, loss.rest
    if not facts.is_own(loss) or facts.infects(gain) or facts.depletions(gain):
        return False
    if part.monomial != whole.monomial:
        same = part.coefficient == whole.coefficient and part.size == -whole.size
        return same or _is_multiple(part, whole) or facts.mirrored(gain, loss)
    if not facts.is_proportional(gain):
        return True
    return (part.in_fraction or _is_multiple(part, whole)) and not facts.is_birth(gain, loss)


def _processes(facts: Evidence, entries: list[Entry]) -> list[_Process]:
    base: dict[Entry, Entry] = {}
    likeness = Factoring(facts.model.expander, [entry.rest for entry in entries]).likeness

    def lead(entry: Entry) -> Entry:
        while entry in base:
            entry = base[entry]
        return entry

    for entry in sorted(entries, key=lambda each: each.rest.is_gain):
        term = entry.rest
        lessens = _lessens_loss if term.is_gain else _lessens_gain
        candidates = [
            other
            for other in facts.divisors(entry)
            if other.rest.is_gain != term.is_gain
            and lead(other) is not entry
            and lessens(facts, entry, other)
        ]
        if candidates:
            # Of equally likely ones, a term with an exact partner is explained already.
            ranks = {o: (likeness(term, o.rest), not facts.partners(o)) for o in candidates}
            base[entry] = max(candidates, key=ranks.__getitem__)
    found = {entry: _Process(entry) for entry in entries if entry not in base}
    for entry in entries:
        found[lead(entry)].entries.append(entry)
    return list(found.values())


class _Rule:
    def __init__(self, model: Model) -> None:
        self.facts = facts = Evidence(model)
        self.processes = [p for at in model.infected for p in _processes(facts, facts.entries[at])]
        losses = (p for p in self.processes if not p.lead.rest.is_gain)
        self.removals = {entry for process in losses for entry in process.entries}
        self.gains = [p for p in self.processes if p.lead.rest.is_gain and p.lead.rest.monomial]
        self.transfer = cache(self._transfer)

    def _transfer(self, gain: _Process) -> str | None:
        """Whether it is the "whole" of what another infected compartment loses, or a "share"."""
        facts, lead = self.facts, gain.lead
        if facts.infects(lead) or facts.is_taken_from_births(lead):
            return None
        found = "share" if len(gain.entries) == 1 and facts.is_exchange(lead) else None
        for loss in facts.losses_elsewhere(lead):
            # Where two infected meet, R0 is not affected, and the loss need not stand on its own.
            removes = loss in self.removals or facts.needs_two_infected(loss)
            if not (removes and facts.vary_alike(gain.entries, lead, loss)):
                continue
            if loss.rest == -lead.rest:
                return "whole"
            if facts.is_share(lead, loss):
                found = "share"
        return found

    def _is_shed(self, gain: _Process) -> bool:
        """In proportion to the infected, at least while they are few."""
        if len(gain.entries) == 1 and self.facts.is_output(gain.lead):
            return True
        return all(map(self.facts.is_proportional, gain.entries))

    def new(self) -> list[Entry]:
        """If the rule leaves no new infection, its exceptions are given up one by one."""
        unpaid = [gain for gain in self.gains if not self.transfer(gain)]
        entered = {gain.lead.at for gain in unpaid if not self._is_shed(gain)}
        if unpaid:
            return _entries(gain for gain in unpaid if gain.lead.at in entered or not entered)
        shares = _entries(gain for gain in self.gains if self.transfer(gain) == "share")
        return shares + [e for e in self.removals if e.rest.is_gain and not e.rest.in_fraction]


def _entries(processes: Iterable[_Process]) -> list[Entry]:
    return [entry for process in processes for entry in process.entries]


def new_infections(model: Model) -> list[list[Term]]:
    """For each infected compartment, the terms of its rate that count."""
    if model.new_infections is not None:
        return [model.expander.balance(rate) for rate in model.new_infections]
    rule = _Rule(model)
    new = set(rule.new())
    return [[e.term for e in rule.facts.entries[at] if e in new] for at in model.infected]
