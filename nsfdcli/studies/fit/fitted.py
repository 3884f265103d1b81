"""The spec with its estimates filled in."""

import copy
import os
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

from nsfdcli.formulas.evaluate import evaluate
from nsfdcli.models.model import Model
from nsfdcli.spec.load import Experiment

Data = dict[str, Any]
_BY_GROUP = ("parameters", "initial", "history", "disease_free")


def from_folder(path: Path, folder: Path) -> str:
    """Relative where it can be. On Windows, there is no way from one drive to another."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:
        return path.resolve().as_posix()


def _move_files(data: Data, experiment: Experiment, folder: Path) -> None:
    for table in data.get("tables", {}).values():
        if table.get("file"):
            table["file"] = from_folder(Path(experiment.files[table["file"]][0]), folder)
    holders = [data, data["model"]] if isinstance(data["model"], dict) else []
    sections = [holder.get(name) or {} for holder in holders for name in _BY_GROUP]
    for section in sections:
        for name, entry in section.items():
            if isinstance(entry, dict):
                [(axis, text)] = entry.items()
                if isinstance(text, str):
                    section[name] = {axis: from_folder(Path(experiment.files[text][0]), folder)}


def _scale(data: Data, section: Data, stem: str, factor: float, taken: set[str]) -> None:
    """A table cannot be scaled where it stands, so it becomes a parameter of its own."""
    for name in [name for name in section if name.partition("[")[0] == stem]:
        entry = section[name]
        if isinstance(entry, dict):
            choices = (f"{stem}_given{at or ''}" for at in count())
            own = next(each for each in choices if each not in taken)
            taken.add(own)
            data["parameters"][own], entry = entry, own
        section[name] = f"{factor!r} * ({entry})"


def with_estimates(
    experiment: Experiment, model: Model, estimates: Mapping[str, float], folder: Path
) -> Data:
    """Its paths lead from `folder`."""
    data = copy.deepcopy(experiment.as_data())
    _move_files(data, experiment, folder)
    scales = model.groups.scales if model.groups else []
    taken = {*model.groups.compact.scope.names} if model.groups else set()
    if "initial" not in data and any(name.startswith("initial.") for name in estimates):
        start = evaluate(model.mean_initial or [], model.values(estimates)).tolist()
        data["initial"] = dict(zip(model.compartments, start, strict=True))
        estimates = {n: v for n, v in estimates.items() if not n.startswith("initial.")}
    # A scale applies to the entries that the spec has, and not to those that were estimated.
    for name, value in sorted(estimates.items(), key=lambda pair: pair[0] not in scales):
        section, own = data["parameters"], name
        if name.startswith("initial."):
            section, own = data["initial"], name.removeprefix("initial.")
        elif (defined := data.get("define", {}).pop(name, None)) is not None:
            section[name] = defined
        elif name in scales and name not in section:
            section[name] = data["model"]["define"][name]
        if name in scales:
            _scale(data, section, own, value, taken)
        else:
            section[own] = value
    return data
