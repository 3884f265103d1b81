"""Targets that need no other package: kernels, growth with size, memory and start-up."""

import json
import sys
from functools import partial

import numpy as np

from benchmarks import problems
from benchmarks.measure import best, in_turn, nsfd, process, report, spec_file
from benchmarks.peers import seir_c, seir_nsfd
from benchmarks.peers.ours import ensemble_solver
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock
from nsfdcli.models.build import build
from nsfdcli.schemes.method import choose
from nsfdcli.spec import bundled
from nsfdcli.spec.load import load
from nsfdcli.studies.plans import planned


def _solve_time(spec: str, repeats: int = 3) -> float:
    """Of one run that saves only its end, once it is compiled."""
    experiment = load(spec_file(spec))
    model = build(experiment)
    [(method, clock)] = planned(model, experiment.spec)
    simulator = Simulator(model, method, Readout(model.states, model.states, model.states))
    return best(lambda: simulator.one(model.parameters, clock, np.array([clock.end])), repeats)


def _numpy_nsfd(steps: int, h: float) -> None:
    x, phi = np.array(problems.SEIR_START), np.expm1(0.01 * h) / 0.01
    for _ in range(steps):
        force, new = 0.6 * x[2] / x.sum(), np.empty(4)
        new[0] = (x[0] + phi * 10) / (1 + phi * (force + 0.01))
        new[1] = (x[1] + phi * force * new[0]) / (1 + phi * 0.26)
        new[2] = (x[2] + phi * 0.25 * new[1]) / (1 + phi * 0.16)
        new[3] = (x[3] + phi * 0.15 * new[2]) / (1 + phi * 0.01)
        x = new


def _growth(spec: str, short: str, long: str) -> float:
    """Once the cache is filled, since compiling takes memory of its own."""
    peaks = []
    for size in (short, long):
        nsfd("run", spec % size, "--no-plot", repeats=1)
        peaks.append(nsfd("run", spec % size, "--no-plot", repeats=1).megabytes)
    return peaks[1] / peaks[0]


def runs() -> None:
    ratio = (
        100
        * best(lambda: _numpy_nsfd(10**5, 1e-4), 3)
        / _solve_time(problems.SEIR + "time: {end: 1000, step: 1e-4}")
    )
    report("10^7 `nsfd` steps of SEIR, against a NumPy loop", ratio, "times", 100)
    spec = problems.SEIR + "time: {end: 1000, step: %s, save_every: 1}"
    report(
        "Memory of 10^8 steps over that of 10^6", _growth(spec, "1e-3", "1e-5"), "times", most=1.1
    )
    spec = problems.DELAYED + "time: {end: %s, step: 0.01, save_every: 1000}"
    report(
        "Memory of a delay run 100 times as long", _growth(spec, "1e4", "1e6"), "times", most=1.1
    )
    groups = range(25)
    force = " + ".join(f"I{j}/{1 + j}" for j in groups)
    stages = "S#: -force*S#/$, E#: force*S#/$ - E#, I#: E# - I#/5, R#: I#/5"
    equations = ", ".join(stages.replace("#", str(i)).replace("$", str(1 + i)) for i in groups)
    start = ", ".join(f"S{i}: 1" for i in groups)
    spec = f"model: {{define: {{force: {force}}}, equations: {{{equations}}}}}\n"
    spec += f"initial: {{{start}, I0: 0.01}}\n"
    for scheme in ("nsfd", "positive-rk4"):
        done = nsfd(
            "run",
            f"{spec}time: {{end: 50, step: 1e-3, save_every: 1}}\nscheme: {scheme}",
            "--no-plot",
            cold=True,
        )
        report(
            f"Compiling `{scheme}` for 100 compartments",
            json.loads(done.output)["seconds"]["compile"],
            "s",
            most=30,
        )
    _first_runs()


def _first_runs() -> None:
    """Of every built-in model that needs no step, each with an empty cache."""
    ratios = []
    for name in bundled.models():
        spec = f"model: {name}\ntime: {{end: 200}}"
        if build(load(spec_file(spec))).kind in ("ordinary", "delay"):
            importing = process([sys.executable, "-c", "import scipy.integrate"]).seconds
            ratios.append(nsfd("run", spec, "--no-plot", cold=True).seconds / importing)
    work = (
        f"A first `run --no-plot` over importing `scipy.integrate`, median of {len(ratios)} models"
    )
    report(work, float(np.median(ratios)), "times", most=2.5)


def analysis() -> None:
    for model, size, most in (("tb-reinfection", 4, 3), ("human-buffalo-tb", 16, 10)):
        for command in ("analyze", "bifurcation"):
            report(
                f"`{command}` of {size} compartments",
                nsfd(command, f"model: {model}").seconds,
                "s",
                most=most,
            )
    report(
        "The boarding-school fit, cold, with its plot",
        nsfd("fit", "boarding-school-fit", cold=True).seconds,
        "s",
        most=5,
    )
    spec = "model: buffalo-tb\n"
    spec += "sensitivity: {samples: 1e5, vary: {beta_B: [0.006, 0.008], Pi_B: [2, 4]}}"
    report(
        "R0 and PRCC for 10^5 buffalo samples",
        nsfd("sensitivity", spec, "--no-plot").seconds,
        "s",
        most=5,
    )


def volterra() -> None:
    spec = "model: sis-volterra\nparameters: {mu: 0}\ndefine: {survival: (1 + t)^-2}\n"
    spec += "time: {end: %g, step: 0.01}"
    short, long = _solve_time(spec % 1e3), _solve_time(spec % 1e4, 2)
    report("10^6 Volterra steps over 10^5", long / short, "times", most=15)
    weights, terms = np.random.default_rng(0).random((2, 10**6))
    # Every thousandth of the direct sums is timed.
    direct = 1000 * best(lambda: [weights[-n:] @ terms[:n] for n in range(500, 10**6, 1000)], 3)
    report("The same, against direct NumPy sums", direct / long, "times", 20)


def grids() -> None:
    spec = (
        problems.INVASION.replace("0.5,", "%r,")
        + "time: {end: 2, step: 0.02, save_every: 2}\nscheme: mprk22"
    )
    small, large = (_solve_time(spec % (127.5 / (n - 1))) / n**2 for n in (256, 1024))
    report("Time per cell at 1024 x 1024 over that at 256 x 256", large / small, "times", most=1.5)
    extra = np.diff([nsfd("run", spec % (127.5 / n), "--no-plot").megabytes for n in (63, 1023)])[0]
    report("Memory at 1024 x 1024, in fields of one compartment", extra / 8, "fields")


def _stepper(scheme: str, steps: int):
    """The bare step on one core, which like the C loop keeps only the final state."""
    model = build(load(spec_file(problems.SEIR)), {"beta": (0.3, 0.9)})
    simulator, clock = (
        Simulator(model, choose(model, scheme), Readout()),
        Clock(0, 200, 200 / steps),
    )

    def solve(betas):
        values = model.values({"beta": betas})
        return simulator.many(values, model.starts(values, len(betas)), clock, np.zeros(0))

    return solve


def ensembles() -> None:
    betas = problems.betas("seir", 50_000)
    work = {"c": seir_c.solver(3000)} | {
        name: _stepper(name, 3000) for name in ("rk4", "positive-rk4")
    }
    work |= {jobs: ensemble_solver(seir_nsfd.spec(3000), jobs) for jobs in (1, 2)}
    times = dict(
        zip(work, in_turn([partial(solve, betas) for solve in work.values()], 7), strict=True)
    )
    report(
        "The `rk4` ensemble step over the C loop, one core",
        times["rk4"] / times["c"],
        "times",
        most=1.25,
    )
    report(
        "The `positive-rk4` step over `rk4`",
        times["positive-rk4"] / times["rk4"],
        "times",
        most=1.5,
    )
    report("Two cores against one", times[1] / times[2], "times", 1.7)
    fewer, more = (
        nsfd("sweep", seir_nsfd.spec(400, members=n), "--no-plot") for n in (10**5, 10**6)
    )
    report("Memory of 10^6 SEIR members", more.megabytes, "MB", most=1000)
    report("Their whole process over that of 10^5", more.seconds / fewer.seconds, "times", most=11)
