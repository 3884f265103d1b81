"""Runs with stays: reductions to models that SciPy solves, orders and guarantees."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import brentq

from nsfdcli.dynamics.equilibria.listing import equilibria
from nsfdcli.dynamics.reproduction.basic import r0
from nsfdcli.schemes.registry import schemes
from tests.support import model_of, scipy_solution, simulate

STAYING = pytest.mark.parametrize(
    "scheme", [s for s in schemes() if "stays" in s.kinds], ids=lambda s: s.name
)
STAYS = {
    "fixed: 2.3": stats.uniform(2.3, 1e-12),
    "gamma: {mean: 3, shape: 0.4}": stats.gamma(0.4, scale=7.5),
    "log-normal: {mean: 5, sd: 3}": stats.lognorm(np.log(1.36) ** 0.5, scale=5 / 1.36**0.5),
    "weibull: {scale: 4, shape: 2.5}": stats.weibull_min(2.5, scale=4),
    "survival: 'max(1 - t / 6, 0)'": stats.uniform(0, 6),
}
START = "initial: {S: 0.8, I: 0.2}"
CHAIN = """
model:
  compartments: [S, E, I, R]
  infected: [E, I]
  flows:
    - -> S: 0.05
    - S -> E: 1.5 * S * weighted(I, exp(-t / 4))
    - E -> I: {stay: {gamma: {mean: 2, shape: 2}}}
    - I -> R: {stay: {weibull: {scale: 5, shape: 1}}}
    - E -> S: (0.1 + 0.3 * R + 0.1 * sin(t)) * E
    - I -> R: 0.5 * I^2
    - E ->: 0.05 * E
    - I ->: 0.07 * I
  accumulate: {lost: 0.07 * I}
initial: {S: 0.8, E: 0.15, I: 0.05}
"""


def chain(t, y):
    S, E1, E2, I, R, W, _ = y
    back, new = 0.1 + 0.3 * R + 0.1 * np.sin(t), 1.5 * S * W
    leaving = 0.2 + 0.5 * I + 0.07
    return [
        0.05 - new + back * (E1 + E2),
        new - (1.05 + back) * E1,
        E1 - (1.05 + back) * E2,
        E2 - leaving * I,
        (0.2 + 0.5 * I) * I,
        E2 - (leaving + 0.25) * W,
        0.07 * I,
    ]


def observed(errors):
    return np.log2(errors[0] / errors[1])


@STAYING
def test_a_whole_shape_is_a_chain_of_stages_and_the_order_holds(scheme):
    S, E1, E2, I, R, _, lost = scipy_solution(chain, [0.8, 0.15, 0, 0.05, 0, 0.05, 0], 12)(12)
    runs = (simulate(model_of(CHAIN), scheme.name, 12, h).final for h in (0.01, 0.005))
    errors = [np.abs(final - [S, E1 + E2, I, R, lost]).max() for final in runs]
    assert observed(errors) == approx(scheme.order, abs=0.1)


@STAYING
@pytest.mark.parametrize("length", [2, 1.9137])
def test_a_fixed_stay_is_the_delay_model(scheme, length):
    """Those at the start all leave at once, on a step or between two."""
    flows = f"[S -> I: S * I, I -> R: {{stay: {{fixed: {length}}}}}, R ->: R / 3]"
    staying = model_of(f"model: {{compartments: [S, I, R], flows: {flows}}}\n" + START)
    flows = flows.replace(f"{{stay: {{fixed: {length}}}}}", f"new(t - {length})")
    delayed = f"model: {{compartments: [S, I, R], flows: {flows}, define: {{new: S * I}}}}\n"
    delayed += f"history: {{I: 0}}\nevents: [{{at: {length}, set: {{I: I - 0.2, R: R + 0.2}}}}]\n"
    true = simulate(model_of(delayed + START), "rk5", 7, tolerance=1e-11).final
    errors = [abs(simulate(staying, scheme.name, 7, h).final - true).max() for h in (0.02, 0.00125)]
    assert observed(errors) / 4 == approx(scheme.order, abs=0.2)


@pytest.mark.parametrize("stay", STAYS)
def test_each_distribution_against_scipy(stay):
    spec = f"model: {{compartments: [I, R], flows: [I -> R: {{stay: {{{stay}}}}}, I ->: I / 10]}}"
    run = simulate(model_of(spec + "\ninitial: {I: 1}"), "nsfd", 20, 1)
    times = np.delete(run.times, 2)  # the step nearest to the end of the fixed stay
    held = np.delete(run.rows[:, 0], 2)
    assert held == approx(STAYS[stay].sf(times) * np.exp(-times / 10), rel=1e-9, abs=1e-15)


def random_model(seed, closed):
    random, stays = np.random.default_rng(seed), [*STAYS]
    rates = 10 ** random.uniform(-2, 2, 4)
    first, second = random.choice(stays, 2)
    vital = "" if closed else "    - -> S: 3\n    - E ->: 0.2 * E\n    - S ->: 0.1 * S\n"
    return model_of(f"""
model:
  compartments: [S, E, I, R]
  flows:
    - S -> E: {rates[0]} * S * weighted(I, 1 + sin(t))
    - E -> I: {{stay: {{{first}}}}}
    - I -> {random.choice(["S", "E", "R"])}: {{stay: {{{second}}}}}
    - E -> R: {rates[1]} * E * S + 0.1 * E
    - I -> S: {rates[2]} * I / (1 + I)
    - R -> I: {rates[3]} * R
{vital}initial: {{S: 5, E: {seed % 2}, I: 1}}
""")


@STAYING
@pytest.mark.parametrize("seed", range(4))
def test_positive_and_conservative_at_any_step(scheme, seed):
    closed, opened = random_model(seed, True), random_model(seed, False)
    for step, count in ((1e-3, 30), (0.1, 1500), (3, 700), (1e4, 12)):
        run, other = (
            simulate(model, scheme.name, count * step, step) for model in (closed, opened)
        )
        assert not (run.failed or other.failed) and min(*run.minima, *other.minima) >= 0
        assert run.rows.sum(axis=1) == approx(6 + seed % 2, rel=1e-11)


def endemic_model(stay, beta=1.0, start="{S: 0.7, I: 0.01}"):
    return model_of(f"""
model:
  compartments: [S, I, R]
  infected: [I]
  flows:
    - -> S: 0.2
    - S -> I: {beta} * S * weighted(I, 1 + exp(-t))
    - I -> R: {{stay: {{{stay}}}}}
    - I -> S: 0.1 * I
    - S ->: 0.2 * S
    - I ->: 0.2 * I
    - R ->: 0.2 * R
initial: {start}
""")


def offspring(stay):
    """The integral of P (1 + exp(-a)) exp(-0.3 a), by parts."""
    return sum(STAYS[stay].expect(lambda a, k=k: -np.expm1(-k * a) / k) for k in (0.3, 1.3))


@pytest.mark.parametrize("stay", [*STAYS][1:])
@pytest.mark.parametrize("step", [0.3, 7, 1000])
def test_nsfd_keeps_the_equilibria_and_r0_at_any_step(stay, step):
    model, R0 = endemic_model(stay), offspring(stay)
    assert r0(model, model.parameters) == approx(R0, rel=1e-7)
    rest = equilibria(model, model.parameters)[1].state
    assert rest[0] == approx(1 / R0, rel=1e-7)
    assert simulate(model, "nsfd", 1500 * step, step).final == approx(rest, rel=1e-8)
    for factor in (0.97, 1.03):
        trace = endemic_model(stay, factor / R0, "{S: 1, I: 1e-40}")
        infected = simulate(trace, "nsfd", 600 * step, step).rows[:, 1]
        assert (infected[-1] > infected[-2]) == (factor > 1)


def test_a_deep_trough_and_a_fast_varying_outflow_stay_true():
    """Past the near sums, and where the factor on all earlier terms underflows."""
    model = model_of("""
model:
  compartments: [I, R]
  flows:
    - -> I: exp(-t / 4)
    - I -> R: {stay: {gamma: {mean: 1, shape: 1}}}
    - I ->: (2 + (t > 1)) * I
initial: {I: 1}
""")
    assert simulate(model, "mprk22", 400, 0.01).final[0] == approx(np.exp(-100) / 3.75, 1e-3, 0)


def test_a_weight_that_is_narrower_than_the_step():
    spec = "model: {compartments: [S, I], flows: ['S -> I': 'S * weighted(I, 2 * (3 < t < 4))']}"
    model = model_of(spec + "\ninitial: {S: 0.999, I: 0.001}")
    left = brentq(lambda s: np.log(0.999 / s) - 2 * (1 - s), 0.01, 0.9)
    assert simulate(model, "mprk22", 200, 0.01).final[0] == approx(left, rel=1e-4)
    assert simulate(model, "nsfd", 2000, 10).final[0] < 0.5


def test_groups_are_the_model_written_out(nsfd):
    spec = """
model:
  groups: {age: [young, old]}
  compartments: [S, I, R]
  shared: [R]
  infected: [I]
  define: {force: "C @ weighted(I, exp(-fade * t))"}
  flows:
    - S -> I: S * force
    - I[young] -> R: {stay: {fixed: 2}}
    - I[old] -> R: {stay: {gamma: {mean: 3, shape: 2}}}
parameters: {fade: {age: [0.1, 0.3]}, C: {age: [[1, 0.5], [0.2, 2]]}}
initial: {S: 0.5, "I[old]": 0.01}
record: {force: force}
time: {end: 9.99, step: 0.1}
"""
    plain = """
model:
  compartments: [S0, S1, I0, I1, R]
  infected: [I0, I1]
  define: {a: "weighted(I0, exp(-0.1 * t))", b: "weighted(I1, exp(-0.3 * t))"}
  flows:
    - S0 -> I0: S0 * (a + 0.5 * b)
    - S1 -> I1: S1 * (0.2 * a + 2 * b)
    - I0 -> R: {stay: {fixed: 2}}
    - I1 -> R: {stay: {gamma: {mean: 3, shape: 2}}}
initial: {S0: 0.5, S1: 0.5, I1: 0.01}
time: {end: 9.99, step: 0.1}
"""
    grouped, written = nsfd.json("run", spec, plot=True), nsfd.json("run", plain)
    assert grouped["R0"] == approx(written["R0"])
    own, other = (each["runs"][0]["final"] for each in (grouped, written))
    names = ["S[young]", "S[old]", "I[young]", "I[old]", "R"]
    assert [own[name] for name in names] == approx([*other.values()], rel=1e-12)
    assert "ended_I[old]" in str(nsfd.json("derive", spec)["schemes"])
