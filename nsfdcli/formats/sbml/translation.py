"""A whole SBML model as the sections of a spec."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nsfdcli.formats.sbml import events, reactions
from nsfdcli.formats.sbml.document import Unsupported, annotated, opened
from nsfdcli.formats.sbml.mathml import TIME, ZERO, Piece, number, times
from nsfdcli.formats.sbml.quantities import Quantities, within
from nsfdcli.spec.errors import Place, SpecError


@dataclass
class Translation:
    sections: dict[str, Any]
    renamed: dict[str, str]  # the ids that could not stay names
    titles: dict[str, str] = field(default_factory=dict)  # by name, where the file gives one


def _refuse_unsupported(model: Any) -> None:
    for rule in model.getListOfRules():
        if rule.isAlgebraic() and rule.isSetMath():
            raise Unsupported("algebraic rules are not supported", rule)
    for constraint in model.getListOfConstraints():
        if constraint.isSetMath():
            raise Unsupported("constraints are not supported", constraint)


def _first(known: Quantities, id: str, time: Piece = ZERO) -> str:
    value = known.start(id, time)
    if id in known.amounts and id not in known.starts and known.species[id].isSetInitialAmount():
        value = number(known.species[id].getInitialAmount())
    elif id in known.amounts:
        value = times(value, known.at_start(time).meaning(known.species[id].getCompartment()))
    return value.text


def _has_value(known: Quantities, id: str) -> bool:
    """One that has none may be left out, since a formula that used it was refused."""
    try:
        known.start(id)
    except Unsupported:
        if id in known.starts or id in known.species or id in known.changed:
            raise
        return False
    return True


def _dynamics(known: Quantities, counted: list[str]) -> dict[str, Any]:
    """As flows, unless there are only rate rules."""
    rules = {}
    for id, rule in known.rates.items():
        with within(rule):
            rules[known.names[id]] = known.translate(rule.getMath()).text
    sums = {name: rules.pop(name) for name in counted}
    variables = [id for id in known.elements if known.is_variable(id)]
    names = [known.amounts.get(id) or known.names[id] for id in variables]
    names = [name for name in names if name not in sums]
    if flows := list(reactions.flows(known)):
        flows += [{f"-> {name}": rate} for name, rate in rules.items()]
        return {"compartments": names, "flows": flows, "accumulate": sums}
    equations = {name: rules.get(name, "0") for name in names} or {known.fresh("elapsed"): "1"}
    return {"compartments": list(equations), "equations": equations, "accumulate": sums}


def _definitions(known: Quantities) -> dict[str, str]:
    found = {
        known.names[id]: f"{name} / {known.size_of(id).text}" for id, name in known.amounts.items()
    }
    for id, rule in known.formulas.items():
        with within(rule):
            found[known.names[id]] = known.translate(rule.getMath()).text
    return found | {known.names[id]: known.law(id, known.translate).text for id in known.reactions}


def _translated(model: Any) -> Translation:
    _refuse_unsupported(model)
    known = Quantities(model)
    names = known.names
    counted = [id for id in annotated(model, "accumulate") if id in known.rates]
    counted = [names[id] for id in counted if known.start(id) == ZERO]
    dynamics, defined = _dynamics(known, counted), _definitions(known)
    happenings = events.events(known)
    initial, history, parameters = {}, {}, {}
    for id in (id for id in known.elements if id not in known.formulas):
        name = known.amounts.get(id) or names[id]
        if known.is_variable(id) and name not in counted:
            initial[name] = _first(known, id)
            if known.has_delay and (before := _first(known, id, TIME)) != initial[name]:
                history[name] = before
        elif not known.is_variable(id) and _has_value(known, id):
            parameters[name] = _first(known, id)
    shown = [id for id in known.elements if id in known.species or id in known.formulas]
    own = {
        "description": model.getName(),
        "compartments": dynamics.pop("compartments"),
        "infected": [names[id] for id in annotated(model, "infected") if id in names],
        "define": defined | known.helpers,
        **dynamics,
        "parameters": parameters | {name: value.text for name, value in known.locals.items()},
    }
    sections = {
        "model": {key: part for key, part in own.items() if part} | {"initial": initial},
        "history": history,
        "events": happenings,
        "record": {names[id]: names[id] for id in shown if names[id] not in {*initial, *counted}},
    }
    elements = known.elements | known.reactions
    return Translation(
        sections={key: part for key, part in sections.items() if part},
        renamed={id: name for id, name in names.items() if id != name},
        titles={
            names[id]: e.getName() for id, e in elements.items() if e.getName() not in ("", id)
        },
    )


def translated(path: Path) -> Translation:
    document = opened(path)
    try:
        return _translated(document.getModel())
    except Unsupported as error:
        raise SpecError((), error.cause, error.remedy, Place(str(path), error.line)) from None
    except RecursionError:
        cause = "its formulas are nested too deeply"
        raise SpecError((), cause, "Simplify them.", Place(str(path))) from None
