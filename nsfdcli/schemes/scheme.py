"""What a scheme is: its claims as data, and one function that writes its step."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.models.integrals import Kernel
from nsfdcli.models.model import Model
from nsfdcli.schemes.adaptive.attempt import Control
from nsfdcli.schemes.step import Step
from nsfdcli.schemes.system import System

# The guarantees that a scheme can claim. Each has a test that runs on every scheme claiming it.
POSITIVE = "positive"
CONSERVATIVE = "conservative"
BOUNDED = "bounded"
EQUILIBRIA = "keeps equilibria"
THRESHOLD = "threshold at R0 = 1"
EXACT_TOTAL = "exact total"
STABLE = "keeps stable states stable"

ANY_STEP = "any step"
ORDINARY_OR_LAGGED = ("ordinary", "delay", "piecewise")


@dataclass(frozen=True)
class Quadrature:
    """Volterra weights, from the kernel, the ends of intervals and their denominators."""

    weights: Callable[[Kernel, Array, Array], Array]
    first: float = 0.0  # the share of a step by which the rate at the start counts beside them


class Memory(NamedTuple):
    """The first state, and for each sum a row of its forcing by step and of its weights by lag."""

    start: Array
    forcing: Array
    weights: Array


@dataclass(frozen=True)
class Scheme:
    """An entry of the registry. Entries for different models may share a name."""

    name: str
    summary: str
    source: str
    order: int
    step: Callable[[System], Step] | None  # None where SciPy takes the steps
    kinds: tuple[str, ...] = ("ordinary",)
    guarantees: tuple[str, ...] = ()
    condition: str = ""
    nonstandard: bool = True
    control: Control | None = None  # how it lets a tolerance choose its steps
    quadrature: Quadrature | None = None
    # In its place: from the parameters, the start, the step and the number of steps.
    memory: Callable[[System, Values, Array, float, int], Memory] | None = None
    # If fractional, from the orders, the step and z: w[0], and the sum of the later w[j] / z^j.
    generating: Callable[[Array, float, Array], tuple[Array, Array]] | None = None
    splits: bool = False  # whether diffusion is solved apart from the step, and implicitly
    exact_first_delay: bool = False  # whether steps within the first delay are solved to round-off
    # Defaults: a number, a parameter's name, or None for one that comes from the equilibria.
    options: Mapping[str, float | str | None] = field(default_factory=dict)
    # The built-in model that it was derived for, and anything more that it needs of that model.
    model: str | None = None
    objection: Callable[[Model], str | None] = lambda model: None

    @property
    def adaptive(self) -> bool:
        return self.control is not None or self.step is None

    @property
    def is_dense(self) -> bool:
        """Whether adaptive steps pass over the saved times, and read them from dense output."""
        return self.control is not None and self.control.dense

    @property
    def order_with_delay(self) -> int:
        """At a fixed step, the delayed values lie on a cubic at best."""
        return min(self.order, 4)

    @property
    def order_past_delay(self) -> int:
        """In a step longer than a delay, the delayed values lie on a straight line."""
        return min(self.order, 2)

    def refusal(self, model: Model) -> str | None:
        """Why this scheme cannot run the model, if it cannot."""
        if self.model and model.builtin != self.model:
            return f"it was derived for the built-in model '{self.model}' alone"
        if model.kind not in self.kinds:
            which = "models with stays or 'weighted'" if model.stays else f"{model.kind} models"
            return f"it does not take {which}"
        for name in self.options.values():
            if isinstance(name, str) and name not in model.scope.names:
                return f"it needs a parameter '{name}'"
        if model.signed and POSITIVE in self.guarantees:
            return "it keeps every variable positive, and the model is signed"
        return self.objection(model)


def needs_zero(name: str) -> Callable[[Model], str | None]:
    """The objection to a model in which the parameter `name` is not zero."""
    return lambda model: None if model.is_zero(name) else f"it needs {name} = 0"
