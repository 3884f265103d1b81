"""Which group a label stands for, and the names of groups."""

import re
from collections.abc import Sequence
from itertools import product

from nsfdcli.formulas.expr import Axes, Axis
from nsfdcli.formulas.groups.arrays import Picks
from nsfdcli.spec.errors import Key, SpecError, shorten, suggest


def split(text: str) -> tuple[str, list[str]]:
    """`I[old][north]` as its name and its labels."""
    return text.partition("[")[0].strip(), [x.strip() for x in re.findall(r"\[(.*?)\]", text)]


def axis_named(key: Key, name: str, axes: Axes) -> Axis:
    for axis in axes:
        if axis.name == name:
            return axis
    remedy = suggest(name, [axis.name for axis in axes])
    raise SpecError(key, f"'{shorten(name)}' is not an axis of 'groups'", remedy)


def _position(key: Key, label: str, axes: Sequence[Axis]) -> tuple[Axis, int]:
    for axis in axes:
        if label in axis.labels:
            return axis, axis.labels.index(label)
    if not axes:
        raise SpecError(key, f"no axis is left for '{shorten(label)}' to pick", "Remove it.")
    which = " or ".join(axis.name for axis in axes)
    remedy = suggest(label, [other for axis in axes for other in axis.labels])
    raise SpecError(key, f"'{shorten(label)}' is not a label of {which}", remedy)


def picks_of(key: Key, labels: Sequence[str], axes: Axes, own: Axes = ()) -> dict[Axis, int]:
    """Each label picks along the first axis left that has it; `place=3` names its axis.

    The axes in `own` come first, and only among them can a label be in doubt.
    """
    found: dict[Axis, int] = {}
    for label in labels:
        left = [axis for axis in dict.fromkeys([*own, *axes]) if axis not in found]
        name, equals, rest = (part.strip() for part in label.partition("="))
        if equals and not any(label in axis.labels for axis in axes):
            left, label = [a for a in left if a is axis_named(key, name, axes)], rest
        axis, at = _position(key, label, left)
        found[axis] = at
    for axis in (axis for axis in own or axes if axis not in found):
        for label in {*labels} & {*axis.labels}:
            cause = f"'{label}' is a label of more than one axis"
            raise SpecError(key, cause, f"Name the axis, as in [{axis.name}={label}].")
    return found


def spelled_out(name: str, picks: Picks, axes: Axes) -> str:
    """In the order of the axes, each named only if its label is in doubt."""
    others = {label for axis in axes if axis not in picks for label in axis.labels}
    for axis in (axis for axis in axes if axis in picks):
        label = axis.labels[picks[axis]]
        name += f"[{axis.name}={label}]" if label in others else f"[{label}]"
    return name


def names_of(name: str, axes: Axes) -> list[str]:
    """For each group, the last axis changing fastest."""
    brackets = ([f"[{label}]" for label in axis.labels] for axis in axes)
    return [name + "".join(parts) for parts in product(*brackets)]
