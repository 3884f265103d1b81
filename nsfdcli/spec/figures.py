"""The sections `plot` and `labels`."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from nsfdcli.spec import symbols
from nsfdcli.spec.fields import Label, Lowered, Number, PickedNames, Section, Whole, require

_MOST_STARTS = 200
_LONGEST_TEXT = 500


def _symbol(text: str) -> str:
    symbols.checked(text)
    return text


def _title(value: Any) -> Any:
    """A spec's values arrive as text, so `false` does too."""
    words = {"false": False, "no": False, "off": False, "": False, "true": True}
    return words.get(value.strip().lower(), value) if isinstance(value, str) else value


_Words = Annotated[
    Label, require(lambda text: len(text) <= _LONGEST_TEXT, f"at most {_LONGEST_TEXT} characters")
]
_Inches = Annotated[Number, require(lambda length: 1 <= length <= 40, "from 1 to 40 inches")]


class LabelSpec(Section):
    """How a name is shown in figures and in the report."""

    text: _Words = ""
    """What it is, in words."""
    symbol: Annotated[Label, AfterValidator(_symbol)] | None = None
    """In LaTeX, as in \\beta_h. Default: from the name."""
    unit: _Words = ""
    source: _Words = ""
    """Where a parameter's value comes from, for the report's table."""


Labels = dict[
    str,
    Annotated[
        LabelSpec,
        BeforeValidator(
            lambda value: value if isinstance(value, dict | LabelSpec) else {"text": value},
            json_schema_input_type=str | LabelSpec,
        ),
    ],
]


class PlotSpec(Section):
    """What the figures show."""

    variables: PickedNames = Field(default_factory=list)
    """Default: every compartment."""
    phase: Annotated[PickedNames, require(lambda names: len(names) == 2, "two names")] | None = None
    """The two variables of a phase plane."""
    log: bool = False
    """A logarithmic vertical axis."""
    format: Annotated[Literal["png", "pdf", "svg"], Lowered] = "png"
    animate: bool = False
    """An animated GIF of a solution in space."""
    panels: bool | None = None
    """Whether each variable has a panel of its own. Default: those of like size share one."""
    title: Annotated[
        Any,
        BeforeValidator(_title),
        require(lambda title: isinstance(title, str | bool), "text, or false"),
        WithJsonSchema({"type": ["string", "number", "boolean"]}),
    ] = True
    """Text, or false for none. Default: the spec's name."""
    size: (
        Annotated[list[_Inches], require(lambda size: len(size) == 2, "[width, height]")] | None
    ) = None
    """The width and height of each figure, in inches."""
    starts: (
        Annotated[Whole, require(lambda n: 1 <= n <= _MOST_STARTS, f"from 1 to {_MOST_STARTS}")]
        | None
    ) = None
    """The number of runs from different starts that `run` draws, with the equilibria."""
