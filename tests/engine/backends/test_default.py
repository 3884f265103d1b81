"""The default scheme where there is no step."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.stats import poisson

from nsfdcli.engine.backends import adaptive_steps
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Evaluator, bind
from nsfdcli.formulas.expr import H, T
from nsfdcli.models.model import parameter
from nsfdcli.schemes.adaptive import dormand_prince, rosenbrock
from nsfdcli.schemes.adaptive.tolerance import TOLERANCES
from nsfdcli.schemes.method import choose
from tests.schemes.test_orders import problem
from tests.support import SIR, model_of, random_network, scipy_solution, simulate

ROBERTSON = """
model:
  equations: {a: -0.04*a + 1e4*b*c, b: 0.04*a - 1e4*b*c - 3e7*b^2, c: 3e7*b^2}
initial: {a: 1}
"""


def run(spec, end, saves=1, tolerance=1e-8):
    model = model_of(spec)
    scheme = "rk5" if model.signed else "positive-rk5"
    return simulate(model, scheme, end, saves=saves, tolerance=tolerance)


def by_hand(write, model, state, t, h, share):
    """One attempt, evaluated by NumPy: its new state, and its dense output at this share."""
    system = choose(model, "rk5").system(model)
    attempt = write(system)
    values = {**model.parameters, **dict.fromkeys(TOLERANCES, 1.0), T: t, H: h}
    values |= bind(system.x, state)
    if solves := attempt.solves:
        matrix = np.zeros((len(state), len(state)))
        matrix[tuple(zip(*solves.matrix, strict=True))] = Evaluator([*solves.matrix.values()])(
            values
        )
        values |= bind([*solves.stored], Evaluator([*solves.stored.values()])(values))
        for solution, side in solves.stages:
            values |= bind(solution, np.linalg.solve(matrix, Evaluator(side)(values)))
    ends = zip(system.x, attempt.next, attempt.bends.values(), strict=True)
    inside = [bend.value(old, new, share) for old, new, bend in ends]
    return Evaluator(attempt.next)(values), Evaluator(inside)(values)


@pytest.mark.parametrize("pair", [dormand_prince, rosenbrock])
def test_each_pair_has_order_5_and_its_dense_output_order_4(pair):
    model, rates = problem("seir", seasonal=True)
    true = scipy_solution(rates, model.start(model.parameters), 7, max_step=0.01)

    def errors(t, h):
        end, inside = by_hand(pair.attempt, model, true(t), t, h, 0.3)
        return abs(end - true(t + h)).max(), abs(inside - true(t + 0.3 * h)).max()

    coarse, fine = (np.max([errors(t, h) for t in range(7)], axis=0) for h in (0.1, 0.05))
    assert np.log2(coarse / fine) == approx([6, 5], abs=0.2)  # one more, in a single step


def test_saved_times_cost_no_steps_and_change_nothing():
    times = np.linspace(0, 80, 4001)
    few, many = run(SIR, 80, np.array([80.0])), run(SIR, 80, times)

    def rates(t, y):
        return np.array([-1, 1, 0]) * 0.005 * y[0] * y[1] + np.array([0, -1, 1]) * 0.2 * y[1]

    assert few.steps == many.steps < 200 and np.array_equal(few.final, many.final)
    assert many.rows == approx(scipy_solution(rates, [95, 5, 0], 80)(times).T, rel=1e-7)


@pytest.mark.parametrize("tolerance", [0.3, 1e-3, 1e-8])
@pytest.mark.parametrize("seed", range(10))
def test_dense_output_is_positive_and_keeps_the_total(seed, tolerance):
    times = np.r_[0, np.geomspace(1e-6, 1e4, 400)]
    found = run(random_network(seed, closed=True), 1e4, times, tolerance)
    assert not found.failed and min(found.rows.min(), found.minima.min()) >= 0
    assert found.rows.sum(axis=1) == approx(found.rows[0].sum(), rel=1e-13)


def test_robertson_to_the_published_end():
    found = run(ROBERTSON, 1e11)
    assert found.final[:2] == approx([2.083340149701255e-8, 8.333360770334713e-14], rel=1e-7, abs=0)
    assert found.steps < 1500 and found.rows.sum(axis=1) == approx(1, abs=1e-14)


def test_a_fast_exchange_does_not_leak():
    flows = "[a -> b: 1e4*a, b -> a: 2e4*b, b -> c: 1e-3*b, c -> b: 1e-4*c]"
    found = run(f"model: {{compartments: [a, b, c], flows: {flows}}}\ninitial: {{a: 1}}", 1e7)
    assert found.final == approx(np.array([2, 1, 10]) / 13, rel=1e-8)
    assert found.rows.sum(axis=1) == approx(1, abs=1e-14)


@pytest.mark.parametrize("seed", range(4))
def test_a_stiff_sparse_network_against_the_matrix_exponential(seed):
    random, size = np.random.default_rng(seed), 12
    pairs = {(i, (i + 1) % size) for i in range(size)}
    pairs |= {tuple(random.choice(size, 2, replace=False)) for _ in range(size)}
    matrix, flows = np.zeros((size, size)), []
    for i, j in sorted(pairs):
        matrix[j, i] = 10 ** random.uniform(-1, 5)
        flows.append(f"x{i} -> x{j}: {matrix[j, i]} * x{i}")
    names = ", ".join(f"x{i}" for i in range(size))
    spec = f"model: {{compartments: [{names}], flows: [{', '.join(flows)}]}}\ninitial: {{x0: 1}}"
    found, generator = run(spec, 20, np.array([0.3, 20])), matrix - np.diag(matrix.sum(axis=0))
    assert found.rows == approx(np.array([expm(t * generator)[:, 0] for t in (0.3, 20)]), rel=1e-6)
    assert found.steps < 3000


def test_dense_output_is_right_where_a_stiff_step_could_be_of_any_length():
    spec = "model: {signed: true, equations: {x: -1e8*(x - sin(s)), s: 1 + 1e-99*x}}\n"
    times = np.linspace(1, 60, 999)
    found = run(spec + "initial: {x: 0}", 60, times, 1e-6)
    assert found.rows[:, 0] == approx(np.sin(times), abs=1e-5) and found.steps < 1000


def test_a_relaxation_oscillator_changes_over_in_every_cycle():
    spec = "model: {signed: true, equations: {x: y, y: 1000*(1 - x^2)*y - x}}\ninitial: {x: 2}"
    one, many = run(spec, 2000), run(spec, 40_000)
    assert one.final[0] == approx(1.706167732170469, rel=1e-6)  # Mazzia and Magherini's test set
    assert many.steps < 25 * one.steps < 100_000


def test_a_stiff_model_with_a_delay():
    spec = "model: {equations: {x: 2 - y(t - 1), y: 1e7*(x - y)}}\ninitial: {x: 1, y: 1}"
    found = run(spec, 3)
    # With y = x, by the method of steps: 1 + t - (t - 1)^2 / 2 + (t - 2)^3 / 6.
    assert found.final[0] == approx(4 - 2 + 1 / 6, abs=1e-6) and found.steps < 1000


def test_a_long_chain_that_starts_empty():
    flows = ", ".join(f"x{i} -> x{i + 1}: x{i}" for i in range(14))
    names = ", ".join(f"x{i}" for i in range(15))
    spec = f"model: {{compartments: [{names}], flows: [{flows}]}}\ninitial: {{x0: 1}}"
    assert run(spec, 9).final[:14] == approx(poisson.pmf(range(14), 9), rel=1e-7)


def test_a_fractional_power_at_the_end_of_an_empty_chain():
    equations = "{a: -a, b: a - b, c: b - c, d: c - d, e: d - e, f: e - f^1.5}"

    def rates(t, y):
        return [*(np.r_[0, y[:4]] - y[:5]), y[4] - abs(y[5]) ** 1.5]

    found = run(f"model: {{equations: {equations}}}\ninitial: {{a: 1}}", 8)
    assert found.final == approx(scipy_solution(rates, np.eye(6)[0], 8)(8), rel=1e-7)


def test_a_constant_removal_stops_at_empty_and_saves_stay_right():
    spec = "model: {compartments: [x, y], flows: [-> x: 0.3, x -> y: 1]}\ninitial: {x: 1.4}"
    times = np.linspace(0, 10, 78)
    found, left = run(spec, 10, times), np.maximum(1.4 - 0.7 * times, 0)
    assert found.rows == approx(np.c_[left, 1.4 + 0.3 * times - left], abs=1e-7)


def test_a_delayed_outflow_that_empties_its_source_leaves_the_tail_accurate():
    spec = "model: {equations: {a: -a/2, E: a/2 - a(t - 4)/2, I: a(t - 4)/2 - I}}\n"
    found = run(spec + "history: {a: 0}\ninitial: {a: 1}", 204)
    assert found.final[2] == approx(np.exp(-100), rel=1e-5, abs=0) and found.steps < 3000
    assert found.minima.min() >= 0


def test_peaks_and_troughs_lie_between_the_steps(nsfd):
    outputs = "[peak(x), peak_time(x), peak(x + y), minimum(y - x), 'peak(min(x, y))', "
    outputs += "peak(y*(t < 0.3)), peak(x*(y > 0.5))]"
    spec = "model: {equations: {y: -k*y, x: 3*k*y - 2*k*x}}\nparameters: {k: 1}\ninitial: {y: 1}\n"
    spec += "time: {end: 9}\nsweep: {vary: {k: {from: 1, to: 3, count: 20}}, "
    nsfd.json("sweep", f"{spec}outputs: {outputs}}}", "--strict")
    # With z = exp(-k t): y = z and x = 3 z (1 - z).
    k, *found = (np.array(column, float) for column in nsfd.table("sweep.csv").values())
    exact = [3 / 4, np.log(2) / k, 4 / 3, -1 / 3, 2 / 3, 1, 3 / 4]
    for column, value in zip(found, exact, strict=False):
        assert column == approx(value, rel=2e-6)


def test_the_peak_of_a_rate_just_before_it_drops(nsfd):
    spec = "model: {equations: {x: x}}\ninitial: {x: 1}\nparameters: {c: 1}\ntime: {end: 3}\n"
    nsfd.json("sweep", spec + "sweep: {vary: {c: [1.1, 2.3]}, outputs: [peak(x*(t < c))]}")
    assert nsfd.column("sweep.csv", "peak(x*(t < c))") == approx(np.exp([1.1, 2.3]), rel=1e-8)


def test_the_run_reports_the_true_peak_and_final_size(nsfd):
    [found] = nsfd.json("run", SIR + "time: {end: 400, save_every: 100}", "--strict")["runs"]
    left = brentq(lambda s: np.log(95 / s) - (100 - s) / 40, 1, 40)
    assert found["maximum"]["I"] == approx(60 - 40 * np.log(95 / 40), rel=1e-7)
    assert found["final"]["S"] == approx(left, rel=1e-7)


MIXED = {
    "stiff": ("{a: k*b - k*a - a/9, b: k*a - k*b, c: a/9}", 1e6),
    "drained": ("{a: -k*sqrt(a), b: k*sqrt(a) - b, c: b}", 9),
    "delayed": ("{a: 2*c(t - 1.5)/(1 + c(t - 1.5)^4) - a, b: a - b, c: k*(a - c)}", 1e5),
}


@pytest.mark.parametrize("scheme", ["positive-rk5", "mprk43"])
@pytest.mark.parametrize("name", MIXED)
def test_members_side_by_side_equal_single_runs(name, scheme):
    equations, most = MIXED[name]
    model = model_of(f"model: {{equations: {equations}}}\nparameters: {{k: 1}}\ninitial: {{a: 1}}")
    readout = Readout(model.states, model.states, [model.states[0] + model.states[2]], True)
    simulator = Simulator(model, choose(model, scheme), readout)
    rates = np.random.default_rng(0).permutation(np.geomspace(0.01, most, 21))
    clock, saves, k = Clock(0, 12, tolerance=1e-5), np.array([0, 0.7, 5, 12]), parameter("k")
    together = simulator.many({k: rates}, model.starts({k: rates}, 21), clock, saves)
    assert len(set(together.steps)) > 5 and not together.failed.any()
    for at, rate in enumerate(rates):
        alone, member = simulator.one({k: rate}, clock, saves), together.member(at)
        assert all(np.array_equal(value, getattr(member, f)) for f, value in vars(alone).items())


def test_one_member_that_blows_up_leaves_the_others():
    model = model_of("model: {equations: {x: k*x^2}}\nparameters: {k: 1}\ninitial: {x: 1}")
    simulator = Simulator(model, choose(model, "positive-rk5"), Readout(model.states))
    k = np.r_[np.linspace(0.1, 0.9, 19), 2]
    values, clock = {parameter("k"): k}, Clock(0, 1, tolerance=1e-9)
    runs = simulator.many(values, model.starts(values, 20), clock, np.ones(1))
    assert runs.failed.tolist() == [False] * 19 + [True] and runs.reached[-1] == approx(0.5)
    assert runs.final[0, :-1] == approx(1 / (1 - k[:-1]), rel=1e-7)


def test_pausing_changes_nothing(monkeypatch):
    whole = run(ROBERTSON, 100)
    monkeypatch.setattr(adaptive_steps, "BETWEEN_PAUSES", 1)
    assert np.array_equal(run(ROBERTSON, 100).rows, whole.rows)


def test_a_signed_model_is_compiled_too(nsfd):
    spec = "model: {signed: true, equations: {x: y, y: -x}}\ninitial: {y: 1}\ntime: {end: 20}"
    [found] = nsfd.json("run", spec, "--strict")["runs"]
    assert found["scheme"] == "rk5" and found["minimum"]["x"] == approx(-1, abs=1e-7)
    t, x = (nsfd.column("trajectory.csv", name) for name in "tx")
    assert x == approx(np.sin(t), abs=1e-7) and (np.diff(t) > 0).all()


@pytest.mark.parametrize("scheme", ["positive-rk5", "mprk43"])
def test_a_short_pulse_is_met_each_time_that_it_comes_back(scheme):
    spec = """
model:
  equations:
    A: exp(-((t - 50) / 0.01)^2) / (0.01 * sqrt(pi)) - 100 * (A - 1)
    B: 100 * A(t - 37.3) - 100 * B
    C: 100 * B(t - 41.9) - 99 + 0 * C
initial: {A: 1, B: 1}
"""
    [*_, last] = simulate(model_of(spec), scheme, 200, tolerance=1e-8).rows
    assert last[2] == approx(200 + 1, abs=1e-3)  # and the pulse has the area 1


@pytest.mark.parametrize("delay", [1e-3, 1e-7])
def test_steps_past_a_short_delay_keep_to_the_tolerance(delay):
    rate = brentq(lambda z: 2 * np.exp(-z * delay) - 1 - z, 0, 2, xtol=1e-15)
    spec = f"model: {{equations: {{X: 2*X(t - {delay}) - X}}}}\nhistory: {{X: exp({rate}*t)}}"
    assert run(spec, 600, np.array([600.0])).rows[-1, 0] == approx(np.exp(600 * rate), rel=1e-5)


def test_rows_that_differ_by_round_off_leave_an_error_estimate(nsfd):
    spec = """
model: {equations: {A: "where(t > 3650, 1, 0) - 1e9*A*B", B: -1e9*A*B, C: 1e9*A*B}}
initial: {B: 5}
time: {end: 3660}
"""
    [record] = nsfd.json("run", spec)["runs"]
    assert record["final"] == approx({"A": 5, "B": 0, "C": 5}) and record["error_estimate"] < 1e-6
