"""A scheme with its options: what a spec asks to run."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nsfdcli.dynamics.equilibria.listing import fastest_rate
from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, Values, evaluate, value_of
from nsfdcli.formulas.expr import Expr, H
from nsfdcli.models.integrals import Kernel
from nsfdcli.models.model import Model
from nsfdcli.schemes import registry
from nsfdcli.schemes.scheme import POSITIVE, Scheme
from nsfdcli.schemes.spatial import GridSystem
from nsfdcli.schemes.stays.system import StaySystem
from nsfdcli.schemes.step import Step
from nsfdcli.schemes.system import System, option
from nsfdcli.spec.errors import Key, SpecError
from nsfdcli.spec.schema import SchemeSpec, Spec

_MOST_SEARCHES = 2000
_DIGITS = 3  # of an order that is not whole


@dataclass(frozen=True, eq=False)
class Method:
    scheme: Scheme
    label: str
    options: Mapping[str, float | str | None]
    denominator: Expr | None = None
    key: Key = ("scheme",)

    @property
    def order(self) -> int:
        """A theta scheme has its full order only at theta = 1/2."""
        return self.scheme.order if self.options.get("theta", 0.5) == 0.5 else 1

    def order_on(self, model: Model) -> float:
        """At a fixed step that is shorter than any delay.

        A solution of the fractional order a starts as t^a, which allows 1 + a on an even grid.
        """
        if model.orders:
            least = evaluate([*model.orders.values()], model.parameters).min()
            return min(self.order, round(1 + float(least), _DIGITS))
        return min(self.order, self.scheme.order_with_delay) if model.delays else self.order

    def system(self, model: Model, on_grid: type[GridSystem] = GridSystem) -> System:
        """The model as this scheme sees it."""
        has_neighbours = model.space and not self.scheme.splits
        kind = on_grid if has_neighbours else StaySystem if model.stays else System
        system = kind(model, self.order, self.denominator)
        system.is_positive = POSITIVE in self.scheme.guarantees
        return system

    def trace(self, system: System) -> Step:
        assert self.scheme.step is not None
        return self.scheme.step(system)

    def weigh(self, traced: System, kernel: Kernel, edges: Array) -> Array:
        """The scheme's weights of a kernel, for the intervals between `edges`."""
        assert self.scheme.quadrature is not None
        phi = evaluate([traced.length], {**kernel.values, H: np.diff(edges)})[..., 0]
        return self.scheme.quadrature.weights(kernel, edges, phi)

    def values(self, model: Model, values: Values) -> dict[Expr, Any]:
        """The options, with any that depend on the model computed at these parameter values."""
        options: dict[str, Any] = dict(self.options)
        for name, default in self.options.items():
            if isinstance(default, str):
                options[name] = evaluate([model.scope.names[default]], values)[..., 0][()]
        if options.get("q", 0) is None and option("q") not in values:
            options["q"] = self._default_q(model, values)
        return {option(name): value for name, value in options.items() if value is not None}

    def _default_q(self, model: Model, values: Values) -> Array:
        """One search for equilibria for each distinct set of values."""
        table = np.stack(np.broadcast_arrays(0.0, *values.values()), axis=-1)
        distinct, where = np.unique(table.reshape(-1, table.shape[-1]), axis=0, return_inverse=True)
        order = 3 if "theta" in self.options else self.order  # the power of q h in the denominator
        remedy = f"Give it, as in {{name: {self.scheme.name}, q: 1}}: the model's fastest rate."
        if len(distinct) > _MOST_SEARCHES:
            raise SpecError(self.key, f"q would be sought for {len(distinct):,} members", remedy)
        rates = [
            fastest_rate(model, dict(zip(values, row[1:], strict=True)), order) for row in distinct
        ]
        if None in rates:
            raise SpecError(self.key, "q has no default, as the model has no equilibrium", remedy)
        return np.array(rates)[where].reshape(table.shape[:-1])[()]

    def check_denominator(self, values: Values, step: float) -> None:
        if self.denominator is not None:
            size = value_of(self.denominator, {**values, H: step})
            if not 0 < size < math.inf:
                cause = f"the denominator is {size:g} at h = {step:g}"
                raise SpecError((*self.key, "denominator"), cause, "It must be above zero.")


def choose(model: Model, entry: SchemeSpec | str, key: Key = ("scheme",)) -> Method:
    entry = SchemeSpec(name=entry) if isinstance(entry, str) else entry
    scheme = registry.find(entry.name, model, key)
    given = entry.model_dump(exclude_none=True, exclude={"name"})
    accepted = list(scheme.options)
    if scheme.nonstandard:
        accepted.append("denominator")
    for name in given:
        if name not in accepted:
            remedy = f"It takes: {', '.join(accepted)}." if accepted else "It takes none."
            raise SpecError((*key, name), f"'{scheme.name}' has no option '{name}'", remedy)
    denominator = None
    if "denominator" in given:
        place = (*key, "denominator")
        scope = model.scope.extended({"h": H} | {name: option(name) for name in scheme.options})
        without = expr.DYNAMIC | expr.TIME | expr.SPACE
        denominator = scope.compile(place, given.pop("denominator"), without)
        if not denominator.kinds & expr.STEP:
            raise SpecError(place, "the denominator does not depend on h", "Write it with h.")
    options = {**scheme.options, **given}
    return Method(scheme, label=scheme.name, options=options, denominator=denominator, key=key)


def default_name(model: Model, fixed_step: bool = True) -> str:
    if model.has_memory:
        return "trapezoid" if model.signed else "nsfd"
    if not (fixed_step or model.space):
        return "rk5" if model.signed else "positive-rk5"
    return "rk4" if model.signed else "nsfd"


def chosen(model: Model, spec: Spec, fixed_step: bool = True) -> list[Method]:
    """The spec's schemes. Where one is named twice, the labels are numbered."""
    entries = spec.scheme or [SchemeSpec(name=default_name(model, fixed_step))]
    methods = [choose(model, entry, ("scheme", at)) for at, entry in enumerate(entries)]
    named, seen = Counter(method.label for method in methods), Counter[str]()
    for at, method in enumerate(methods):
        seen[method.label] += 1
        if named[method.label] > 1:
            methods[at] = replace(method, label=f"{method.label}-{seen[method.label]}")
    return methods


def with_steps(model: Model, spec: Spec) -> list[Method]:
    """The spec's schemes without `reference`, which has no step of its own to study."""
    if methods := [method for method in chosen(model, spec) if method.scheme.step]:
        return methods
    raise SpecError(("scheme",), "'reference' has no step of its own", "Name another scheme.")
