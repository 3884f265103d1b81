"""Finds a model's kind. The file named after `Model.kind` gives its class as `KIND`."""

import importlib

from nsfdcli.models.model import Model
from nsfdcli.studies.kinds.kind import Kind


def kind_for(model: Model) -> Kind:
    kind: type[Kind] = importlib.import_module(f"nsfdcli.studies.kinds.{model.kind}").KIND
    return kind(model)
