"""Keys that may stand under `model` too. They are lifted to the top, where all readers look."""

from pathlib import Path
from typing import Any

from nsfdcli.spec.document import Document
from nsfdcli.spec.errors import Key
from nsfdcli.spec.fields import listed

LIFTED = ("events", "tables", "fractional", "period", "labels")
_BY_NAME = ("tables", "labels")


def _move_places(document: Document, old: Key, new: Key) -> None:
    inside = {key: place for key, place in document.places.items() if key[: len(old)] == old}
    document.places |= {(*new, *key[len(old) :]): place for key, place in inside.items()}
    document.places.setdefault(new, document.place(old))


def _with_full_path(document: Document, name: str, table: Any, folder: Path) -> Any:
    """A table's file is named from the folder of the file that holds the model."""
    place = document.place(("model", "tables", name))
    home = Path(place.file).parent if place.line else folder
    if home == folder or not (isinstance(table, dict) and isinstance(table.get("file"), str)):
        return table
    return table | {"file": str(home.absolute() / table["file"])}


def lift(document: Document, folder: Path) -> None:
    """The model's events follow the spec's own. Of any other entry, the spec's prevails."""
    data = document.data
    if not isinstance(model := data.get("model"), dict):
        return
    data["model"] = {key: part for key, part in model.items() if key not in LIFTED}
    for key in (key for key in LIFTED if model.get(key) is not None):
        own, given = data.get(key), model[key]
        if key == "events":
            data[key] = [*listed(own or [])]
            for at, event in enumerate(listed(given)):
                _move_places(document, ("model", key, at), (key, len(data[key])))
                data[key].append(event)
        elif key in _BY_NAME and isinstance(given, dict) and isinstance(own, dict | None):
            data[key] = dict(own or {})
            for name in (name for name in given if name not in data[key]):
                _move_places(document, ("model", key, name), (key, name))
                data[key][name] = given[name]
                if key == "tables":
                    data[key][name] = _with_full_path(document, name, given[name], folder)
        elif own is None:
            _move_places(document, ("model", key), (key,))
            data[key] = given
