"""A control problem as formulas. Each integral in it becomes one more accumulator of the model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.calculus import derivatives
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import ZERO, Expr, T, number, substitute, symbol, symbols
from nsfdcli.formulas.past import pasts
from nsfdcli.formulas.scope import Function
from nsfdcli.formulas.thresholds import of_rates
from nsfdcli.models.build import build
from nsfdcli.models.model import Model, parameter
from nsfdcli.models.names import VARYING
from nsfdcli.models.stays.reading import require_kept
from nsfdcli.spec.errors import Key, SpecError
from nsfdcli.spec.load import Experiment
from nsfdcli.studies import plans
from nsfdcli.studies.columns import scope_of
from nsfdcli.studies.varied import build_varied, varied_names

KEY = ("control",)
_MOST_COMPARTMENTS, _MOST_CONTROLS = 200, 20


@dataclass(frozen=True)
class Limit:
    """It asks that `low` be at most `high`, or equal to it."""

    text: str
    low: Expr
    high: Expr
    is_equality: bool
    at_all_times: bool


def _refuse_unfit(model: Model) -> None:
    faults = [
        (model.kind != "ordinary", f"it takes ordinary models, and not {model.kind_in_words}"),
        (model.events, "it takes no events"),
        (model.thresholds, "a rate jumps with the state, so the objective has no gradient"),
        (model.size > _MOST_COMPARTMENTS, f"it is limited to {_MOST_COMPARTMENTS} compartments"),
    ]
    for is_there, cause in faults:
        if is_there:
            remedy = "Simplify the model, or compare fixed policies with 'nsfd sweep'."
            raise SpecError(KEY, f"optimal control cannot be used here: {cause}", remedy)


class Problem:
    """The objective, the cost, the burden and the limits are formulas of the state at the end."""

    def __init__(self, experiment: Experiment) -> None:
        self.spec = spec = experiment.spec
        self.given = given = plans.section(spec.control, "control")
        self.time, nominal = plans.time_of(spec), build(experiment)
        plans.require_start(nominal)
        _refuse_unfit(nominal)
        self.names = varied_names((*KEY, "vary"), given.vary, nominal)
        self.bounds: Array = np.array([*given.vary.values()])
        self.controls = [*map(parameter, self.names)]
        model = build_varied(experiment, (*KEY, "vary"), self.names, self.bounds)
        self.resting = np.array([model.parameters[u] for u in self.controls])
        spans = np.column_stack([self.bounds, self.resting])
        widest = zip(self.controls, spans.min(axis=1), spans.max(axis=1), strict=True)
        self.plain = model = replace(model, ranges=model.ranges | {u: (a, b) for u, a, b in widest})
        self._integrals: dict[Expr, Expr] = {}  # for each integrand, its accumulator
        self._ends: dict[Expr, Expr] = {}  # what the symbol of each reduction stands for
        reductions = {"integral": self._integral, "final": self._final}
        functions = {name: Function(each, f"{name}(I)") for name, each in reductions.items()}
        self._scope = scope_of(model, spec, KEY, {}).extended({}, functions)
        self.sign, goal = (1, "minimise") if given.maximise is None else (-1, "maximise")
        self.objective = self._reduced((*KEY, goal), getattr(given, goal))
        self.limits = [each for at in range(len(given.subject_to)) for each in self._limits(at)]
        ledger = [] if given.cost is None else ["cost", "burden"]
        self.ledger = [self._reduced((*KEY, name), getattr(given, name)) for name in ledger]
        added = {x.value: integrand for integrand, x in self._integrals.items()}
        self.model = replace(model, accumulators=model.accumulators | added, groups=None)
        self._check_controls()

    def _placed(self, formula: Expr, meaning: Expr) -> Expr:
        if formula.kinds & expr.STEP or pasts([formula]):
            cause = "a reduction cannot hold another, or a delayed value"
            raise SpecError((), cause, "Move it outside.")
        if of_rates([formula], self.plain.signed):
            cause = "this jumps with the state, so it has no gradient"
            raise SpecError((), cause, "Use a smooth penalty, or a limit under 'subject_to'.")
        require_kept(self.plain, (), [formula])
        self._ends[name := symbol(("reduced", len(self._ends)), expr.STEP)] = meaning
        return name

    def _integral(self, formula: Expr) -> Expr:
        own = symbol(f"integral {len(self._integrals) + 1}", expr.STATE)
        return self._placed(formula, self._integrals.setdefault(formula, own))

    def _final(self, formula: Expr) -> Expr:
        if {*symbols([formula], expr.PARAMETER)} & {*self.controls}:
            raise SpecError((), "a control has no final value of its own", "Use integral(...).")
        return self._placed(formula, substitute([formula], {T: number(self.time.end)})[0])

    def _varies(self, formula: Expr) -> bool:
        return bool(
            formula.kinds & VARYING or {*symbols([formula], expr.PARAMETER)} & {*self.controls}
        )

    def _at_end(self, key: Key, formula: Expr) -> Expr:
        if self._varies(formula):
            remedy = "Put what changes inside integral(...) or final(...)."
            raise SpecError(key, "this formula changes during a run", remedy)
        return substitute([formula], self._ends)[0]

    def _reduced(self, key: Key, text: float | str) -> Expr:
        return self._at_end(key, self._scope.compile(key, text))

    def _limits(self, at: int) -> Iterator[Limit]:
        key, text = (*KEY, "subject_to", at), self.given.subject_to[at]
        whole = self._scope.compile(key, text)
        for part in expr.nodes([whole], lambda node: node.op == "*"):
            if part.op == "*":
                continue
            at_all_times = not part.kinds & expr.STEP
            if part.op not in ("<", "<=", "==") or (at_all_times and not self._varies(part)):
                remedy = "Write it as in integral(u) <= 10, or I <= 0.1."
                raise SpecError(key, "this is no comparison of something that a run gives", remedy)
            if at_all_times and part.op == "==":
                raise SpecError(
                    key, "an equality cannot be asked for at all times", "Use <= or >=."
                )
            low, high = (side if at_all_times else self._at_end(key, side) for side in part.args)
            yield Limit(str(text), low, high, part.op == "==", at_all_times)

    def _check_controls(self) -> None:
        sides = [side for limit in self.limits for side in (limit.low, limit.high)]
        used = symbols([*self.model.formulas, *sides], expr.PARAMETER)
        first = symbols(self.model.initial or [], expr.PARAMETER)
        if len(self.controls) > _MOST_CONTROLS:
            raise SpecError(
                (*KEY, "vary"), f"the limit is {_MOST_CONTROLS} controls", "Merge some."
            )
        for typed, u in zip(self.given.vary, self.controls, strict=True):
            key = (*KEY, "vary", typed)
            if u in first:
                raise SpecError(key, f"the start depends on '{u.value}'", "Control a rate.")
            if u not in used and self.plain.groups and u.value in self.plain.groups.scales:
                cause = f"'{u.value}' would scale values by group that are zero or unused"
                remedy = f"Give it one value for all, or vary each group, as '{u.value}[LABEL]'."
                raise SpecError(key, cause, remedy)
            if u not in used:
                raise SpecError(key, f"no formula uses '{u.value}'", "Put it into a rate.")

    @property
    def is_affine(self) -> list[bool]:
        """For each control, whether the Hamiltonian is linear in it. Its optimum then jumps."""
        sides = [side for limit in self.limits for side in (limit.low, limit.high)]
        read = symbols([self.objective, *sides], expr.STATE)
        model = self.model
        running = (
            rate
            for x, rate in zip(model.totals, model.accumulators.values(), strict=True)
            if x in read
        )
        formulas = [*model.rates, *running]
        second = (derivatives(derivatives(formulas, u), u) for u in self.controls)
        return [all(each is ZERO for each in slopes) for slopes in second]
