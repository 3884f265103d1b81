"""The section that lists the compartments and the parameters."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, evaluate, value_of
from nsfdcli.formulas.expr import Axes
from nsfdcli.formulas.groups.arrays import Matrix, labels_of
from nsfdcli.models.model import Groups
from nsfdcli.output.console import Figure, number
from nsfdcli.output.paper.document import Math
from nsfdcli.output.paper.page import Page
from nsfdcli.output.paper.stated import Stated

_MOST_DIGITS = 12
_MOST_GROUPS, _LARGEST_MATRIX = 100, 20
_COLUMNS = {"text": "meaning", "unit": "unit", "source": "source"}


def _as_typed(value: float) -> Figure:
    """With all its digits, unless they never end."""
    whole = number(value, _MOST_DIGITS)
    return Figure(whole if float(whole) == value else number(value))


def _table(page: Page, kind: str, column: str, values: Mapping[str, Figure]) -> None:
    """It has only the columns that `labels` gives something for."""
    labels = {name: page.write.labels[name] for name in values}
    own = [key for key in _COLUMNS if any(getattr(label, key) for label in labels.values())]
    rows = [
        [[page.symbol(name)], value, *([getattr(labels[name], key)] for key in own)]
        for name, value in values.items()
    ]
    page.table([[kind], [column], *([_COLUMNS[key]] for key in own)], rows)


def _starts(state: Stated) -> dict[str, Figure]:
    model = state.whole
    if model.mean_initial is None:
        return dict.fromkeys(model.outline, Figure("not given"))
    start = model.summary(evaluate(model.mean_initial, model.parameters))
    return {name: _as_typed(value) for name, value in start.items()}


def _span(values: Array) -> Figure:
    return Figure(" to ".join(dict.fromkeys(map(number, (values.min(), values.max())))))


def _matrices(state: Stated) -> dict[str, Matrix]:
    """Those that the spec gives."""
    found = (node.value for node in expr.nodes(state.model.scope.names.values()))
    return {
        each.name: each
        for each in found
        if isinstance(each, Matrix) and not (each.role or each.is_transposed)
        if each.name in state.model.scope.names
    }


def _by_group(state: Stated, groups: Groups) -> Iterator[tuple[str, Axes, Array]]:
    for name, formula in state.model.derived.items():
        if formula.axes and name in state.named:
            yield name, formula.axes, evaluate(groups.writer.each(formula), state.whole.parameters)


def _parameters(state: Stated) -> dict[str, Figure]:
    model, groups = state.whole, state.whole.groups
    found = {
        name.value: _as_typed(value)
        for name, value in model.parameters.items()
        if not (groups and name.value in groups.scales)
    }
    found |= {n: Figure(number(value_of(f, model.parameters))) for n, f in model.derived.items()}
    if groups:
        found |= {name: _span(values) for name, _, values in _by_group(state, groups)}
        found |= {name: _span(matrix.values) for name, matrix in _matrices(state).items()}
    return found


def _write_groups(page: Page, state: Stated, groups: Groups) -> None:
    model, columns = state.whole, dict[Axes, list[tuple[Math, Array]]]()
    for name, axes, values in _by_group(state, groups):
        columns.setdefault(axes, []).append((page.symbol(name), values))
    if model.initial and not model.space:
        start = model.start(model.parameters)
        for name in (name for name in model.outline if name in groups.places):
            title = Math(f"{page.write.name(name)}({number(model.origin)})")
            columns.setdefault(groups.axes, []).append((title, start[model.places(name)]))
    for axes, own in columns.items():
        labels = labels_of(axes)
        if len(labels) > _MOST_GROUPS:
            page.tell(f"The values in each of the {len(labels):,} groups are too many to list.")
            continue
        header: list[Any] = [[", ".join(axis.name for axis in axes)], *([t] for t, _ in own)]
        values = np.column_stack([values for _, values in own]).tolist()
        page.table(header, ([[", ".join(g)], *row] for g, row in zip(labels, values, strict=True)))
    for name, matrix in _matrices(state).items():
        sides = [[label] for label in matrix.axis.labels]
        if len(sides) > _LARGEST_MATRIX:
            page.tell("The matrix ", page.symbol(name), f" has {len(sides):,} rows and columns.")
            continue
        rows = zip(sides, matrix.values.tolist(), strict=True)
        page.table([[page.symbol(name)], *sides], ([label, *row] for label, row in rows))


def write(page: Page, state: Stated) -> None:
    model = state.whole
    page.tell("Every result uses these values, unless its section varies or estimates them.")
    column = " ".join(
        ["initial", *["mean"] * bool(model.space), "total" if model.groups else "value"]
    )
    _table(page, "compartment", column, _starts(state))
    if parameters := _parameters(state):
        _table(page, "parameter", "value", parameters)
    if model.groups:
        _write_groups(page, state, model.groups)
