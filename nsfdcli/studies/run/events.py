"""The events that a run fired, and those that stopped it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nsfdcli.engine.loops import signals
from nsfdcli.engine.solution import Solution
from nsfdcli.formulas.evaluate import Values, bind, value_of
from nsfdcli.formulas.expr import T
from nsfdcli.formulas.past import pasts
from nsfdcli.models.events import Event
from nsfdcli.models.model import Model
from nsfdcli.spec import limits


@dataclass(frozen=True)
class Firing:
    t: float
    event: Event


def firings(model: Model, solution: Solution) -> list[Firing]:
    return [Firing(t, model.events[int(at)]) for t, at in solution.firings.tolist()]


def event_name(event: Event) -> str:
    labels = ", ".join(event.group.values())
    return f"events[{event.index}]" + (f" in {labels}" if labels else "")


def failure(model: Model, solution: Solution) -> str | None:
    """The solution's own words, or better ones where an event is the cause."""
    if solution.status not in (signals.OVERDRAWN, signals.ENDLESS):
        return solution.failure
    event, final = model.events[int(solution.firings[-1, 1])], solution.final
    if solution.status == signals.OVERDRAWN:
        changed = (at for at, x in enumerate(model.states) if x in event.changes)
        at = min(changed, key=final.__getitem__)
        cause = f"makes {model.compartments[at]} negative ({final[at]:.6g}). "
        cause += "Limit what it takes with min(...)"
    elif len(solution.firings) > limits.EVENTS:
        cause = f"passes the limit of {limits.EVENTS:,} events in a run"
    else:
        cause = "fires without end: its condition turns true again at once. "
        cause += "Give the measure two levels, or write it in a rate with where(...)"
    return f"stopped at t = {float(solution.reached):.6g}, because {event_name(event)} {cause}"


def _is_passed_over(event: Event, values: Values) -> bool:
    """Whether its condition holds already, and it would have changed something."""
    if not value_of(event.trigger, values):
        return False
    if pasts([*event.changes.values()]):
        return True
    return any(value_of(x, values) != value_of(new, values) for x, new in event.changes.items())


def notes(model: Model) -> Iterator[str]:
    """On how the tables were read, and on conditions that hold from the start."""
    yield from (table.remark for table in model.tables.values() if table.remark)
    watched = [e for e in model.events if not e.is_timed and not pasts([e.trigger])]
    if not watched:
        return
    state = np.pad(model.start(model.parameters), (0, len(model.totals)))
    before = np.nextafter(model.origin, -np.inf)
    here = {**model.parameters, **bind([*model.states, *model.totals], state), T: before}
    for event in {e.index: e for e in watched if _is_passed_over(e, here)}.values():
        yield (
            f"The condition of {event_name(event)} holds at the start, so it fires only once "
            "that has been false."
        )
