"""From a validated spec to a model."""

import math
from collections.abc import Mapping
from typing import Any

from nsfdcli.models import beginning, expr
from nsfdcli.models.decompose import decompose
from nsfdcli.models.evaluate import evaluate, value_of
from nsfdcli.models.expr import DYNAMIC, ZERO, Expr, T, number, substitute, symbol
from nsfdcli.models.flows import Flow, net_rates
from nsfdcli.models.integrals import Integral
from nsfdcli.models.intervals import Interval, bounds
from nsfdcli.models.model import Model, parameter
from nsfdcli.models.past import negative_delay, pasts
from nsfdcli.models.scope import Scope, Typed, match, restricted
from nsfdcli.models.space import POSITION, Space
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
        self.varied, self.start = varied, self.spec.time.start if self.spec.time else 0.0
        self.arrows = [
            (("model", "flows", at, arrow), arrow, rate)
            for at, entry in enumerate(self.model.flows or [])
            for arrow, rate in entry.items()
        ]
        self.compartments = self._compartments()
        self.states = [symbol(name, expr.STATE) for name in self.compartments]
        self.scope = Scope(dict(zip(self.compartments, self.states, strict=True)))
        self.parameters: dict[Expr, float] = {}
        self.position = (
            {x.value: x for x in POSITION[: 2 if self.spec.space.y else 1]}
            if self.spec.space
            else {}
        )
        for name in self.position:
            declared = (
                self.compartments,
                self.model.accumulate,
                self.model.parameters,
                self.model.define,
                self.spec.parameters,
                self.spec.define,
            )
            if any(name in names for names in declared):
                raise SpecError(
                    ("space", name), f"'{name}' is a position in space", "Rename the model's own."
                )
        self.scope.names |= self.position

    def _compartments(self) -> list[str]:
        names = self.model.compartments or list(self.model.equations or self.model.integrals or ())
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
            self.scope.used |= nominal.scope.used
            for name, (key, _) in held.items():
                formula = restricted(key, nominal.scope.names[name], VARYING)
                self._free(name, value_of(formula, nominal.parameters))
        derived = {name: formula for name, formula in defined.items() if name in parameters}
        for name, formula in derived.items():
            key = formulas[name][0]
            if not math.isfinite(value_of(restricted(key, formula, VARYING), self.parameters)):
                raise SpecError(key, "the value is not finite", "Check the parameters in it.")
        return derived, {name: f for name, f in defined.items() if name not in parameters}

    def _integrals(self) -> list[Integral]:
        key, given = ("model", "integrals"), self.model.integrals
        if not given:
            return []
        if {*given} != {*self.compartments} or self.model.accumulate:
            cause = "an integral model has one equation for each compartment, and no accumulators"
            raise SpecError(key, cause, "Remove what is extra.")
        barred = {"forcing": DYNAMIC, "kernel": DYNAMIC, "rate": expr.PAST}
        return [
            Integral(
                *(
                    self.scope.compile((*key, name, part), getattr(given[name], part), barred[part])
                    for part in barred
                )
            )
            for name in self.compartments
        ]

    def _dynamics(self, integrals: list[Integral]) -> tuple[list[Expr], list[Flow]]:
        if integrals:
            # At rest, x = forcing + mass * rate. These flows have the same equilibria and R0.
            gains = [
                part.late_forcing(self.parameters) + part.mass * part.rate for part in integrals
            ]
            flows = [Flow(None, at, gain) for at, gain in enumerate(gains)]
            flows += [Flow(at, None, x) for at, x in enumerate(self.states)]
            return net_rates(flows, self.states), flows
        if self.model.equations:
            rates = self._by_compartment(
                ("model", "equations"), self.model.equations, complete=True
            )
            return rates, decompose(rates, self.states, self.parameters)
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

    def _space(self, remembers: bool) -> Space | None:
        given, key = self.spec.space, ("space",)
        if given is None:
            return None
        if remembers:
            cause = "space cannot be combined with delays, switch(t) or integrals"
            raise SpecError(key, cause, "Use a chain of compartments in place of the memory.")
        diffusion = self._by_compartment((*key, "diffusion"), given.diffusion, VARYING)
        beginning.check(
            (*key, "diffusion"),
            dict(zip(self.states, diffusion, strict=True)),
            self.parameters,
            False,
        )
        fixed = {}
        for name, (place, formula) in typed(
            (*key, "boundary", "fixed"), getattr(given.boundary, "fixed", {})
        ).items():
            fixed[index_of(place, name, self.compartments)] = self.scope.compile(
                place, formula, DYNAMIC
            )
        extents = [(ends[0], ends[1]) for ends in (given.x, given.y) if ends]
        space = Space(extents, given.step, diffusion, given.boundary == "periodic", fixed)
        here = {**self.parameters, **space.coordinates(), T: self.start}
        beginning.check(
            (*key, "boundary", "fixed"),
            {self.states[at]: f for at, f in fixed.items()},
            here,
            self.model.signed,
        )
        return space

    def _history(self) -> dict[Expr, Expr]:
        history = {}
        for name, (key, formula) in typed(("history",), self.spec.history).items():
            state = self.states[index_of(key, name, self.compartments)]
            history[state] = self.scope.compile(key, formula, DYNAMIC)
        return history

    def _initial(
        self, history: dict[Expr, Expr], integrals: list[Integral], space: Space | None
    ) -> list[Expr] | None:
        own = self.spec.initial is not None
        key: Key = ("initial",) if own else ("model", "initial")
        formulas = self.spec.initial if own else self.model.initial
        if formulas is None and not (history or integrals):
            return None
        initial = self._by_compartment(key, formulas or {}, expr.PAST)
        if not own:
            initial = [history.get(x, value) for x, value in zip(self.states, initial, strict=True)]
        if integrals:
            if formulas is not None or any(name.startswith("initial.") for name in self.varied):
                cause = "an integral equation starts at the value of its forcing"
                raise SpecError(key, cause, "Remove 'initial', and change the forcing.")
            key, initial = ("model", "integrals"), [part.forcing for part in integrals]
        initial = substitute(initial, {T: number(self.start)})
        nominal = beginning.written_out(key, self.states, initial)
        for at, name in enumerate(self.compartments):
            if f"initial.{name}" in self.varied:
                value = value_of(restricted(key, nominal[at], expr.SPACE), self.parameters)
                initial[at] = self._free(f"initial.{name}", value)
        initial = beginning.written_out(key, self.states, initial)
        here = {**self.parameters, **(space.coordinates() if space else {})}
        beginning.check(key, dict(zip(self.states, initial, strict=True)), here, self.model.signed)
        return initial

    def _check_memory(self, model: Model) -> None:
        lengths = evaluate(model.delays, self.parameters)
        for delay, length in zip(model.delays, lengths, strict=True):
            if not length >= 0:
                raise negative_delay(
                    ("parameters", str(delay.value)) if not delay.args else ("model",), length
                )
            if delay.op == "symbol" and model.ranges[delay][0] < 0:
                raise negative_delay((), model.ranges[delay][0])
        if model.history:
            if not pasts([*model.formulas, *model.definitions.values()]) and not self.spec.record:
                raise SpecError(("history",), "the model has no delay", "Give 'initial' instead.")
            beginning.check_history(
                model.history, self.parameters, self.start, max(lengths, default=0), model.signed
            )

    def _switches(self, formulas: list[Expr]) -> float | list[float] | None:
        given = self.spec.time.switches if self.spec.time else None
        if not any(symbol.value.daily for symbol in pasts(formulas)):
            return given
        if given not in (None, 1):
            cause = "the model holds values from floor(t), which switches at whole times"
            raise SpecError(("time", "switches"), cause, "Write switch(t) in its place.")
        return 1.0

    def build(self) -> Model:
        model = self.model
        derived, definitions = self._definitions()
        integrals, history = self._integrals(), self._history()
        rates, flows = self._dynamics(integrals)
        accumulators = {}
        for name, (key, formula) in typed(("model", "accumulate"), model.accumulate).items():
            if name in self.compartments:
                raise SpecError(key, f"'{name}' has two meanings", "Rename one.")
            accumulators[name] = self.scope.compile(key, formula)
        space = self._space(bool(integrals or pasts([*rates, *accumulators.values()])))
        initial = self._initial(history, integrals, space)
        disease_free = None
        if model.disease_free is not None:
            key = ("model", "disease_free")
            disease_free = self._by_compartment(key, model.disease_free, VARYING)
        ranges = {name: (value, value) for name, value in self.parameters.items()}
        ranges |= {parameter(name): span for name, span in self.varied.items()}
        for part in integrals:
            ranges[part.mass] = (
                0 if bounds([part.kernel], ranges | {T: (0, math.inf)})[0][0] >= 0 else -math.inf,
                math.inf,
            )
        built = Model(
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
            ranges=ranges,
            initial=initial,
            disease_free=disease_free,
            scope=self.scope.extended({name: symbol(name, expr.STATE) for name in accumulators}),
            origin=self.start,
            history=history,
            switches=self._switches([*rates, *accumulators.values()]),
            integrals=integrals,
            space=space,
        )
        self._check_memory(built)
        return built


def build(experiment: Experiment, varied: Mapping[str, Interval] | None = None) -> Model:
    """The experiment's model. Each name in `varied` becomes an independent parameter."""
    return _Builder(experiment, varied or {}).build()
