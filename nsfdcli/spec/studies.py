"""The sections of a spec that ask for many runs."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, Tag, model_validator

from nsfdcli.spec.fields import (
    Filled,
    Formula,
    Label,
    Lowered,
    Number,
    Positive,
    Range,
    Section,
    Whole,
    one_of,
    require,
)
from nsfdcli.spec.formula import FormulaError


def _named(value: Any) -> Any:
    """In a list, each output is named by its own formula."""
    items = [value] if isinstance(value, str) else value
    return {str(item): item for item in items} if isinstance(items, list) else items


Outputs = Annotated[
    dict[str, Formula],
    BeforeValidator(_named, json_schema_input_type=dict[str, Formula] | list[str] | str),
]
Seed = Annotated[Whole, require(lambda seed: seed >= 0, "zero or more")]


class Spacing(Section):
    """Evenly spaced values, both ends included."""

    start: Number = Field(alias="from")
    to: Number
    count: Annotated[Whole, require(lambda count: count >= 1, "1 or more")]
    log: bool = False
    """Space their logarithms evenly."""

    @model_validator(mode="after")
    def _has_logarithms(self) -> Self:
        if self.log and min(self.start, self.to) <= 0:
            raise FormulaError("logarithmic spacing needs ends above zero", "Change them.")
        return self


class SweepSpec(Section):
    """A full grid of runs."""

    vary: Annotated[
        dict[
            str,
            Annotated[
                Annotated[Number, Tag("<value>")]
                | Annotated[list[Number], Filled, Tag("<list>")]
                | Annotated[Spacing, Tag("<mapping>")],
                one_of("Give a list of values, or {from: a, to: b, count: n}."),
            ],
        ],
        Filled,
    ]
    """Parameters, and initial values such as initial.I."""
    outputs: Outputs = Field(default_factory=dict)
    """Formulas of R0, final(), peak(), peak_time(), minimum() and at()."""


class Distribution(Section):
    """One named distribution."""

    uniform: Range | None = None
    """[low, high]"""
    log_uniform: Annotated[Range, require(lambda ends: ends[0] > 0, "above zero")] | None = Field(
        default=None, alias="log-uniform"
    )
    """[low, high]"""
    normal: tuple[Number, Positive] | None = None
    """[mean, standard deviation]"""
    log_normal: tuple[Positive, Positive] | None = Field(default=None, alias="log-normal")
    """[median, standard deviation of the logarithm]"""
    triangular: (
        Annotated[
            tuple[Number, Number, Number],
            require(lambda v: v[0] <= v[1] <= v[2] != v[0], "[low, mode, high], in order"),
        ]
        | None
    ) = None
    """[low, mode, high]"""

    @classmethod
    def of(cls, given: "list[float] | Distribution") -> "Distribution":
        """A bare range is uniform."""
        return cls(uniform=given) if isinstance(given, list) else given

    @model_validator(mode="after")
    def _one(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise FormulaError("expected one distribution", "For example {normal: [mean, sd]}.")
        return self


class SensitivitySpec(Section):
    """Uncertainty and global sensitivity."""

    method: Annotated[Literal["prcc", "sobol"], Lowered] = "prcc"
    samples: Annotated[Whole, require(lambda count: count >= 8, "8 or more")] = 1024
    seed: Seed = 0
    vary: Annotated[
        dict[
            str,
            Annotated[
                Annotated[Range, Tag("<list>")] | Annotated[Distribution, Tag("<mapping>")],
                one_of("Give [low, high], or a distribution such as {normal: [mean, sd]}."),
            ],
        ],
        Filled,
    ]
    outputs: Outputs = Field(default_factory=dict)


class FitSpec(Section):
    """Estimates from data."""

    data: str
    """A CSV, TSV or xlsx file, relative to the spec."""
    time: str
    """Its column of times or dates. In a table with a column for each date, any name."""
    observe: Annotated[dict[str, Formula], Filled]
    """For each column, what it measures. change(cases) is the increase since the previous row."""
    estimate: Annotated[dict[str, Range], Filled]
    """Parameters, and initial values such as initial.I, with their bounds."""
    loss: Annotated[Literal["squares", "poisson", "negative-binomial"], Lowered] = "squares"
    starts: Annotated[Whole, require(lambda count: 1 <= count <= 1000, "from 1 to 1000")] = 6
    seed: Seed = 0
    start_date: str | None = None
    """The date at time.start, as 1978-01-21. Default: the earliest in the data."""
    date_format: str | None = None
    """How dates are written, as in "%d/%m/%Y". Needed only where they could be read two ways."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Needed only where a number such as 2.250 could be read two ways."""
    sheet: Label | None = None
    """A workbook's sheet, by name. Needed only where several have the columns."""
    where: dict[str, Label] = Field(default_factory=dict)
    """Picks the rows that have these values, as in {region: north}."""
    replicates: bool = False
    """Whether several rows may have one time, as repeated measurements do."""
    covers: Positive | None = None
    """The span of time that each change(...) covers. Default: the time since the row before."""
    intervals: Annotated[Literal["curvature", "profile"], Lowered] = "curvature"
