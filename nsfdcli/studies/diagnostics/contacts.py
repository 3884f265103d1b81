"""Whether a contact matrix looks transposed.

Contacts are mutual: those of all people in i with j, N[i] C[i, j], equal N[j] C[j, i].
"""

from collections.abc import Iterator

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Axis
from nsfdcli.formulas.groups.arrays import shape
from nsfdcli.models.model import Groups, Model

_CLEARLY_OFF = 0.03  # the share of all contacts that find no match
_MUCH_BETTER = 3  # times fewer of them, once transposed


def _unmatched(matrix: Array, people: Array) -> float:
    contacts = people[:, None] * matrix
    return float(abs(contacts - contacts.T).sum() / (2 * contacts.sum() or 1))


def _people(groups: Groups, start: Array, axis: Axis) -> Iterator[Array]:
    """Along the axis, for each population that has infected members."""
    compact, others = groups.compact, tuple(a.position for a in groups.axes if a is not axis)
    for population in compact.network.populations:
        split = [at for at in population if compact.states[at].axes]
        if split and (not compact.infected or {*split} & {*compact.infected}):
            people = sum(start[groups.places[compact.compartments[at]]] for at in split)
            yield np.reshape(people, shape(groups.axes)).sum(axis=others)


def notes(model: Model) -> Iterator[str]:
    if model.groups is None or model.initial is None or model.space:
        return
    compact, start = model.groups.compact, model.start(model.parameters)
    rates = expr.nodes(flow.rate for flow in compact.flows)
    matrices = dict.fromkeys(node.args[0].value for node in rates if node.op == "mix")
    # One that is used both ways round holds shares of time, and not contacts.
    names = [matrix.name for matrix in matrices]
    for matrix in (matrix for matrix in matrices if names.count(matrix.name) == 1):
        sizes = list(_people(model.groups, start, matrix.axis))
        given, turned = (
            min((_unmatched(values, people) for people in sizes), default=0)
            for values in (matrix.values, matrix.values.T)
        )
        if given > max(_CLEARLY_OFF, _MUCH_BETTER * turned):
            name = f"transpose({matrix.name})" if matrix.is_transposed else matrix.name
            other = matrix.name if matrix.is_transposed else f"transpose({name})"
            yield (
                f"The matrix {name} may be transposed. With the initial populations, {given:.0%} "
                f"of its contacts are not reciprocal, and {turned:.0%} once it is transposed. "
                f"Row i must hold the contacts of one person in i; try {other}."
            )
