"""The parts of a spec that every simulating study needs, checked and compiled."""

import math
from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np

from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Expr
from nsfdcli.formulas.scope import Scope, restricted
from nsfdcli.models.build import build
from nsfdcli.models.model import Model
from nsfdcli.models.names import VARYING, index_of, typed
from nsfdcli.schemes import mesh, registry
from nsfdcli.schemes.method import Method, chosen
from nsfdcli.spec import limits
from nsfdcli.spec.errors import Key, SpecError
from nsfdcli.spec.load import Experiment
from nsfdcli.spec.schema import Spec, TimeSpec
from nsfdcli.spec.text import plain
from nsfdcli.studies.rt import RT, mentions_rt, rt_name

S = TypeVar("S")

_EXAMPLES = {
    "time": "seir",
    "sweep": "cross-species",
    "sensitivity": "buffalo-sensitivity",
    "fit": "boarding-school-fit",
}
_TOLERANCE = 1e-6
_MOST_ROWS = 10**6  # that a run saves unasked
_THINNED_ROWS = 10**5
_FRAMES = 100  # of a solution in space; fewer if they would hold more than _FRAME_VALUES
_FRAME_VALUES = 3 * 10**7


def section(value: S | None, name: str) -> S:
    if value is None:
        remedy = f"'nsfd init {_EXAMPLES[name]}' writes a spec that has one."
        raise SpecError((name,), f"this command needs the section '{name}'", remedy)
    return value


def time_of(spec: Spec) -> TimeSpec:
    return section(spec.time, "time")


def require_start(model: Model) -> None:
    if model.initial is None:
        remedy = f"Add them, as in 'initial: {{{model.compartments[0]}: 100}}'."
        raise SpecError(("initial",), "this command needs initial values", remedy)


def clock_of(model: Model, spec: Spec, method: Method) -> Clock:
    time = time_of(spec)
    if method.scheme.step is None or (time.step is None and method.scheme.adaptive):
        tolerance = time.tolerance or (method.scheme.step and _TOLERANCE)
        return Clock(time.start, time.end, None, tolerance, time.absolute_tolerance)
    if time.step is None and "ratio" in method.options:
        return Clock(time.start, time.end, mesh.time_step(model, method))
    if time.step is None:
        others = ", ".join(scheme.name for scheme in registry.fitting(model) if scheme.adaptive)
        remedy = "Add 'step'" + f", or choose a scheme that takes a tolerance: {others}" * bool(
            others
        )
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


def columns_of(model: Model, spec: Spec) -> dict[str, Expr]:
    """The compartments, the accumulators and the recorded formulas."""
    names = [*model.compartments, *model.accumulators]
    formulas = typed(("record",), spec.record)
    for name, (key, _) in formulas.items():
        if name in names:
            raise SpecError(key, f"'{name}' is a column already", "Choose another name.")
    # A record may use another, and may take the name of the formula that it saves.
    own_rt = RT in spec.record and not mentions_rt(spec.record[RT])
    scope = model.scope.extended({} if own_rt else rt_name(model, ("record",), spec.record))
    recorded = scope.define({n: f for n, f in formulas.items() if n not in scope.names})
    recorded = {n: recorded.get(n) or scope.compile(*f) for n, f in formulas.items()}
    if model.space:
        for name, formula in recorded.items():
            restricted(("record", name), formula, expr.PAST)
    return dict(zip(names, [*model.states, *model.totals], strict=True)) | recorded


def scope_of(model: Model, spec: Spec, key: Key, formulas: Mapping[str, float | str]) -> Scope:
    """The names that formulas of a run's results may use: the model's, the columns, and Rt."""
    columns = columns_of(model, spec)
    return model.scope.extended(
        columns if RT in columns else columns | rt_name(model, key, formulas)
    )


def select(key: Key, names: list[str], known: list[str]) -> list[str]:
    return [known[index_of(key, name, known, "variable of this run")] for name in names]


def varied_name(key: Key, name: str, model: Model) -> str:
    """The model's spelling of a parameter, or of an initial value such as initial.I."""
    name = plain(name).strip().removeprefix("parameters.")
    if name.startswith("initial."):
        require_start(model)
        return "initial." + model.compartments[index_of(key, name[8:], model.compartments)]
    known = [n for n, formula in model.scope.names.items() if not formula.kinds & VARYING]
    if name in model.compartments:
        raise SpecError(key, f"'{name}' is a compartment", f"Write initial.{name} for its start.")
    return known[index_of(key, name, known, "parameter")]


def varied_names(key: Key, given: Iterable[str], model: Model) -> list[str]:
    names = [varied_name((*key, name), name, model) for name in given]
    if len({*names}) < len(names):
        raise SpecError(key, "one name is given in two spellings", "Remove one.")
    return names


def build_varied(experiment: Experiment, key: Key, names: list[str], spans: Array) -> Model:
    """The model in which these parameters and initial values are free within their spans."""
    for name, (low, _) in zip(names, spans, strict=True):
        if name.startswith("initial.") and low < 0 and not experiment.model.signed:
            raise SpecError(
                (*key, name), f"an initial value cannot be {low:g}", "Keep it zero or more."
            )
    try:
        return build(
            experiment, {n: (float(a), float(b)) for n, (a, b) in zip(names, spans, strict=True)}
        )
    except SpecError as error:
        raise SpecError(error.key or key, error.cause, error.remedy) from None


def saves_of(model: Model, spec: Spec, clock: Clock, width: int) -> Array | int:
    """The times to save, or the number of steps from one saved row to the next."""
    time = time_of(spec)
    spacing = time.save_every or (time.step if clock.step is None else None)
    saves: Array | int
    if model.space:
        width *= math.prod(count + 1 for count in model.space.intervals)
    if spacing and spacing > (clock.step or 0):
        saves = clock.marks(spacing)
        rows = len(saves)
    elif clock.step is None:
        saves = rows = 1
    elif model.space and not spacing:
        saves = max(1, round(clock.steps / max(1, min(_FRAMES, _FRAME_VALUES // width))))
        rows = clock.steps // saves + 2
    else:
        saves = (
            1 if spacing or clock.steps <= _MOST_ROWS else math.ceil(clock.steps / _THINNED_ROWS)
        )
        rows = clock.steps // saves
    if rows * width > limits.SAVED_VALUES:
        size = f"{rows * width:,} saved values ({8e-9 * rows * width:.3g} GB)"
        cause = f"{size} pass the limit of {limits.SAVED_VALUES:,}"
        raise SpecError(("time", "save_every"), cause, "Save less often.")
    return saves
