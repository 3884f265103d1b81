"""Warns of labels that nothing will show."""

from collections.abc import Iterator

from nsfdcli.formulas.scope import match
from nsfdcli.models.model import Model
from nsfdcli.spec.errors import shorten, suggest
from nsfdcli.spec.schema import Spec
from nsfdcli.studies.findings import Caution

_OURS = ("t", "x", "y", "R0", "Rt", "peak", "final")


def unused_labels(spec: Spec, model: Model) -> Iterator[Caution]:
    if not spec.labels:
        return
    known = [*_OURS, *model.scope.names, *model.outline, *model.variable_names, *spec.record]
    known += [f"initial.{name}" for name in model.outline]
    known += [name for study in (spec.sweep, spec.sensitivity) if study for name in study.outputs]
    known += spec.fit.observe if spec.fit else ()
    if model.groups:
        known += [*model.groups.compact.scope.names, *(axis.name for axis in model.groups.axes)]
    names = dict.fromkeys(known)
    for name in spec.labels:
        if not (match(name, names) or match(name.partition("[")[0], names)):
            remedy = suggest(name, names, "Remove it, or check its spelling.")
            yield Caution("unused-label", f"The spec has no '{shorten(name)}' to label. {remedy}")
