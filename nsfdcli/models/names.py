"""What each name in a spec stands for: a compartment, a parameter, a position or a formula."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import evaluate, value_of
from nsfdcli.formulas.expr import DYNAMIC, ZERO, Axes, Expr, symbol
from nsfdcli.formulas.intervals import Interval
from nsfdcli.formulas.scope import Scope, Typed, match, restricted, tree_of
from nsfdcli.models.model import parameter
from nsfdcli.models.space import POSITION
from nsfdcli.models.tables import tables_of
from nsfdcli.spec import limits
from nsfdcli.spec.errors import Key, SpecError, shorten, suggest
from nsfdcli.spec.formula import Node
from nsfdcli.spec.load import Experiment

VARYING = DYNAMIC | expr.TIME | expr.SPACE


def typed(key: Key, formulas: Mapping[str, Any] | None) -> dict[str, Typed]:
    return {name: ((*key, name), formula) for name, formula in (formulas or {}).items()}


def index_of(key: Key, name: str, known: list[str], what: str = "compartment") -> int:
    if found := match(name, dict.fromkeys(known)):
        return known.index(found)
    raise SpecError(key, f"'{shorten(name)}' is not a {what}", suggest(name, known))


def is_plain_number(formula: float | str | Node) -> bool:
    tree = tree_of(formula).walk()
    return all(node.kind not in ("name", "given") or node.text == "pi" for node in tree)


def _refuse_groups(formulas: Mapping[str, Typed]) -> None:
    for name, (key, entry) in formulas.items():
        if isinstance(entry, dict) or "[" in name:
            remedy = "Give a single value, or add 'groups' to the model."
            raise SpecError(key, "this is a value by group, and the model has no groups", remedy)


class Names:
    """Each name in `varied` is an independent parameter, whatever the spec makes it of."""

    axes: Axes = ()

    def __init__(self, experiment: Experiment, varied: Mapping[str, Interval]) -> None:
        self.experiment, self.spec, self.model = experiment, experiment.spec, experiment.model
        self.varied = varied
        self.origin = self.spec.time.start if self.spec.time else 0.0
        self.compartments = self._compartments()
        self.states = self._states()
        self.infected = [
            index_of(("model", "infected"), name, self.compartments) for name in self.model.infected
        ]
        states = dict(zip(self.compartments, self.states, strict=True))
        self.scope = self._scope(states | self._position())
        self.parameters: dict[Expr, float] = {}
        self.tables = tables_of(experiment, self.origin)
        self.constants: set[str] = set()  # the names of all parameters
        self._formulas: dict[str, Typed] = {}  # of the derived ones, and the named formulas
        self.derived, self.definitions = self._definitions()

    @property
    def ranges(self) -> dict[Expr, Interval]:
        fixed = {name: (value, value) for name, value in self.parameters.items()}
        return fixed | {parameter(name): span for name, span in self.varied.items()}

    def replace_parameters(self, settings: Mapping[str, Expr]) -> None:
        """By what events set. A parameter that is derived from one of those follows it."""
        self.scope.names |= settings
        defined = self.scope.define({n: f for n, f in self._formulas.items() if n not in settings})
        self.derived = {
            name: formula
            for name, formula in defined.items()
            if name in self.derived and not formula.kinds & expr.SETTING
        }
        self.definitions = {n: f for n, f in defined.items() if n not in self.derived}

    def _states(self) -> list[Expr]:
        return [symbol(name, expr.STATE) for name in self.compartments]

    def _scope(self, names: dict[str, Expr]) -> Scope:
        return Scope(names)

    def each(self, formula: Expr) -> list[Expr]:
        """The formula in each of its groups."""
        return [formula]

    def written(self, formulas: Mapping[Expr, Expr]) -> dict[Expr, Expr]:
        """Formulas by state, for each group of each."""
        return dict(formulas)

    def varied_start(self, key: Key, at: int, formula: Expr, nominal: Expr) -> Expr:
        """A compartment's initial value, made free if a study varies it."""
        if (name := f"initial.{self.compartments[at]}") not in self.varied:
            return formula
        [plain] = self.each(restricted(key, nominal, expr.SPACE))
        return self.free(name, value_of(plain, self.parameters))

    def _position(self) -> dict[str, Expr]:
        spec, model = self.spec, self.model
        axes = POSITION[: 2 if spec.space.y else 1] if spec.space else ()
        declared = {*self.compartments, *model.accumulate, *model.parameters, *model.define}
        for name in (x.value for x in axes):
            if name in declared | {*spec.parameters, *spec.define}:
                cause = f"'{name}' is a position in space"
                raise SpecError(("space", name), cause, "Rename the model's own.")
        return {x.value: x for x in axes}

    def by_state(self, key: Key, formulas: Mapping[str, Any], without: int) -> dict[Expr, Expr]:
        """The formulas of those compartments that have one."""
        found = {}
        _refuse_groups(typed(key, formulas))
        for name, (place, formula) in typed(key, formulas).items():
            state = self.states[index_of(place, name, self.compartments)]
            found[state] = self.scope.compile(place, formula, without)
        return found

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
                    is_variable = name in self.compartments or name in self.model.accumulate
                    if is_variable or (twice and layer is self.model):
                        raise SpecError(entry[0], f"'{name}' has two meanings", "Rename one.")
                    name = match(name, inherited) or name
                    formulas[name] = entry
                    if section == "parameters":
                        parameters.add(name)
                    else:
                        parameters.discard(name)
        for name, table in self.tables.items():
            is_own = name in self.spec.parameters or name in self.spec.define
            if is_own or name in self.compartments or name in self.model.accumulate:
                raise SpecError(("tables", name), f"'{name}' has two meanings", "Rename one.")
            name = match(name, formulas) or name
            formulas.pop(name, None)
            parameters.discard(name)
            self.scope.names[name] = table.formula
        return formulas, parameters

    def free(self, name: str, value: float) -> Expr:
        self.parameters[parameter(name)] = value
        return parameter(name)

    def _definitions(self) -> tuple[dict[str, Expr], dict[str, Expr]]:
        """The derived parameters and the named formulas."""
        formulas, parameters = self._declarations()
        if not self.model.groups:
            _refuse_groups(formulas)
        for name, (key, text) in list(formulas.items()):
            if name in parameters and is_plain_number(text):
                value = self.scope.compile(key, text).value
                self.scope.names[name] = self.free(name, value)
                del formulas[name]
        waiting = [name for name in self.varied if parameter(name) not in self.parameters]
        held = {name: formulas.pop(name) for name in waiting if name in formulas}
        self.scope.names |= {name: parameter(name) for name in held}
        self.constants, self._formulas = parameters, formulas
        defined = self.scope.define(formulas)
        if held:
            nominal = type(self)(self.experiment, {})
            self.scope.used |= nominal.scope.used
            for name, (key, _) in held.items():
                formula = nominal.each(restricted(key, nominal.scope.names[name], VARYING))[0]
                self.free(name, value_of(formula, nominal.parameters))
        derived = {name: formula for name, formula in defined.items() if name in parameters}
        for name, formula in derived.items():
            key = formulas[name][0]
            values = evaluate(self.each(restricted(key, formula, VARYING)), self.parameters)
            if not np.isfinite(values).all():
                raise SpecError(key, "the value is not finite", "Check the parameters in it.")
        return derived, {name: f for name, f in defined.items() if name not in parameters}

    def by_compartment(self, key: Key, formulas: Mapping[str, Any], without: int) -> list[Expr]:
        given = self.by_state(key, formulas, without)
        return [given.get(state, ZERO) for state in self.states]
