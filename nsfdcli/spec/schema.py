"""The sections of a spec. Attribute docstrings become descriptions in the JSON Schema."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, Tag, model_validator

from nsfdcli.spec import limits
from nsfdcli.spec.control import ControlSpec
from nsfdcli.spec.events import EventSpec, TableSpec
from nsfdcli.spec.fields import (
    Distinct,
    Filled,
    Formula,
    Formulas,
    GroupLabel,
    Listed,
    Lowered,
    Name,
    Names,
    NonNegative,
    Number,
    PickedName,
    PickedNames,
    Positive,
    Range,
    Section,
    Steps,
    Times,
    Values,
    Whole,
    listed,
    one_of,
    require,
)
from nsfdcli.spec.figures import Labels, PlotSpec
from nsfdcli.spec.formula import FormulaError
from nsfdcli.spec.stays import FlowRate, Orders
from nsfdcli.spec.studies import FitSpec, SensitivitySpec, SweepSpec


class IntegralSpec(Section):
    """x(t) = forcing(t) + the integral from the start to t of kernel(t - u) rate(x(u)) du."""

    forcing: Formula = 0.0
    kernel: Formula
    """A formula of t, which here is the time since infection."""
    rate: Formula


class MoveSpec(Section):
    """Ageing or migration."""

    along: Name
    """The axis."""
    rate: Formula
    """Per head: to the next group, or a matrix from each row to each column."""
    of: Names = Field(default_factory=list)
    """Who moves. Default: every compartment that is not shared."""


_Count = Annotated[Whole, require(lambda n: 1 <= n <= limits.GROUPS, f"1 to {limits.GROUPS:,}")]
_Labels = Annotated[
    list[GroupLabel],
    Filled,
    Distinct,
    require(lambda labels: len(labels) <= limits.GROUPS, f"at most {limits.GROUPS:,} labels"),
]
_Axis = Annotated[
    Annotated[_Count, Tag("<value>")] | Annotated[_Labels, Tag("<list>")],
    one_of("Give a list of labels, or a count."),
]


class ModelSpec(Section):
    """A model: its flows, equations or integrals, and defaults for its values."""

    description: str = ""
    compartments: Names = Field(default_factory=list)
    """The state variables, in the order of the output columns."""
    groups: dict[Name, _Axis] = Field(default_factory=dict)
    """The axes along which the compartments are split, each with its labels or their count."""
    shared: Names = Field(default_factory=list)
    """The compartments that are not split."""
    moves: Annotated[list[MoveSpec], Listed] = Field(default_factory=list)
    infected: Names = Field(default_factory=list)
    """The compartments that carry infection. Needed only for R0."""
    define: Formulas = Field(default_factory=dict)
    """Named formulas, in any order."""
    flows: Annotated[list[dict[str, FlowRate]], Listed, Filled] | None = None
    """Total rates: `S -> I: rate`, `-> S: births`, `S ->: deaths`. Or `I -> R: {stay: ...}`."""
    equations: Annotated[Formulas, Filled] | None = None
    """The right-hand side for each compartment."""
    integrals: Annotated[dict[Name, IntegralSpec], Filled] | None = None
    """A Volterra equation for each compartment."""
    accumulate: Formulas = Field(default_factory=dict)
    """Rates to integrate from zero, outside the population."""
    signed: bool = False
    """Whether the variables may be negative."""
    new_infections: Annotated[Formulas, Filled] | None = None
    """The rate of new infections into each infected compartment. Replaces the default rule."""
    disease_free: Values | None = None
    """Replaces the computed disease-free state."""
    parameters: Values = Field(default_factory=dict)
    """Default values."""
    initial: Values | None = None
    """The default start."""
    events: Annotated[list[EventSpec], Listed] = Field(default_factory=list)
    """As at the top level. They follow the events that stand there."""
    tables: dict[Name, TableSpec] = Field(default_factory=dict)
    """As at the top level, where a table of the same name replaces one of these."""
    fractional: Orders | None = None
    """As at the top level, where it replaces this."""
    period: Formula | None = None
    """As at the top level, where it replaces this."""
    labels: Labels = Field(default_factory=dict)
    """As at the top level, where a label of the same name replaces one of these."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(form is not None for form in (self.flows, self.equations, self.integrals)) != 1:
            cause = "a model has exactly one of 'flows', 'equations' and 'integrals'"
            raise FormulaError(cause, "Give one.")
        if (self.shared or self.moves) and not self.groups:
            raise FormulaError("'shared' and 'moves' need groups", "Add 'groups' to the model.")
        return self


class TimeSpec(Section):
    """The span of a run and its steps."""

    start: Number = 0.0
    end: Number
    step: Positive | None = None
    """A fixed step."""
    tolerance: Annotated[Positive, require(lambda value: value < 1, "below 1")] | None = None
    """The relative error allowed in each adaptive step. The default scheme takes 1e-8."""
    absolute_tolerance: NonNegative = 0.0
    """An error that is allowed however small the value. At 0, the deepest trough is followed."""
    save_every: Positive | None = None
    """The time between saved rows. Default: every step."""
    switches: (
        Annotated[
            Annotated[Positive, Tag("<value>")] | Annotated[Times, Tag("<list>")],
            one_of("Give a spacing or a list of times."),
        ]
        | None
    ) = None
    """The times that switch(t) stands for: a spacing, counted from zero, or a list."""

    @model_validator(mode="after")
    def _forward(self) -> Self:
        if self.end <= self.start:
            cause = f"end ({self.end:g}) is not after start ({self.start:g})"
            raise FormulaError(cause, "Give a later end.")
        if self.step and (self.tolerance or self.absolute_tolerance):
            raise FormulaError("there is both a step and a tolerance", "Give one of them.")
        return self


class SchemeSpec(Section):
    """A scheme and its options."""

    name: Annotated[str, Lowered]
    denominator: Formula | None = None
    """The formula of h that replaces the step."""
    c: NonNegative | None = None
    """The constant in the denominator of the ns-rk schemes."""
    q: NonNegative | None = None
    """The rate in the denominator. Default: from the eigenvalues at the equilibria."""
    theta: Annotated[Number, require(lambda value: 0 <= value <= 1, "from 0 to 1")] | None = None
    """The weight of the new state in the theta schemes."""
    ratio: Positive | None = None
    """The mesh ratio of the published spatial schemes, which sets their time step."""


def _schemes(value: Any) -> list[Any]:
    return [{"name": item} if isinstance(item, str) else item for item in listed(value)]


class FixedBoundary(Section):
    fixed: Annotated[Formulas, Filled]
    """Values on the boundary. Compartments left out have no flux through it."""


class SpaceSpec(Section):
    """A line or a rectangle, on which the compartments diffuse."""

    x: Range
    y: Range | None = None
    step: Positive
    diffusion: Formulas
    """A coefficient for each compartment. Those left out do not move."""
    boundary: Annotated[
        Annotated[Literal["no-flux", "periodic"], Lowered, Tag("<value>")]
        | Annotated[FixedBoundary, Tag("<mapping>")],
        one_of("Give no-flux, periodic or {fixed: {...}}."),
    ] = "no-flux"


class ConvergenceSpec(Section):
    """The steps of a convergence table, and where errors are measured."""

    steps: Steps | None = None
    space_steps: Steps | None = None
    times: Times | None = None
    variables: PickedNames = Field(default_factory=list)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.steps and self.space_steps:
            raise FormulaError("a table refines either 'steps' or 'space_steps'", "Remove one.")
        return self


class SecondSpec(Section):
    """A second parameter, in which folds, Hopf points and R0 = 1 are followed too."""

    parameter: str
    range: Range


class BifurcationSpec(Section):
    """The parameter of a bifurcation diagram. Default: the one that drives R0, around R0 = 1."""

    parameter: str | None = None
    range: Range | None = None
    variable: PickedName | None = None
    """What is drawn. Default: the sum of the infected."""
    cycles: bool = False
    """Whether to follow the cycles from each Hopf point and each period doubling."""
    second: SecondSpec | None = None


class AuditSpec(Section):
    """The steps of an audit. Default: six decades around the model's time scale."""

    steps: Steps | None = None
    lyapunov: Formula | None = None
    """A formula that must not increase from step to step."""


class Spec(Section):
    """One experiment for nsfd."""

    name: str = ""
    """Names the output folder. Default: the file's stem."""
    description: str = ""
    model: Annotated[
        Annotated[str, Tag("<value>")] | Annotated[ModelSpec, Tag("<mapping>")],
        one_of("Give a built-in name, the path of a model file, or a mapping."),
    ]
    """A built-in name, the path of a model file, or a mapping."""
    parameters: Values = Field(default_factory=dict)
    """Numbers, formulas of other parameters, or values by group."""
    define: dict[Name, Formula] = Field(default_factory=dict)
    """Adds or replaces the model's named formulas."""
    initial: Values | None = None
    """The start. Compartments left out start at zero."""
    history: Values = Field(default_factory=dict)
    """Formulas of t before the start. Default: constant at the initial values."""
    events: Annotated[list[EventSpec], Listed] = Field(default_factory=list)
    """Sudden changes to compartments and parameters."""
    tables: dict[Name, TableSpec] = Field(default_factory=dict)
    """Values over time. In formulas, each name stands for its value at t."""
    fractional: Orders | None = None
    """The order of every Caputo derivative, in (0, 1]; or a mapping by compartment."""
    period: Formula | None = None
    """The time after which the rates and events repeat. It gives a periodic R0 and solutions."""
    time: TimeSpec | None = None
    scheme: (
        Annotated[
            list[SchemeSpec],
            BeforeValidator(
                _schemes, json_schema_input_type=str | SchemeSpec | list[str | SchemeSpec]
            ),
            Filled,
        ]
        | None
    ) = None
    """A name, a mapping with options, or a list of these to compare."""
    space: SpaceSpec | None = None
    exact: dict[PickedName, Formula] = Field(default_factory=dict)
    """The exact solution, as formulas of t."""
    record: Formulas = Field(default_factory=dict)
    """Formulas to save as extra columns."""
    labels: Labels = Field(default_factory=dict)
    """Words, symbols and units for names, in figures and in the report."""
    plot: PlotSpec = Field(default_factory=PlotSpec)
    convergence: ConvergenceSpec = Field(default_factory=ConvergenceSpec)
    bifurcation: BifurcationSpec = Field(default_factory=BifurcationSpec)
    audit: AuditSpec = Field(default_factory=AuditSpec)
    sweep: SweepSpec | None = None
    sensitivity: SensitivitySpec | None = None
    fit: FitSpec | None = None
    control: ControlSpec | None = None
