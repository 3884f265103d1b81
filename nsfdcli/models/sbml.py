"""An SBML file as the sections of a spec. It is signed unless its values cannot turn negative."""

from __future__ import annotations

import copy
from pathlib import Path
from typing import TYPE_CHECKING

from nsfdcli.formulas.expr import ZERO, substitute
from nsfdcli.formulas.intervals import bounds
from nsfdcli.formulas.terms import added, expression
from nsfdcli.models.build import build
from nsfdcli.models.model import Model
from nsfdcli.spec.document import Document
from nsfdcli.spec.errors import Place
from nsfdcli.spec.load import Experiment, resolve
from nsfdcli.spec.overrides import Overrides

if TYPE_CHECKING:
    from nsfdcli.formats.sbml.translation import Translation

_SOME_END = "100"  # SBML gives no time to run for


def _stays_positive(model: Model) -> bool:
    """Nothing starts or is set below zero, and nothing that is empty can fall."""
    each = zip(model.states, model.rates, strict=True)
    formulas = [substitute([rate], {x: ZERO})[0] for x, rate in each]
    formulas += [*(model.initial or ()), *model.history.values()]
    formulas += [e.changes[x] for e in model.events for x in model.states if x in e.changes]
    for formula in formulas:
        forms = formula, expression(added(model.expander.terms(formula)))
        if all(low < 0 for low, _ in bounds(forms, model.ranges)):
            return False
    return True


def read_sbml(path: Path) -> Translation:
    from nsfdcli.formats.sbml.translation import translated

    found = translated(path)
    trial = copy.deepcopy(found.sections)
    trial["model"]["signed"] = True
    experiment = resolve(Document(trial, {(): Place(str(path))}), path)
    with experiment.located():
        if not _stays_positive(build(experiment)):
            found.sections["model"] = {"signed": True} | found.sections["model"]
    return found


def load_sbml(path: Path, overrides: Overrides) -> Experiment:
    """As if a spec held the model and little else."""
    found, place = read_sbml(path), Place(str(path))
    document = Document(found.sections | {"time": {"end": _SOME_END}}, {(): place})
    return resolve(document, path, overrides)
