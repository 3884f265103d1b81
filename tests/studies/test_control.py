"""Optimal control, against closed forms, Pontryagin's conditions in SciPy, and differences."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_bvp
from scipy.optimize import brentq

from nsfdcli.spec.load import load
from nsfdcli.studies.control import optimiser
from nsfdcli.studies.control.discrete import Discrete, Machinery
from nsfdcli.studies.control.effectiveness import ranks
from nsfdcli.studies.control.problem import Problem
from nsfdcli.studies.control.schedules import constant

LINE = """
model: {signed: true, equations: {x: u}}
parameters: {u: 0}
initial: {x: 1}
time: {end: 2}
control:
  vary: {u: [-1, 1]}
  minimise: integral(x^2 + u^2)
"""
SIR = """
model:
  compartments: [S, I]
  infected: [I]
  flows: [S -> I: (1 - u) * S * I / 2, I ->: I / 5, S ->: v * S]
parameters: {u: 0, v: 0}
initial: {S: 0.999, I: 0.001}
time: {end: 60}
control:
  vary: {u: [0, 0.7]}
  minimise: integral(u)
"""
DECAY = """
model: {compartments: [I], flows: [I ->: (u + v) * I]}
parameters: {u: 0, v: 0}
initial: {I: 1}
time: {end: 1}
control:
  vary: {u: [0, 1], v: [0, 2]}
  minimise: final(I)
"""


def test_the_linear_quadratic_regulator_and_its_conditions(nsfd):
    record = nsfd.json("control", LINE, plot=True)
    assert record["objective"] == approx(np.tanh(2), rel=1e-6) and not record["warnings"]
    assert abs(record["objective"] - np.tanh(2)) <= record["objective_error"]
    t, u = (nsfd.column("control.csv", name) for name in "tu")
    assert u == approx(-np.sinh(2 - t) / np.cosh(2), abs=2e-3)
    assert record["conditions"]["hamiltonian"] == ["H = x^2 + u^2 + lambda_x*u"]
    assert record["conditions"]["adjoints"] == ["lambda_x' = -2*x"]
    assert record["conditions"]["controls"] == ["u = min(1, max(-1, -lambda_x/2))"]
    assert r"\dot{\lambda}_{x} = -2\,x" in (nsfd.folder / "out" / "control.tex").read_text()


def test_a_singular_arc_has_no_chatter(nsfd):
    record = nsfd.json("control", LINE.replace("x^2 + u^2", "x^2").replace("x: 1", "x: 0.9"))
    t, u = (nsfd.column("control.csv", name) for name in "tu")
    assert record["objective"] == approx(0.9**3 / 3, rel=1e-5)
    assert u[t < 0.85] == approx(-1) and np.abs(u[t > 1]).max() < 0.01


def test_a_bang_bang_optimum_of_investment(nsfd):
    spec = """
model: {compartments: [x], flows: [-> x: u * x]}
parameters: {u: 0}
initial: {x: 1}
time: {end: 3.3}
control: {vary: {u: [0, 1]}, maximise: integral((1 - u) * x)}
"""
    record = nsfd.json("control", spec)
    t, u = (nsfd.column("control.csv", name) for name in "tu")
    assert (record["objective"], record["uncontrolled"]) == approx((np.exp(2.3), 3.3), rel=1e-6)
    assert u[t < 2.29] == approx(1) and u[t > 2.31] == approx(0)


def test_vaccination_against_the_boundary_value_problem(nsfd):
    goal = "control={vary: {v: [0, 1]}, minimise: integral(I + 20 * v^2)}"
    record = nsfd.json("control", SIR, "--set", goal, "--set", "time.end=20")

    def rates(t, y):
        S, ill, a, b, _ = y
        v, new = (a * S / 40).clip(0, 1), S * ill / 2
        by_S, by_I = (b - a) * ill / 2 - a * v, 1 + (b - a) * S / 2 - b / 5
        return np.array([-new - v * S, new - ill / 5, -by_S, -by_I, ill + 20 * v**2])

    def ends(first, last):
        return np.array([first[0] - 0.999, first[1] - 0.001, first[4], last[2], last[3]])

    t, guess = np.linspace(0, 20, 50), np.outer([0.9, 0.01, 1, 1, 0], np.ones(50))
    exact = solve_bvp(rates, ends, t, guess, tol=1e-8, max_nodes=10_000)
    assert exact.success and record["objective"] == approx(exact.y[4, -1], rel=1e-6)


def test_culling_buffalo_against_the_boundary_value_problem(nsfd):
    """A long run, in which the control leaves its bound within a few days."""
    record = nsfd.json("control", "control-buffalo", "--set", "control.vary={culling: [0, 0.01]}")
    mu, unit = 1.053e-4, 1000

    def field(x, u):
        S, E1, E2, ill, R = x
        new = 0.015 * (0.45 * E1 + 0.55 * E2 + ill) / (S + E1 + E2 + ill + R) * S
        flows = [3 / unit - new, new - 0.5 * E1, 0.5 * E1 - 0.3 * E2]
        flows += [0.3 * E2 - (0.0106 + u) * ill, 0.0086 * ill]
        return np.array(flows) - mu * x, new + 3e4 / unit * u**2

    def rates(t, y):
        x, costates = y[:5], y[5:10]
        u = (costates[3] * x[3] * unit / 6e4).clip(0, 0.01)
        moved = (field(x + 1e-20j * each[:, None], u) for each in np.eye(5))
        slopes = [((costates * f).sum(axis=0) + cost).imag * 1e20 for f, cost in moved]
        return np.vstack([field(x, u)[0], -np.array(slopes), field(x, u)[1]])

    start = np.array([28, 0.1, 0.1, 0.035, 0])
    exact = solve_bvp(
        rates,
        lambda first, last: np.r_[first[:5] - start, last[5:10], first[10]],
        np.linspace(0, 1095, 600),
        np.outer(np.r_[start, 0, 2, 2, 2, 0, 0], np.ones(600)),
        tol=1e-6,
        max_nodes=20_000,
    )
    assert exact.success and record["objective"] == approx(unit * exact.y[10, -1], rel=1e-6)


def test_a_cap_is_ridden_and_the_result_runs_again(nsfd):
    """The optimum waits for the cap, holds it until S is 0.4, and stops."""
    record = nsfd.json("control", SIR + "  subject_to: [I <= 0.1]")
    S = brentq(lambda S: 1 - S + 0.4 * np.log(S / 0.999) - 0.1, 0.4, 1)
    assert record["objective"] == approx((S - 0.4 - 0.4 * np.log(S / 0.4)) / 0.02, rel=2e-4)
    ill = nsfd.column("control.csv", "I")
    assert ill.max() < 0.10001 and ill.min() > 0 and not record["warnings"]
    nsfd("run", "out/controlled.yaml", "--out", "out", "--no-plot")
    assert nsfd.column("trajectory.csv", "I")[-1] == approx(ill[-1], rel=1e-4)


@pytest.mark.parametrize("sign", ["<=", "=="])
def test_a_budget_is_spent_evenly(nsfd, sign):
    record = nsfd.json("control", DECAY + f"  subject_to: [integral(u^2 + v^2) {sign} 0.5]")
    found = [strategy["objective"] for strategy in record["strategies"]]
    assert found == approx(np.exp([-(0.5**0.5), -(0.5**0.5), -1]), rel=1e-5)


def test_groups_share_a_control(nsfd):
    spec = """
model: {groups: {age: [young, old]}, compartments: [I], flows: [I ->: u * k * I]}
parameters: {u: 0, k: {age: [1, 2]}}
initial: {I: 1}
time: {end: 1}
control: {vary: {u: [0, 5]}, minimise: final(I) + integral(u^2)}
"""
    u = brentq(lambda u: 2 * u - np.exp(-u) - 2 * np.exp(-2 * u), 0, 5)
    expected = u**2 + np.exp(-u) + np.exp(-2 * u)
    record = nsfd.json("control", spec)
    assert record["objective"] == approx(expected, rel=1e-6)
    assert "k" not in "".join(record["conditions"]["adjoints"])


@pytest.mark.parametrize("longest", [1, 30], ids=["short steps", "steps that need the fallback"])
def test_gradients_against_finite_differences(nsfd, longest):
    text = SIR.replace("{u: [0, 0.7]}", "{u: [0, 0.7], v: [0, 0.5]}")
    text = text.replace("integral(u)", "integral(u * I + v^2) + final(S * I)")
    problem = Problem(load(nsfd.spec(text + "  subject_to: [integral(v * S) <= 1]")))
    grid = constant(np.array([0.0, 7, 30, 60]), [True, False], 0.5)
    own = Discrete(Machinery(problem), [0, 1], grid, longest)
    levels = np.random.default_rng(1).uniform(0.1, 0.9, len(grid.levels))

    def both(levels):
        return np.r_[own.objective(levels), own.slacks(levels)[0]]

    moves = 1e-6 * np.eye(len(levels))
    expected = np.transpose([(both(levels + h) - both(levels - h)) / 2e-6 for h in moves])
    found = np.vstack([own.gradient(levels), own.slack_slopes(levels)[0]])
    assert found == approx(expected, rel=1e-5, abs=1e-8)


def test_cost_effectiveness_of_each_strategy(nsfd):
    record = nsfd.json("control", DECAY + "  cost: integral(u + 4 * v)\n  burden: final(I)")
    u, v, both = record["strategies"]
    assert (u["cost"], u["averted"], u["ICER"]) == approx((1, 1 - 1 / np.e, np.e / (np.e - 1)))
    assert (v["dominated"], v["dominance"], v["ICER"]) == (True, "extended", None)
    assert both["ICER"] == approx(8 / (np.exp(-1) - np.exp(-3)), rel=1e-5)


def test_strict_dominance_and_a_strategy_that_saves_money():
    found = ranks([10, 12, -2, 40], [5, 4, 1, 8])
    assert [rank.dominance for rank in found] == [None, "strict", None, None]
    assert [rank.ICER for rank in found] == [3, None, -2, 10]


def test_a_limit_that_cannot_be_met_is_named(nsfd):
    spec = nsfd.spec(DECAY + "  subject_to: [integral(u) <= 5, final(I) <= 0.01]")
    assert "'final(I) <= 0.01'" in nsfd("control", spec, code=1).stderr


def test_a_search_that_stops_short_warns_and_keeps_its_result(nsfd, monkeypatch):
    monkeypatch.setattr(optimiser.Optimiser, "__call__", lambda _, levels: levels)
    record = nsfd.json("control", LINE)
    assert [warning["code"] for warning in record["warnings"]] == ["not-optimal"]
    assert record["objective"] == approx(2)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("(u + v)", "u", "no formula uses 'v'"),
        ("final(I)", "I", "changes during a run"),
        ("final(I)", "integral(where(I > 0.5, 1, 0))", "jumps with the state"),
        ("final(I)", "final(u)", "no final value"),
        ("* I]", "* I, -> I: I(t - 1)]", "delay model"),
        ("time:", "events: [{at: 0.5, set: {I: 1}}]\ntime:", "no events"),
        ("{I: 1}", "{I: 1 + u}", "the start depends on 'u'"),
        ("final(I)", "final(I)\n  cost: integral(u)", "both 'cost' and 'burden'"),
        ("final(I)", "final(I)\n  subject_to: [I == 1]", "at all times"),
    ],
)
def test_refusals(nsfd, old, new, cause):
    assert cause in " ".join(nsfd.refusal("control", DECAY.replace(old, new)).split())


SEASONS = LINE.replace("end: 2", "end: 24").replace("[-1, 1]", "[0, 1]")


@pytest.mark.parametrize(
    ("goal", "yearly"),
    [
        ("u * (0.8 - sin(2 * pi * t))", (0.8 * np.arccos(0.8) - 0.6) / np.pi),
        ("(2 * u - 1 - sin(2 * pi * t))^2 + 1", 1),
    ],
)
def test_seasons_within_an_interval_of_the_first_grid_are_found(nsfd, goal, yearly):
    record = nsfd.json("control", SEASONS.replace("x^2 + u^2", goal))
    assert record["objective"] == approx(24 * yearly, rel=1e-4)
    assert abs(record["objective"] - 24 * yearly) <= record["objective_error"]
