"""From a validated spec to a model."""

import math
from collections.abc import Mapping
from typing import Any

from nsfdcli.models import expr
from nsfdcli.models.decompose import decompose
from nsfdcli.models.evaluate import evaluate, value_of
from nsfdcli.models.expr import DYNAMIC, ZERO, Expr, T, number, substitute, symbol
from nsfdcli.models.flows import Flow, net_rates
from nsfdcli.models.intervals import Interval
from nsfdcli.models.model import Model, parameter
from nsfdcli.models.scope import Scope, Typed, match, restricted
from nsfdcli.spec import limits
from nsfdcli.spec.errors import Key, SpecError, shorten, suggest
from nsfdcli.spec.formula import parse
from nsfdcli.spec.load import Experiment

VARYING = DYNAMIC | expr.TIME | expr.SPACE


def typed(key: Key, formulas: Mapping[str, Any] | None) -> dict[str, Typed]:
    return {name: ((*key, name), formula) for name, formula in (formulas or {}).items()}


def index_of(key: Key, name: str, known: list[str], what: str = "compartment") -> int:
    if found := match(name, dict.fromkeys(known)):
        return known.index(found)
    raise SpecError(key, f"'{shorten(name)}' is not a {what}", suggest(name, known))


def _is_plain_number(formula: float | str) -> bool:
    tree = parse(formula).walk() if isinstance(formula, str) else ()
    return all(node.kind != "name" or node.text == "pi" for node in tree)


def _ends(key: Key, arrow: str) -> list[str]:
    ends = [end.strip() for end in arrow.split("->")]
    if len(ends) != 2 or ends[0] == ends[1]:
        remedy = "Write 'S -> I: rate', '-> S: births' or 'S ->: deaths'."
        raise SpecError(key, f"'{shorten(arrow)}' is not a flow between two places", remedy)
    return ends


class _Builder:
    def __init__(self, experiment: Experiment, varied: Mapping[str, Interval]) -> None:
        self.experiment, self.spec, self.model = experiment, experiment.spec, experiment.model
        self.varied = varied
        self.arrows = [
            (("model", "flows", at, arrow), arrow, rate)
            for at, entry in enumerate(self.model.flows or [])
            for arrow, rate in entry.items()
        ]
        self.compartments = self._compartments()
        self.states = [symbol(name, expr.STATE) for name in self.compartments]
        self.scope = Scope(dict(zip(self.compartments, self.states, strict=True)))
        self.parameters: dict[Expr, float] = {}

    def _compartments(self) -> list[str]:
        names = self.model.compartments or list(self.model.equations or ())
        if not names:
            remedy = "List them, as in 'compartments: [S, I, R]'."
            raise SpecError(("model", "compartments"), "the model has no compartments", remedy)
        if len(names) > limits.COMPARTMENTS:
            cause = f"{len(names):,} compartments pass the limit of {limits.COMPARTMENTS:,}"
            raise SpecError(("model", "compartments"), cause, "Merge some.")
        return names

    def _declarations(self) -> tuple[dict[str, Typed], set[str]]:
        """Parameters and named formulas, the spec's over the model's; and which are parameters."""
        formulas: dict[str, Typed] = {}
        parameters: set[str] = set()
        for prefix, layer in ((("model",), self.model), ((), self.spec)):
            inherited = dict(formulas)
            for section in ("parameters", "define"):
                for name, entry in typed((*prefix, section), getattr(layer, section)).items():
                    twice = section == "define" and name in layer.parameters
                    if twice and self.experiment.from_flag(("parameters", name)):
                        continue
                    if twice or name in self.compartments or name in self.model.accumulate:
                        raise SpecError(entry[0], f"'{name}' has two meanings", "Rename one.")
                    name = match(name, inherited) or name
                    formulas[name] = entry
                    (parameters.add if section == "parameters" else parameters.discard)(name)
        return formulas, parameters

    def _free(self, name: str, value: float) -> Expr:
        self.parameters[parameter(name)] = value
        return parameter(name)

    def _definitions(self) -> tuple[dict[str, Expr], dict[str, Expr]]:
        """The derived parameters and the named formulas."""
        formulas, parameters = self._declarations()
        for name, (key, text) in list(formulas.items()):
            if name in parameters and _is_plain_number(text):
                value = self.scope.compile(key, text).value
                self.scope.names[name] = self._free(name, value)
                del formulas[name]
        held = {name: formulas.pop(name) for name in self.varied if name in formulas}
        self.scope.names |= {name: parameter(name) for name in held}
        defined = self.scope.define(formulas)
        if held:
            nominal = build(self.experiment)
            for name, (key, _) in held.items():
                formula = restricted(key, nominal.scope.names[name], VARYING)
                self._free(name, value_of(formula, nominal.parameters))
        derived = {name: formula for name, formula in defined.items() if name in parameters}
        for name, formula in derived.items():
            key = formulas[name][0]
            if not math.isfinite(value_of(restricted(key, formula, VARYING), self.parameters)):
                raise SpecError(key, "the value is not finite", "Check the parameters in it.")
        return derived, {name: f for name, f in defined.items() if name not in parameters}

    def _dynamics(self) -> tuple[list[Expr], list[Flow]]:
        if self.model.equations:
            rates = self._by_compartment(
                ("model", "equations"), self.model.equations, complete=True
            )
            return rates, decompose(rates, self.states)
        flows = []
        for key, arrow, rate in self.arrows:
            source, target = (
                index_of(key, end, self.compartments) if end else None for end in _ends(key, arrow)
            )
            flows.append(Flow(source, target, self.scope.compile(key, rate)))
        return net_rates(flows, self.states), flows

    def _by_compartment(
        self, key: Key, formulas: Mapping[str, Any], without: int = 0, complete: bool = False
    ) -> list[Expr]:
        given = {
            index_of(place, name, self.compartments): self.scope.compile(place, formula, without)
            for name, (place, formula) in typed(key, formulas).items()
        }
        for at, name in enumerate(self.compartments):
            if complete and at not in given:
                raise SpecError(key, f"'{name}' has no equation", "Add one; 0 keeps it constant.")
        return [given.get(at, ZERO) for at in range(len(self.states))]

    def _initial(self) -> list[Expr] | None:
        own = self.spec.initial is not None
        key: Key = ("initial",) if own else ("model", "initial")
        formulas = self.spec.initial if own else self.model.initial
        if formulas is None:
            return None
        start = number(self.spec.time.start if self.spec.time else 0)
        initial = substitute(self._by_compartment(key, formulas, expr.PAST), {T: start})
        nominal = self._written_out(key, initial)
        for at, name in enumerate(self.compartments):
            if f"initial.{name}" in self.varied:
                value = value_of(restricted(key, nominal[at], expr.SPACE), self.parameters)
                initial[at] = self._free(f"initial.{name}", value)
        initial = self._written_out(key, initial)
        self._check_start(key, initial)
        return initial

    def _written_out(self, key: Key, initial: list[Expr]) -> list[Expr]:
        """One initial value may use another, as in `S: 1000 - I`."""
        for _ in range(len(initial) + 1):
            waiting = [at for at, value in enumerate(initial) if value.kinds & expr.STATE]
            if not waiting:
                return initial
            known = {
                s: v for s, v in zip(self.states, initial, strict=True) if not v.kinds & DYNAMIC
            }
            initial = substitute(initial, known)
        cause = "circular definition: this initial value needs itself"
        raise SpecError((*key, self.compartments[waiting[0]]), cause, "Give it a number.")

    def _check_start(self, key: Key, initial: list[Expr]) -> None:
        for name, value in zip(self.compartments, evaluate(initial, self.parameters), strict=True):
            if not math.isfinite(value) or (value < 0 and not self.model.signed):
                remedy = "Give zero or more, or declare the model 'signed: true'."
                raise SpecError((*key, name), f"the initial value is {value:g}", remedy)

    def build(self) -> Model:
        model = self.model
        derived, definitions = self._definitions()
        rates, flows = self._dynamics()
        accumulators = {}
        for name, (key, formula) in typed(("model", "accumulate"), model.accumulate).items():
            if name in self.compartments:
                raise SpecError(key, f"'{name}' has two meanings", "Rename one.")
            accumulators[name] = self.scope.compile(key, formula)
        initial = self._initial()
        disease_free = None
        if model.disease_free is not None:
            key = ("model", "disease_free")
            disease_free = self._by_compartment(key, model.disease_free, VARYING)
        ranges = {name: (value, value) for name, value in self.parameters.items()}
        return Model(
            compartments=self.compartments,
            infected=[
                index_of(("model", "infected"), n, self.compartments) for n in model.infected
            ],
            signed=model.signed,
            builtin=self.experiment.builtin,
            rates=rates,
            flows=flows,
            accumulators=accumulators,
            definitions=definitions,
            parameters=self.parameters,
            derived=derived,
            ranges=ranges | {parameter(name): span for name, span in self.varied.items()},
            initial=initial,
            disease_free=disease_free,
            scope=self.scope.extended({name: symbol(name, expr.STATE) for name in accumulators}),
        )


def build(experiment: Experiment, varied: Mapping[str, Interval] | None = None) -> Model:
    """The experiment's model. Each name in `varied` becomes an independent parameter."""
    return _Builder(experiment, varied or {}).build()
