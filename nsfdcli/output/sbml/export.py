"""A model as SBML Level 3 Version 2. Compartments are amounts of species, and flows reactions."""

import math
import re
from collections.abc import Iterator
from typing import Any

import libsbml

from nsfdcli.formats.sbml.document import NAMESPACE
from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import value_of
from nsfdcli.formulas.expr import Expr, T, substitute, symbol, symbols
from nsfdcli.formulas.intervals import bounds
from nsfdcli.formulas.past import pasts
from nsfdcli.models.events import Event
from nsfdcli.models.model import Model, parameter
from nsfdcli.models.starting import around_start
from nsfdcli.output.sbml.mathml import MathML
from nsfdcli.spec.errors import Key, SpecError
from nsfdcli.spec.load import Experiment
from nsfdcli.spec.text import spelled
from nsfdcli.studies.plans import require_start

_SAID_BY_SBML = {
    "name",
    "description",
    "model",
    "parameters",
    "define",
    "initial",
    "events",
    "tables",
}


def _holds(formulas: list[Expr]) -> bool:
    return any(past.value.delay is None for past in pasts(formulas))


def _refuse_what_it_cannot_say(model: Model) -> None:
    faults: list[tuple[object, Key, str]] = [
        (model.space, ("space",), "diffusion"),
        (model.integrals, ("model", "integrals"), "integral equations"),
        (_holds(model.all_formulas), ("model",), "values held from switch(t) or floor(t)"),
        (model.stays, ("model", "flows"), "stays or weighted sums"),
        (model.orders, ("fractional",), "fractional derivatives"),
        (model.history, ("history",), "a history"),
    ]
    for is_there, key, what in faults:
        if is_there:
            raise SpecError(key, f"SBML cannot express {what}", "Export the model without that.")
    require_start(model)


def remarks(experiment: Experiment, model: Model) -> Iterator[str]:
    own = {"new_infections", "disease_free"} & experiment.model.model_fields_set
    if left_out := sorted(own | experiment.spec.model_fields_set - _SAID_BY_SBML):
        yield f"SBML holds the model alone, and not: {', '.join(left_out)}."
    if model.origin:
        yield f"SBML's time 0 is t = {model.origin:g}."


class _Writer:
    def __init__(self, model: Model, sbml: Any) -> None:
        self.model, self.sbml, self._taken = model, sbml, set[str]()
        named = (model.derived | model.definitions).items()
        self.named = {name: formula for name, formula in named if not _holds([formula])}
        self.ids = {x: self.fresh(str(x.value)) for x in model.variables}
        # A parameter that events set is one quantity with its first value.
        self.ids |= {x.value.start: self.ids[x] for x in model.settings if _is_own_start(x)}
        self.constants = [x for x in model.parameters if x not in self.ids]
        self.ids |= {x: self.fresh(x.value) for x in self.constants}
        self.parts = {name: symbol(("named", name), expr.STEP) for name in self.named}
        self.ids |= {part: self.fresh(name) for name, part in self.parts.items()}
        self._before = around_start(model, -1)
        self._math = MathML(self.ids, model.origin)

    def fresh(self, name: str) -> str:
        """An id is of ASCII letters, digits and underscores."""
        id = re.sub(r"\W+", "_", spelled(name).replace("+", "plus"), flags=re.ASCII).rstrip("_")
        id = id if re.match("[A-Za-z_]", id) else f"x{id}"
        while id in self._taken:
            id += "_"
        self._taken.add(id)
        return id

    def _with_names(self, formula: Expr, own: Expr | None = None) -> Expr:
        named = reversed(self.named.items())
        return substitute(
            [formula], {f: self.parts[n] for n, f in named if f.args and f is not own}
        )[0]

    def math(self, formula: Expr, own: Expr | None = None, as_condition: bool = False) -> Any:
        return self._math(self._with_names(formula, own), as_condition)

    def _label(self, element: Any, id: str, name: str) -> Any:
        element.setId(id)
        if name != id:
            element.setName(name)
        return element

    def parameter(self, id: str, name: str, is_constant: bool, first: Expr | None) -> None:
        element = self._label(self.sbml.createParameter(), id, name)
        element.setConstant(is_constant)
        if first is not None:
            element.setValue(self._start(id, first))

    def _start(self, id: str, first: Expr) -> float:
        if first.op != "number" and self.ids.get(first) != id:
            assignment = self.sbml.createInitialAssignment()
            assignment.setSymbol(id)
            assignment.setMath(self.math(first, own=first))
        return value_of(first, self.model.parameters)

    def _rule(self, rule: Any, id: str, formula: Expr) -> None:
        rule.setVariable(id)
        rule.setMath(self.math(formula, own=formula if rule.isAssignment() else None))

    def quantities(self) -> None:
        model, sbml, ids = self.model, self.sbml, self.ids
        home = sbml.createCompartment()
        home.setId(self.fresh("population"))
        home.setConstant(True)
        home.setSpatialDimensions(3)
        home.setSize(1)
        for x, first in zip(model.states, model.initial or (), strict=True):
            species = self._label(sbml.createSpecies(), ids[x], x.value)
            species.setCompartment(home.getId())
            species.setHasOnlySubstanceUnits(True)
            species.setBoundaryCondition(False)
            species.setConstant(False)
            species.setInitialAmount(self._start(ids[x], first))
        for x in self.constants:
            self.parameter(ids[x], x.value, True, x)
        for x in model.settings:
            self.parameter(ids[x], x.value.name, False, x.value.start)
        for name, formula in self.named.items():
            id, is_constant = ids[self.parts[name]], name in model.derived
            self.parameter(id, name, is_constant, formula if is_constant else None)
            if not is_constant:
                self._rule(sbml.createAssignmentRule(), id, formula)
        for x, rate in zip(model.totals, model.accumulators.values(), strict=True):
            self.parameter(ids[x], x.value, False, expr.ZERO)
            self._rule(sbml.createRateRule(), ids[x], rate)

    def dynamics(self) -> None:
        model = self.model
        if model.has_equations:
            for x, rate in zip(model.states, model.rates, strict=True):
                self._rule(self.sbml.createRateRule(), self.ids[x], rate)
            return
        for flow in model.flows:
            ends = [None if at is None else model.states[at] for at in (flow.source, flow.target)]
            self._reaction(ends[0], ends[1], flow.rate)

    def _reaction(self, source: Expr | None, target: Expr | None, rate: Expr) -> None:
        reaction = self.sbml.createReaction()
        start, end = (x and self.ids[x] for x in (source, target))
        name = (
            f"{start}_to_{end}" if start and end else f"out_of_{start}" if start else f"into_{end}"
        )
        reaction.setId(self.fresh(name))
        reaction.setReversible(bounds([rate], self.model.ranges)[0][0] < 0)
        for id, create in ((start, reaction.createReactant), (end, reaction.createProduct)):
            if id:
                reference = create()
                reference.setSpecies(id)
                reference.setStoichiometry(1)
                reference.setConstant(True)
        read = symbols([self._with_names(rate)], expr.DYNAMIC)
        for x in dict.fromkeys(x.value.state if x.kinds & expr.PAST else x for x in read):
            if x.kinds & expr.STATE and x not in (source, target):
                reaction.createModifier().setSpecies(self.ids[x])
        reaction.createKineticLaw().setMath(self.math(rate))

    def _occasions(self, event: Event) -> Iterator[tuple[Expr, dict[Expr, Expr], bool]]:
        """A trigger and changes for each SBML event, and whether it may fire at the start."""
        origin, values = self.model.origin, self.model.parameters
        if event.spacing is not None:
            [first], due = event.times, symbol(("due", len(self.ids)), expr.STATE)
            missed = math.ceil(value_of((origin - first) / event.spacing, values))
            self.ids[due] = id = self.fresh(f"next_time_{event.index}")
            self.parameter(id, id, False, first + max(missed, 0) * event.spacing)
            yield due <= T, event.changes | {due: due + event.spacing}, True
        elif event.times:
            yield from ((t <= T, event.changes, value_of(t, values) >= origin) for t in event.times)
        else:
            yield event.trigger, event.changes, not value_of(event.trigger, self._before)

    def events(self) -> None:
        """Priorities keep the order of those that fire at one time."""
        occasions = [each for event in self.model.events for each in self._occasions(event)]
        for at, (condition, changes, at_start) in enumerate(occasions):
            event = self.sbml.createEvent()
            event.setId(self.fresh(f"event_{at}"))
            event.setUseValuesFromTriggerTime(False)
            trigger = event.createTrigger()
            trigger.setInitialValue(not at_start)
            trigger.setPersistent(True)
            trigger.setMath(self.math(condition, as_condition=True))
            if len(occasions) > 1:
                event.createPriority().setMath(self.math(expr.number(len(occasions) - at)))
            for x, value in changes.items():
                change = event.createEventAssignment()
                change.setVariable(self.ids[x])
                change.setMath(self.math(value))

    def annotation(self) -> None:
        model = self.model
        lists = {
            "infected": [model.states[at] for at in model.infected],
            "accumulate": model.totals,
        }
        texts = (f'{name}="{" ".join(self.ids[x] for x in own)}"' for name, own in lists.items())
        self.sbml.setAnnotation(f'<nsfd:model xmlns:nsfd="{NAMESPACE}" {" ".join(texts)}/>')


def _is_own_start(setting: Expr) -> bool:
    return setting.value.start is parameter(setting.value.name)


def sbml_text(experiment: Experiment, model: Model) -> str:
    _refuse_what_it_cannot_say(model)
    document = libsbml.SBMLDocument(3, 2)
    writer = _Writer(model, document.createModel())
    writer.sbml.setId(writer.fresh(experiment.spec.name))
    title = experiment.spec.description or experiment.model.description or experiment.spec.name
    writer.sbml.setName(" ".join("".join(filter(str.isprintable, word)) for word in title.split()))
    writer.quantities()
    writer.dynamics()
    writer.events()
    writer.annotation()
    return str(libsbml.writeSBMLToString(document))
