"""Work against precision for single runs: the default scheme, LSODA, DOP853 and libroadrunner."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import sbml
from benchmarks.measure import best, report, spec_file

Solve = Callable[[], np.ndarray]  # gives the states at the saved times

ERRORS = 10.0 ** -np.arange(4, 10)
TOLERANCES = 10.0 ** -np.arange(2, 13.1, 0.5)
_SAVED_TIMES = 101
_TOO_SLOW = 1.0  # seconds; a tool that needs longer is not tried at tighter tolerances


@dataclass(frozen=True)
class Problem:
    equations: dict[str, str]
    start: list[float]
    end: float
    is_stiff: bool = False
    is_very_stiff: bool = False  # DOP853 then takes minutes, and is left out

    @property
    def times(self) -> np.ndarray:
        return np.linspace(0, self.end, _SAVED_TIMES)

    def rates(self) -> Callable:
        """As a SciPy user would write them."""
        names, rates = ", ".join(self.equations), ", ".join(self.equations.values())
        scope = {"cos": math.cos}
        exec(f"def rates(t, y):\n    {names} = y.tolist()\n    return [{rates}]", scope)
        return scope["rates"]


PROBLEMS = {
    "SEIR": Problem(
        {
            "S": "10 - 0.6*S*I/(S + E + I + R) - 0.01*S",
            "E": "0.6*S*I/(S + E + I + R) - 0.26*E",
            "I": "0.25*E - 0.16*I",
            "R": "0.15*I - 0.01*R",
        },
        [990, 0, 10, 0],
        200,
    ),
    "seasonal SIRS": Problem(
        {
            "S": "0.002*R - 0.4*(1 + 0.1*cos(0.0172*t))*S*I",
            "I": "0.4*(1 + 0.1*cos(0.0172*t))*S*I - 0.2*I",
            "R": "0.2*I - 0.002*R",
        },
        [0.55, 0.005, 0.445],
        3650,
    ),
    "within-host": Problem(
        {"U": "2e4 - 0.02*U - 3e-8*U*V", "Y": "3e-8*U*V - 0.7*Y", "V": "2000*Y - 20*V"},
        [1e6, 0, 1],
        400,
        is_stiff=True,
    ),
    "Robertson": Problem(
        {"a": "1e4*b*c - 0.04*a", "b": "0.04*a - 1e4*b*c - 3e7*b*b", "c": "3e7*b*b"},
        [1, 0, 0],
        1e5,
        is_stiff=True,
        is_very_stiff=True,
    ),
    "Oregonator": Problem(
        {
            "a": "77.27*(b + a*(1 - 8.375e-6*a - b))",
            "b": "(c - (1 + a)*b)/77.27",
            "c": "0.161*(a - c)",
        },
        [1, 2, 3],
        360,
        is_stiff=True,
        is_very_stiff=True,
    ),
}


def _floor(problem: Problem, tolerance: float) -> float:
    """The peers' absolute tolerance. Each is also tried with a millionth of it."""
    return tolerance * min(value for value in problem.start if value)


def _ours(problem: Problem) -> Iterator[Callable[[float], Solve]]:
    from nsfdcli.engine.simulator import Simulator
    from nsfdcli.engine.solution import Readout
    from nsfdcli.engine.timeline import Clock
    from nsfdcli.models.build import build
    from nsfdcli.schemes.method import choose, default_name
    from nsfdcli.spec.load import load

    initial = dict(zip(problem.equations, problem.start, strict=True))
    model = build(
        load(spec_file(str({"model": {"equations": problem.equations}, "initial": initial})))
    )
    method = choose(model, default_name(model, fixed_step=False))
    simulator, times = Simulator(model, method, Readout(model.states), 10**5), problem.times

    def at(tolerance: float) -> Solve:
        clock = Clock(0, problem.end, tolerance=tolerance)
        return lambda: simulator.one(model.parameters, clock, times).rows

    yield at


def _lsoda(problem: Problem) -> Iterator[Callable[[float], Solve]]:
    from scipy.integrate import odeint

    solve = partial(
        odeint, problem.rates(), problem.start, problem.times, tfirst=True, mxstep=10**6
    )
    for share in (1, 1e-6):
        yield lambda tol, share=share: partial(solve, rtol=tol, atol=share * _floor(problem, tol))


def _dop853(problem: Problem) -> Iterator[Callable[[float], Solve]]:
    from scipy.integrate import solve_ivp

    rates, span = problem.rates(), (0, problem.end)

    def solve(tolerance: float, share: float) -> np.ndarray:
        options = {"rtol": tolerance, "atol": share * _floor(problem, tolerance)}
        return solve_ivp(rates, span, problem.start, "DOP853", problem.times, **options).y.T

    if not problem.is_very_stiff:
        for share in (1, 1e-6):
            yield lambda tolerance, share=share: partial(solve, tolerance, share)


def _roadrunner(problem: Problem) -> Iterator[Callable[[float], Solve]]:
    import roadrunner

    roadrunner.Logger.disableLogging()
    rates = problem.equations
    runner = roadrunner.RoadRunner(
        sbml.document(rates, dict(zip(rates, problem.start, strict=True)))
    )
    runner.timeCourseSelections = list(rates)
    runner.integrator.maximum_num_steps = 10**6

    def solve() -> np.ndarray:
        runner.reset()
        return runner.simulate(0, problem.end, _SAVED_TIMES)

    def at(stiff: bool, share: float, tolerance: float) -> Solve:
        runner.integrator.stiff, runner.integrator.relative_tolerance = stiff, tolerance
        runner.integrator.absolute_tolerance = share * _floor(problem, tolerance)
        return solve

    for stiff in (True,) if problem.is_stiff else (True, False):
        for share in (1, 1e-6):
            yield partial(at, stiff, share)


TOOLS = {"nsfd": _ours, "LSODA": _lsoda, "DOP853": _dop853, "libroadrunner": _roadrunner}


def _truth(problem: Problem) -> np.ndarray:
    """Each saved time is the end of a step, so no interpolation is in it."""
    from scipy.integrate import solve_ivp

    rates, states = problem.rates(), [np.array(problem.start, float)]
    method = "Radau" if problem.is_stiff else "DOP853"
    for span in zip(problem.times, problem.times[1:], strict=False):
        states.append(solve_ivp(rates, span, states[-1], method, rtol=1e-13, atol=1e-20).y[:, -1])
    return np.array(states)


def _points(tool: str, problem: Problem, true: np.ndarray) -> np.ndarray:
    """The seconds of each setting, after its error as a share of a variable's largest value."""
    points = []
    for at in TOOLS[tool](problem):
        for tolerance in TOLERANCES:
            try:
                solve = at(float(tolerance))
                error = (abs(np.asarray(solve()) - true) / true.max(axis=0)).max()
            except (RuntimeError, ValueError):  # the tool gave up
                continue
            once = best(solve, 1)
            points.append((error, min(once, best(solve, min(200, 1 + int(0.05 / once))))))
            if once > _TOO_SLOW or error < ERRORS[-1]:
                break
    return np.array(points).reshape(-1, 2)


def _seconds(points: np.ndarray) -> np.ndarray:
    """At each of ERRORS, of the fastest setting that reaches it."""
    return np.array([points[points[:, 0] <= error, 1].min(initial=np.inf) for error in ERRORS])


def _draw(found: dict[str, dict[str, np.ndarray]], folder: Path) -> None:
    from matplotlib.figure import Figure

    from nsfdcli.output.plots.canvas import styled
    from nsfdcli.output.plots.style import COLOURS, MARKERS

    with styled():
        figure, down = Figure((11, 6.5), layout="constrained"), -(-len(found) // 3)
        panels = [figure.add_subplot(down, 3, at + 1) for at in range(len(found))]
        for axes, (name, tools) in zip(panels, found.items(), strict=False):
            for at, (tool, seconds) in enumerate(tools.items()):
                axes.loglog(ERRORS, seconds, marker=MARKERS[at], color=COLOURS[at], label=tool)
            axes.set(title=name, xlabel="error", ylabel="seconds")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="lower right")
        figure.savefig(folder / "single-runs.png", dpi=110)


def single_runs(folder: Path = Path("outputs")) -> None:
    found = {}
    for name, problem in PROBLEMS.items():
        true = _truth(problem)
        found[name] = {tool: _seconds(_points(tool, problem, true)) for tool in TOOLS}
        ours, *_ = found[name].values()
        for tool in list(TOOLS)[1:]:
            if np.isfinite(found[name][tool]).any():
                lead = np.nanmin(found[name][tool] / ours)
                report(f"{name}: the least lead over {tool}", lead, "times", 1)
    _draw(found, folder)
