"""A model by group, written out as a plain one with a compartment for each group."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from nsfdcli.formulas.evaluate import value_of
from nsfdcli.formulas.expr import MATRIX, PARAMETER, SPACE, ZERO, Expr, symbols
from nsfdcli.formulas.factoring import summands
from nsfdcli.formulas.groups import arrays
from nsfdcli.formulas.groups.arrays import labels_of
from nsfdcli.formulas.groups.labels import names_of
from nsfdcli.formulas.groups.totals import TotalScope
from nsfdcli.formulas.groups.writer import Writer
from nsfdcli.models.events import Event
from nsfdcli.models.flows import Flow
from nsfdcli.models.groups.names import GroupNames
from nsfdcli.models.model import Groups, Model

_MOST_NAMED = 100  # compartments; named formulas serve only to print, and would slow a larger model


def _flows(model: Model, writer: Writer, firsts: list[int]) -> Iterator[Flow]:
    for flow in model.flows:
        ends = flow.source, flow.target
        axes = max((model.states[at].axes for at in ends if at is not None), key=len)
        for group, rate in enumerate(writer.each(flow.rate, axes)):
            if rate is not ZERO:
                source, target = (None if at is None else firsts[at] + group for at in ends)
                yield Flow(source, target, rate)
    for crossing in model.crossings:
        yield from crossing.written_out(writer, firsts)


def _named(formulas: Mapping[str, Expr], writer: Writer) -> dict[str, Expr]:
    found: dict[str, Expr] = {}
    for name, formula in formulas.items():
        if not formula.kinds & MATRIX:
            found |= zip(names_of(name, formula.axes), writer.each(formula), strict=True)
    return found


def _by_group(event: Event, writer: Writer) -> list[Event]:
    """One for each group in which its trigger differs, which changes that group alone."""
    axes, triggers = event.trigger.axes, writer.each(event.trigger)
    changes: list[dict[Expr, Expr]] = [{} for _ in triggers]
    for x, formula in event.changes.items():
        owners = np.arange(len(triggers)).reshape(arrays.shape(axes, x.axes))
        owners = np.broadcast_to(owners, arrays.shape(x.axes)).ravel()
        for owner, old, new in zip(
            owners, writer.each(x), writer.each(formula, x.axes), strict=True
        ):
            if new is not old:
                changes[owner][old] = new
    times = [writer.each(time, axes) for time in event.times]
    spacings = writer.each(event.spacing, axes) if event.spacing else None
    return [
        Event(
            index=event.index,
            trigger=triggers[at],
            changes=changes[at],
            times=tuple(each[at] for each in times),
            spacing=spacings[at] if spacings else None,
            group=dict(zip(axes, group, strict=True)),
        )
        for at, group in enumerate(labels_of(axes))
    ]


def _sizes(model: Model) -> frozenset[Expr]:
    """The plain parameters from which every group starts at about that size, as in `S: N - I`."""
    each = zip(model.states, model.initial or (), strict=False)
    starts = [start for x, start in each if x.axes and not start.kinds & SPACE] or [ZERO]
    largest = max(starts, key=lambda start: value_of(start, model.parameters))
    size, alike = value_of(largest, model.parameters), summands(largest)
    names = symbols([part for _, part in alike if not part.axes], PARAMETER)
    return frozenset(
        name for name in names if size / 2 <= model.parameters.get(name, -1) <= 2 * size
    )


def written_out(model: Model, names: GroupNames) -> Model:
    writer, variables = names.writer, model.variables
    firsts = [0, *accumulate(arrays.size(x.axes) for x in variables)]
    places = [range(first, last) for first, last in pairwise(firsts)]

    def each(formulas: list[Expr] | None, states: list[Expr] = model.states) -> list[Expr] | None:
        if formulas is None:
            return None
        return [*names.written(dict(zip(states, formulas, strict=True))).values()]

    for x in model.totals:  # no formula holds them, and the writer must know them again
        writer.each(x)
    space, is_small = model.space, firsts[model.size] <= _MOST_NAMED
    if space:
        fixed = {model.states[at]: formula for at, formula in space.fixed.items()}
        held = [place for at in space.fixed for place in places[at]]
        fixed_out = dict(zip(held, names.written(fixed).values(), strict=True))
        space = replace(space, diffusion=each(space.diffusion) or [], fixed=fixed_out)
    plain = {n: f for n, f in model.scope.names.items() if not (f.axes or f.kinds & MATRIX)}
    assert isinstance(model.scope, type(names.scope))
    return replace(
        model,
        compartments=[name for x in model.states for name in names_of(x.value, x.axes)],
        infected=[place for at in model.infected for place in places[at]],
        rates=each(model.rates) or [],
        flows=list(_flows(model, writer, firsts)),
        new_infections=each(model.new_infections, [model.states[at] for at in model.infected]),
        accumulators=_named(model.accumulators, writer),
        definitions=_named(model.definitions, writer) if is_small else {},
        derived={name: writer.one(plain[name]) for name in model.derived if name in plain},
        initial=each(model.initial),
        disease_free=each(model.disease_free),
        scope=TotalScope(
            names={name: writer.one(formula) for name, formula in plain.items()},
            used=model.scope.used,
            by_group=model.scope,
            writer=writer,
            values=model.parameters,
            sizes=_sizes(model),
        ),
        history=names.written(model.history),
        orders=names.written(model.orders),
        space=space,
        state_axes=None,
        crossings=[],
        events=[each for event in model.events for each in _by_group(event, writer)],
        settings=[each for x in model.settings for each in writer.each(x)],
        groups=Groups(
            axes=names.axes,
            compact=model,
            writer=writer,
            places={str(x.value): own for x, own in zip(variables, places, strict=True) if x.axes},
            scales=names.scales,
        ),
    )
