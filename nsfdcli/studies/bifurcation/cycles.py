"""The cycles of a diagram, from its Hopf points and their doublings."""

from dataclasses import replace
from typing import Any

import numpy as np

from nsfdcli.dynamics.continuation.branches import Diagram
from nsfdcli.dynamics.continuation.cycles.families import MOST_TURNS, Families
from nsfdcli.dynamics.continuation.cycles.follower import SHRINKS
from nsfdcli.dynamics.continuation.cycles.orbits import CyclePath
from nsfdcli.dynamics.continuation.special_points import frequency
from nsfdcli.dynamics.reproduction import number
from nsfdcli.dynamics.spectra.stability import is_stable
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array, bind, evaluate
from nsfdcli.formulas.expr import Expr
from nsfdcli.formulas.thresholds import of_rates
from nsfdcli.models.model import Model
from nsfdcli.spec.errors import SpecError
from nsfdcli.studies.bifurcation.results import Bifurcation, CycleBranch, Special
from nsfdcli.studies.findings import Caution

_MOST_COMPARTMENTS = 60
_NEAR, _SAME_PERIOD = 0.02, 0.05  # of the range, and of the period: a branch's end and its birth


def require_cycles(model: Model) -> None:
    """Refuses a model whose periodic solutions cannot be followed."""
    key = ("period",) if model.is_forced else ("bifurcation", "cycles")
    cause = number.why_not_periodic(model)
    if not cause and of_rates(model.rates, model.signed):
        cause = "a rate jumps with the state, and collocation needs smooth ones"
    if not cause and model.size > _MOST_COMPARTMENTS:
        cause = f"they are limited to {_MOST_COMPARTMENTS} compartments"
    if cause:
        remedy = "Sweep the parameter in its place, with the outputs peak(I) and minimum(I)."
        raise SpecError(
            key, f"the cycles of {model.kind_in_words} cannot be followed: {cause}", remedy
        )


def watched(model: Model, variable: Expr) -> list[Expr]:
    """The variable that is drawn, and the columns of `Model.named`. A counter has no extremes."""
    counters = {model.states[at]: np.nan * model.states[at] for at in steady(model).counters}
    each = dict(zip(model.compartments, model.states, strict=True))
    columns = {
        name: model.sums.get(name) or each[name] for name in model.named(np.zeros(model.size))
    }
    return [variable, *(counters.get(x, x) for x in columns.values())]


def _branch(families: Families, path: CyclePath) -> CycleBranch:
    points, model = path.points, families.model
    has_infection = path.occupied[model.infected].any()
    return CycleBranch(
        kind="endemic" if has_infection else "disease-free" if model.infected else "other",
        values=families.orbits.span.value(np.array([p.z[-1] for p in points]).clip(0, 1)),
        stable=[None if point.special else is_stable(point.roots) for point in points],
        unfinished=path.unfinished,
        periods=np.array([point.period for point in points]),
        lows=np.array([point.lows for point in points]),
        highs=np.array([point.highs for point in points]),
        multipliers=np.array(
            [np.nan if p.roots is None else np.exp(p.roots.real).max(initial=0) for p in points]
        ),
        born=path.born,
        ending=path.ending,
    )


def _joined(branch: CycleBranch, end: int, births: list[CycleBranch], width: float) -> CycleBranch:
    """With the point at which it has no size, which is one of `births`."""
    for birth in sorted(births, key=lambda each: abs(each.values[0] - branch.values[end])):
        is_near = abs(birth.values[0] - branch.values[end]) < _NEAR * width
        if (
            is_near
            and birth.born == branch.born
            and abs(birth.periods[0] / branch.periods[end] - 1) < _SAME_PERIOD
        ):
            pair = (birth, branch) if end == 0 else (branch, birth)
            names = ("values", "periods", "lows", "highs", "multipliers")
            arrays: dict[str, Any] = {
                name: np.concatenate([getattr(each, name) for each in pair]) for name in names
            }
            return replace(branch, stable=[*pair[0].stable, *pair[1].stable], **arrays)
    return branch


def _birth(born: str, value: float, period: float, lows: Array, highs: Array) -> CycleBranch:
    return CycleBranch(
        kind="",
        values=np.array([value]),
        stable=[None],
        unfinished=None,
        periods=np.array([period]),
        lows=lows[None],
        highs=highs[None],
        multipliers=np.ones(1),
        born=born,
        ending=None,
    )


def add_families(study: Bifurcation, families: Families, births: list[CycleBranch]) -> None:
    """Its branches and special points, and warnings of what is missing."""
    span, model, branches = study.span, study.model, list(study.cycles or ())
    for path in families.paths:
        for at, point in ((at, p) for at, p in enumerate(path.points) if p.special):
            value, beside = float(span.value(point.z[-1])), path.points[at - 1 : at + 2 : 2]
            R0 = number.r0(model, families.orbits.values(point.z[-1]))
            special = Special(
                type=point.special,
                value=value,
                state=None,
                heights=(point.lows[0], point.highs[0]),
                R0=np.nan if R0 is None else R0,
                changes_stability=len({is_stable(each.roots) for each in beside}) > 1,
                period=point.period,
            )
            study.points.append(special)
            if point.special == "period-doubling":
                births.append(
                    _birth(point.special, value, 2 * point.period, point.lows, point.highs)
                )
                if 2 * families.turns(point) > MOST_TURNS:
                    study.notes.append(f"Cycles of more than {MOST_TURNS} turns are not followed.")
    for path in families.paths:
        branch = _branch(families, path)
        for end in ([0] if path.born else []) + [-1] * (path.ending == SHRINKS):
            branch = _joined(branch, end, births, span.high - span.low)
        branches.append(branch)
    study.cycles = branches
    study.points.sort(key=lambda point: point.value)
    unfinished = [
        f"Branch {at} of periodic solutions was followed only from {branch.values[0]:.6g} to "
        f"{branch.values[-1]:.6g}: {branch.unfinished}."
        for at, branch in enumerate(branches, start=1)
        if branch.unfinished
    ]
    study.cautions += [
        Caution("unfinished-branch", text) for text in unfinished + families.stranded
    ]


def add_cycles(study: Bifurcation, diagram: Diagram, variable: Expr) -> None:
    model, tracker = study.model, diagram.tracker
    formulas, births = watched(model, variable), []
    families = Families(model, study.span, formulas)
    for _, point in sorted(diagram.special("hopf"), key=lambda pair: pair[1].z[-1]):
        state, position, speed = tracker.state(point.z), point.z[-1], frequency(point)
        assert speed is not None
        families.from_hopf(state, tracker.scales, position, speed)
        levels = evaluate(formulas, {**tracker.values(position), **bind(model.states, state)})
        births.append(
            _birth("hopf", float(tracker.value(position)), 2 * np.pi / speed, levels, levels)
        )
    if not births:
        study.notes.append("There is no Hopf point in this range, from which cycles would grow.")
    families.follow_doublings()
    add_families(study, families, births)
