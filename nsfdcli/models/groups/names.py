"""What the names stand for in a model with groups.

A parameter by group is its table times a free scale, which has the parameter's own name and the
value 1. An entry such as `gamma[old]` is a parameter of its own, which replaces that group's value.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import evaluate
from nsfdcli.formulas.expr import MATRIX, ONE, ZERO, Axes, Axis, Expr, symbol
from nsfdcli.formulas.groups import arrays
from nsfdcli.formulas.groups.arrays import Picks
from nsfdcli.formulas.groups.labels import picks_of, spelled_out, split
from nsfdcli.formulas.groups.scope import GroupScope
from nsfdcli.formulas.groups.writer import Writer
from nsfdcli.formulas.intervals import Interval
from nsfdcli.formulas.scope import Typed, match, restricted, tree_of
from nsfdcli.models.groups.values import by_group
from nsfdcli.models.names import VARYING, Names, index_of, is_plain_number, typed
from nsfdcli.spec import limits
from nsfdcli.spec.errors import Key, SpecError, suggest
from nsfdcli.spec.formula import Node
from nsfdcli.spec.load import Experiment


def _axes(groups: Mapping[str, int | list[str]]) -> Axes:
    each = ([*map(str, range(g))] if isinstance(g, int) else g for g in groups.values())
    pairs = enumerate(zip(groups, each, strict=True))
    return tuple(Axis(at, name, tuple(labels)) for at, (name, labels) in pairs)


class GroupNames(Names):
    scope: GroupScope

    def __init__(self, experiment: Experiment, varied: Mapping[str, Interval]) -> None:
        self.axes, self.writer = _axes(experiment.model.groups), Writer()
        self.scales: list[str] = []  # the free parameters that scale values by group
        super().__init__(experiment, varied)

    @cached_property
    def _nominal(self) -> "GroupNames":
        return GroupNames(self.experiment, {})

    def _states(self) -> list[Expr]:
        key, names = ("model", "shared"), self.compartments
        shared = {index_of(key, name, names) for name in self.model.shared}
        count = len(shared) + (len(names) - len(shared)) * arrays.size(self.axes)
        if count > limits.GROUPED_COMPARTMENTS:
            cause = f"{count:,} compartments pass the limit of {limits.GROUPED_COMPARTMENTS:,}"
            raise SpecError(("model", "groups"), cause, "Merge some groups.")
        if self.model.integrals:
            cause = "groups cannot be combined with integrals"
            raise SpecError(("model", "groups"), cause, "Write out an equation for each group.")
        each = enumerate(names)
        return [symbol(name, expr.STATE, () if at in shared else self.axes) for at, name in each]

    def _scope(self, names: dict[str, Expr]) -> GroupScope:
        return GroupScope(names, axes=self.axes)

    def _node(self, formula: Expr) -> Node:
        self.scope.given[label := str(len(self.scope.given))] = formula
        return Node("given", label)

    def _replaced(self, tree: Node, picks: Picks, value: Node) -> Node:
        for axis, at in picks.items():
            is_there = self._node(arrays.only_in({axis: at}, ONE, ZERO).args[0])
            value = Node("call", "where", (is_there, value, tree))
        return value

    def _tree(self, key: Key, entry: Any) -> Node:
        if not isinstance(entry, dict):
            return tree_of(entry)
        given = by_group(self.experiment, key, entry, self.axes)
        tree = self._node(given.numbers)
        for picks, formula in given.formulas:
            tree = self._replaced(tree, picks, tree_of(formula))
        return tree

    def _scale(self, name: str) -> Expr:
        self.scales.append(name)
        return self.free(name, 1.0)

    def _one_value(self, key: Key, name: str, formula: Expr, picks: Picks, values: Any) -> float:
        """That of a formula in the picked groups, from which a study varies it."""
        chosen = restricted(key, arrays.picked(formula, picks), VARYING)
        found = evaluate(Writer().each(chosen), values)
        if np.ptp(found):
            remedy = "Pick along every axis, or vary the scale of the whole."
            raise SpecError(key, f"'{name}' has more than one value", remedy)
        return float(found[0])

    def _entries(self, formulas: dict[str, Typed]) -> dict[str, dict[str, Picks]]:
        """By parameter, its entries for single groups; the narrowest come last, and so prevail."""
        found: dict[str, dict[str, Picks]] = {}
        varied = [name for name in self.varied if not name.startswith("initial.")]
        for text in (text for text in [*formulas, *varied] if "[" in text):
            key = formulas[text][0] if text in formulas else ("parameters", text)
            stem, labels = split(text)
            if not (name := match(stem, formulas)):
                remedy = suggest(stem, formulas, f"Give '{stem}' a value for the other groups.")
                raise SpecError(key, f"'{stem}' is not a parameter", remedy)
            picks = picks_of(key, labels, self.axes)
            own = spelled_out(name, picks, self.axes)
            if text in formulas:
                formulas[own] = formulas.pop(text)
            else:
                nominal = self._nominal
                there = picks_of(key, labels, nominal.axes)
                value = self._one_value(
                    key, own, nominal.scope.names[name], there, nominal.parameters
                )
                formulas[own] = key, value
            found.setdefault(name, {})[own] = picks
        return {n: dict(sorted(each.items(), key=lambda e: len(e[1]))) for n, each in found.items()}

    def _declarations(self) -> tuple[dict[str, Typed], set[str]]:
        formulas, parameters = super()._declarations()
        entries = self._entries(formulas)
        parameters = {*parameters, *(own for each in entries.values() for own in each)}
        for name, (key, entry) in list(formulas.items()):
            if "[" in name:
                if isinstance(entry, dict):
                    formulas[name] = key, self._tree(key, entry)
                continue
            is_table, tree = isinstance(entry, dict), self._tree(key, entry)
            is_scaled = is_table
            if not is_table and is_plain_number(entry):
                if name not in entries:
                    continue
                tree = self._node(self.free(name, self.scope.compile(key, entry).value))
            elif not is_table and name in self.varied:
                nominal = self._nominal.scope.names[name]
                is_scaled = bool(nominal.axes or nominal.kinds & MATRIX)
            # An entry that a study varies is that group's value, whatever the scale.
            factor = self._node(self._scale(name) if is_scaled else ONE)
            tree = Node("chain", "", (factor, tree), ("*",)) if is_scaled else tree
            for own, picks in entries.get(name, {}).items():
                value = Node("name", own)
                value = value if own in self.varied else Node("chain", "", (factor, value), ("*",))
                tree = self._replaced(tree, picks, value)
            formulas[name] = key, tree
        return formulas, parameters

    def _definitions(self) -> tuple[dict[str, Expr], dict[str, Expr]]:
        derived, definitions = super()._definitions()
        for name in (name for name in self.scope.names if "[" in name):
            if self.scope.names[split(name)[0]].kinds & MATRIX:
                cause = f"'{split(name)[0]}' is a matrix, which has no value in one group"
                raise SpecError(("parameters", name), cause, "Change or scale the whole of it.")
        return derived, definitions

    def each(self, formula: Expr) -> list[Expr]:
        return [] if formula.kinds & MATRIX else self.writer.each(formula)

    def written(self, formulas: Mapping[Expr, Expr]) -> dict[Expr, Expr]:
        each = self.writer.each
        pairs = (
            zip(each(x), each(formula, x.axes), strict=True) for x, formula in formulas.items()
        )
        return {x: formula for pair in pairs for x, formula in pair}

    def fitted(self, key: Key, formula: Expr, state: Expr) -> Expr:
        if formula.axes and not state.axes:
            cause = f"'{state.value}' is shared, but this differs by {formula.axes[0].name}"
            raise SpecError(key, cause, "Add it up with sum(...), or pick a group.")
        return formula

    def end(self, key: Key, text: str) -> tuple[int, Picks]:
        """A compartment, and any groups of it, as in `S[young]`."""
        name, labels = split(text)
        at = index_of(key, name, self.compartments)
        if labels and not self.states[at].axes:
            raise SpecError(key, f"'{name}' is shared, and has no groups", f"Write just {name}.")
        return at, picks_of(key, labels, self.axes)

    def by_state(self, key: Key, formulas: Mapping[str, Any], without: int) -> dict[Expr, Expr]:
        found: dict[Expr, Expr] = {}
        entries = sorted(typed(key, formulas).items(), key=lambda entry: entry[0].count("["))
        for text, (place, entry) in entries:
            at, picks = self.end(place, text)
            state = self.states[at]
            formula = self.scope.compile(place, self._tree(place, entry), without)
            formula = self.fitted(place, formula, state)
            found[state] = arrays.only_in(picks, formula, found.get(state, ZERO))
        return found

    def varied_start(self, key: Key, at: int, formula: Expr, nominal: Expr) -> Expr:
        whole = f"initial.{self.compartments[at]}"
        if whole in self.varied and (nominal.axes or formula.axes):
            formula = self._scale(whole) * formula
        else:
            formula = super().varied_start(key, at, formula, nominal)
        for name in (name for name in self.varied if name.startswith(f"{whole}[")):
            picks = picks_of(key, split(name)[1], self.axes)
            value = self._one_value(key, name, nominal, picks, self.parameters)
            formula = arrays.only_in(picks, self.free(name, value), formula)
        return formula
