"""Which variables may share an axis."""

from collections.abc import Mapping

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.model import Model
from nsfdcli.output.labels import Labels
from nsfdcli.spec.figures import PlotSpec

MOST_PANELS = 12

_ALIKE = 10  # the largest ratio of the sizes on one axis


def _measure(model: Model, labels: Labels, name: str) -> str | int:
    """Of anything but a compartment, nothing is known unless it has a unit."""
    plain, whole = model.groups.compact if model.groups else model, name.partition("[")[0]
    if whole in plain.compartments:
        return plain.measures[plain.compartments.index(whole)]
    return labels.unit(name) or f"[{whole}]"


def _by_size(names: list[str], sizes: Mapping[str, float]) -> list[list[str]]:
    """One that stays at zero goes with the smallest."""
    found: list[list[str]] = []
    for name in sorted(names, key=sizes.__getitem__, reverse=True):
        if not found or 0 < _ALIKE * sizes[name] < sizes[found[-1][0]]:
            found.append([])
        found[-1].append(name)
    return [sorted(group, key=names.index) for group in found]


def shared(
    model: Model, labels: Labels, plot: PlotSpec, courses: Mapping[str, Array]
) -> list[list[str]]:
    """The names on each panel. `panels: false` keeps apart only what has different units."""
    if plot.panels:
        return [[name] for name in courses]
    alike: dict[str | int, list[str]] = {}
    for name in courses:
        measure = labels.unit(name) if plot.panels is False else _measure(model, labels, name)
        alike.setdefault(measure, []).append(name)
    if plot.panels is False or plot.log:
        return list(alike.values())
    sizes = {name: float(np.abs(np.nan_to_num(each)).max()) for name, each in courses.items()}
    groups = [group for names in alike.values() for group in _by_size(names, sizes)]
    order = {name: at for at, name in enumerate(courses)}
    return sorted(groups, key=lambda group: order[group[0]])
