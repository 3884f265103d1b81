"""From a spec's events to triggers and changes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np

from nsfdcli.formulas import expr, tables
from nsfdcli.formulas.expr import ZERO, Axes, Expr, T, apply, joined, nodes, total
from nsfdcli.formulas.groups.arrays import only_in
from nsfdcli.formulas.groups.labels import picks_of, split
from nsfdcli.formulas.intervals import Interval, bounds
from nsfdcli.formulas.scope import Scope, match
from nsfdcli.formulas.settings import Setting, at_start
from nsfdcli.formulas.thresholds import moves
from nsfdcli.models.events import Event
from nsfdcli.models.names import VARYING, Names
from nsfdcli.spec.errors import Key, SpecError, shorten, suggest
from nsfdcli.spec.events import EventSpec

_EXACT_ROUNDS = 3
_FEW_TIMES = 8  # a longer list of numbers is data, and not code


def _count(times: list[Expr]) -> Expr:
    numbers = sorted(time.value for time in times if time.op == "number")
    if len(numbers) <= _FEW_TIMES:
        return total(time <= T for time in times)
    others = (time <= T for time in times if time.op != "number")
    return tables.passed(np.array(numbers)) + total(others)


def _instants(condition: Expr) -> list[Expr] | None:
    """The times of a condition such as t == 5 or t == 9, if it is one."""
    if condition.op == "max":
        first, second = map(_instants, condition.args)
        return first + second if first and second else None
    if condition.op == "!=" and condition.args[1] is ZERO:
        return _instants(condition.args[0])
    others = [side for side in condition.args if not side.kinds & VARYING]
    return others if condition.op == "==" and T in condition.args and others else None


def _is_condition(formula: Expr) -> bool:
    """Comparisons, joined by `and`, `or` and `not`."""
    if formula.op in ("*", "max") or (formula.op == "-" and formula.args[0] is expr.ONE):
        return all(map(_is_condition, formula.args))
    return formula.op in ("<", "<=", "==", "!=") or formula in (ZERO, expr.ONE)


def _condition(key: Key, formula: Expr) -> Expr:
    if not _is_condition(formula):
        raise SpecError(key, "this is no condition", "Compare it, as in I > 100.")
    for node in nodes([formula]):
        is_logic = node.op == "!=" and node.args[1] is ZERO and _is_condition(node.args[0])
        if node.op in ("==", "!=") and not is_logic and _flows_past(node):
            cause = "an equality of values that change smoothly holds for one instant at most"
            raise SpecError(key, cause, "Write it with >= or <=.")
    return formula


def _flows_past(equality: Expr) -> bool:
    """Whether a side changes smoothly with the state or the time, and not just by `floor`."""
    parts = nodes([equality], lambda node: node.op != "floor" and not tables.is_row(node))
    return any(moves(node) for node in parts if node.op == "symbol")


class _Reader:
    def __init__(self, names: Names, totals: Mapping[str, Expr]) -> None:
        self.names, self._totals = names, totals
        self.variables = dict(zip(names.compartments, names.states, strict=True)) | dict(totals)

    @property
    def scope(self) -> Scope:
        return self.names.scope.extended(self._totals)

    def _time(self, key: Key, formula: float | str) -> Expr:
        return self.scope.compile(key, formula, VARYING)

    def timing(self, at: int, given: EventSpec) -> Event:
        """Without its changes."""
        key = "events", at
        if given.every is not None:
            spacing = self._time((*key, "every"), given.every)
            if not bounds([spacing], self.names.ranges)[0][0] > 0:
                raise SpecError(
                    (*key, "every"), "the spacing is not above zero", "Give a longer one."
                )
            first = self.names.origin + spacing
            if given.first is not None:
                first = self._time((*key, "from"), given.first)
            count = apply("max", apply("floor", (T - first) / spacing) + 1, 0)
            return Event(at, count, {}, (first,), spacing)
        times = [self._time((*key, "at", k), time) for k, time in enumerate(given.at or ())]
        if given.when is not None:
            condition = self.scope.compile((*key, "when"), given.when)
            if not (times := _instants(condition) or []):
                return Event(at, _condition((*key, "when"), condition), {})
        return Event(at, _count(times), {}, tuple(times))

    def target(self, key: Key, name: str) -> str:
        known = {**self.variables, **dict.fromkeys(self.names.constants)}
        if found := match(name, known):
            self.names.scope.used.add(found)
            return found
        if match(name, self.names.scope.names):
            cause = f"'{name}' is a formula, and an event sets compartments and parameters"
            raise SpecError(key, cause, "Set a parameter that the formula uses.")
        remedy = suggest(name, known, "Give it a first value under 'parameters'.")
        raise SpecError(key, f"'{shorten(name)}' is no compartment or parameter", remedy)

    def entries(self, key: Key, given: EventSpec) -> Iterator[tuple[Key, str, dict, Expr]]:
        """Each with its key, name, groups and formula. Those for single groups come last."""
        for text in sorted(given.set, key=lambda text: text.count("[")):
            place, (name, labels) = (*key, "set", text), split(text)
            if labels and not self.names.axes:
                raise SpecError(place, "this picks a group, and the model has none", "Remove it.")
            picks = picks_of(place, labels, self.names.axes)
            yield place, self.target(place, name), picks, self.scope.compile(place, given.set[text])

    def settings(self) -> dict[str, Expr]:
        """A parameter differs along every axis along which some event sets it differently."""
        axes: dict[str, Axes] = {}
        for at, given in enumerate(self.names.spec.events):
            trigger = self.timing(at, given).trigger
            for place, name, picks, formula in self.entries(("events", at), given):
                if name in self.variables:
                    continue
                if (start := self.names.scope.names[name]).kinds & expr.MATRIX:
                    remedy = "Multiply it by a plain parameter, and set that."
                    raise SpecError(place, f"'{name}' is a matrix", remedy)
                parts = start.axes, trigger.axes, formula.axes, tuple(picks)
                axes[name] = reduce(joined, parts, axes.get(name, ()))
        starts = self.names.scope.names
        return {name: Setting(name, starts[name]).symbol(own) for name, own in axes.items()}

    def event(self, at: int, given: EventSpec) -> Event:
        event, changes = self.timing(at, given), dict[Expr, Expr]()
        for place, name, picks, formula in self.entries(("events", at), given):
            x = self.variables[name]
            if extra := {*event.trigger.axes, *formula.axes, *picks} - {*x.axes}:
                cause = f"this differs by {extra.pop().name}, and '{name}' does not"
                raise SpecError(place, cause, "Add it up with sum(...), or pick a group.")
            changes[x] = only_in(picks, formula, changes.get(x, x))
        return replace(event, changes=changes)


def _narrow(settings: list[Expr], events: list[Event], ranges: Mapping[Expr, Interval]) -> None:
    """Bounds on what each can be set to. One that keeps on widening keeps at most its sign."""
    for x in settings:
        [x.value.span] = bounds(at_start([x]), ranges)
    rounds, is_stable = 0, False
    while not is_stable:
        rounds, is_stable = rounds + 1, True
        for x in settings:
            values = [x, *(event.changes[x] for event in events if x in event.changes)]
            lows, highs = zip(*bounds(values, ranges), strict=True)
            if (span := (min(lows), max(highs))) != x.value.span:
                signs = 0 if span[0] >= 0 else -math.inf, math.inf
                x.value.span, is_stable = span if rounds <= _EXACT_ROUNDS else signs, False


def events_of(names: Names, totals: Mapping[str, Expr]) -> tuple[list[Event], list[Expr]]:
    """And the parameters that they set, which from here on are variables in `names`."""
    if not names.spec.events:
        return [], []
    if names.spec.space or names.model.integrals:
        what = "space" if names.spec.space else "integrals"
        remedy = "Write the intervention as a rate, as in where(30 <= t < 31, 5, 0) * S."
        raise SpecError(("events",), f"events cannot be combined with {what}", remedy)
    reader = _Reader(names, totals)
    settings = reader.settings()
    names.replace_parameters(settings)
    reader.variables |= settings
    events = [reader.event(at, given) for at, given in enumerate(names.spec.events)]
    _narrow([*settings.values()], events, names.ranges)
    return events, [*settings.values()]
