"""The types of a spec's values. Each arrives as text and is converted here."""

import math
import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Tag,
    WithJsonSchema,
    model_validator,
)

from nsfdcli.spec.errors import shorten
from nsfdcli.spec.formula import KEYWORDS, NAME, NUMBER, FormulaError, constant, parse
from nsfdcli.spec.text import plain

_SIGNED = re.compile(rf"[-+]?{NUMBER.pattern}")
_NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})
_MANY_DIGITS = 40  # a whole number with fewer is read exactly, and not through a float
_LONGEST_NAME = 100
_PICKED = re.compile(r"^(.*?)((?:\s*\[[^\[\]]*\])*)$", re.DOTALL)


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, data: Any) -> Any:
        """A key that may be left out may also be null."""
        if not isinstance(data, dict):
            return data
        fields = cls.model_fields.items()
        optional = {field.alias or name for name, field in fields if not field.is_required()}
        return {k: value for k, value in data.items() if value is not None or k not in optional}


def _text(value: Any, expected: str) -> str:
    if value is None:
        raise FormulaError("the value is missing", f"Give {expected}.")
    if isinstance(value, list | dict):
        raise FormulaError(f"expected {expected}, not a list or a mapping", "Give a single value.")
    return plain(str(value)).strip()


def number(value: Any) -> float:
    return constant(_text(value, "a number"))


def _whole(value: Any) -> int:
    text = _text(value, "a whole number")
    if text.isascii() and text.isdigit() and len(text) < _MANY_DIGITS:
        return int(text)
    result = constant(text)
    if result != math.floor(result):
        raise FormulaError(f"{result:g} is not a whole number", "Round it.")
    return int(result)


def _formula(value: Any) -> float | str:
    text = _text(value, "a number or a formula")
    if _SIGNED.fullmatch(text):
        return constant(text)
    parse(text)
    return text


def _name(value: Any) -> str:
    text = _text(value, "a name")
    if not NAME.fullmatch(text) or text.startswith("__") or len(text) > _LONGEST_NAME:
        remedy = (
            f"A name is up to {_LONGEST_NAME} letters, digits and underscores, "
            "and starts with a letter."
        )
        raise FormulaError(f"'{shorten(text)}' is not a name", remedy)
    if text in (*KEYWORDS, "t", "pi", "π"):
        remedy = "Choose another name: t is time, pi is 3.14159, and 'and', 'or', 'not' are logic."
        raise FormulaError(f"the name '{text}' is reserved", remedy)
    return text


def _picked_name(value: Any) -> str:
    """A name, with any groups after it, as in I[old]."""
    text = _text(value, "a name")
    name, picks = _PICKED.findall(text)[0]
    return _name(name) + re.sub(r"\s*([\[\]])\s*", r"\1", picks)


def _group_label(value: Any) -> str:
    text = _text(value, "a label")
    if not text or len(text) > _LONGEST_NAME or re.search(r"[\[\]\n]|->", text):
        remedy = f"A label is up to {_LONGEST_NAME} characters, without square brackets or '->'."
        raise FormulaError(f"'{shorten(text)}' is not a label", remedy)
    return text


def _entries(value: Any) -> Any:
    """Numbers and formulas, in lists or in mappings by label."""
    if isinstance(value, dict):
        return {label: _entries(item) for label, item in value.items()}
    return [*map(_entries, value)] if isinstance(value, list) else _formula(value)


def _by_group(value: dict[str, Any]) -> dict[str, Any]:
    """Text under the axis is the path of a file."""
    if len(value) != 1 or None in value.values():
        remedy = "Write {age: [1, 2, 3]} or {age: file.csv}; for two axes, {'place, age': ...}."
        raise FormulaError("expected a number, a formula, or values along an axis", remedy)
    [(axis, items)] = value.items()
    return {axis: items if isinstance(items, str) else _entries(items)}


def _label(value: Any) -> Any:
    """Text to be found in a data file, just as it was typed."""
    return "" if value is None else value


def _word(value: Any) -> str:
    return _text(value, "a name").lower()


def listed(value: Any) -> Any:
    """One item stands for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def require(holds: Callable[[Any], bool], need: str) -> AfterValidator:
    def check(value: Any) -> Any:
        if not holds(value):
            shown = f"{value:g}" if isinstance(value, float) else shorten(str(value))
            raise FormulaError(f"{shown} is not allowed here", f"It must be {need}.")
        return value

    return AfterValidator(check)


def _increasing(values: list[float]) -> bool:
    return values == sorted(set(values))


Number = Annotated[float, BeforeValidator(number), _NUMBER_OR_TEXT]
Positive = Annotated[Number, require(lambda value: value > 0, "above zero")]
NonNegative = Annotated[Number, require(lambda value: value >= 0, "zero or more")]
Whole = Annotated[int, BeforeValidator(_whole), _NUMBER_OR_TEXT]
Formula = Annotated[float | str, BeforeValidator(_formula), _NUMBER_OR_TEXT]
Name = Annotated[str, BeforeValidator(_name)]
PickedName = Annotated[str, BeforeValidator(_picked_name)]
GroupLabel = Annotated[str, BeforeValidator(_group_label), _NUMBER_OR_TEXT]
Label = Annotated[str, BeforeValidator(_label), _NUMBER_OR_TEXT]
Lowered = BeforeValidator(_word)
Listed = BeforeValidator(listed)
Filled = require(bool, "a list or mapping with at least one entry")
Distinct = require(lambda values: len(set(values)) == len(values), "a list without repeats")
Names = Annotated[list[Name], Listed, Distinct]
PickedNames = Annotated[list[PickedName], Listed, Distinct]
Steps = Annotated[list[Positive], Listed, Filled, Distinct]
Times = Annotated[list[Number], Listed, Filled, require(_increasing, "sorted in increasing order")]
Range = Annotated[
    list[Number],
    require(
        lambda ends: len(ends) == 2 and ends[0] < ends[1],
        "a range [low, high] that is not empty, with low below high",
    ),
]
Formulas = dict[Name, Formula]


def _shape(value: Any) -> str:
    """Tells the forms of a key apart, so that an error speaks of the form that was typed."""
    if isinstance(value, dict | Section):
        return "<mapping>"
    return "<list>" if isinstance(value, list) else "<value>"


def one_of(remedy: str) -> Discriminator:
    return Discriminator(_shape, custom_error_type="shape", custom_error_message=remedy)


ByGroup = Annotated[dict[str, Any], AfterValidator(_by_group)]
# A key may pick groups, and a value may differ by group.
Values = dict[
    PickedName,
    Annotated[
        Annotated[Formula, Tag("<value>")] | Annotated[ByGroup, Tag("<mapping>")],
        one_of("Give a single value. For values by group, name their axis: {age: [1, 2, 3]}."),
    ],
]
