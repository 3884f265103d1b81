"""Changes to a spec from the command line."""

import copy
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from nsfdcli.spec.document import NULLS, Document, read
from nsfdcli.spec.errors import Key, Place, SpecError
from nsfdcli.spec.fields import listed
from nsfdcli.spec.schema import Spec
from nsfdcli.spec.text import plain

# A label between square brackets may hold a point or an equals sign.
_SETTING = re.compile(r"^((?:\[[^\]]*\]|[^=])*)(=?)(.*)$", re.DOTALL)
_DOT = re.compile(r"\.(?![^\[]*\])")
# Setting one of these keys removes the others beside it.
_RIVALS: dict[Key, tuple[str, ...]] = {
    ("time", "step"): ("tolerance", "absolute_tolerance"),
    ("time", "tolerance"): ("step",),
    ("convergence", "steps"): ("space_steps",),
    ("convergence", "space_steps"): ("steps",),
}


@dataclass(frozen=True)
class Overrides:
    """The flags `--set`, `--scheme` and `--step`."""

    settings: Sequence[str] = ()
    scheme: str | None = None
    step: str | None = None

    def apply(self, document: Document) -> None:
        if self.scheme is not None:
            _put(document, ("scheme",), _chosen(document.data, self.scheme), "--scheme")
        if self.step is not None:
            _put(document, ("time", "step"), self.step, "--step")
        for setting in self.settings:
            _set(document, setting)


def _chosen(data: dict[str, Any], name: str) -> Any:
    """The named scheme, with the options that the spec gives it."""
    matches = [
        entry
        for entry in listed(data.get("scheme"))
        if isinstance(entry, dict) and str(entry.get("name")).lower() == name.lower()
    ]
    return matches or name


def _set(document: Document, setting: str) -> None:
    flag = f"--set {setting}"
    name, equals, text = _SETTING.findall(setting)[0]
    key: Key = tuple(_DOT.split(plain(name).strip()))
    if not equals or not all(key):
        raise SpecError((), "expected KEY=VALUE", "For example --set time.end=50.", Place(flag))
    value = read(text, flag).data if text.lstrip()[:1] in ("[", "{") else text
    value = None if value in NULLS else value
    data = document.data
    if key[1:3] in (("vary", "initial"), ("estimate", "initial")) and len(key) > 3:
        key = (*key[:2], f"initial.{key[3]}", *key[4:])
    is_parameter = key[0] not in Spec.model_fields or key[0] in _section(data, "parameters")
    if len(key) == 1 and is_parameter:
        key = ("parameters", *key)
    if key[0] == "initial" and len(key) > 1 and data.get("initial") is None:
        data["initial"] = _section(data.get("model"), "initial")
    if key[0] == "scheme" and len(key) > 1 and isinstance(data.get("scheme", ""), str):
        data["scheme"] = {"name": data.get("scheme", "nsfd")}
    _put(document, key, value, flag)


def _section(data: Any, name: str) -> dict[str, Any]:
    section = data.get(name) if isinstance(data, dict) else None
    return section if isinstance(section, dict) else {}


def _put(document: Document, key: Key, value: Any, flag: str) -> None:
    holder = document.data
    for part in key[:-1]:
        inner = holder.get(part)
        inner = inner[0] if isinstance(inner, list) and len(inner) == 1 else inner
        if not isinstance(inner, dict | None):
            cause = f"'{part}' has no keys to set"
            raise SpecError(key, cause, "Set it whole, or edit the file.", Place(flag))
        # A copy, since a YAML alias may share this mapping with another key.
        holder[part] = copy.copy(inner) or {}
        holder = holder[part]
    holder[key[-1]] = value
    if value is not None:
        for rival in _RIVALS.get(key, ()):
            holder.pop(rival, None)
    document.adopt(key, Document(value, {(): Place(flag)}))
