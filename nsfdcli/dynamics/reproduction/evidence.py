"""What a model's other terms show about one of them. None of it depends on their order."""

from collections import Counter
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import evaluate
from nsfdcli.formulas.expr import Expr
from nsfdcli.formulas.terms import Expander, Factors, Term, added, divides
from nsfdcli.models.model import Model

_SOME_TIME = 0.37  # after the start; also some place
_ROUND_OFF = 1e-12  # the share by which the claims on a loss may exceed it


@dataclass(frozen=True, eq=False)
class Entry:
    """A term of the equation `at`, and that term with every delayed value taken as present."""

    at: int
    term: Term
    rest: Term


def _anywhere(model: Model, formulas: list[Expr]) -> dict[Expr, float]:
    """Some time and place, for formulas whose value there is only compared."""
    return dict.fromkeys(expr.symbols(formulas, expr.TIME | expr.SPACE), model.origin + _SOME_TIME)


def vanishes_with(model: Model, factor: Expr) -> list[Expr]:
    """The compartments without which a formula is zero, as I is for min(g I, c)."""
    if factor.op == "dot":
        parts = (vanishes_with(model, part) for _, part in expr.dot_terms(factor))
        common = next(parts)
        while common and (own := next(parts, None)) is not None:
            common = [x for x in common if x in own]
        return common
    states = expr.symbols([factor], expr.STATE)
    if factor.op == "symbol":
        return states
    sizes = model.typical_size() / model.size * np.linspace(0.5, 1, len(states))
    trials = sizes * (1 - np.eye(len(states) + 1, len(states)))
    values = {**model.parameters, **_anywhere(model, [factor])}
    *without, full = evaluate([factor], values | dict(zip(states, trials.T, strict=True)))[..., 0]
    return [x for x, value in zip(states, without, strict=True) if value == 0 and full != 0]


def _either_divides(a: Factors, b: Factors) -> bool:
    return divides(a, b) or divides(b, a)


class Factoring:
    """Which term of a sum another one lessens, where it could be any of several."""

    def __init__(self, expander: Expander, terms: list[Term]) -> None:
        self._expander, self.terms = expander, terms

    def _ratio(self, part: Term, whole: Term) -> tuple[str, Factors]:
        ratio = self._expander.multiple(part, whole, -1)
        return f"{ratio.size:.12g}", ratio.coefficient

    @cached_property
    def _counts(self) -> Counter[tuple[str, Factors]]:
        return Counter(
            self._ratio(part, whole)
            for whole in self.terms
            for part in self.terms
            if part.is_gain != whole.is_gain and divides(whole.monomial, part.monomial)
        )

    def likeness(self, part: Term, whole: Term) -> tuple[bool, int, tuple[int, int]]:
        """By their parameters; and without any, by how many terms have the same ratio."""
        if whole.coefficient:
            return divides(whole.coefficient, part.coefficient), 0, whole.degree
        return False, self._counts[self._ratio(part, whole)], whole.degree


class Evidence:
    def __init__(self, model: Model) -> None:
        self.model, self._infected = model, {model.states[at] for at in model.infected}
        self.entries = [
            [Entry(at, term, model.term_at_rest(term)) for term in terms]
            for at, terms in enumerate(model.terms)
        ]
        self._alike: dict[Factors, list[Entry]] = {}
        self._with_factor: dict[tuple[int, Expr | None], list[Entry]] = {}
        for entry in (entry for entries in self.entries for entry in entries):
            monomial = entry.rest.monomial
            self._alike.setdefault(monomial, []).append(entry)
            last = monomial[-1][0] if monomial else None
            self._with_factor.setdefault((entry.at, last), []).append(entry)
        self._vanishes_with = cache(lambda factor: vanishes_with(model, factor))
        self.depletions = cache(self._depletions)

    def divisors(self, entry: Entry) -> list[Entry]:
        """The terms of its equation whose monomial divides its own."""
        monomial = entry.rest.monomial
        near = (self._with_factor.get((entry.at, factor), []) for factor, _ in monomial)
        return [other for each in near for other in each if divides(other.rest.monomial, monomial)]

    def _has(self, at: int, term: Term) -> bool:
        others = self._alike.get(term.monomial, [])
        return any(other.at == at and not added([other.rest, -term]) for other in others)

    def vary_alike(self, process: list[Entry], lead: Entry, other: Entry) -> bool:
        """Whether `other` has each factor of the state, such as 1 - V, that the process has."""
        multiple = self.model.expander.multiple
        ratio = multiple(other.rest, lead.rest, -1)
        factors = (e.rest for e in process if e.rest.monomial != lead.rest.monomial)
        return all(self._has(other.at, multiple(term, ratio)) for term in factors)

    def _elsewhere(self, entry: Entry) -> list[Entry]:
        """The terms of the other sign in other equations that depend on the state as it does."""
        others = self._alike[entry.rest.monomial]
        return [o for o in others if o.at != entry.at and o.rest.is_gain != entry.rest.is_gain]

    def partners(self, entry: Entry) -> set[int]:
        return {other.at for other in self._elsewhere(entry) if other.rest == -entry.rest}

    def _carriers(self, monomial: Factors) -> list[Expr]:
        """The compartments that it vanishes with, each as often as it is a factor."""
        return [x for f, power in monomial for x in self._vanishes_with(f) * max(power, 0)]

    def is_own(self, entry: Entry) -> bool:
        """Whether it vanishes with the compartment of its equation, as every outflow must."""
        return self.model.states[entry.at] in self._carriers(entry.rest.monomial)

    def is_proportional(self, entry: Entry) -> bool:
        """To one infected compartment."""
        monomial = entry.rest.monomial
        return len(monomial) == 1 and monomial[0][1] == 1 and monomial[0][0] in self._infected

    def is_output(self, entry: Entry) -> bool:
        """Whether it is a function of one other infected compartment, as p I / (1 + a I) is."""
        read = expr.symbols([factor for factor, _ in entry.rest.monomial], expr.STATE)
        return len(read) == 1 and read[0] in self._infected - {self.model.states[entry.at]}

    def is_exchange(self, gain: Entry) -> bool:
        """Whether it is the m J of m (J - I): migration, as it is written for prevalences."""
        if not self.is_proportional(gain) or self.is_own(gain):
            return False
        return any(
            loss.rest.coefficient == gain.rest.coefficient
            and (loss.rest.coefficient or loss.rest.size == -gain.rest.size)
            and not (self.has_heir_by_name(loss) or self._is_natural_death(loss))
            for loss in self._linear_losses(gain.at)
        )

    def _linear_losses(self, at: int) -> list[Entry]:
        alike = self._alike.get(((self.model.states[at], 1),), [])
        return [entry for entry in alike if entry.at == at and not entry.rest.is_gain]

    def has_heir_by_name(self, loss: Entry) -> bool:
        own = loss.rest.coefficient
        return bool(own) and any(divides(own, o.rest.coefficient) for o in self._elsewhere(loss))

    def needs_two_infected(self, entry: Entry) -> bool:
        return sum(x in self._infected for x in self._carriers(entry.rest.monomial)) > 1

    def has_heir(self, loss: Entry) -> bool:
        return bool(self._elsewhere(loss))

    def mirrored(self, a: Entry, b: Entry) -> bool:
        """Whether one other equation has both terms, with their signs reversed.

        Bare numbers may have been split or added up there, so their sizes need not agree.
        """
        if b.rest.coefficient or a.rest.monomial == b.rest.monomial:
            return bool(self.partners(a) & self.partners(b))
        return bool({o.at for o in self._elsewhere(a)} & {o.at for o in self._elsewhere(b)})

    def is_crowding(self, entry: Entry) -> bool:
        """Whether the uninfected have the same term per head, as they do of -(b - d) N / K."""
        expander, states = self.model.expander, self.model.states
        if not self.is_own(entry):
            return False
        rate = expander.multiple(entry.rest, expander.terms(states[entry.at])[0], -1)
        healthy = (at for at in range(len(states)) if at not in self.model.infected)
        theirs = ((at, expander.times([rate], expander.terms(states[at]))) for at in healthy)
        return any(self._has(at, *terms) for at, terms in theirs)

    def infects(self, gain: Entry) -> bool:
        """Whether an uninfected compartment loses its members at this rate, or at a multiple."""
        if self.is_crowding(gain):
            return False
        return any(
            loss.at not in self.model.infected
            and self.is_own(loss)
            and _either_divides(gain.rest.coefficient, loss.rest.coefficient)
            for loss in self._elsewhere(gain)
        )

    def losses_elsewhere(self, gain: Entry) -> list[Entry]:
        """The outflows of other infected compartments that could pay for it."""
        return [o for o in self._elsewhere(gain) if o.at in self.model.infected and self.is_own(o)]

    def _depletions(self, gain: Entry) -> list[Term]:
        """The terms by which a gain falls as the infected rise: -b I^2, in b (N - I) I."""
        whole, found = gain.rest, []
        for other in self.entries[gain.at]:
            part = other.rest
            if part.is_gain or not divides(whole.monomial, part.monomial):
                continue
            extra = self.model.expander.join(part.monomial, whole.monomial, -1)
            if whole.coefficient and part.coefficient:
                related = _either_divides(whole.coefficient, part.coefficient)
            else:
                related = not self.has_heir(other)
            if related and self._infected.intersection(self._carriers(extra)):
                found.append(part)
        return found

    def saturates_alike(self, loss: Entry, gain: Entry) -> bool:
        """Whether the loss falls as the infected rise, by the very factor that the gain has."""
        multiple = self.model.expander.multiple
        ratio = multiple(loss.rest, gain.rest, -1)
        return any(self._has(loss.at, multiple(term, ratio)) for term in self.depletions(gain))

    def echoes(self, loss: Entry, gain: Entry) -> bool:
        """Whether the loss is an earlier gain that leaves again, as after a fixed period."""
        part, whole = loss.rest, gain.rest
        if loss.term is part or part.monomial != whole.monomial:
            return False
        if self.is_proportional(gain) and self.depletions(gain):
            return self.saturates_alike(loss, gain)
        return divides(whole.coefficient, part.coefficient)

    def is_taken_from_births(self, gain: Entry) -> bool:
        """As q b I is, where the uninfected have b - q b I."""
        for loss in self._elsewhere(gain):
            if loss.at in self.model.infected or loss.rest != -gain.rest or self.is_own(loss):
                continue
            beside = (o.rest for o in self._alike[loss.rest.monomial] if o.at == loss.at)
            if not any(t.is_gain and divides(t.coefficient, loss.rest.coefficient) for t in beside):
                return True
        return False

    @cached_property
    def _death_rates(self) -> dict[Factors, set[int]]:
        """The rates per head that lead to no other compartment, and who has them."""
        model, found = self.model, dict[Factors, set[int]]()
        for at, (x, rate) in enumerate(zip(model.states, model.balances, strict=True)):
            alone = ((x, 1),)
            heirs = [o.rest for o in self._alike.get(alone, []) if o.at != at and o.rest.is_gain]
            # Births b N cancel the deaths b S, which must still be seen.
            for term in [*model.terms[at], *model.expander.terms(rate)]:
                dies = term.monomial == alone and term.coefficient and not term.is_gain
                if dies and not any(divides(term.coefficient, t.coefficient) for t in heirs):
                    found.setdefault(term.coefficient, set()).add(at)
        return found

    def _is_natural_death(self, loss: Entry) -> bool:
        """Whether the uninfected die at this rate too; or, if there are none, other infected."""
        everyone = {*range(self.model.size)}
        witnesses = (everyone - {*self.model.infected}) or (everyone - {loss.at})
        return bool(witnesses & self._death_rates.get(loss.rest.coefficient, set()))

    def is_birth(self, gain: Entry, loss: Entry) -> bool:
        """Whether q m I, beside -m I in the same equation, is those born infected."""
        if self.is_taken_from_births(gain):
            return True
        if gain.rest.in_fraction:
            return self._is_natural_death(loss) and bool(self.partners(gain))
        # Where its susceptibles are eliminated, nobody is left to show the rate of death.
        is_alone = [loss.at] in self.model.network.populations
        return self._is_natural_death(loss) or is_alone

    def is_share(self, gain: Entry, loss: Entry) -> bool:
        """Whether a gain is a part of another compartment's loss, as p r I is of r I."""
        if self._is_natural_death(loss):
            return False
        if loss.rest.coefficient and divides(loss.rest.coefficient, gain.rest.coefficient):
            return True
        # A rate typed as a number shows nothing but its size, and nor does one name for all the
        # ways out of a compartment. Flows say where they come from.
        lumped = self._linear_losses(loss.at) == [loss] and not self.has_heir_by_name(loss)
        if not self.model.has_equations or (loss.rest.coefficient and not lumped):
            return False
        claims = [o.rest for o in self._elsewhere(loss) if o is gain or not self._is_infected(o)]
        own = (o.rest for o in self._alike[loss.rest.monomial] if o.at == loss.at)
        lost = [-t for t in own if not t.is_gain and t.coefficient == loss.rest.coefficient]
        return self._rate(claims) <= self._rate(lost) * (1 + _ROUND_OFF)

    def _rate(self, terms: list[Term]) -> float:
        rates = [Term(term.size, term.coefficient).formula() for term in terms]
        values = {**self.model.parameters, **_anywhere(self.model, rates)}
        return float(evaluate(rates, values).sum())

    def _is_infected(self, entry: Entry) -> bool:
        return entry.at in self.model.infected
