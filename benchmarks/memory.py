"""Stays and fractional orders: growth with the number of steps, and a race with pycaputo."""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.measure import best, report, spec_file
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock
from nsfdcli.models.build import build
from nsfdcli.schemes.method import choose
from nsfdcli.spec.load import load

ORDER, END, START = 0.9, 100.0, np.array([0.999, 0.001, 0])
FRACTIONAL = f"""
model: {{equations: {{S: -0.4 * S * I, I: 0.4 * S * I - 0.04 * I, R: 0.04 * I}}}}
fractional: {ORDER}
initial: {{S: 0.999, I: 0.001}}
"""
STAYS = """
model:
  compartments: [S, I, R]
  flows:
    - S -> I: 0.4 * S * I
    - I -> R: {stay: {log-normal: {mean: 5, sd: 3}}}
initial: {S: 0.999, I: 0.001}
"""
TIMES = 20  # evenly spaced, at which the error is taken
LADDER = sorted({TIMES * round(5 * 2 ** (k / 4)) for k in range(40)})

Solver = Callable[[int], np.ndarray]  # from a number of steps to the states at those times


def _ours(spec: str, scheme: str) -> Solver:
    model = build(load(spec_file(spec)))
    simulator, ends = (
        Simulator(model, choose(model, scheme), Readout(model.states)),
        iter(range(10**6)),
    )

    def solve(steps: int) -> np.ndarray:
        end = END * (1 + 1e-14 * next(ends))  # a new step, so that no weights are used again
        return simulator.one(model.parameters, Clock(0, end, end / steps), steps // TIMES).rows[1:]

    return solve


def _pycaputo(method: str, steps: int) -> np.ndarray:
    from pycaputo.controller import make_fixed_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.fode import caputo
    from pycaputo.stepping import evolve

    def rates(t: float, y: np.ndarray) -> np.ndarray:
        new = 0.4 * y[0] * y[1]
        return np.array([-new, new - 0.04 * y[1], 0.04 * y[1]])

    def slopes(t: float, y: np.ndarray) -> np.ndarray:
        by_s, by_i = 0.4 * y[1], 0.4 * y[0]
        return np.array([[-by_s, -by_i, 0], [by_s, by_i - 0.04, 0], [0, 0.04, 0]])

    own = {"PECE": {"corrector_iterations": 1}, "Trapezoidal": {"source_jac": slopes}}
    stepper = getattr(caputo, method)(
        ds=(CaputoDerivative(ORDER),) * 3,
        control=make_fixed_controller(END / steps, nsteps=steps),
        source=rates,
        y0=(START,),
        **own.get(method, {}),
    )
    states = [event.y for event in evolve(stepper, dtinit=END / steps)]
    return np.array(states[:: steps // TIMES][1:])


def _time_to(solve: Solver, true: np.ndarray, error: float) -> float:
    steps = next(steps for steps in LADDER if np.abs(solve(steps) - true).max() <= error)
    return best(partial(solve, steps), 3)


def growth() -> None:
    """n log^2 n would give 14.4."""
    for name, spec in (("a log-normal stay", STAYS), ("a fractional order", FRACTIONAL)):
        solve = _ours(spec, "nsfd")
        long, short = best(partial(solve, 10**6), 2), best(partial(solve, 10**5), 3)
        report(f"10^6 steps with {name}", long, "s")
        report("The same, over 10^5 steps", long / short, "times", most=15)


def against_pycaputo() -> None:
    ours = _ours(FRACTIONAL, "trapezoid")
    true = ours(400_000)
    peers = [partial(_pycaputo, name) for name in ("PECE", "Trapezoidal", "ExplicitTrapezoidal")]
    for error in (1e-4, 1e-5):
        ratio = min(_time_to(peer, true, error) for peer in peers) / _time_to(ours, true, error)
        report(f"Fractional SIR at an error of {error:g}, against pycaputo", ratio, "times", 50)
