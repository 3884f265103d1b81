"""Joins a model from another format to the spec that names it."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol

from nsfdcli.spec.document import Document
from nsfdcli.spec.errors import Place
from nsfdcli.spec.fields import listed
from nsfdcli.spec.formula import KEYWORDS, NAME, NUMBER

# Where an id of the model may stand. Only in the first of these can `t` be one, and not the time.
_OF_RESULTS = (
    ("record",),
    ("parameters",),
    ("initial",),
    ("plot",),
    ("bifurcation",),
    ("sweep",),
    ("sensitivity",),
    ("fit", "estimate"),
)
_OF_COURSES = (("define",), ("events",), ("history",), ("control",), ("model", "infected"))


class Foreign(Protocol):
    sections: dict[str, Any]
    renamed: dict[str, str]  # its ids that could not stay names


Reader = Callable[[Path], Foreign]


def is_xml(path: Path) -> bool:
    return path.suffix.lower() in (".xml", ".sbml")


def _with_names(data: Any, renamed: Mapping[str, str]) -> Any:
    if isinstance(data, dict):
        return {_with_names(k, renamed): _with_names(item, renamed) for k, item in data.items()}
    if isinstance(data, list):
        return [_with_names(item, renamed) for item in data]
    if not isinstance(data, str):
        return data
    return re.sub(f"{NUMBER.pattern}|{NAME.pattern}", lambda m: renamed.get(m[0], m[0]), data)


def rename(data: dict[str, Any], foreign: Foreign) -> None:
    """In what the user typed, each of the model's ids keeps its meaning."""
    ids = {id: name for id, name in foreign.renamed.items() if id not in KEYWORDS}
    for path in (*_OF_RESULTS, *_OF_COURSES) if ids else ():
        holder = data if len(path) == 1 else data.get(path[0])
        if isinstance(holder, dict) and path[-1] in holder:
            own = {id: name for id, name in ids.items() if id != "t" or path in _OF_RESULTS}
            holder[path[-1]] = _with_names(holder[path[-1]], own)
    if isinstance(labels := data.get("labels"), dict):
        own = {id: name for id, name in ids.items() if id != "t"}
        data["labels"] = {own.get(id, id): label for id, label in labels.items()}
    if isinstance(fit := data.get("fit"), dict) and isinstance(fit.get("observe"), dict):
        fit["observe"] = {column: _with_names(f, ids) for column, f in fit["observe"].items()}


def join(document: Document, foreign: Foreign, file: Path) -> None:
    """The model's events follow the spec's own. Of a column or a history, the spec's prevails."""
    data, place = document.data, Place(str(file))
    for name, part in foreign.sections.items():
        if name == "events":
            own = listed(data.get(name) or [])
            document.places |= {(name, len(own) + at): place for at in range(len(part))}
            data[name] = [*own, *part]
        elif name != "model" and isinstance(own := data.get(name) or {}, dict):
            document.places |= {(name, key): place for key in part if key not in own}
            data[name] = part | own
