"""The section with the flow diagram."""

from collections.abc import Iterator

from nsfdcli.formulas.past import pasts
from nsfdcli.models.flows import Flow, merged
from nsfdcli.output.paper.album import Album
from nsfdcli.output.paper.document import Words
from nsfdcli.output.paper.page import Page
from nsfdcli.output.paper.stated import Stated

_MOST_BOXES, _MOST_ARROWS = 30, 90
_ROOM, _ROOM_IN_CROWD = 0.72, 0.4  # inches, for a rate beside its arrow
_CROWD = 9  # arrows between boxes; with more, a rate beside one could be taken for another's


def _arrows(state: Stated) -> list[Flow]:
    crossings = (Flow(each.source, each.target, each.rate) for each in state.model.crossings)
    return merged([*state.flows, *(flow for flow in crossings if flow.source != flow.target)])


def obstacle(state: Stated) -> str:
    """Why there is no diagram, if there is none."""
    model = state.model
    if model.integrals:
        return "integral equations have no flows."
    if model.signed and model.has_equations:
        return "the variables may be negative, so their equations are not flows."
    if model.size > _MOST_BOXES or len(_arrows(state)) > _MOST_ARROWS:
        return f"a diagram is drawn for at most {_MOST_BOXES} boxes and {_MOST_ARROWS} arrows."
    return "" if _arrows(state) else "the model has no flows."


def _caption(state: Stated, is_numbered: bool) -> Iterator[str]:
    model = state.model
    yield "The compartments, and the total rate of each flow."
    if model.infected:
        yield "The infected are shaded."
    if model.has_equations:
        yield "The flows were found by matching the terms of the equations."
    if any(flow.source is None and pasts([flow.rate]) for flow in state.flows):
        yield "A gain that depends on the past enters from outside."
    if state.whole.groups:
        yield "A box stands for all its groups."
    if any(each.source == each.target for each in model.crossings):
        yield "Moves from group to group are not drawn."
    if model.events:
        yield "Events are not drawn."
    if is_numbered:
        yield "A number stands for a rate that is listed below."


def write(page: Page, state: Stated, album: Album, notes: list[str]) -> None:
    from nsfdcli.output.plots.flow_diagram import flow_diagram, label_within

    model, flows = state.model, _arrows(state)
    listed: list[tuple[str, str]] = []
    labels = []
    inner = [flow for flow in flows if None not in (flow.source, flow.target)]
    for flow in flows:
        rate, room = state(flow.rate), _ROOM
        if len(inner) > _CROWD:
            room = 0 if flow in inner else _ROOM_IN_CROWD
        if own := label_within(rate, room):
            labels.append(own)
        else:
            labels.append(f"({len(listed) + 1})")
            listed.append((labels[-1], rate))
    caption: Words = [" ".join(_caption(state, bool(listed)))]
    canvas = album.canvas(page, notes, lambda _: caption)
    canvas.save("flows", flow_diagram(canvas, model, flows, labels))
    page.equations(listed)
