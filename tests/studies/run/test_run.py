import numpy as np
import pytest
from pytest import approx

from tests.support import SIR, scipy_solution

BLOW_UP = "model: {equations: {x: x^2}}\ninitial: {x: 1}\ntime: {end: 5, step: 0.1}\n"


def sir(t, y):
    new = 0.5 * y[0] * y[1] / 100
    return [-new, new - 0.2 * y[1], 0.2 * y[1]]


@pytest.mark.parametrize("scheme", ["nsfd", "mprk22", "rk4"])
def test_the_error_estimate_is_close_to_the_error(nsfd, scheme):
    [run] = nsfd.json("run", SIR + "time: {end: 40, step: 0.2}", "--scheme", scheme)["runs"]
    with np.load("out/trajectory.npz") as saved:
        true = scipy_solution(sir, [95, 5, 0], 40)(saved["t"])
        error = np.abs([saved[name] for name in "SIR"] - true).max()
    assert run["error_estimate"] == approx(error, rel=0.1)


def test_a_clock_that_the_denominator_has_stopped_is_noticed(nsfd):
    spec = "model: linear-delay\nparameters: {A: -13, B: 7, tau: 10}\nscheme: exact-theta\n"
    [run] = nsfd.json("run", spec + "time: {end: 150, step: 10}")["runs"]
    assert run["error_estimate"] == approx(7 / 13, rel=0.05)


def test_saved_times_and_recorded_columns(nsfd):
    nsfd.json("run", SIR + "time: {end: 10, step: 0.1, save_every: 3}\nrecord: {N: N, x: 2*t + N}")
    assert list(nsfd.table("trajectory.csv")) == ["t", "S", "I", "R", "N", "x"]
    assert nsfd.column("trajectory.csv", "x") == approx([100, 106, 112, 118, 120])


@pytest.mark.parametrize(
    "spec, code",
    [
        (SIR + "time: {end: 60, step: 12}\nscheme: euler", "negative-value"),
        (SIR + "time: {end: 60, step: 2}", "inaccurate-step"),
        (SIR.replace("0.2}", "0.2, gama: 1}") + "time: {end: 1, step: 0.01}", "unused-parameter"),
        (SIR.replace("gamma * I", "gamma") + "time: {end: 1, step: 0.01}", "outflow-from-empty"),
        (
            "model: {equations: {S: -1}}\ninitial: {S: 9}\ntime: {end: 1, step: 1}",
            "outflow-from-empty",
        ),
    ],
    ids=["negative", "inaccurate", "unused", "flow", "equation"],
)
def test_warnings(nsfd, spec, code):
    assert code in nsfd.warnings("run", spec)
    nsfd.json("run", spec, "--strict", code=3)


def test_a_sound_run_has_no_warnings(nsfd):
    assert nsfd.json("run", SIR + "time: {end: 40, step: 0.02}", "--strict")["warnings"] == []


@pytest.mark.parametrize("scheme", ["nsfd", "rk4", "theta", "reference"])
def test_a_blow_up_exits_1_and_keeps_what_was_computed(nsfd, scheme):
    record = nsfd.json("run", BLOW_UP, "--scheme", scheme, code=1, plot=True)
    values = nsfd.column("trajectory.csv", "x")
    assert record["runs"][0]["status"] == "failed" and "stopped at t" in record["error"]
    assert len(values) > 5 and np.isfinite(values).all()


def test_a_classical_blow_up_in_a_comparison_is_a_result(nsfd):
    runs = nsfd.json("run", "large-step")["runs"]
    assert [run["status"] for run in runs] == ["ok", "ok", "ok", "failed"]
    assert (nsfd.folder / "out/rk4/trajectory.csv").exists()


def test_a_step_in_time_with_the_seasons_is_noticed(nsfd):
    spec = "model: {equations: {x: cos(2*pi*t)*x/100}}\ninitial: {x: 1}\nscheme: euler\n"
    assert "inaccurate-step" in nsfd.warnings("run", spec + "time: {end: 40, step: 4}")


def test_a_negative_rate_is_an_outflow_from_its_target(nsfd):
    assert "outflow-from-empty" in nsfd.warnings(
        "run", SIR + "time: {end: 1, step: 1}", "--set", "gamma=-1"
    )


def test_a_total_that_the_scheme_loses(nsfd):
    spec = "model: {compartments: [A, B], flows: [-> A: B, B ->: B, A -> B: A]}\ninitial: {A: 1}\n"
    assert "stability-mismatch" in nsfd.warnings("run", spec + "time: {end: 50, step: 1}")
    assert nsfd.json("audit", spec + "audit: {steps: 1}")["rows"][0]["keeps_totals"] is False


def test_a_delayed_accumulator(nsfd):
    spec = "model: {equations: {x: 0}, accumulate: {sum: 2}}\ninitial: {x: 1}\n"
    nsfd.json("run", spec + "time: {end: 2, step: 1}\nrecord: {daily: sum - sum(t - 1)}")
    assert nsfd.column("trajectory.csv", "daily").tolist() == [0, 2, 2]


def test_a_long_search_is_left_to_analyze(nsfd):
    groups = range(12)
    force = " + ".join(f"I{j}" for j in groups)
    equations = ", ".join(
        f"S{i}: -S{i}*({force})/6, I{i}: S{i}*({force})/6 - I{i}, R{i}: I{i}" for i in groups
    )
    start = ", ".join(f"S{i}: 0.99, I{i}: 0.01" for i in groups)
    spec = f"model: {{infected: [{force.replace(' +', ',')}], equations: {{{equations}}}}}\n"
    record = nsfd.json("run", f"{spec}initial: {{{start}}}\ntime: {{end: 60}}", "--strict")
    assert (record["R0"], record["R_start"]) == approx((2, 1.98))
    assert record["runs"][0]["equilibrium"]["kind"] == "disease-free"
    assert any("left to 'nsfd analyze'" in note for note in record["notes"])
