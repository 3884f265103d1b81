"""Thresholds as a step sees them: on one side throughout, or sliding along them.

A threshold's level g is the difference of the two sides of its condition. Where the rates on both
sides drive the state back to g = 0, it slides along there (Filippov 1964). The rates are then a
mixture, with the share `above` of those that hold where g > 0, such that g' = 0.

Where the condition reaches only g'', as one on I does through E, the state spirals in on g = 0 with
ever faster flips. Once the spiral is within the tolerance, g'' = -2 w g' - w^2 g takes its place.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from nsfdcli.formulas import expr
from nsfdcli.formulas.calculus import along
from nsfdcli.formulas.expr import MODE, ONE, ZERO, Expr, T, apply, nodes, substitute, symbol, where
from nsfdcli.formulas.surfaces import orientation
from nsfdcli.formulas.thresholds import moves, tests_for_empty, thresholds
from nsfdcli.models.model import Model, parameter
from nsfdcli.schemes.adaptive.tolerance import RELATIVE, TRACE

FIXED_STEP = parameter("clock.step")  # zero where the steps are adaptive

_ALL_BUT_EMPTY = 1e-9  # of a trace; a positive scheme only comes close to emptying a compartment
_TIGHTEST_SPIRAL = 1e-9  # of the level's size; round-off would swamp a tighter one
_LINEAR = ("+", "-", "neg", "dot", "mix", "gather")
_WAVES = ("sin", "cos", "tan")
_JUST_PAST = 1e-13  # of a whole number, so that it lies on its own stair
_PARTIAL = ("sqrt", "^", "log", "log1p", "log10", "asin", "acos", "acosh", "atanh")


@dataclass(eq=False)
class Threshold:
    number: int
    low: Expr
    high: Expr
    # For each condition that flips here, whether it holds where `high` is above `low`.
    conditions: dict[Expr, bool] = field(default_factory=dict)
    order: int = 0  # of the first derivative of the level that its conditions change, if 1 or 2

    def symbol(self, name: str) -> Expr:
        """`side` is -1, 0 or 1; `slides` is a flag; `above` is the share in the latest step."""
        return symbol((name, self.number), MODE, expr.joined(self.low.axes, self.high.axes))

    def holds_above(self, condition: Expr) -> Expr:
        return expr.number(self.conditions[condition])

    def holds(self, condition: Expr) -> Expr:
        side = self.symbol("side")
        return apply(condition.op, 0, side if self.conditions[condition] else -side)


def _is_linear(node: Expr, depends: set[Expr]) -> bool:
    """In those of its arguments that are among `depends`."""
    which = [arg in depends for arg in node.args]
    if node.op in ("/", "share"):
        return not which[1]
    if node.op == "where":
        return not which[0]
    return not all(which) if node.op == "*" else node.op in _LINEAR


def _past_its_range(formulas: list[Expr]) -> list[Expr]:
    """A step may take a branch such as sqrt(I - 100) too far. The other then stands in."""

    def guarded(branch: Expr, other: Expr) -> Expr:
        may_fail = any(node.op in _PARTIAL for node in nodes([branch]))
        return where(apply("==", branch, branch), branch, other) if may_fail else branch

    new: dict[Expr, Expr] = {}
    for node in nodes(formulas, lambda node: node.kinds & MODE):
        args = [new.get(arg, arg) for arg in node.args]
        if node.op == "where" and args[0].kinds & MODE:
            new[node] = where(args[0], guarded(*args[1:]), guarded(args[2], args[1]))
        elif args and node.kinds & MODE:
            new[node] = apply(node.op, *args)
    return [new.get(formula, formula) for formula in formulas]


def _stairs(model: Model) -> dict[Expr, Expr]:
    """The floors that a run locates: in an event's condition, or moved by what an event sets.

    Each has a condition that holds where it is even.
    """
    watched = (n for n in nodes(model.triggers) if n.kinds & expr.DYNAMIC)
    shifted = (n for n in nodes([*model.formulas, *model.triggers]) if n.kinds & expr.SETTING)
    floors = [n for n in dict.fromkeys([*watched, *shifted]) if n.op == "floor" and moves(n)]
    heights = (n.args[0] + _JUST_PAST * (1 + apply("abs", n.args[0])) for n in floors)
    waves = (1 + apply("sin", math.pi * height) for height in heights)
    return {n: wave >= ONE for n, wave in zip(floors, waves, strict=True)}


def _distinct(model: Model, conditions: list[Expr]) -> list[Threshold]:
    """Conditions in the rates that flip together must slide together."""
    found: dict[frozenset[Expr], Threshold] = {}
    rivals: dict[frozenset[Expr], list[Threshold]] = {}  # by what their levels read
    in_rates = {*model.thresholds}
    for condition in dict.fromkeys(conditions):
        low, high = condition.args
        if own := found.get(frozenset(condition.args)):
            own.conditions[condition] = low is own.low
            continue
        reads = frozenset(expr.symbols([condition], expr.DYNAMIC | expr.TIME))
        others = rivals.setdefault(reads, []) if condition in in_rates else []
        for other in others:
            if way := orientation(other.high - other.low, high - low, model.ranges):
                other.conditions[condition] = way > 0
                break
        else:
            others.append(Threshold(len(found), low, high, {condition: True}))
            found[frozenset(condition.args)] = others[-1]
    return list(found.values())


class Thresholds:
    """Those of a model's rates and of its events' conditions."""

    def __init__(self, model: Model) -> None:
        self.model, self._rates = model, dict(zip(model.variables, model.formulas, strict=True))
        stairs = _stairs(model)
        conditions = [*model.thresholds, *thresholds(model.triggers), *stairs.values()]
        self.each = _distinct(model, conditions)
        self._crisp = {c: each.holds(c) for each in self.each for c in each.conditions}
        self._floors = {}
        for node, is_even in stairs.items():  # within half a stair of the one that the run is on
            even, odd = (2 * apply("floor", (node.args[0] + half) / 2) for half in (0.5, -0.5))
            self._floors[node] = where(self._crisp[is_even], even, odd + 1)
        self._crisp |= self._floors
        self._marks = {c: symbol(("holds", c), MODE, c.axes) for c in model.thresholds}
        for each in self.each:
            each.order = self._order(each)

    def _reads(self, formulas: Sequence[Expr]) -> dict[Expr, Expr]:
        """The rates of the variables in these."""
        return {x: self._rates[x] for x in expr.symbols(formulas, expr.STATE)}

    def _order(self, threshold: Threshold) -> int:
        own = {*threshold.conditions} & self._marks.keys()
        formulas = [threshold.low, threshold.high]
        for order in (1, 2) if own else ():
            formulas = [*self._reads(formulas).values()]
            if own.intersection(nodes(formulas)):
                return order
        return 0

    @cached_property
    def sliding(self) -> list[Threshold]:
        return [each for each in self.each if each.order]

    def crisp(self, formula: Expr) -> Expr:
        """With each condition true or false, by the side that the run is on."""
        return substitute([formula], self._crisp)[0]

    def level(self, threshold: Threshold) -> Expr:
        model, sides = self.model, [threshold.low, threshold.high]
        may_empty = not model.signed and tests_for_empty(next(iter(threshold.conditions)))
        if may_empty and any(model.states[at] in sides for at in model.network.unbounded):
            sides[sides.index(ZERO)] = _ALL_BUT_EMPTY * TRACE
        return self.crisp(sides[1]) - self.crisp(sides[0])

    def size(self, threshold: Threshold) -> Expr:
        return expr.total(apply("abs", self.crisp(x)) for x in (threshold.low, threshold.high))

    def _mixed(self, formulas: list[Expr], threshold: Threshold) -> list[Expr]:
        """Each part that is not linear in its conditions is mixed whole."""
        marks = {self._marks[c]: c for c in threshold.conditions if c in self._marks}
        above = {mark: threshold.holds_above(c) for mark, c in marks.items()}
        below = {mark: ONE - value for mark, value in above.items()}
        crisp = {mark: self._crisp[c] for mark, c in marks.items()}
        share, depends, new = threshold.symbol("above"), {*marks}, dict[Expr, Expr]()
        for node in nodes(formulas, lambda node: node.kinds & MODE):
            if node in marks or depends.intersection(node.args):
                if node not in marks and _is_linear(node, depends):
                    new[node] = apply(node.op, *(new.get(arg, arg) for arg in node.args))
                else:
                    up, down, plain = (substitute([node], v)[0] for v in (above, below, crisp))
                    mixture = share * up + (1 - share) * down
                    new[node] = where(threshold.symbol("slides"), mixture, plain)
                depends.add(node)
        return [new.get(formula, formula) for formula in formulas]

    def _held(self, formulas: Sequence[Expr], fixed: Mapping[Expr, Expr]) -> list[Expr]:
        """With the shares of the latest step, and these values of some conditions."""
        found = _past_its_range(substitute(formulas, self._marks | self._floors | dict(fixed)))
        for threshold in self.sliding:
            found = self._mixed(found, threshold)
        return substitute(found, {mark: self._crisp[c] for c, mark in self._marks.items()})

    def slope(self, formula: Expr, fixed: Mapping[Expr, Expr] | None = None) -> Expr:
        """Along the solution. Delayed values count as constant."""
        rates = self._reads([formula])
        direction = zip(rates, self._held([*rates.values()], fixed or {}), strict=True)
        return along([formula], {**dict(direction), T: ONE})[0]

    def _drives(self, threshold: Threshold) -> tuple[Expr, Expr]:
        level, own = self.level(threshold), self._marks.keys() & threshold.conditions
        above = {condition: threshold.holds_above(condition) for condition in own}
        sides = above, {condition: ONE - value for condition, value in above.items()}
        moved = level if threshold.order == 1 else self.slope(level)
        up, down = (self.slope(moved, side) for side in sides)
        if threshold.order == 1:
            return up, down
        spiral = apply("max", RELATIVE, _TIGHTEST_SPIRAL) * (self.size(threshold) + TRACE)
        adaptive = apply("sqrt", apply("abs", up - down) / (8 * spiral))
        w = where(FIXED_STEP > 0, 0.5 / FIXED_STEP, adaptive)
        damping = w * (2 * moved + w * level)
        return up + damping, down + damping

    @cached_property
    def drives(self) -> dict[Threshold, tuple[Expr, Expr]]:
        """What must be zero while it slides, by the rates above it and by those below."""
        return {each: self._drives(each) if each.order else (ZERO, ZERO) for each in self.each}

    def share(self, threshold: Threshold) -> Expr:
        up, down = self.drives[threshold]
        return apply("min", apply("max", apply("share", down, down - up), 0), 1)

    @cached_property
    def lagging(self) -> list[Threshold]:
        """Those whose share depends on another's, which is a step old."""
        shares = {each.symbol("above") for each in self.sliding}
        return [each for each in self.sliding if shares.intersection(nodes(self.drives[each]))]

    @cached_property
    def wavy(self) -> list[Threshold]:
        """Those whose level can turn many times while the state hardly bends."""
        return [
            each
            for each in self.each
            if any(node.op in _WAVES and moves(node) for node in nodes([each.low, each.high]))
            and not (each.low.kinds | each.high.kinds) & expr.PAST
        ]

    def __call__(self, formulas: Sequence[Expr]) -> list[Expr]:
        """The formulas within a step."""
        if not self._floors and self._marks.keys().isdisjoint(thresholds(formulas)):
            return list(formulas)
        shares = {each.symbol("above"): self.share(each) for each in self.sliding}
        return substitute(self._held(formulas, {}), shares)
