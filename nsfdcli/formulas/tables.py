"""Values over time from a table, as operations that carry their data.

The row that holds at a time is an operation of its own. It jumps as `floor` does, so steps land on
the table's times and keep one row throughout.
"""

import hashlib
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import DYNAMIC, SETTING, Expr, T, apply, nodes, substitute, total
from nsfdcli.formulas.operations import OPERATIONS
from nsfdcli.spec.errors import Key, SpecError

_MOST_LOCATED = 100


@dataclass(frozen=True, eq=False)
class Lookup:
    """One of three operations.

    - `row(t)` counts the times in `data` up to t.
    - `entry(row)` is that one of `data`.
    - `line(row, t)` takes a time, a value, a slope and a lower bound from that row of `data`.
    """

    kind: Literal["row", "entry", "line"]
    name: str
    data: Array
    span: tuple[float, float]
    slope: str = ""  # of a line: the operation that gives it

    def __call__(self, *args: Any) -> Any:
        if self.kind == "row":
            return 1.0 * np.searchsorted(self.data, args[0], side="right")
        found = self.data[np.asarray(args[0], int)]
        if self.kind == "entry":
            return found
        time, value, slope, lowest = np.moveaxis(found, -1, 0)
        return np.maximum(value + slope * (args[1] - time), lowest)

    def operation(self) -> str:
        """Its name among the operations, which depends on its content alone."""
        digest = hashlib.sha256(self.name.encode() + self.data.tobytes()).hexdigest()
        OPERATIONS.setdefault(op := f"{self.kind} {digest}", self)
        return op


def lookup_of(node: Expr) -> Lookup | None:
    found = OPERATIONS.get(node.op)
    return found if isinstance(found, Lookup) else None


def is_row(node: Expr) -> bool:
    return node.op.startswith("row ")


def _span(values: Array) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def passed(times: Array) -> Expr:
    """How many of these increasing times are no later than t."""
    return apply(Lookup("row", "", times, (0, len(times))).operation(), T)


def in_steps(name: str, times: Array, values: Array) -> Expr:
    entries = Lookup("entry", name, np.append(values[0], values), _span(values))
    return apply(entries.operation(), passed(times))


def in_lines(name: str, times: Array, values: Array) -> Expr:
    slopes = np.pad(np.diff(values) / np.diff(times), 1)
    rise = Lookup("entry", f"{name}'", slopes, _span(slopes))
    starts = (np.append(each[0], each) for each in (times, values))
    data = np.column_stack([*starts, slopes, np.full(len(slopes), values.min())])
    lines = Lookup("line", name, data, _span(values), rise.operation())
    return apply(lines.operation(), passed(times), T)


def with_conditions(key: Key, formula: Expr) -> Expr:
    """Where only a run knows the time at which a table is read, each row becomes a threshold."""
    counts = {}
    for node in nodes([formula]):
        if (lookup := lookup_of(node)) and is_row(node) and node.kinds & (DYNAMIC | SETTING):
            if len(lookup.data) > _MOST_LOCATED:
                cause = "a table that is shifted by an event or by the state is limited to "
                raise SpecError(key, f"{cause}{_MOST_LOCATED} rows", "Thin it out.")
            counts[node] = total(node.args[0] >= float(time) for time in lookup.data)
    return substitute([formula], counts)[0]
