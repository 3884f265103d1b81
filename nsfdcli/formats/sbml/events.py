"""SBML's events as a spec's."""

from typing import Any

import libsbml

from nsfdcli.formats.sbml import mathml
from nsfdcli.formats.sbml.document import Unsupported
from nsfdcli.formats.sbml.mathml import RELATION, ZERO, Piece, both, either, times
from nsfdcli.formats.sbml.quantities import Quantities, within

_INCLUSIVE = (libsbml.AST_RELATIONAL_GEQ, libsbml.AST_RELATIONAL_LEQ, libsbml.AST_RELATIONAL_EQ)


def _name(event: Any) -> str:
    return f"the event '{event.getId()}'" if event.isSetId() else "an event"


def _number(known: Quantities, tree: Any) -> float | None:
    """If it is one, or a constant that is."""
    is_id = tree.getType() == libsbml.AST_NAME and not known.varies(tree.getName())
    try:
        return float((known.start(tree.getName()) if is_id else known.translate(tree)).text)
    except (ValueError, KeyError):
        return None


def _compared_time(known: Quantities, node: Any) -> float | None:
    """In a comparison of the time with something: that, or 0 if it is no plain number."""
    sides = mathml.children(node) if node.isRelational() else []
    others = [side for side in sides if side.getType() != libsbml.AST_NAME_TIME]
    if len(sides) != 2 or len(others) != 1:
        return None
    return _number(known, others[0]) or 0.0


def _condition(known: Quantities, trigger: Any) -> str:
    """A spec's condition is first taken just before the start, where SBML has `initialValue`."""
    tree = trigger.getMath()
    condition, nodes = known.translate(tree), mathml.walk(tree)
    relations = [node for node in nodes if node.isRelational()]
    marks = [_compared_time(known, node) for node in relations]
    if {node.getType() for node in relations} == {libsbml.AST_RELATIONAL_EQ} and None not in marks:
        return condition.text
    if trigger.getLevel() > 2 and not trigger.getInitialValue():
        is_onset = tree.isRelational() and condition.text.startswith("t >")
        is_later = is_onset and (marks[0] or 0) > 0
        return condition.text if is_later else both(Piece("t >= 0", RELATION), condition).text
    if known.times_read(tree) > len(marks) - marks.count(None):  # as in sin(time) > 0
        first = both(Piece("t < 0", RELATION), known.at_start()(tree))
        return either(both(Piece("t >= 0", RELATION), condition), first).text
    if any(n.getType() in _INCLUSIVE and m == 0 for n, m in zip(relations, marks, strict=True)):
        return either(condition, Piece("t < 0", RELATION)).text
    return condition.text


def _changes(known: Quantities, event: Any) -> dict[str, str]:
    given = {a.getVariable(): a for a in event.getListOfEventAssignments() if a.isSetMath()}
    found = {}
    for id, change in given.items():
        if id not in known.elements or id in known.formulas:
            raise Unsupported(f"{_name(event)} sets '{id}', which is not free to be set", change)
        inside = (s for s, each in known.species.items() if each.getCompartment() == id)
        for species in (s for s in inside if known.size_of(s) != mathml.ONE):
            if species in known.rates or species in given:
                cause = f"{_name(event)} resizes the compartment of '{species}'"
                raise Unsupported(f"{cause}, whose concentration is given too", change)
        with within(change):
            value = known.translate(change.getMath())
        if id in known.amounts:
            found[known.amounts[id]] = times(value, known.size_of(id)).text
        else:
            found[known.names[id]] = value.text
    return found


def _reads_early(known: Quantities, event: Any) -> bool:
    """Whether its values are taken when it is triggered, and could differ when it fires."""
    formulas = (a.getMath() for a in event.getListOfEventAssignments() if a.isSetMath())
    return event.getUseValuesFromTriggerTime() and any(map(known.depends_on_time, formulas))


def _in_order(known: Quantities, events: list[Any]) -> list[Any]:
    """Of their priorities, which must settle the outcome by that order alone."""
    ranked = [e for e in events if e.isSetPriority() and e.getPriority().isSetMath()]
    if not ranked or len(events) < 2:
        return events
    ranks = {}
    for event in ranked:
        rank = _number(known, event.getPriority().getMath())
        if rank is None or rank in ranks:
            raise Unsupported("priorities of events that vary or tie are not supported", event)
        if _reads_early(known, event) or not event.getTrigger().getPersistent():
            cause = "a priority is supported only for a persistent event that takes its values last"
            raise Unsupported(cause, event)
        ranks[rank] = event
    unranked = [event for event in events if event.getPriority() is None]
    return [ranks[rank] for rank in sorted(ranks, reverse=True)] + unranked


def events(known: Quantities) -> list[dict[str, Any]]:
    """Those with one trigger that all take their values from before it become one event."""
    given = list(known.model.getListOfEvents())
    given = [e for e in given if e.isSetTrigger() and e.getTrigger().isSetMath()]
    found: list[dict[str, Any]] = []
    joined: dict[str, dict[str, str]] = {}
    for event in _in_order(known, given):
        with within(event):
            has_delay = event.isSetDelay() and event.getDelay().isSetMath()
            if has_delay and _number(known, event.getDelay().getMath()) != 0:
                raise Unsupported(f"{_name(event)} has a delay, which is not supported")
            when, changes = _condition(known, event.getTrigger()), _changes(known, event)
        if when in joined and _reads_early(known, event):
            joined[when] |= changes
        elif changes and when != ZERO.text:
            joined.setdefault(when, changes)
            found.append({"when": when, "set": changes})
    return found
