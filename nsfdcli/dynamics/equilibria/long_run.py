"""Where a model goes from its start, as a check on the search for equilibria.

SciPy's LSODA follows it with every delay taken as zero, which leaves the equilibria where they are.
"""

import threading
import warnings
from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.models.model import Model

# Before SciPy 1.17, a process can have only one LSODA under way.
LSODA_LOCK = threading.RLock()

_MOST_STEPS = 1000
_TOLERANCE = 1e-5
_STILL = 1e-6  # of each compartment
_EMPTY = 1e-9  # of its population
_ESCAPED = 1e12  # times the start
_TRAVELLED = 1e3 * _STILL  # of its population; some compartment must end this far from its start
_HORIZON = 1e12  # times the shortest time scale at the start
_SLOWEST_RATE = 1e-20  # keeps the horizon finite
_DEEPEST = 1e-200  # the absolute tolerance of what is present at the start
_FLOOR = 1e-14  # of its population; that of the rest
_CHECK_EVERY = 20  # steps


@dataclass(frozen=True)
class End:
    state: Array
    settled: bool


def has_settled(model: Model, start: Array, late: Array) -> bool:
    """Whether the states `late` are all one, and far from the start by comparison."""
    scales = steady(model).scales(start, late[-1])
    moving = np.delete(np.arange(model.size), steady(model).counters)
    spread = np.ptp(late, axis=0)
    sizes = np.abs(late[-1]) + _EMPTY / _STILL * scales
    travelled = np.abs(late[-1] - start) / scales
    return bool((spread <= _STILL * sizes)[moving].all() and travelled[moving].max() > _TRAVELLED)


def long_run(model: Model, values: Values) -> End:
    """It ends once it has not moved while the time grew tenfold, or after a thousand steps."""
    from scipy.integrate import LSODA

    system, size = steady(model), model.size
    start = system.initial(values)
    scales = system.scales(start)

    def inside(state: Array) -> Array:
        return state if model.signed else np.maximum(state, 0)

    def rates(t: float, state: Array) -> Array:
        return system.residual(inside(state), values)[:size]

    def slopes(t: float, state: Array) -> Array:
        return np.nan_to_num(system.jacobian(inside(state), values)[:size], posinf=0, neginf=0)

    times, states = [0.0], [start]
    with LSODA_LOCK, np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # Whatever is present at the start is followed down to any depth, as a trough needs.
        floors = np.where((start > 0) & (not model.signed), _DEEPEST, _FLOOR * scales)
        horizon = _HORIZON / max(np.abs(slopes(0, start)).max(), _SLOWEST_RATE)
        solver = LSODA(rates, 0, start, horizon, rtol=_TOLERANCE, atol=floors, jac=slopes)
        while solver.status == "running" and len(times) <= _MOST_STEPS:
            solver.step()
            if solver.status == "failed" or not (np.abs(solver.y) < _ESCAPED * scales).all():
                break
            times.append(solver.t)
            states.append(inside(solver.y))
            if len(times) % _CHECK_EVERY == 0 or solver.status == "finished":
                since = max(int(np.searchsorted(times, solver.t / 10)) - 1, 0)
                if has_settled(model, start, np.array(states[since:])):
                    return End(states[-1], settled=True)
    return End(states[-1], settled=False)
