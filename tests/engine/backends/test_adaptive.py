import numpy as np
import pytest
from pytest import approx

from nsfdcli.engine.backends import adaptive_steps, task
from tests.engine.backends.test_delays import SIS, TICKS, sis_by_steps
from tests.support import SIR, model_of, random_network, scipy_solution, simulate

ADAPTIVE = ["mprk22", "mprk43", "positive-rk5"]
POSITIVE = ADAPTIVE[1:]


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7])
@pytest.mark.parametrize("scheme", ADAPTIVE)
def test_the_error_follows_the_tolerance(scheme, tolerance):
    def rates(t, y):
        new = 0.6 * y[0] * y[2] / y.sum()
        return (
            np.array([10 - new, new - 0.25 * y[1], 0.25 * y[1] - 0.15 * y[2], 0.15 * y[2]])
            - 0.01 * y
        )

    run = simulate(model_of("model: seir"), scheme, 100, tolerance=tolerance)
    assert run.final == approx(scipy_solution(rates, [990, 0, 10, 0], 100)(100), rel=10 * tolerance)


def test_a_deep_trough_comes_out_right_unasked(nsfd):
    def rates(t, y):
        return [(1 - y[0]) / 27000 - 0.6 * y[0] * np.exp(y[1]), 0.6 * y[0] - 0.12 - 1 / 27000]

    record = nsfd.json("run", "deep-trough", "--strict", plot=True)
    true = scipy_solution(rates, [0.99, np.log(0.01)], 13000, max_step=20)
    times, infected = (nsfd.column("trajectory.csv", name) for name in "tI")
    assert record["runs"][0]["scheme"] == "positive-rk5" and infected.min() < 1e-142
    assert infected == approx(np.exp(true(times)[1]), rel=1e-3, abs=0)


@pytest.mark.parametrize("scheme", POSITIVE)
def test_robertsons_stiff_reactions(scheme):
    flows = "[A -> B: 0.04*A, B -> A: 1e4*B*C, B -> C: 3e7*B^2]"
    model = model_of(f"model: {{compartments: [A, B, C], flows: {flows}}}\ninitial: {{A: 1}}")

    def rates(t, y):
        forth, back, on = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [back - forth, forth - back - on, on]

    run = simulate(model, scheme, 1e8, tolerance=1e-6)
    true = scipy_solution(rates, [1, 0, 0], 1e8, method="LSODA", rtol=1e-11, atol=1e-22)(1e8)
    assert run.final == approx(true, rel=1e-4, abs=0) and run.final.sum() == approx(1, abs=1e-11)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("scheme", POSITIVE)
def test_random_networks_stay_positive_and_keep_their_total(seed, scheme):
    run = simulate(model_of(random_network(seed, closed=True)), scheme, 3, tolerance=1e-2)
    assert not run.failed and run.minima.min() >= 0
    assert run.rows.sum(axis=1) == approx(run.rows[0].sum(), rel=1e-12)


@pytest.mark.parametrize(
    "rate, area", [("5*(500 < t < 500.1)", 0.5), ("exp(-(t - 700)^2/9)", 3 * np.pi**0.5)]
)
@pytest.mark.parametrize("scheme", POSITIVE)
def test_nothing_is_stepped_over(rate, area, scheme):
    model = model_of(f"model: {{equations: {{S: -{rate}*S}}}}\ninitial: {{S: 1}}")
    assert simulate(model, scheme, 1000, tolerance=1e-7).final == approx([np.exp(-area)], rel=1e-5)


@pytest.mark.parametrize("scheme", POSITIVE)
def test_a_compartment_that_empties_in_finite_time(scheme):
    model = model_of("model: {equations: {x: -2*sqrt(x)}}\ninitial: {x: 1}")
    run = simulate(model, scheme, 3, saves=np.array([0.5, 3]), tolerance=1e-6)
    assert run.rows[:, 0] == approx([0.25, 0], abs=1e-6)


@pytest.mark.parametrize("scheme", POSITIVE)
def test_delays_and_switches(scheme):
    jumping = model_of(SIS + "history: {I: 20*(1 + sin(t))}")
    assert simulate(jumping, scheme, 6, tolerance=1e-7).final == approx(
        sis_by_steps(True), rel=1e-6
    )
    ticks = model_of(TICKS)
    assert simulate(ticks, scheme, 4, tolerance=1e-7).final == approx(
        simulate(ticks, "reference", 4).final
    )


def test_a_member_equals_the_single_run(nsfd):
    spec = (
        SIR
        + "time: {end: 50}\n"
        + "sweep: {vary: {beta: {from: 0.5, to: 2, count: 20}}, outputs: [final(I)]}"
    )
    final = nsfd.json("run", spec)["runs"][0]["final"]["I"]
    nsfd.json("sweep", spec, "--strict")
    assert nsfd.column("sweep.csv", "final(I)")[0] == approx(final, rel=1e-10)


@pytest.mark.parametrize("scheme", POSITIVE)
def test_many_rows_are_thinned(monkeypatch, scheme):
    every = simulate(model_of(SIR), scheme, 50, tolerance=1e-6)
    monkeypatch.setattr(task, "FIRST_ROWS", 64)
    monkeypatch.setattr(adaptive_steps, "_MOST_VALUES", 100)
    few = simulate(model_of(SIR), scheme, 50, tolerance=1e-6)
    assert len(few.times) <= 64 and {*few.times} <= {*every.times} and few.times[-1] == 50


@pytest.mark.parametrize(
    "spec, reached",
    [
        ("model: {equations: {x: x^2}}\ninitial: {x: 1}\ntime: {end: 2}", 1),
        (SIR + "time: {end: 2, tolerance: 1e-20}", 0),
    ],
)
def test_a_tolerance_that_cannot_be_met(nsfd, spec, reached):
    record = nsfd.json("run", spec, code=1)
    assert record["runs"][0]["time_reached"] == approx(reached, abs=1e-4)
    assert "tolerance cannot be met" in record["error"]


def test_a_fixed_scheme_needs_a_step_and_a_flag_replaces_the_tolerance(nsfd):
    spec = SIR + "time: {end: 2, tolerance: 1e-3}\nscheme: rk4"
    assert "mprk22, mprk43, positive-rk5, reference" in nsfd.refusal("run", spec)
    assert nsfd.json("run", spec, "--step", "0.5")["runs"][0]["steps"] == 4


@pytest.mark.parametrize("scheme", [*POSITIVE, "reference"])
@pytest.mark.parametrize(
    "rate, area",
    [
        ("max(0, 1 - abs(t - 2500))", 1),
        ("max(0, min(t - 31, 32 - t))", 0.25),
        ("exp(-((t - 4321)/0.05)^2)", 0.05 * np.pi**0.5),
        ("(tanh(20*(t - 900)) - tanh(20*(t - 900.5)))", 1),
        ("1/(1 + exp(30*(700 - t)))/(1 + exp(30*(t - 701)))", 1),
        ("max(0, t - 60)*exp(-4*max(0, t - 60))", 1 / 16),
        ("max(0, cos(2*pi*(t - 500)/1000) - 0.999999)*1e6", 5 * 4 / 3 * 2e-6**0.5 * 500 / np.pi),
    ],
)
def test_a_short_campaign_in_a_long_run(rate, area, scheme):
    model = model_of(f"model:\n  equations:\n    S: -{rate}*S\ninitial: {{S: 1}}")
    final = simulate(model, scheme, 5000, tolerance=1e-8).final
    assert final == approx([np.exp(-area)], rel=2e-5)


def test_each_member_has_its_own_campaign(nsfd):
    spec = "model: {equations: {S: -exp(-(t - c)^2)*S}}\nparameters: {c: 9}\ninitial: {S: 1}\n"
    nsfd.json("sweep", spec + "time: {end: 9000}\nsweep: {vary: {c: [77, 5003]}}", "--strict")
    assert nsfd.column("sweep.csv", "final") == approx(np.exp(-(np.pi**0.5)), rel=1e-4)


def test_a_fixed_step_that_straddles_a_pulse_is_warned_of(nsfd):
    spec = "model: {equations: {S: -exp(-(t - 53)^2*w)*S/100}}\nparameters: {w: 100}\n"
    spec += "initial: {S: 1}\ntime: {end: 100, step: 10}"
    assert "near t = 53" in nsfd.json("run", spec)["warnings"][0]["message"]
    assert nsfd.warnings("run", spec, "--set", "w=1e-3", "--scheme", "mprk43") == set()


@pytest.mark.parametrize("scheme", ADAPTIVE)
@pytest.mark.parametrize("power", [1.5, 2, 3])
def test_a_first_step_far_past_the_time_scale(scheme, power):
    model = model_of(
        f"model: {{equations: {{a: -9*a^{power}, b: 9*a^{power}}}}}\ninitial: {{a: 1}}"
    )
    exact = (1 + 9e14 * (power - 1)) ** (1 / (1 - power))
    assert simulate(model, scheme, 1e14, tolerance=1e-5).final[0] == approx(exact, rel=1e-3, abs=0)


def test_a_run_over_twenty_decades_has_an_honest_error(nsfd):
    spec = "model: {equations: {a: -1e6*a^2}}\ninitial: {a: 1}\ntime: {end: 1e14}"
    [run] = nsfd.json("run", spec, "--strict")["runs"]
    t, a = (nsfd.column("trajectory.csv", name) for name in "ta")
    assert run["error_estimate"] == approx(np.abs(a - 1 / (1 + 1e6 * t)).max(), rel=0.5)


def test_underflow_is_named_only_where_it_matters(nsfd):
    spec = "model: {equations: {x: (t - turn)*x}}\nparameters: {turn: 50}\ninitial: {x: 1}\n"
    spec += "time: {end: 100, tolerance: 1e-3}\nsweep: {vary: {turn: [49, 50]}}\n"
    assert nsfd.warnings("run", spec) == nsfd.warnings("sweep", spec) == {"underflow"}
    assert nsfd.warnings("run", spec, "--set", "time.end=70") == set()


@pytest.mark.parametrize("scheme", [*POSITIVE, "reference"])
@pytest.mark.parametrize(
    "removal",
    [
        "min(x, 9)",
        "where(x < 9, x, 9)",
        "(x < 9)*x + (x >= 9)*9",
        "9*tanh(x/9)",
        "9*log(1 + x/9)",
        "9*(1 - exp(-x/9))",
        "9 - 9*exp(-x/9)",
    ],
)
def test_a_trough_is_followed_under_any_removal_that_is_linear_near_zero(removal, scheme):
    equation = f"2*(t > 60)*x - ({removal})"
    model = model_of(f"model: {{equations: {{x: '{equation}'}}}}\ninitial: {{x: 1e-6}}")
    assert simulate(model, scheme, 120, tolerance=1e-5).final[0] == approx(1e-6, rel=1e-2)


@pytest.mark.parametrize("removal", ["min(x + 1, 9)", "where(x > 0, 9, 0)", "x^0.5", "max(x, 1)"])
def test_a_removal_that_can_empty_its_source(removal):
    assert model_of(f"model: {{equations: {{x: '-{removal}'}}}}").network.unbounded == {0}


@pytest.mark.parametrize("scheme", POSITIVE)
def test_a_chance_of_infection_keeps_its_digits_in_a_trough(scheme):
    model = model_of("model: {equations: {x: '2*(t > 60)*(1 - exp(-x)) - x'}}\ninitial: {x: 1e-6}")
    assert simulate(model, scheme, 120, tolerance=1e-5).final[0] == approx(1e-6, rel=1e-2)


def test_an_exponential_that_shares_out_a_flow_keeps_the_total():
    equations = "{S: -S, A: S*(1 - exp(-A)), B: S*exp(-A)}"
    model = model_of(f"model: {{equations: {equations}}}\ninitial: {{S: 1, A: 1}}")
    assert simulate(model, "nsfd", 4, step=2).final.sum() == approx(2, rel=1e-14)


@pytest.mark.parametrize("scheme", [*POSITIVE, "reference"])
@pytest.mark.parametrize(
    "spec, area",
    [
        ("{a: 1, B: exp(-(a - 700)^2)}}\ninitial: {a: 0}", np.pi**0.5),
        ("{a: 2, B: 700 < a < 701}}\ninitial: {a: 5}", 0.5),
        ("{A: -A, B: A(t - 1000)}}\ninitial: {A: 0}\nhistory: {A: exp(-(t + 300)^2)}", np.pi**0.5),
    ],
    ids=["clock", "window", "history"],
)
def test_a_pulse_told_by_a_clock_or_a_history(spec, area, scheme):
    model = model_of("model: {equations: " + spec)
    assert simulate(model, scheme, 1000, tolerance=1e-6).final[1] == approx(area, rel=1e-4)


def test_the_reference_follows_a_ramp_into_an_empty_compartment():
    flow = "S -> V: '0.01*min(1, max(0, (t - 20)/10))*S'"
    model = model_of(f"model: {{compartments: [S, V], flows: [{flow}]}}\ninitial: {{S: 0.99}}")
    assert simulate(model, "reference", 100).final[0] == approx(0.99 * np.exp(-0.75), rel=1e-10)


def test_the_reference_on_a_stiff_model_at_rest():
    flows = "[A -> B: 2e4*A, B -> A: 1e4*B^2]"
    model = model_of(f"model: {{compartments: [A, B], flows: {flows}}}\ninitial: {{A: 1}}")
    run = simulate(model, "reference", 10, tolerance=1e-8)
    assert run.final[0] == approx(2 - 3**0.5) and run.steps < 1000


@pytest.mark.parametrize("scheme", POSITIVE)
def test_an_empty_compartment_fills_again_once_more_flows_in_than_out(scheme):
    model = model_of("model: {equations: {a: 0.1*a, x: a - 2, y: 2}}\ninitial: {x: 0.5, a: 1}")
    exact = 10 * (np.exp(2) - 2) - 2 * (20 - 10 * np.log(2))
    assert simulate(model, scheme, 20, tolerance=1e-7).final[1] == approx(exact, rel=1e-5)
