"""The diagram of a model with a period: its periodic solutions, without infection and with it."""

import numpy as np

from nsfdcli.dynamics.continuation.cycles import meshes
from nsfdcli.dynamics.continuation.cycles.families import Families
from nsfdcli.dynamics.continuation.cycles.follower import extremes
from nsfdcli.dynamics.equilibria.listing import states_at_rest
from nsfdcli.dynamics.periodic import collocation
from nsfdcli.dynamics.periodic.averaged import averaged
from nsfdcli.dynamics.periodic.field import Field
from nsfdcli.dynamics.periodic.running import last_period
from nsfdcli.dynamics.periodic.year import timing, year
from nsfdcli.dynamics.reproduction.periodic import periodic
from nsfdcli.formulas.evaluate import Array, evaluate
from nsfdcli.formulas.expr import Expr, T
from nsfdcli.progress import Progress
from nsfdcli.studies.bifurcation.cycles import add_families, watched
from nsfdcli.studies.bifurcation.results import Bifurcation, CycleBranch, Special

_SURVEYED = (0.0031, 0.311, 0.673, 0.9973)  # no round numbers, where special points tend to lie
_POSITIONS = np.linspace(0, 1, 33)  # of the solutions without infection
_TOLERANCE = 1e-10  # of the range
_TRACE, _SMALL = 1e-40, 1e-5  # of the largest compartment
_INVASION_INTERVALS = 60


def _without_infection(families: Families, positions: Array) -> list[Array]:
    """By position: R0, the period, and the least and the greatest of what is watched."""
    model, span, solver = families.model, families.orbits.span, periodic(families.model)
    found = []
    is_alone = span.symbol in timing(model) or solver.may_be_retried
    for part in np.split(positions, len(positions) if is_alone else 1):
        values = model.parameters | {span.symbol: span.value(part)}
        seasons = solver.seasons(values, len(part))
        members = {name: np.reshape(value, (-1, 1, 1)) for name, value in values.items()}
        reader = families.follower.reader(solver.field)
        ends = extremes(seasons.powers, seasons.grid, solver.field, reader, members)
        found.append([seasons.R0, np.full(len(part), np.ptp(seasons.grid.edges)), *ends])
    return [np.concatenate(column) for column in zip(*found, strict=True)]


def _add_disease_free(study: Bifurcation, families: Families) -> Array:
    """It is stable where R0 is below 1. Returns the positions at which it is not."""
    from scipy.optimize import brentq

    def excess(position: float) -> float:
        return float(_without_infection(families, np.array([position]))[0][0] - 1)

    first = _without_infection(families, _POSITIONS)
    crossed = np.flatnonzero((first[0][:-1] < 1) != (first[0][1:] < 1))
    crossed = crossed[np.isfinite(first[0][crossed] + first[0][crossed + 1])]
    roots = np.array([brentq(excess, *_POSITIONS[at : at + 2], xtol=_TOLERANCE) for at in crossed])
    more = _without_infection(families, roots) if len(roots) else [a[:0] for a in first]
    columns = zip([_POSITIONS, *first], [roots, *more], strict=True)
    merged = [np.insert(old, crossed + 1, new, axis=0) for old, new in columns]
    positions, R0, periods, lows, highs = (column[np.isfinite(merged[1])] for column in merged)
    if len(positions) < len(merged[0]):
        study.notes.append("In some of the range, the solution without infection has no R0.")
    values, is_root = study.span.value(positions), np.isin(positions, roots)
    for at in np.flatnonzero(is_root):
        ends = lows[at, 0], highs[at, 0]
        point = Special(
            type="transcritical",
            value=values[at],
            state=None,
            heights=ends,
            R0=1.0,
            changes_stability=True,
            period=periods[at],
        )
        study.points.append(point)
    branch = CycleBranch(
        kind="disease-free",
        values=values,
        stable=[None if root else bool(each < 1) for root, each in zip(is_root, R0, strict=True)],
        unfinished=None,
        periods=periods,
        lows=lows,
        highs=highs,
        multipliers=np.full(len(values), np.nan),
        born=None,
        ending=None,
    )
    study.cycles = [branch] if len(values) else []
    return np.asarray(positions[R0 > 1])


def _passing(families: Families, position: float, occupied: Array) -> int:
    """How often the branches with these compartments pass this position."""
    paths = (p for p in families.paths if not p.born and (p.occupied == occupied).all())
    sides = (np.array([point.z[-1] for point in path.points]) > position for path in paths)
    return sum(int(np.count_nonzero(np.diff(each))) for each in sides)


def _survey(families: Families, position: float) -> list[Array]:
    """Follows a branch from each equilibrium of the averaged model. Returns those with none."""
    model, values = families.model, families.orbits.values(position)
    mesh, lost = collocation.even_mesh(year(model, values), meshes.FEWEST), []
    for state, neutral in states_at_rest(averaged(model, values), values):
        if not neutral and (state[model.infected].any() or not model.infected):
            occupied = (state != 0) | model.signed
            variables = np.append(state, evaluate(model.settings, values))
            if occupied.any() and not families.from_guess(position, occupied, mesh, variables):
                lost.append(occupied)
    return lost


def _invasion(families: Families, position: float) -> None:
    """Follows the branch that leaves the solution without infection here, where R0 is 1.

    The guess is a run from that solution with a trace of infection, which is then enlarged.
    """
    model, values = families.model, families.orbits.values(position)
    solver, whole = periodic(model), Field(model, np.ones(model.size, bool))
    end = solver.seasons(values).powers[0, -1].sum(axis=0)
    start = evaluate(solver.field.converted(whole.variables), solver.field.at(end, values))
    is_new, size = (start == 0) & (np.arange(len(start)) < len(whole.places)), start.max()
    start[np.isin(np.r_[whole.places, [-1] * len(model.settings)], model.infected)] = _TRACE * size
    own = year(model, values)
    if (run := last_period(whole, own, start, values)) is None:
        return
    mesh = collocation.even_mesh(own, _INVASION_INTERVALS)
    course = run(collocation.grid_of(own, mesh).with_times({})[T])
    course[..., is_new] *= _SMALL * size / course[..., is_new].max()
    guess = np.zeros((*course.shape[:-1], model.size + len(model.settings)))
    guess[..., [*whole.places, *range(model.size, guess.shape[-1])]] = course
    peaks = guess[..., : model.size].max(axis=(0, 1))
    held = model.infected[int(peaks[model.infected].argmax())]
    families.from_guess(position, peaks > 0, mesh, guess, held)


def add_seasons(
    study: Bifurcation, variable: Expr, with_doublings: bool, progress: Progress | None
) -> None:
    model, span = study.model, study.span
    families = Families(model, span, watched(model, variable))
    invaded = _add_disease_free(study, families) if model.infected else np.zeros(0)
    lost = []
    for done, position in enumerate(_SURVEYED):
        if progress:
            progress(done / (len(_SURVEYED) + 1))
        lost += [(position, occupied) for occupied in _survey(families, position)]
    if not families.paths:
        for point in (point for point in study.points if point.type == "transcritical"):
            _invasion(families, span.position(point.value))
    for position, occupied in lost:
        is_expected = (
            not model.infected or np.abs(invaded - position).min(initial=1) < _POSITIONS[1]
        )
        if is_expected and not _passing(families, position, occupied):
            where = f"{span.name} = {span.value(position):.6g}"
            families.stranded.append(
                f"At {where}, a periodic solution was sought in vain, so a branch may be missing. "
                "Try a range that reaches R0 = 1, or weaker seasons."
            )
    if len(invaded) and not (families.paths or families.stranded):
        study.notes.append(
            "R0 passes 1, but the averaged model has no endemic state to start from."
        )
    if with_doublings:
        families.follow_doublings()
    elif any(point.special == "period-doubling" for p in families.paths for point in p.points):
        study.notes.append("'cycles: true' under 'bifurcation' follows the doubled solutions too.")
    add_families(study, families, [])
