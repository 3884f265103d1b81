"""Runs from many starts, which show where the model goes from each."""

from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics.equilibria.listing import Equilibrium
from nsfdcli.dynamics.spectra.stability import is_marginal
from nsfdcli.dynamics.steady import steady
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout, Solution
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array, bind, evaluate
from nsfdcli.formulas.expr import Expr, T
from nsfdcli.models.delayed_outflows import delayed_outflows
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import Method
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.figures import PlotSpec
from nsfdcli.studies.drawn_times import drawn_runs

_TIMES = 1000, 10_000
_BEYOND = 1.2  # times the range of the run and the equilibria
_FEWEST_INFECTED = 1e-3  # the least factor on the infected of every other start


@dataclass(frozen=True)
class Starts:
    """Each array has the variables along its last axis. The last of them is drawn upwards."""

    names: list[str]
    times: Array
    courses: Array  # by start and time; the first start is the spec's
    rests: list[tuple[bool | None, Array]]  # whether each equilibrium is stable, and its place
    failed: int


def require_starts(model: Model) -> None:
    faults = [
        (model.space, "a start in space is a whole field"),
        (model.integrals, "a Volterra model starts where its forcing does"),
        (model.history, "the history fixes the start"),
        (delayed_outflows(model, model.parameters), "a delayed outflow needs a matching history"),
    ]
    for is_there, cause in faults:
        if is_there:
            remedy = "Remove it. A sweep can vary the values that the start is made of."
            raise SpecError(("plot", "starts"), f"other starts cannot be drawn: {cause}", remedy)


def _scattered(model: Model, start: Array, seen: Array, count: int) -> Array:
    """A population is shared out anew. Any other variable covers the range that was `seen`."""
    random = np.random.default_rng(0)
    low, high = seen.min(axis=0) * model.signed, seen.max(axis=0)
    margin = (_BEYOND - 1) * (high - low)
    strata = random.permuted(np.tile(np.arange(count), (model.size, 1)), axis=1).T
    low, high = low - margin * model.signed, high + margin
    states = low + (high - low) * (strata + random.random(strata.shape)) / count
    for group in (g for g in model.network.populations if len(g) > 1 and not model.signed):
        shares = random.dirichlet(np.full(len(group), 0.8), count)
        factors = _FEWEST_INFECTED ** random.random((len(shares[1::2]), 1))
        shares[1::2, np.isin(group, model.infected)] *= factors
        total = start[group].sum() or high[group].max()
        states[:, group] = total * shares / shares.sum(axis=1, keepdims=True)
    return np.asarray(states)


def _with_same_totals(model: Model, start: Array, states: Array) -> Array:
    """So that they have the equilibria of the spec's start."""
    weights = np.zeros((0, model.size)) if model.unsteady else steady(model).invariants.weights
    moves = states - start
    moves -= moves @ (np.linalg.pinv(weights) @ weights)
    if model.signed:
        return np.asarray(start + moves)
    room = np.divide(start, -moves, out=np.ones_like(moves), where=start + moves < 0)
    return np.asarray((start + room.min(axis=1, keepdims=True) * moves).clip(0))


def _plane(model: Model, plot: PlotSpec) -> list[str]:
    """The first compartment that is not infected, against the last of the first infected ones."""
    plain = model.groups.compact if model.groups else model
    up = plain.infection[1][-1]
    others = sorted({*range(plain.size)} - {up}, key=lambda at: (at in plain.infected, at))
    return plot.phase or [plain.compartments[at] for at in (*others[:1], up)]


def _is_stable(rest: Equilibrium) -> bool | None:
    """Of a centre, say, the eigenvalues do not tell."""
    return None if rest.eigenvalues is not None and is_marginal(rest.eigenvalues) else rest.stable


def from_many_starts(
    model: Model,
    plot: PlotSpec,
    columns: dict[str, Expr],
    plan: tuple[Method, Clock],
    states: Array,
    found: list[Equilibrium],
    notes: list[str],
) -> Starts:
    """`states` are those of the run from the spec's own start."""
    assert plot.starts is not None
    (method, clock), start, names = plan, model.start(model.parameters), _plane(model, plot)
    seen = np.vstack([start, states[np.isfinite(states).all(axis=1)], *(e.state for e in found)])
    others = _with_same_totals(model, start, _scattered(model, start, seen, plot.starts - 1))
    formulas = [columns[name] for name in names]
    values = model.parameters | method.values(model, model.parameters)
    simulator = Simulator(model, method, Readout(formulas, maxima=formulas, peak_times=True))
    starts = np.vstack([start, others])

    def run(members: Array, times: Array) -> Solution:
        return simulator.many(values, starts[members], clock, times)

    runs = drawn_runs(run, len(starts), clock, _TIMES, notes)
    # An accumulator has no value at an equilibrium.
    resting = {**values, T: np.nan, **dict.fromkeys(model.totals, np.nan)}
    at_rest = model.at_rest(formulas)
    rests = [
        (_is_stable(rest), evaluate(at_rest, resting | bind(model.states, rest.state)))
        for rest in found
        if not rest.neutral
    ]
    courses = np.moveaxis(runs.rows, -1, 0)
    return Starts(names, runs.times, courses, rests, int(runs.failed.sum()))
