"""Pydantic's findings, reworded as errors with a key and a remedy."""

from collections.abc import Iterator
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from nsfdcli.spec.errors import Key, SpecError, shorten, suggest
from nsfdcli.spec.formula import FormulaError

S = TypeVar("S", bound=BaseModel)

_MAPPING = ("expected 'key: value' pairs", "Write a mapping, with a space after each colon.")
_WORDING = {
    "dict_type": _MAPPING,
    "model_type": _MAPPING,
    "list_type": ("expected a list", "Write it as [a, b]."),
    "tuple_type": ("expected a list", "Write it as [a, b]."),
    "string_type": ("expected text", "Give one piece of text, in quotes if it holds brackets."),
    "bool_parsing": ("expected true or false", "Give one of the two."),
    "bool_type": ("expected true or false", "Give one of the two."),
}


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _sections(inner)


def _fields(section: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in section.model_fields.items()}


def _unknown(root: type[BaseModel], key: Key) -> SpecError:
    section = root
    for part in key[:-1]:
        section = next(_sections(_fields(section).get(str(part))), section)
    name, known = str(key[-1]), _fields(section)
    remedy = suggest(name, known)
    for home, annotation in known.items():
        if any(name in _fields(inner) for inner in _sections(annotation)):
            remedy = f"It belongs under '{home}'."
            break
    else:
        if section is not root and name in _fields(root):
            remedy = "It belongs at the top level: check its indentation."
    return SpecError(key, f"unknown key '{shorten(name)}'", remedy)


def _reword(root: type[BaseModel], finding: Any) -> SpecError:
    markers = ("[key]", "<value>", "<list>", "<mapping>")
    key = tuple(part for part in finding["loc"] if part not in markers)
    kind, cause = finding["type"], finding.get("ctx", {}).get("error")
    if isinstance(cause, FormulaError):
        return SpecError(key, cause.cause, cause.remedy)
    if kind == "extra_forbidden":
        return _unknown(root, key)
    if kind == "missing":
        return SpecError(key, f"'{key[-1]}' is missing", "Add it.")
    if kind == "literal_error":
        given = shorten(str(finding["input"]))
        return SpecError(key, f"'{given}' is unknown", f"Choose {finding['ctx']['expected']}.")
    return SpecError(key, *_WORDING.get(kind, ("this value has the wrong form", finding["msg"])))


def validate(section: type[S], data: Any) -> S:
    try:
        return section.model_validate(data)
    except ValidationError as error:
        # A misspelt key also leaves one missing; the misspelling is the one to report.
        first = min(error.errors(), key=lambda finding: finding["type"] != "extra_forbidden")
        raise _reword(section, first) from None
