"""A model as a scheme sees it: formulas to combine into a step."""

from collections.abc import Sequence
from dataclasses import dataclass

from nsfdcli.models import expr
from nsfdcli.models.conditions import held
from nsfdcli.models.expr import Expr, H, T, substitute, symbol
from nsfdcli.models.model import Model
from nsfdcli.schemes.denominators import unguarded
from nsfdcli.schemes.method import Method, option
from nsfdcli.schemes.scheme import State, Step


@dataclass(frozen=True, eq=False)
class Equation:
    """A line for the reader: `name` at `stage` is `value`, and equals `shown`."""

    name: str
    stage: str
    value: Expr
    shown: Expr


class System:
    """States hold the compartments, then the accumulators."""

    def __init__(self, model: Model, method: Method) -> None:
        self.model, self.method = model, method
        self.names = [*model.compartments, *model.accumulators]
        self.x = [*model.states, *model.totals]
        self.new = [symbol(("new", name), expr.STATE) for name in self.names]
        self.equations: list[Equation] = []
        self.remarks: list[str] = []
        self._stages: dict[tuple[Expr, ...], str] = {tuple(self.x): "n"}

    def trace(self) -> Step:
        assert self.method.scheme.step is not None
        return self.method.scheme.step(self)

    def __getitem__(self, name: str) -> Expr:
        """A parameter or a named formula of the model, at the start of the step."""
        return self.at(0, self.x, [self.model.scope.names[name]])[0]

    def option(self, name: str) -> Expr:
        return option(name)

    def phi(self, default: Expr = H, name: str = "phi") -> Expr:
        """The denominator: the user's, or else the scheme's own."""
        if self.method.denominator is not None:
            return self.let("phi", self.method.denominator)
        if default.args:
            self.equations.append(Equation(name, "", default, unguarded(default)))
        if unguarded(default) is not default:
            self.remarks.append("Where the rate in a denominator is zero, the denominator is h.")
        return default

    def at(self, c: Expr | float, state: State, formulas: Sequence[Expr]) -> list[Expr]:
        """Formulas of the model at the time t + c h and in the given state."""
        changes = dict(zip(self.x, state, strict=True)) | {T: T + c * H}
        definitions = self.model.definitions
        moved = substitute(held([*formulas, *definitions.values()]), changes)
        stage = self._stages.get(tuple(state), "")
        for name, value in self.model.derived.items():
            self.let(name, value)
        for name, value in zip(definitions, moved[len(formulas) :], strict=True):
            self.let(name, value, stage if value.kinds & (expr.DYNAMIC | expr.TIME) else "")
        return moved[: len(formulas)]

    def rates(self, c: Expr | float, state: State) -> State:
        return self.at(c, state, self.model.formulas)

    def let(self, name: str, value: Expr, stage: str = "") -> Expr:
        """Name a formula for the reader. It changes nothing that is computed."""
        if value.args:
            self.equations.append(Equation(name, stage, value, value))
        return value

    def stage(self, stage: str, state: State, shown: State | None = None) -> State:
        """Name a state for the reader, with the equations that it solves if it is implicit."""
        self._stages.setdefault(tuple(state), stage)
        for name, value, line in zip(self.names, state, shown or state, strict=True):
            self.equations.append(Equation(name, stage, value, line))
        return state
