from functools import cache
from math import factorial

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from nsfdcli.engine import kernel
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock
from nsfdcli.models.model import parameter
from nsfdcli.schemes.method import choose
from nsfdcli.schemes.registry import schemes
from nsfdcli.schemes.scheme import BOUNDED, EQUILIBRIA, POSITIVE
from tests.support import model_of, simulate

DELAYED = [s for s in schemes() if s.step and "delay" in s.kinds]
SWITCHED = [s for s in schemes() if s.step and "piecewise" in s.kinds]
SIS = "model: sis-delay\nparameters: {beta: 0.6, tau: 1.37}\ninitial: {S: 1000, I: 300}\n"
TICKS = (
    "model: sir-piecewise\nparameters: {gamma: 0.2}\ntime: {end: 4, switches: [0.77, 1.3, 3.01]}"
)


def name(scheme):
    return scheme.name


@cache
def sis_by_steps(jump):
    """The method of steps, written out: the state at t = 6."""

    def past(t):
        return [0, 20 * (1 + np.sin(t)) if jump else 300]

    state = [1000, 300]
    for start in np.arange(0, 6, 1.37):

        def rates(t, y, past=past):
            new = 0.6 * np.exp(-0.026 * 1.37) * past(t - 1.37)[1] * y[0] / y.sum()
            return [50 + 0.012 * y[1] - new - 0.026 * y[0], new - 0.038 * y[1]]

        span = start, min(start + 1.37, 6)
        solved = solve_ivp(rates, span, state, "DOP853", rtol=1e-13, atol=1e-13, dense_output=True)
        state, past = solved.y[:, -1], solved.sol
    return state


def order(model, scheme, end, true, fewest=20):
    """The delay falls at the same place within both steps, which sets the error constant."""
    options = {"q": 0.1} if "q" in scheme.options else {}
    steps = 1.37 / ((fewest if scheme.order > 3 else 100) * np.array([1, 4]) + 0.3)
    errors = [
        abs(simulate(model, scheme.name, end, h, **options).final - true).max() for h in steps
    ]
    return np.polyfit(np.log(steps), np.log(errors), 1)[0]


@pytest.mark.parametrize("jump", [False, True])
@pytest.mark.parametrize("scheme", DELAYED, ids=name)
def test_order_with_steps_that_do_not_divide_the_delay(scheme, jump):
    model = model_of(SIS + "history: {I: 20*(1 + sin(t))}" * jump)
    assert order(model, scheme, 6, sis_by_steps(jump)) == approx(scheme.order_with_delay, abs=0.2)


@pytest.mark.parametrize("jump", [False, True])
def test_the_reference(jump):
    model = model_of(SIS + "history: {I: 20*(1 + sin(t))}" * jump)
    assert simulate(model, "reference", 6).final == approx(sis_by_steps(jump), rel=1e-11)


@pytest.mark.parametrize("scheme", ["rk4", "reference"])
def test_two_delays_against_the_series(scheme):
    spec = "model: {signed: true, equations: {x: x(t - 1) - 2*x(t - 0.7)}}\nhistory: {x: 0}"
    terms = (
        (-2) ** b * max(3 - a - 0.7 * b, 0) ** (a + b) / factorial(a) / factorial(b)
        for a in range(4)
        for b in range(5)
    )
    step = 0.003 if scheme == "rk4" else None
    run = simulate(model_of(spec + "\ninitial: {x: 1}"), scheme, 3, step)
    assert run.final == approx([sum(terms)], abs=1e-10)


@pytest.mark.parametrize("scheme", [s for s in DELAYED if not s.model], ids=name)
def test_zero_delay_is_the_ordinary_model(scheme):
    options = {"q": 1} if "q" in scheme.options else {}
    delayed = model_of("model: logistic-delay\nparameters: {tau: 0, B: 1}")
    ordinary = model_of("model: {equations: {x: x*(1 - x)}}\ninitial: {x: 0.5}")
    expected = simulate(ordinary, scheme.name.replace("exact", "ns"), 3, 0.5, **options).rows
    assert simulate(delayed, scheme.name, 3, 0.5, **options).rows == approx(expected, rel=1e-12)


@pytest.mark.parametrize("step", [0.3, 0.75, 2, 5])
def test_ns_theta_is_the_published_recurrence(step):
    m, theta = int(2 // step), 0.3
    u, phi, x = m + 1 - 2 / step, step / (1 + (2 * step) ** 3), [1.0] * (m + 2)
    for _ in range(30):
        now = u * x[-1 - m] + (1 - u) * x[-2 - m]
        known = (1 - u) * x[-1 - m] + (u * x[-m] if m else 0)
        explicit = x[-1] + phi * ((1 - theta) * (-0.7 * x[-1] - 1.3 * now) - 1.3 * theta * known)
        x.append(explicit / (1 + phi * theta * (0.7 + 1.3 * u * (m == 0))))
    run = simulate(model_of("model: linear-delay"), "ns-theta", 30 * step, step, theta=theta)
    assert run.rows[:, 0] == approx(x[m + 1 :], abs=1e-13)


def test_exact_theta_is_exact_within_the_first_delay():
    run = simulate(model_of("model: linear-delay"), "exact-theta", 4, 0.6)
    exact = -13 / 7 + 20 / 7 * np.exp(-0.7 * run.times[:4])
    assert run.rows[:4, 0] == approx(exact, abs=1e-12)


@pytest.mark.parametrize(
    "spec", [SIS, TICKS.replace("[0.77, 1.3, 3.01]", "700")], ids=["sis", "ticks"]
)
@pytest.mark.parametrize("scheme", [s for s in DELAYED if POSITIVE in s.guarantees], ids=name)
def test_signs_and_bounds_at_steps_far_beyond_the_delay(scheme, spec):
    model = model_of(spec)
    bound = 50 / 0.026 if spec == SIS else 0.5811 / 0.0298
    for step in (0.9, 12, 1e3, 1e5):
        run = simulate(model, scheme.name, 10 * step, step)
        assert not run.failed and run.minima.min() >= 0
        assert BOUNDED not in scheme.guarantees or run.rows.sum(axis=1).max() <= bound * (1 + 1e-12)


@pytest.mark.parametrize("scheme", [s for s in DELAYED if EQUILIBRIA in s.guarantees], ids=name)
def test_the_endemic_state_is_a_fixed_point(scheme):
    susceptible = 50 / 0.026 * 0.038 / (0.6 * np.exp(-0.026 * 1.37))
    rest = np.array([susceptible, 50 / 0.026 - susceptible])
    assert simulate(model_of(SIS), scheme.name, 30, 2, rest).final == approx(rest, rel=1e-12)


def test_members_with_their_own_delays_equal_single_runs(monkeypatch):
    monkeypatch.setattr(kernel, "SMALL_JOB", -np.inf)
    model, taus = model_of(SIS), np.resize([0.2, 3.0], 40)
    simulator = Simulator(model, choose(model, "rk4"), Readout(model.states))
    starts = np.column_stack([np.full(40, 1000.0), np.arange(1.0, 41)])
    arguments = Clock(0, 20, 0.1), np.array([20.0])
    many = simulator.many(model.parameters | {parameter("tau"): taus}, starts, *arguments)
    for at in (4, 39):
        one = simulator.one(model.values({"tau": taus[at]}), *arguments, starts[at])
        assert many.member(at).rows == approx(one.rows, rel=1e-12)


@pytest.mark.parametrize("scheme", SWITCHED, ids=name)
def test_order_with_uneven_switching_times(scheme):
    state = np.array([18, 1.5, 0])
    for span in [(0, 0.77), (0.77, 1.3), (1.3, 3.01), (3.01, 4)]:

        def rates(t, y, held=state[1]):
            new = 0.2 * y[0] * held / (1 + held)
            return np.array([0.5811 - new, new - 0.1191 * y[1], 0.0238 * y[1]]) - 0.0298 * y

        state = solve_ivp(rates, span, state, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    fewest = 2 if scheme.order == 5 else 20  # or the errors are round-off
    assert order(model_of(TICKS), scheme, 4, state, fewest) == approx(scheme.order, abs=0.2)


@pytest.mark.parametrize("scheme", ["euler", "reference"])
def test_floor_switches_at_whole_times(scheme):
    model = model_of("model: {equations: {x: x(floor(t))}}\ninitial: {x: 1}")
    assert simulate(model, scheme, 3.5, 0.3 if scheme == "euler" else None).final == approx([12])


def test_a_delayed_formula_can_be_recorded(nsfd):
    spec = "model: {equations: {x: 1}}\ninitial: {x: 0}\ntime: {end: 3, step: 1}\nscheme: euler\n"
    nsfd.json("run", spec + "record: {before: x(t - 1.5)}")
    assert nsfd.column("trajectory.csv", "before") == approx([0, 0, 0.5, 1.5])


@pytest.mark.parametrize(
    "rate, extra, said",
    [
        ("x(t + 1)", "", "negative"),
        ("x(t - a)", "parameters: {a: -2}", "negative"),
        ("x(t - x)", "", "depends on the state"),
        ("x(t/2)", "", "not constant"),
        ("x(switch(t))", "", "no switching times"),
        ("x(t - 1)", "history: {x: t}", "history.x"),
        ("x", "history: {x: 1}", "no delay"),
    ],
)
def test_refusals(nsfd, rate, extra, said):
    spec = f"model: {{equations: {{x: {rate}}}}}\ninitial: {{x: 1}}\ntime: {{end: 1, step: 1}}\n"
    assert said in nsfd.refusal("run", spec + extra)


def test_unsorted_switching_times(nsfd):
    assert "increasing order" in nsfd.refusal("run", TICKS.replace("1.3", "0.1"))


@pytest.mark.parametrize("scheme", [s for s in DELAYED if s.order > 2], ids=name)
def test_order_while_the_step_is_longer_than_the_delay(scheme):
    def error(step):
        model = model_of("model: logistic-delay\ninitial: {x: 0.1}", "B=1", f"tau={step / 3}")
        options = {"q": 0.1} if "q" in scheme.options else {}
        run, true = (
            simulate(model, scheme.name, 2, step, **options),
            simulate(model, "rk4", 2, step / 6),
        )
        return abs(run.final - true.final).max()

    assert np.log2(error(0.002) / error(0.001)) == approx(scheme.order_past_delay, abs=0.2)
