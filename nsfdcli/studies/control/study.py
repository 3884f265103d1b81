"""The optimal controls, and each strategy against no control."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array
from nsfdcli.progress import Progress
from nsfdcli.spec.errors import ComputationError
from nsfdcli.spec.load import Experiment
from nsfdcli.studies.control import conditions
from nsfdcli.studies.control.accurate import Outcome, outcome
from nsfdcli.studies.control.discrete import Machinery
from nsfdcli.studies.control.effectiveness import Rank, ranks
from nsfdcli.studies.control.problem import Problem
from nsfdcli.studies.control.schedules import with_times
from nsfdcli.studies.control.search import Optimum, Search
from nsfdcli.studies.diagnostics import spec_checks
from nsfdcli.studies.findings import Caution, Findings
from nsfdcli.studies.fit.fitted import with_estimates
from nsfdcli.studies.varied import scale_notes

_MOST_COMBINED = 4  # controls, of which every subset is a strategy
_ROWS = 400
_ROUND_OFF = 1e-9  # of the burden, by which two accurate runs may differ
# As shares of the objective's scale, or of a limit's size.
_LARGEST_GAP, _LARGEST_ERROR, _LARGEST_BREACH = 5e-3, 1e-3, 1e-3


@dataclass(frozen=True)
class Strategy:
    names: list[str]
    optimum: Optimum
    outcome: Outcome
    times: Array
    error: float  # of the objective
    averted: float | None = None
    rank: Rank | None = None


@dataclass(kw_only=True)
class Control(Findings):
    problem: Problem
    strategies: list[Strategy]  # the last has all the controls
    uncontrolled: Outcome  # at that one's times
    controls: Array  # likewise
    conditions: conditions.Conditions | None
    rerun: dict[str, Any] | None  # a spec that has the controls as tables


def _times(problem: Problem, edges: Array) -> Array:
    time = problem.time
    spacing = time.save_every or (time.end - time.start) / _ROWS
    return with_times(edges, np.arange(time.start, time.end, spacing))


def _strategy(shared: Machinery, free: list[int]) -> Strategy:
    problem, optimum = shared.problem, Search(shared, free)()
    schedule, times = optimum.schedule, _times(problem, optimum.schedule.edges)
    courses = {
        problem.controls[own]: schedule.formula(at, problem.names[own], *problem.bounds[own])
        for at, own in enumerate(free)
    }
    found = outcome(problem, courses, times)
    error = optimum.change + abs(problem.sign * found.objective - optimum.objective)
    return Strategy([problem.names[at] for at in free], optimum, found, times, error)


def _require_feasible(problem: Problem, strategy: Strategy) -> None:
    if not strategy.optimum.is_feasible:
        at = int(strategy.optimum.breaches.argmax())
        others = " together with the other limits" * (len(problem.given.subject_to) > 1)
        raise ComputationError(
            f"no controls within their bounds were found that meet '{problem.limits[at].text}'"
            f"{others}: the nearest miss it by {abs(strategy.outcome.slacks[at]):.4g}"
        )
    if not np.isfinite(strategy.outcome.objective):
        raise ComputationError("under the best controls that were found, an accurate run fails")


def _shortfalls(problem: Problem, strategy: Strategy) -> Iterator[str]:
    optimum, scales = strategy.optimum, strategy.optimum.scales
    if not np.isfinite(optimum.gap):
        yield "the objective has no finite gradient there, so its optimality is not known"
    elif optimum.gap > _LARGEST_GAP:
        yield f"to first order, other controls could gain {optimum.gap:.2g} of the objective"
    if not strategy.error <= _LARGEST_ERROR * scales.objective:
        yield f"the objective still changes by {strategy.error:.2g} on the finest grid"
    for limit, slack, size in zip(
        problem.limits, strategy.outcome.slacks, scales.limits, strict=True
    ):
        if (abs(slack) if limit.is_equality else -slack) > _LARGEST_BREACH * size:
            yield f"an accurate run misses '{limit.text}' by {abs(slack):.2g}"


def _ranked(strategies: list[Strategy], uncontrolled: Outcome) -> list[Strategy]:
    able = [
        at
        for at, each in enumerate(strategies)
        if each.optimum.is_feasible and np.isfinite(each.outcome.ledger - uncontrolled.ledger).all()
    ]
    if not (len(uncontrolled.ledger) and able):
        return strategies
    costs, harms = np.transpose(
        [strategies[at].outcome.ledger - uncontrolled.ledger for at in able]
    )
    harms = np.where(abs(harms) > _ROUND_OFF * abs(uncontrolled.ledger[1]), harms, 0)
    found = list(strategies)
    for at, harm, rank in zip(able, harms, ranks(costs.tolist(), (-harms).tolist()), strict=True):
        found[at] = replace(found[at], averted=0 - float(harm), rank=rank)
    return found


def _rerun(experiment: Experiment, problem: Problem, best: Strategy, folder: Path) -> dict | None:
    """A parameter that is derived from a control becomes a named formula."""
    model = problem.plain
    if any("[" in name or (model.groups and name in model.groups.scales) for name in problem.names):
        return None
    data = with_estimates(experiment, model, {}, folder)
    own, plain = data.setdefault("parameters", {}), model.groups.compact if model.groups else model
    for name, formula in plain.derived.items():
        if {*expr.symbols([formula], expr.PARAMETER)} & {*problem.controls}:
            text = own.pop(name) if name in own else experiment.model.parameters[name]
            if isinstance(text, dict):
                return None
            data.setdefault("define", {})[name] = text
    for name, is_stepped in zip(problem.names, best.optimum.schedule.in_steps, strict=True):
        for section in (own, data.get("define", {})):
            section.pop(name, None)
        table = {"file": "control.csv", "time": "t", "value": name, "decimal": "."}
        data.setdefault("tables", {})[name] = table | {
            "between": "steps" if is_stepped else "linear"
        }
    kept = ("model", "parameters", "define", "initial", "tables", "record", "labels", "plot")
    time = {"start": problem.time.start, "end": problem.time.end}
    return {key: data[key] for key in kept if data.get(key)} | {"time": time}


def _subsets(count: int) -> list[list[int]]:
    sizes = range(1, count + 1) if count <= _MOST_COMBINED else (1, count)
    return [list(each) for size in sizes for each in combinations(range(count), size)]


def _notes(problem: Problem, study: Control) -> Iterator[str]:
    yield from scale_notes(problem.plain, problem.names)
    if problem.spec.scheme or problem.time.step or problem.time.tolerance:
        yield "The search chooses its own scheme and steps, and not those of the spec."
    if len(problem.names) > _MOST_COMBINED:
        yield f"With over {_MOST_COMBINED} controls, each is tried alone, and all together."
    if study.strategies[-1].optimum.has_rivals:
        yield "The starts led to different optima. This is the best, and there may be a better one."
    if (study.uncontrolled.slacks < 0).any():
        yield "Without control, the limits are not met."
    if study.conditions is None:
        yield f"The conditions are written for at most {conditions.MOST_COMPARTMENTS} compartments."
    if study.rerun is None:
        yield "There is no controlled.yaml, since a table cannot stand for values by group."


def control(experiment: Experiment, folder: Path, progress: Progress | None = None) -> Control:
    """The spec that runs the result again names its files from `folder`."""
    problem = Problem(experiment)
    shared, subsets = Machinery(problem), _subsets(len(problem.names))
    best, strategies = _strategy(shared, subsets[-1]), []
    _require_feasible(problem, best)
    for done, free in enumerate(subsets[:-1], start=1):
        if progress:
            progress(done / len(subsets))
        strategies.append(_strategy(shared, free))
    uncontrolled, (low, high) = outcome(problem, {}, best.times), problem.bounds.T
    levels = [best.optimum.schedule.at(at, best.times) for at in range(len(problem.names))]
    is_small = problem.model.size <= conditions.MOST_COMPARTMENTS
    study = Control(
        problem=problem,
        strategies=_ranked([*strategies, best], uncontrolled),
        uncontrolled=uncontrolled,
        controls=low + (high - low) * np.transpose(levels),
        conditions=conditions.conditions(problem) if is_small else None,
        rerun=_rerun(experiment, problem, best, folder),
        cautions=spec_checks.cautions(experiment, problem.plain),
    )
    study.notes += _notes(problem, study)
    for each in (each for each in study.strategies if each.optimum.is_feasible):
        if faults := "; ".join(_shortfalls(problem, each)):
            message = f"With {', '.join(each.names)}, the search stopped short: {faults}."
            study.cautions.append(Caution("not-optimal", f"{message} Its best result is kept."))
    return study
