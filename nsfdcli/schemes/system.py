"""A model as a scheme sees it: formulas to combine into a step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from nsfdcli.formulas import expr
from nsfdcli.formulas.conditions import held
from nsfdcli.formulas.expr import Axes, Expr, H, T, apply, substitute, symbol
from nsfdcli.formulas.past import pasts
from nsfdcli.models.model import Model, parameter
from nsfdcli.schemes.delayed_values import Probe, control_points
from nsfdcli.schemes.denominators import unguarded
from nsfdcli.schemes.step import State

Located = Callable[[Sequence[Expr]], list[Expr]]  # gives formulas as they are within a step
Curve = Callable[[int, Expr], Expr]  # a variable, by its place, at a share of the step


def option(name: str) -> Expr:
    return parameter(f"scheme.{name}")


@dataclass(frozen=True, eq=False)
class Equation:
    """A line for the reader: `name` at `stage` is `value`, and equals `shown`."""

    name: str
    stage: str
    value: Expr
    shown: Expr
    is_users: bool = False  # whether the name is the model's, and not one that the scheme made up


class System:
    """States hold the compartments, then the accumulators."""

    def __init__(self, model: Model, order: int, denominator: Expr | None = None) -> None:
        """`order` is the scheme's, and `denominator` the user's in place of the scheme's own."""
        self.model, self.order, self.denominator = model, order, denominator
        self.names, self.x = model.variable_names, model.variables
        self.new = [symbol(("new", x.value), expr.STATE, x.axes) for x in self.x]
        self.equations: list[Equation] = []
        self.length = H  # the last denominator asked for
        self.probes: dict[Expr, None] = {}  # the delayed values that have been read
        self.held: dict[Expr, None] = {}  # and the held ones
        # Of each sum over the past: its forcing with all earlier terms, and this step's weight.
        self.sum_names, self.known, self.weights = list[str](), list[Expr](), list[Expr]()
        for name, x in zip(self.names, self.x, strict=True) if model.has_memory else ():
            self.add_sum(name, x.axes)
        self.given: list[Equation] = []  # lines for the reader that come before the step
        self.remarks: list[str] = []
        self.is_positive = False  # whether the scheme keeps the compartments positive
        self.within_delays = False  # for printing: whether no step is longer than a delay
        # Only a run locates thresholds. Without this, conditions are taken in each stage.
        self.thresholds: Located | None = None
        self._stages: dict[tuple[Expr, ...], str] = {tuple(self.x): "n"}

    def add_sum(self, name: str, axes: Axes) -> int:
        """Returns its place."""
        place = len(self.known)
        self.sum_names.append(name)
        self.known.append(symbol(("known", place), expr.STATE, axes))
        self.weights.append(symbol(("w", place), expr.STATE, axes))
        return place

    def __getitem__(self, name: str) -> Expr:
        """A parameter or a named formula of the model, at the start of the step."""
        return self.at(0, self.x, [self.model.scope.names[name]])[0]

    def option(self, name: str) -> Expr:
        return option(name)

    def phi(self, default: Expr = H, name: str = "phi") -> Expr:
        """The denominator: the user's, or else the scheme's own."""
        if self.denominator is not None:
            default, name = self.denominator, "phi"
        self.length = default
        if default.args:
            self.equations.append(Equation(name, "", default, unguarded(default)))
        if unguarded(default) is not default:
            self.remarks.append("Where the rate in a denominator is zero, the denominator is h.")
        return default

    def at(
        self, c: Expr | float, state: State, formulas: Sequence[Expr], curve: Curve | None = None
    ) -> list[Expr]:
        """Formulas of the model at the time t + c h and in the given state."""
        return self.plainly_at(c, state, (self.thresholds or list)(formulas), curve)

    def plainly_at(
        self, c: Expr | float, state: State, formulas: Sequence[Expr], curve: Curve | None = None
    ) -> list[Expr]:
        changes = dict(zip(self.x, state, strict=True)) | {T: T + c * H}
        changes |= {past: self._past(past, c, state, curve) for past in pasts([*formulas])}
        definitions = self.model.definitions
        moved = substitute(held([*formulas, *definitions.values()]), changes)
        stage = self._stages.get(tuple(state), "")
        for name, value in self.model.derived.items():
            self._let_users(name, value, "")
        for name, value in zip(definitions, moved[len(formulas) :], strict=True):
            self._let_users(name, value, stage if value.kinds & (expr.DYNAMIC | expr.TIME) else "")
        return moved[: len(formulas)]

    def _let_users(self, name: str, value: Expr, stage: str) -> None:
        if value.args:
            self.equations.append(Equation(name, stage, value, value, is_users=True))

    def _past(self, past: Expr, c: Expr | float, state: State, curve: Curve | None = None) -> Expr:
        """Within the step itself, it lies on `curve`, or else on the line to the stage's state."""
        x, delay = past.value.state, past.value.delay
        if delay is None:
            self.held[past] = None
            return past
        if isinstance(c, Expr):  # the weight of a theta scheme
            return (1 - c) * self._past(past, 0, self.x) + c * self._past(past, 1, self.new)
        probe = symbol(Probe(x, delay, float(c)), expr.PAST, past.axes)
        self.probes[probe] = None
        if not c or self.within_delays:
            return probe
        if curve:
            value = curve(self.x.index(x), c - delay / H)
            value = apply("max", value, 0) if self.is_positive and x.kinds & expr.STATE else value
            return expr.where(delay < c * H, value, probe)
        inside = self.let("u", apply("max", 1 - delay / (c * H), 0), f"({c:g})")
        return (1 - inside) * probe + inside * state[self.x.index(x)]

    @property
    def lagged(self) -> list[Expr]:
        return list(dict.fromkeys(probe.value.state for probe in self.probes))

    def interpolants(self, new: State) -> dict[int, list[Expr]]:
        """Four control points for each delayed compartment, which describe the step to `new`."""
        if not self.probes:
            return {}
        slopes = [self.rates(0, self.x), self.rates(1, new)] if self.order > 2 else []
        points = {}
        for at in map(self.x.index, self.lagged):
            rises = [self.length * each[at] for each in slopes]
            points[at] = control_points(
                self.x[at], new[at], rises, self.model.signed or at >= self.model.size
            )
        return points

    def remember(self, terms: list[Expr], weights: str) -> list[Expr]:
        """Name the terms of a Volterra sum for the reader."""
        for name, term in zip(self.names, terms, strict=True):
            self.equations.append(Equation(f"G_{name}", "n", term, term))
        self.remarks.append(
            "`known = forcing(t[n+1])` + the sum over `i < n` of `w[n-i] G[i]`; `w = w[0]`; "
            f"{weights}."
        )
        return terms

    def rates(self, c: Expr | float, state: State, curve: Curve | None = None) -> State:
        return self.at(c, state, self.model.formulas, curve)

    def let(self, name: str, value: Expr, stage: str = "") -> Expr:
        """Name a formula for the reader. It changes nothing that is computed."""
        if value.args:
            self.equations.append(Equation(name, stage, value, value))
        return value

    def stage(self, stage: str, state: State, shown: State | None = None) -> State:
        """Name a state for the reader, with the equations that it solves if it is implicit."""
        self._stages.setdefault(tuple(state), stage)
        for name, value, line in zip(self.names, state, shown or state, strict=True):
            self.equations.append(Equation(name, stage, value, line, is_users=True))
        return state
