"""What a spec asks to run: its schemes, each with its clock."""

import math
from typing import TypeVar

import numpy as np

from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.model import Model
from nsfdcli.schemes import mesh, registry
from nsfdcli.schemes.method import Method, chosen
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.schema import Spec, TimeSpec

S = TypeVar("S")

_EXAMPLES = {
    "time": "seir",
    "sweep": "cross-species",
    "sensitivity": "buffalo-sensitivity",
    "fit": "boarding-school-fit",
    "control": "control-cap",
}


def section(value: S | None, name: str) -> S:
    if value is None:
        remedy = f"'nsfd init {_EXAMPLES[name]}' writes a spec that has one."
        raise SpecError((name,), f"this command needs the section '{name}'", remedy)
    return value


def time_of(spec: Spec) -> TimeSpec:
    return section(spec.time, "time")


def require_start(model: Model) -> None:
    if model.initial is None:
        remedy = f"Add them, as in 'initial: {{{model.outline[0]}: 100}}'."
        raise SpecError(("initial",), "this command needs initial values", remedy)


def require_analysable(model: Model) -> None:
    if reason := model.too_large:
        remedy = "Merge some groups. At this size a model can be run, swept and fitted."
        raise SpecError(("model", "groups"), f"for this command, {reason}", remedy)


def clock_of(model: Model, spec: Spec, method: Method) -> Clock:
    time = time_of(spec)
    if method.scheme.step is None:  # SciPy's solvers have a default tolerance of their own
        return Clock(time.start, time.end, None, time.tolerance, time.absolute_tolerance)
    if time.step is None and method.scheme.control:
        tolerance = time.tolerance or method.scheme.control.tolerance
        return Clock(time.start, time.end, None, tolerance, time.absolute_tolerance)
    if time.step is None and "ratio" in method.options:
        return Clock(time.start, time.end, mesh.time_step(model, method))
    if time.step is None:
        others = ", ".join(scheme.name for scheme in registry.fitting(model) if scheme.adaptive)
        remedy = "Add 'step'"
        if others:
            remedy += f", or choose a scheme that takes a tolerance: {others}"
        raise SpecError(("time",), f"'{method.scheme.name}' needs a step", f"{remedy}.")
    return Clock(time.start, time.end, time.step)


def planned(model: Model, spec: Spec) -> list[tuple[Method, Clock]]:
    """The spec's schemes, each with its clock."""
    require_start(model)
    methods = chosen(model, spec, time_of(spec).step is not None)
    return [(method, clock_of(model, spec, method)) for method in methods]


def first_plan(model: Model, spec: Spec, notes: list[str]) -> tuple[Method, Clock]:
    plans = planned(model, spec)
    if len(plans) > 1:
        notes.append(
            f"Of the spec's schemes this uses {plans[0][0].label}; --scheme picks another."
        )
    return plans[0]


def drawn_times(clock: Clock, count: int) -> Array:
    """About `count` times over the run that split no step."""
    if clock.step is None:
        return np.linspace(clock.start, clock.end, count + 1)
    return clock.marks(clock.step * math.ceil(clock.steps / count))
