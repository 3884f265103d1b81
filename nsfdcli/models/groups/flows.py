"""The flows and moves of a model with groups."""

from dataclasses import replace
from functools import cache

import numpy as np

from nsfdcli.formulas.expr import MATRIX, ZERO, Axis
from nsfdcli.formulas.groups import arrays
from nsfdcli.formulas.groups.arrays import Matrix, Role
from nsfdcli.formulas.groups.labels import axis_named
from nsfdcli.formulas.groups.scope import Layers, layers
from nsfdcli.models.crossings import Crossing
from nsfdcli.models.flows import Flow
from nsfdcli.models.groups.names import GroupNames
from nsfdcli.models.names import index_of
from nsfdcli.models.rates import typed_flows
from nsfdcli.spec.errors import Key, SpecError


@cache
def _into(axis: Axis, at: int) -> Matrix:
    """From every group into one."""
    values = np.zeros((len(axis.labels),) * 2)
    values[:, at] = 1
    return Matrix(axis.labels[at], axis, values, Role.GROUP)


def flows_of(names: GroupNames) -> tuple[list[Flow], list[Crossing]]:
    """Those within each group, and the rest. A rate is taken in the group that the flow leaves."""
    flows, crossings = [], []
    for key, ends, rate in typed_flows(names):
        (source, leaves), (target, enters) = (names.end(key, e) if e else (None, {}) for e in ends)
        states = [names.states[at] for at in (source, target) if at is not None]
        starts_split = source is not None and bool(states[0].axes)
        rate = names.fitted(key, rate, max(states, key=lambda state: len(state.axes)))
        rate = arrays.only_in(leaves if starts_split else enters, rate, ZERO)
        changed = [(axis, at) for axis, at in enters.items() if leaves.get(axis) != at]
        routes = tuple(_into(axis, at) for axis, at in changed) if starts_split else ()
        if source == target and not routes:
            raise SpecError(key, "this flow ends in the group that it leaves", "Pick another.")
        if source is None or target is None or (states[0].axes == states[1].axes and not routes):
            flows.append(Flow(source, target, rate))
        else:
            crossings.append(
                Crossing(source, target, rate, routes, (states[0].axes, states[1].axes))
            )
    return flows, crossings


def _routes(names: GroupNames, key: Key, rate: float | str, axis: Axis) -> Layers:
    formula = names.scope.compile(key, rate, allow_matrix=True)
    if not formula.kinds & MATRIX:
        return [(formula, Matrix("next", axis, np.eye(len(axis.labels), k=1), Role.NEXT))]
    found = []
    for factor, matrix in layers(key, formula):
        if matrix.axis is not axis:
            cause = f"the matrix '{matrix.name}' is along {matrix.axis.name}, not {axis.name}"
            raise SpecError(key, cause, "Change 'along'.")
        staying = np.diag(matrix.values.diagonal())
        found.append((factor, replace(matrix, values=matrix.values - staying)))
    return found


def moves_of(names: GroupNames) -> list[Crossing]:
    found, axes = [], names.axes
    for at, move in enumerate(names.model.moves):
        key = ("model", "moves", at)
        axis = axis_named((*key, "along"), move.along, axes)
        movers = [index_of((*key, "of"), name, names.compartments) for name in move.of]
        for mover in (mover for mover in movers if not names.states[mover].axes):
            cause = f"'{names.compartments[mover]}' is shared, and has no groups to move between"
            raise SpecError((*key, "of"), cause, "Remove it.")
        movers = movers or [at for at, state in enumerate(names.states) if state.axes]
        for factor, route in _routes(names, (*key, "rate"), move.rate, axis):
            found += [
                Crossing(mover, mover, factor * names.states[mover], (route,), (axes, axes))
                for mover in movers
            ]
    return found
