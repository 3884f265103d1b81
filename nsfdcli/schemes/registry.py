"""Every scheme. A file in `families` joins by listing its own in `SCHEMES`."""

import importlib
import pkgutil
from functools import cache

from nsfdcli.models.model import Model
from nsfdcli.schemes import families
from nsfdcli.schemes.scheme import Scheme
from nsfdcli.spec.errors import Key, SpecError, shorten, suggest


@cache
def schemes() -> list[Scheme]:
    """Schemes for any model first, and among those the ones that promise most."""
    modules = pkgutil.iter_modules(families.__path__, f"{families.__name__}.")
    found = [s for module in modules for s in importlib.import_module(module.name).SCHEMES]
    return sorted(found, key=lambda s: (not s.nonstandard, bool(s.model), -len(s.guarantees)))


def fitting(model: Model) -> list[Scheme]:
    return [scheme for scheme in schemes() if scheme.refusal(model) is None]


def find(name: str, model: Model, key: Key) -> Scheme:
    named = [scheme for scheme in schemes() if scheme.name == name]
    if not named:
        known = dict.fromkeys(scheme.name for scheme in schemes())
        raise SpecError(key, f"unknown scheme '{shorten(name)}'", suggest(name, known))
    for scheme in named:
        if scheme.refusal(model) is None:
            return scheme
    closest = max(named, key=lambda s: (s.model in (None, model.builtin), model.kind in s.kinds))
    others = ", ".join(scheme.name for scheme in fitting(model))
    cause = f"'{name}' does not fit this model: {closest.refusal(model)}"
    raise SpecError(key, cause, f"These do: {others}." if others else "No scheme does.")
