"""A model, ready for analysis and for the schemes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, Evaluator, Values, evaluate
from nsfdcli.formulas.expr import Axes, Expr, substitute, symbol
from nsfdcli.formulas.groups.arrays import summed
from nsfdcli.formulas.groups.writer import Writer
from nsfdcli.formulas.intervals import Interval, bounds
from nsfdcli.formulas.past import delays, pasts
from nsfdcli.formulas.scope import Scope
from nsfdcli.formulas.terms import Expander, Term
from nsfdcli.formulas.thresholds import of_rates
from nsfdcli.models.cohorts.cohorts import Stays
from nsfdcli.models.crossings import Crossing
from nsfdcli.models.decompose import matching_source
from nsfdcli.models.events import Event
from nsfdcli.models.flows import Flow, balances, per_head, populations
from nsfdcli.models.integrals import Integral
from nsfdcli.models.network import Network
from nsfdcli.models.space import Average, Space
from nsfdcli.models.tables import TimeTable
from nsfdcli.spec import limits


def parameter(name: str) -> Expr:
    return symbol(name, expr.PARAMETER)


_KINDS = {
    "ordinary": "an ordinary model",
    "delay": "a delay model",
    "piecewise": "a model with piecewise constant arguments",
    "volterra": "a Volterra model",
    "stays": "a model with stays",
    "fractional": "a fractional model",
    "space": "a model in space",
}


@dataclass(frozen=True, eq=False)
class Groups:
    """Of a model that was written out with a compartment for each group."""

    axes: Axes
    compact: "Model"  # with formulas by group, and one compartment for all its groups
    writer: Writer
    places: dict[str, range]  # of each split compartment and accumulator, among the variables
    scales: list[str]  # the parameters that scale values by group, and are 1 in the spec


@dataclass(frozen=True, eq=False)
class Model:
    """Formulas of the state symbols, `t` and the parameter symbols.

    Named formulas and derived parameters are already written out inside them.
    """

    compartments: list[str]
    infected: list[int]
    signed: bool
    builtin: str | None
    rates: list[Expr]  # the right-hand sides
    flows: list[Flow]
    has_equations: bool  # whether the rates were typed, and the flows found from them
    new_infections: list[Expr] | None  # by infected compartment, where the spec gives them
    accumulators: dict[str, Expr]
    definitions: dict[str, Expr]
    parameters: dict[Expr, float]  # the independent ones, at the spec's values
    derived: dict[str, Expr]
    ranges: dict[Expr, Interval]  # the values that each parameter may be given
    initial: list[Expr] | None
    disease_free: list[Expr] | None
    scope: Scope
    origin: float  # the time of the initial state
    history: dict[Expr, Expr]  # of those compartments that were not constant before it
    switches: float | list[float] | None
    integrals: list[Integral]  # of a Volterra model, whose rates then only describe its equilibria
    space: Space | None
    trusted: frozenset[Expr] | None = None  # of a model to print: see `Network`
    groups: Groups | None = None
    events: Sequence[Event] = ()
    settings: Sequence[Expr] = ()  # the symbols of the parameters that they set
    tables: Mapping[str, TimeTable] = field(default_factory=dict)
    stays: Stays | None = None  # with them, the rates and flows only describe the equilibria
    orders: Mapping[Expr, Expr] = field(default_factory=dict)  # by variable, if it is fractional
    period: Expr | None = None  # after which its rates and events repeat, if the spec says so
    units: Mapping[str, str] = field(default_factory=dict)  # by name, where `labels` gives one
    # Of a compact model.
    state_axes: list[Axes] | None = None
    crossings: Sequence[Crossing] = ()

    @cached_property
    def states(self) -> list[Expr]:
        each = zip(self.compartments, self.state_axes or [()] * self.size, strict=True)
        return [symbol(name, expr.STATE, axes) for name, axes in each]

    @cached_property
    def totals(self) -> list[Expr]:
        """The symbols of the accumulators."""
        return [symbol(name, expr.STATE, rate.axes) for name, rate in self.accumulators.items()]

    @cached_property
    def variables(self) -> list[Expr]:
        """All that a step advances."""
        return [*self.states, *self.totals, *self.settings]

    @cached_property
    def variable_names(self) -> list[str]:
        return [str(x.value) for x in self.variables]

    @cached_property
    def network(self) -> Network:
        return Network(
            self.flows, self.states, self.ranges, self.expander, self.trusted, self.crossings
        )

    @cached_property
    def expander(self) -> Expander:
        return Expander(self.parameters)

    @cached_property
    def balances(self) -> list[Expr]:
        """The rates, with every gain and loss as it was typed."""
        return self.rates if self.has_equations else balances(self.flows, self.size)

    @cached_property
    def terms(self) -> list[list[Term]]:
        """The gains and losses of each compartment, which do not depend on how it was typed."""
        return [self.expander.balance(rate) for rate in self.balances]

    @cached_property
    def counted(self) -> dict[tuple[int, int | None], Expr]:
        """Each accumulator's rate, per head of the source of the flow that it counts."""
        parts, guarded = {}, self.trusted is None
        for at, rate in enumerate(self.accumulators.values()):
            for source, part in matching_source(self.expander, rate, self.flows):
                if source is not None:
                    part = per_head(part, self.states[source], guarded)
                parts[at, source] = part
        return parts

    @property
    def formulas(self) -> list[Expr]:
        """The rate of each of `variables`."""
        return [*self.rates, *self.accumulators.values(), *[expr.ZERO] * len(self.settings)]

    @property
    def sampled_rates(self) -> list[Expr]:
        """The formulas that a step evaluates."""
        if self.stays:
            return [*self.stays.rates, *self.accumulators.values()]
        return [part.rate for part in self.integrals] or self.formulas

    @property
    def triggers(self) -> list[Expr]:
        return [event.trigger for event in self.events]

    @cached_property
    def all_formulas(self) -> list[Expr]:
        """With those of the events."""
        changes = (formula for event in self.events for formula in event.changes.values())
        return [*self.formulas, *self.triggers, *changes]

    @property
    def has_memory(self) -> bool:
        """Whether a step sums over the whole past."""
        return bool(self.integrals or self.stays or self.orders)

    @cached_property
    def thresholds(self) -> list[Expr]:
        """The conditions on the state in its rates that a run locates."""
        return [] if self.space or self.has_memory else of_rates(self.formulas, self.signed)

    @property
    def is_hybrid(self) -> bool:
        """Whether a run has events to fire or thresholds to locate."""
        if self.groups and not self.has_memory:
            return self.groups.compact.is_hybrid
        return bool(self.events or self.thresholds)

    @cached_property
    def timed(self) -> list[Expr]:
        """The formulas, with t for each compartment that only tells the time, as a' = 1 does."""
        each = zip(self.states, self.initial or (), self.rates, strict=False)
        clocks = {
            x: start + rate * (expr.T - self.origin)
            for x, start, rate in each
            if rate is not expr.ZERO and not (rate.kinds | start.kinds) & ~expr.PARAMETER
            if not any(x in event.changes for event in self.events)
        }
        return substitute(self.formulas, clocks)

    @cached_property
    def delays(self) -> list[Expr]:
        return delays(self.all_formulas)

    @cached_property
    def kind(self) -> str:
        """The name of its file in studies/kinds, and of what a scheme's `kinds` must hold."""
        if self.space:
            return "space"
        if self.integrals:
            return "volterra"
        if self.stays:
            return "stays"
        if self.orders:
            return "fractional"
        if self.delays:
            return "delay"
        return "piecewise" if pasts(self.all_formulas) else "ordinary"

    @property
    def kind_in_words(self) -> str:
        return _KINDS[self.kind]

    @property
    def spacing(self) -> float | None:
        """The time between switches, if it is even."""
        if not isinstance(self.switches, list):
            return self.switches
        gaps = np.diff(self.switches)
        is_even = len(gaps) > 1 and np.allclose(gaps, gaps[0], rtol=1e-9, atol=0)  # to round-off
        return float(gaps[0]) if is_even else None

    @property
    def size(self) -> int:
        return len(self.compartments)

    @property
    def autonomous(self) -> bool:
        return not any(rate.kinds & expr.TIME for rate in self.rates)

    @property
    def is_forced(self) -> bool:
        """Whether seasons or pulses make its solutions periodic, where they would be at rest."""
        return self.period is not None and (not self.autonomous or bool(self.events))

    @property
    def unsteady(self) -> str | None:
        """Why the model cannot have equilibria, if it cannot."""
        if not np.isfinite(evaluate([part.mass for part in self.integrals], self.parameters)).all():
            return "a kernel cannot be integrated to infinity"
        if self.stays and not self.stays.is_finite(self.parameters):
            return "a stay has no finite mean, or a weight no finite integral"
        if any(rate.kinds & expr.SPACE for rate in self.rates):
            return "the rates depend on position"
        if self.events:
            return "events change its course"
        return None if self.autonomous else "the rates depend on time"

    def at_rest(self, formulas: Sequence[Expr]) -> list[Expr]:
        """The formulas in a state that has never changed."""
        resting = {past: past.value.state for past in pasts([*formulas])}
        return substitute(formulas, self.stays.resting if self.stays else resting)

    def with_names(self, formula: Expr) -> Expr:
        """To be printed: each of its parts that the user named is a symbol."""
        named = reversed((self.derived | self.definitions).items())
        parts = {part: symbol(name, part.kinds) for name, part in named if part.args}
        for x in self.stays.weighted if self.stays else ():
            for weight in self.at_rest([x])[0].args[:1]:
                parts[weight] = symbol(f"mean_weight({x.value.state.value})", weight.kinds)
        return substitute(
            [formula], {old: new for old, new in parts.items() if old is not formula}
        )[0]

    def term_at_rest(self, term: Term) -> Term:
        if not any(factor.kinds & expr.PAST for factor, _ in term.monomial):
            return term
        found = self.expander.terms(self.at_rest([term.formula()])[0])
        return replace(found[0], in_fraction=term.in_fraction) if len(found) == 1 else term

    def rate_parameters(self) -> list[Expr]:
        """The parameters that the rates depend on."""
        parts = [*self.delays, *(part.kernel for part in self.integrals), *self.rates]
        parts += [*(self.stays.kernels if self.stays else ()), *self.orders.values()]
        return [name for name in expr.symbols(parts, expr.PARAMETER) if name in self.parameters]

    def is_zero(self, name: str) -> bool:
        """Whether a name stands for zero, at every value that the parameters may be given."""
        return bounds([self.scope.names[name]], self.ranges)[0] == (0, 0)

    def values(self, changes: Mapping[str, Any] | None = None) -> dict[Expr, Any]:
        return self.parameters | {parameter(name): v for name, v in (changes or {}).items()}

    @cached_property
    def _initial_state(self) -> Evaluator:
        return Evaluator(self.initial or [expr.ZERO] * self.size)

    def start(self, values: Values) -> Array:
        """The initial state, on the grid if there is one; zero where the spec gives none."""
        return self._initial_state({**values, **self.coordinates()})

    def starts(self, values: Values, count: int) -> Array:
        """A start for each member. One that is negative where it may not be becomes NaN."""
        lift = (-1, *[1] * len(self.coordinates()))
        needed = expr.symbols(self.initial or [], expr.PARAMETER)
        if all(name in values for name in needed):  # then members may share one start
            values = {name: values[name] for name in needed}
        starts = self.start(
            {name: np.reshape(v, lift) if np.ndim(v) else v for name, v in values.items()}
        )
        starts = starts if self.signed else np.where(starts < 0, np.nan, starts)
        return np.broadcast_to(starts, (count, *starts.shape[-len(lift) :]))

    @cached_property
    def measures(self) -> list[str | int]:
        """For each compartment, its unit; or else its population, which flows keep in one unit."""
        found: list[str | int] = [0] * self.size
        for at, group in enumerate([range(self.size)] if self.integrals else self._joined()):
            own = [self.units.get(self.compartments[member]) for member in group]
            for member, unit in zip(group, own, strict=True):
                found[member] = unit or next(filter(None, own), at)
        return found

    def _joined(self) -> list[list[int]]:
        crossings = [Flow(each.source, each.target, each.rate) for each in self.crossings]
        return populations([*self.flows, *crossings], self.size)

    @property
    def infection(self) -> tuple[str, list[int]]:
        """What a figure shows unless told otherwise: the infected, or else the last compartment.

        Only those are added up that are measured as the first one is.
        """
        if self.groups:
            name, members = self.groups.compact.infection
            return name, [at for member in members for at in self.places(self.outline[member])]
        listed, measures = self.infected or [self.size - 1], self.measures
        members = [at for at in listed if measures[at] == measures[listed[0]]]
        if len(members) > 3:
            first = self.compartments[members[0]]
            return "all infected" if members == listed else f"infected with {first}", members
        return " + ".join(self.compartments[at] for at in members), members

    def coordinates(self) -> dict[Expr, Array]:
        return self.space.coordinates() if self.space else {}

    @cached_property
    def mean_initial(self) -> list[Expr] | None:
        """The initial values, averaged over any domain."""
        if self.initial is None:
            return None
        return [
            symbol(Average(value, self.space), expr.PARAMETER)
            if self.space and value.kinds & expr.SPACE
            else value
            for value in self.initial
        ]

    def uniform(self) -> "Model":
        """The ordinary model, from the mean of the start."""
        return replace(self, space=None, initial=self.mean_initial)

    def typical_size(self) -> float:
        return self._typical_size

    @cached_property
    def _typical_size(self) -> float:
        return float(abs(evaluate(self.mean_initial or [], self.parameters)).sum()) or 1.0

    def named(self, state: Array) -> dict[str, float]:
        """With groups, the totals come first."""
        each = dict(zip(self.compartments, map(float, state), strict=False))
        return self.summary(state) | each if self.groups else each

    def summary(self, state: Array) -> dict[str, float]:
        """By the names of `outline`."""
        return {name: float(np.sum(state[self.places(name)])) for name in self.outline}

    @property
    def outline(self) -> list[str]:
        """The compartments as the spec lists them, each with all its groups."""
        return self.groups.compact.compartments if self.groups else self.compartments

    @cached_property
    def _places(self) -> dict[str, range]:
        names = enumerate(self.variable_names)
        single = {name: range(at, at + 1) for at, name in names}
        return single | self.groups.places if self.groups else single

    def places(self, name: str) -> range:
        """Among the variables: of a compartment or an accumulator, or of one of its groups."""
        return self._places[name]

    @cached_property
    def sums(self) -> dict[str, Expr]:
        """The total of each split compartment and accumulator."""
        if self.groups is None:
            return {}
        compact, writer = self.groups.compact, self.groups.writer
        split = (x for x in (*compact.states, *compact.totals) if x.axes)
        return {x.value: writer.one(summed(x, x.axes)) for x in split}

    @property
    def too_large(self) -> str | None:
        """Why it can only be simulated."""
        if self.size <= limits.COMPARTMENTS:
            return None
        return f"the model's {self.size:,} compartments pass the limit of {limits.COMPARTMENTS:,}"
