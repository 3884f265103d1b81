"""A Patankar stage of a model with stays.

Those who enter a compartment in the step are one more unknown of the linear system. Fixed shares of
them are still there at its end, have ended their stay, or were lost to the constant outflows.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nsfdcli.formulas.expr import ONE, ZERO, Expr, H, apply, total
from nsfdcli.models.cohorts.cohorts import Cohorts
from nsfdcli.schemes import elimination
from nsfdcli.schemes.patankar import Flows, outflows
from nsfdcli.schemes.stays.system import StaySystem
from nsfdcli.schemes.step import Step, symbols_like
from nsfdcli.schemes.system import Equation

Ends = tuple[int, int | None]


@dataclass(frozen=True)
class Early:
    """What varying outflows take before the rest of the stage."""

    kept: Mapping[int, Expr] = field(default_factory=dict)  # the share, by compartment
    taken: Mapping[Ends, Expr] = field(default_factory=dict)


class Stage:
    def __init__(
        self, system: StaySystem, name: str, flows: Flows, lengths: list[Expr], early: Early
    ) -> None:
        """`lengths` has the time for which each compartment's `flows` act on its new value."""
        self.system, self.name, self.flows = system, name, flows
        self.lengths, self.early, self.size = lengths, early, system.model.size
        self.entries = {cohorts.at: self.size + at for at, cohorts in enumerate(system.sums)}

    def _known(self, cohorts: Cohorts, place: int) -> Expr:
        return self.early.kept.get(cohorts.at, ONE) * self.system.known[place]

    def _exits(self, cohorts: Cohorts) -> list[tuple[int | None, Expr, int]]:
        """Each target, its share of a sum, and the place of that sum."""
        sums, rates, decay = self.system.sums[cohorts], cohorts.constant, cohorts.decay
        found = [] if sums.ended is None else [(cohorts.target, ONE, sums.ended)]
        for target, rate in rates.items():
            assert sums.lost is not None
            share = apply("share", rate, decay) if len(rates) > 1 else ONE
            found.append((target, share, sums.lost))
        return found

    def _solution(self) -> list[Expr]:
        """The compartments, and then those who entered each of the cohorts' compartments."""
        system, count = self.system, self.size + len(self.entries)
        keep = [ONE] * self.size + [ZERO] * len(self.entries)
        load = [*system.x[: self.size], *[ZERO] * len(self.entries)]
        moves: dict[tuple[int, int], Expr] = {}

        def move(source: int, target: int | None, share: Expr) -> None:
            if target is None:
                keep[source] += share
            else:
                ends = source, self.entries.get(target, target)
                moves[ends] = moves.get(ends, ZERO) + share

        def add(target: int | None, amount: Expr) -> None:
            if target is not None:
                load[self.entries.get(target, target)] += amount

        for cohorts, sums in system.sums.items():
            load[cohorts.at], entry = self._known(cohorts, sums.held), self.entries[cohorts.at]
            moves[entry, cohorts.at] = system.weights[sums.held]
            for target, share, place in self._exits(cohorts):
                move(entry, target, share * system.weights[place])
                add(target, share * self._known(cohorts, place))
        for at, rate in enumerate(self.flows.births):
            add(at, system.phi() * rate)
        for (_, target), amount in self.early.taken.items():
            add(target, amount)
        for (source, target), rate in self.flows.per_head.items():
            move(source, target, self.lengths[source] * rate)
        if self.flows.crossing:  # only to print: the system joins the groups, and runs written out
            like = [*system.x[: self.size], *(system.x[at] for at in self.entries)]
            return symbols_like(f"unknown {self.name}", like)
        return elimination.solve(keep, moves, load)[:count]

    def _sum(self, cohorts: Cohorts, place: int, y: list[Expr]) -> Expr:
        entered = y[self.entries[cohorts.at]]
        return self._known(cohorts, place) + self.system.weights[place] * entered

    def _gains(self, y: list[Expr]) -> list[Expr]:
        """For the reader: all that enters each compartment in the step."""
        system, flows = self.system, self.flows
        gains = [system.phi() * rate for rate in flows.births]
        amounts = [*self.early.taken.items()]
        amounts += [
            (ends, self.lengths[ends[0]] * r * y[ends[0]]) for ends, r in flows.per_head.items()
        ]
        for cohorts in system.sums:
            for target, share, place in self._exits(cohorts):
                amounts.append(((cohorts.at, target), share * self._sum(cohorts, place, y)))
        for (_, target), amount in amounts:
            if target is not None:
                gains[target] += amount
        for each, rate in zip(system.model.crossings, flows.crossing, strict=True):
            gains[each.target] += system.phi() * each.arriving(rate * y[each.source])
        return gains

    def _totals(self, y: list[Expr]) -> list[Expr]:
        system = self.system
        counts: list[list[Expr]] = [[] for _ in system.model.totals]
        for (at, origin), rate in self.flows.counted.items():
            counts[at].append(rate if origin is None else rate * y[origin])
        pairs = zip(system.model.totals, counts, strict=True)
        return [old + (system.denominator or H) * total(each) for old, each in pairs]

    def step(self) -> Step:
        system, y = self.system, self._solution()
        gains, leaving = self._gains(y), outflows(system, self.flows)
        divisors = [1 + length * out for length, out in zip(self.lengths, leaving, strict=True)]
        shown = [(system.x[at] + gains[at]) / divisors[at] for at in range(self.size)]
        others, terms, fading = self._totals(y), dict[int, Expr](), dict[int, Expr]()
        for cohorts, sums in system.sums.items():
            at, entered = cohorts.at, y[self.entries[cohorts.at]]
            system.equations.append(
                Equation(f"entered_{system.names[at]}", self.name, entered, gains[at])
            )
            shown[at] = self._sum(cohorts, sums.held, y) / divisors[at]
            others += [self._sum(cohorts, place, y) / divisors[at] for place in sums.weighted]
            terms |= dict.fromkeys(sums.all, entered / divisors[at])
            fading |= dict.fromkeys(sums.all, self.early.kept.get(at, ONE) / divisors[at])
        state = system.stage(self.name, y[: self.size] + others, shown + others)
        order = sorted(terms)
        return Step(state, remembered=[terms[k] for k in order], fading=[fading[k] for k in order])
