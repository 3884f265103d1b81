"""Errors against the true solution as the step shrinks, and the order that they show."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Expr
from nsfdcli.models.build import build
from nsfdcli.models.model import Model
from nsfdcli.models.names import typed
from nsfdcli.progress import Progress
from nsfdcli.schemes.method import with_steps
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.load import Experiment
from nsfdcli.spec.schema import Spec
from nsfdcli.studies import plans
from nsfdcli.studies.columns import columns_of, select
from nsfdcli.studies.diagnostics import spec_checks
from nsfdcli.studies.findings import Caution, Findings
from nsfdcli.studies.kinds.registry import kind_for
from nsfdcli.studies.refinement.request import Request, Trial

_ENOUGH = 0.7  # of the claimed order, to draw no warning
_TOO_GOOD = 2  # above the claimed order: errors that fall so fast are not yet those of the limit
_MARGIN = 10  # an error shows an order only this far above the accuracy of its measurement
_EPSILON = 2e-16


@dataclass(frozen=True, kw_only=True)
class Row:
    scheme: str
    claimed: float
    step: float
    error: float  # NaN if the run failed
    order: float | None
    at_floor: bool
    errors_at: Array  # reference minus computed, by listed time and variable
    failure: str | None


@dataclass(kw_only=True)
class Convergence(Findings):
    model: Model
    refined: str = "time"  # or "space"
    against: str = ""
    variables: list[str]
    times: list[float]
    rows: list[Row]


def exact_of(model: Model, spec: Spec, columns: list[str]) -> dict[str, Expr]:
    return {
        select(key, [name], columns)[0]: model.scope.compile(key, formula, expr.DYNAMIC)
        for name, (key, formula) in typed(("exact",), spec.exact).items()
    }


def listed_times(spec: Spec) -> list[float]:
    time = plans.time_of(spec)
    times = spec.convergence.times or [time.end]
    if times[0] < time.start or times[-1] > time.end or times[-1] == time.start:
        remedy = f"Give times after {time.start:g} and up to {time.end:g}, or change time.end."
        raise SpecError(("convergence", "times"), "a time lies outside the run", remedy)
    return times


def _largest(errors: Array) -> Array:
    """By time and variable: over any axes between them, the error of largest size."""
    flat = errors.reshape(len(errors), -1, errors.shape[-1])
    return np.take_along_axis(flat, np.abs(flat).argmax(axis=1)[:, None], axis=1)[:, 0]


def _row(study: Convergence, trial: Trial) -> Row:
    """The order is log(e1 / e2) / log(h1 / h2), from the same scheme's row before."""
    solution, true = trial.solution, trial.reference.rows
    errors = np.full_like(true, np.nan) if solution.failed else true - solution.rows
    error = float(np.abs(errors).max())
    # Round-off adds up like a random walk.
    rounding = float(np.abs(true).max() * _EPSILON * (4 + math.sqrt(solution.steps)))
    at_floor, order = error <= _MARGIN * (trial.reference.accuracy + rounding), None
    for last in (row for row in study.rows[-1:] if row.scheme == trial.method.label):
        if not (at_floor or last.at_floor) and math.isfinite(error + last.error):
            order = math.log(last.error / error) / math.log(last.step / trial.step)
    return Row(
        scheme=trial.method.label,
        claimed=trial.claimed,
        step=trial.step,
        error=error,
        order=order,
        at_floor=at_floor,
        errors_at=_largest(errors[-len(study.times) :]),
        failure=solution.failure,
    )


def _shortfalls(study: Convergence) -> Iterator[Caution]:
    for scheme, rows in groupby(study.rows, lambda row: row.scheme):
        measured = [(row.order, row.claimed) for row in rows if row.order is not None]
        if not measured:
            continue
        order, claimed = measured[-1]
        if not _ENOUGH * claimed <= order <= claimed + _TOO_GOOD:
            yield Caution(
                "not-converging",
                f"{scheme} shows order {order:.2f} at the smallest steps, and claims "
                f"{claimed}. The steps are too long for this model, or the run too long, or "
                "the solution is not smooth. Try smaller steps under 'convergence'.",
            )


def convergence(
    experiment: Experiment, progress: Progress | None = None, is_hurried: bool = False
) -> Convergence:
    """If it `is_hurried`, long runs get longer steps and a compiled reference."""
    spec, model = experiment.spec, build(experiment)
    plans.require_start(model)
    columns = columns_of(model, spec)
    exact = exact_of(model, spec, list(columns))
    names = select(("convergence", "variables"), spec.convergence.variables, list(columns))
    variables = {name: columns[name] for name in names or exact or model.outline}
    study = Convergence(model=model, variables=list(variables), times=listed_times(spec), rows=[])
    request = Request(
        spec=spec,
        model=model,
        methods=with_steps(model, spec),
        variables=variables,
        exact=exact,
        times=np.array(study.times),
        notes=study.notes,
        progress=progress,
        is_hurried=is_hurried,
    )
    study.cautions += spec_checks.cautions(experiment, model)
    for trial in kind_for(model).trials(request):
        study.refined, study.against = trial.refined, trial.reference.source
        study.rows.append(_row(study, trial))
    study.cautions += _shortfalls(study)
    if any(row.at_floor for row in study.rows):
        study.notes.append(
            "Errors marked * are down at round-off or at the reference's own accuracy, so they "
            "show no order. Take larger steps to see it."
        )
    if all(row.failure for row in study.rows):
        study.failure = f"every run failed; the last {study.rows[-1].failure}"
    return study
