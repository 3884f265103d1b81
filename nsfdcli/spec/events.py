"""The sections `events` and `tables`."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from nsfdcli.spec.fields import (
    Filled,
    Formula,
    Label,
    Listed,
    Lowered,
    Number,
    PickedName,
    Section,
    Times,
    one_of,
)
from nsfdcli.spec.formula import FormulaError


class EventSpec(Section):
    """A sudden change. It has one of `at`, `every` and `when`."""

    at: Annotated[list[Formula], Listed, Filled] | None = None
    """Times, which may be formulas of the parameters."""
    every: Formula | None = None
    """The time from one to the next."""
    first: Formula | None = Field(None, alias="from")
    """The first time of `every`. Default: one spacing after the start."""
    when: Formula | None = None
    """A condition. The event fires each time that it turns true."""
    set: Annotated[dict[PickedName, Formula], Filled]
    """New values of compartments and parameters, from the values before the event."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(form is not None for form in (self.at, self.every, self.when)) != 1:
            raise FormulaError("an event has exactly one of 'at', 'every' and 'when'", "Give one.")
        if self.first is not None and self.every is None:
            raise FormulaError("'from' is the first time of 'every'", "Remove it, or add 'every'.")
        return self


_COLUMN_OR_LIST = one_of("Give the name of a column of 'file', or a list of numbers.")
_OF_FILES = ("start_date", "date_format", "decimal", "sheet", "where")


class TableSpec(Section):
    """Values over time, from two columns of a file or from two lists."""

    file: str | None = None
    """A CSV, TSV or xlsx file, relative to the spec."""
    time: Annotated[
        Annotated[str, Tag("<value>")] | Annotated[Times, Tag("<list>")], _COLUMN_OR_LIST
    ]
    """The column of times or dates, or a list of times."""
    value: Annotated[
        Annotated[str, Tag("<value>")] | Annotated[list[Number], Tag("<list>")], _COLUMN_OR_LIST
    ]
    """The column of values, or a list of them."""
    between: Annotated[Literal["linear", "steps"], Lowered] = "linear"
    """With `steps`, a value holds from its time until the next."""
    start_date: str | None = None
    """The date at time.start, as 2020-03-01. Default: the fit's, or the earliest of the tables."""
    date_format: str | None = None
    """How dates are written, as in "%d/%m/%Y". Needed only where they could be read two ways."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Needed only where a number such as 2.250 could be read two ways."""
    sheet: Label | None = None
    """A workbook's sheet, by name. Needed only where several have the columns."""
    where: dict[str, Label] = Field(default_factory=dict)
    """Picks the rows that have these values, as in {region: north}."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if any(isinstance(part, str) != bool(self.file) for part in (self.time, self.value)):
            cause = "'time' and 'value' name columns of 'file', or else are lists and have no file"
            raise FormulaError(cause, "Give one form or the other.")
        if not self.file and len(self.time) != len(self.value):
            cause = f"there are {len(self.time)} times and {len(self.value)} values"
            raise FormulaError(cause, "Give one value for each time.")
        for name in (name for name in _OF_FILES if not self.file and getattr(self, name)):
            raise FormulaError(f"'{name}' says how to read a file, and there is none", "Remove it.")
        return self
