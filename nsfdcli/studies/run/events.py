"""The events that a run fired, and those that stopped it."""

from collections.abc import Iterator
from dataclasses import dataclass

from nsfdcli.engine.loops import signals
from nsfdcli.engine.solution import Solution
from nsfdcli.formulas.evaluate import Values, value_of
from nsfdcli.models.events import Event
from nsfdcli.models.model import Model
from nsfdcli.models.starting import around_start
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
    just_fired = len(solution.firings) and solution.firings[-1, 0] == solution.reached
    spoilt = solution.status == signals.NOT_FINITE and just_fired
    if not (spoilt or solution.status in (signals.OVERDRAWN, signals.ENDLESS)):
        return solution.failure
    event, final = model.events[int(solution.firings[-1, 1])], solution.final
    if spoilt:
        cause = "leaves a value or a rate that is not finite"
    elif solution.status == signals.OVERDRAWN:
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


def _is_passed_over(event: Event, before: Values, after: Values) -> bool:
    """Whether its condition holds already, and it would have changed something."""
    if not (value_of(event.trigger, before) and value_of(event.trigger, after)):
        return False
    return any(value_of(x, after) != value_of(new, after) for x, new in event.changes.items())


def notes(model: Model) -> Iterator[str]:
    """On how the tables were read, and on conditions that hold from the start."""
    yield from (table.remark for table in model.tables.values() if table.remark)
    if not (watched := [event for event in model.events if not event.is_timed]):
        return
    before, after = around_start(model, -1), around_start(model, 1)
    for event in {e.index: e for e in watched if _is_passed_over(e, before, after)}.values():
        yield (
            f"The condition of {event_name(event)} holds at the start, so it fires only once "
            "that has been false."
        )
