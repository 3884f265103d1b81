"""Events at given times and on conditions, against closed forms and SciPy."""

from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from nsfdcli.schemes.registry import schemes
from tests.support import model_of, scipy_solution, simulate

DECAY = """
model: {compartments: [S, V], flows: [S -> V: k * S]}
parameters: {k: 0.01}
initial: {S: 1000}
"""
LOCKDOWN = """
model:
  compartments: [S, I, R]
  infected: [I]
  flows:
    - S -> I: beta * S * I / 1000
    - I -> R: 0.2 * I
parameters: {contact: 1, beta: 0.5 * contact, high: 100}
initial: {S: 990, I: 10}
events:
  - {when: I > high, set: {contact: 0.2}}
  - {when: I < 60, set: {contact: 1, S: 0.9 * S, R: R + 0.1 * S}}
  - {at: 3.14, set: {I: I + 5}}
"""
CLOCKS = pytest.mark.parametrize(
    "flags", [(), ("--scheme", "mprk43"), ("--scheme", "positive-rk4", "--step", "0.07")]
)
STEPPED = [s for s in schemes() if s.step and "ordinary" in s.kinds and not s.model]


def lockdown(end, high=100):
    """The final state, and the times of the events."""
    t, y, contact, times = 0, np.array([990.0, 10, 0]), 1, []
    while t < end:

        def rates(t, y, beta=0.5 * contact):
            return [-(new := beta * y[0] * y[1] / 1000), new - 0.2 * y[1], 0.2 * y[1]]

        def crossing(t, y, level=high if contact == 1 else 60):
            return y[1] - level

        crossing.terminal, crossing.direction = True, 1 if contact == 1 else -1
        span = t, 3.14 if t < 3.14 else end
        found = solve_ivp(rates, span, y, "DOP853", events=crossing, rtol=1e-13, atol=1e-13)
        t, y = found.t[-1], found.y[:, -1]
        if found.status:
            y = y + (contact < 1) * 0.1 * y[0] * np.array([-1, 0, 1])
            contact = 0.2 if contact == 1 else 1
        elif t < end:
            y = y + np.array([0, 5, 0])
        times += [t] * bool(t < end)
    return y, times


@CLOCKS
def test_pulses_and_the_rows_at_them(nsfd, flags):
    events = "events: [{every: 10, from: 0, set: {S: 0.6 * S, V: V + 0.4 * S}}]\n"
    [run] = nsfd.json("run", DECAY + events + "time: {end: 30, save_every: 5}", *flags)["runs"]
    t = np.arange(0, 31, 5)
    exact = 1000 * np.exp(-0.01 * t) * 0.6 ** (t // 10 + 1)
    assert nsfd.column("trajectory.csv", "S") == approx(exact, rel=1e-5)
    assert run["events"] == [{"t": t, "index": 0} for t in (0, 10, 20, 30)]
    assert sum(run["final"].values()) == approx(1000, rel=1e-13)
    assert run["maximum"]["V"] == run["final"]["V"]


@CLOCKS
def test_two_levels_against_scipy(nsfd, flags):
    final, times = lockdown(30)
    record = nsfd.json("run", LOCKDOWN + "time: {end: 30}", *flags, plot=not flags)
    [run] = record["runs"]
    assert [*run["final"].values()] == approx(final, rel=2e-5)
    assert [event["t"] for event in run["events"]] == approx(times, rel=2e-5)
    assert run["maximum"]["I"] == approx(100, rel=1e-10)
    assert run["relative_error_estimate"] < 1e-4 and not record["warnings"]
    assert {*nsfd.column("trajectory.csv", "contact")} == {0.2, 1}


@pytest.mark.parametrize("scheme", STEPPED, ids=lambda scheme: scheme.name)
def test_each_scheme_keeps_its_order_across_events(scheme):
    model, (true, _) = model_of(LOCKDOWN), lockdown(16)
    steps = {1: 0.004, 2: 0.02, 3: 0.05, 4: 0.4, 5: 0.8}[scheme.order] / np.array([1, 4])
    options = {"q": 0.05} if "q" in scheme.options else {}
    runs = (simulate(model, scheme.name, 16, step, **options).final[:3] for step in steps)
    coarse, fine = (np.abs(run - true).max() for run in runs)
    assert np.log(coarse / fine) / np.log(4) > scheme.order - 0.25


@pytest.mark.parametrize("scheme", ["nsfd", "mprk22", "positive-rk4"])
@pytest.mark.parametrize("step", [3, 40])
def test_positive_and_conservative_at_any_step(scheme, step):
    run = simulate(model_of(LOCKDOWN), scheme, 200, step)
    assert run.rows.min() >= 0 and run.final[:3].sum() == approx(1005, rel=1e-13)


def test_a_peak_that_only_just_passes_the_level_within_one_step(nsfd):
    spec = """
model: {signed: true, equations: {x: v, v: -x}}
parameters: {n: 0}
initial: {v: 1}
events: [{when: x > 0.99999, set: {n: n + 1}}]
time: {end: 20}
"""
    for flags in ((), ("--scheme", "rk5", "--step", "0.15")):
        [run] = nsfd.json("run", spec, *flags)["runs"]
        times = np.arcsin(0.99999) + 2 * np.pi * np.arange(3)
        assert [event["t"] for event in run["events"]] == approx(times, abs=5e-4)


@CLOCKS
def test_a_measure_that_lasts_a_given_time_from_its_trigger(nsfd, flags):
    spec = DECAY.replace("k: 0.01", "k: 0.1, until: 1e9")
    spec += """
events:
  - {when: S < 500, set: {k: 0, until: t + 7}}
  - {when: t >= until, set: {k: 0.2}}
  - {when: t == 1 or t == 2, set: {V: V + 1}}
time: {end: 20}
"""
    [run] = nsfd.json("run", spec, *flags)["runs"]
    half = 10 * np.log(2)
    assert [event["t"] for event in run["events"]] == approx([1, 2, half, half + 7], rel=1e-5)
    assert run["final"]["S"] == approx(500 * np.exp(-0.2 * (13 - half)), rel=1e-5)


def test_events_at_one_time_fire_in_order_and_can_set_off_others(nsfd):
    events = """
events:
  - {when: V > 100, set: {k: 0}}
  - {at: 1, set: {S: 10, V: S}}
  - {at: [1, 1], set: {S: S + V}}
time: {end: 2}
"""
    [run] = nsfd.json("run", DECAY + events)["runs"]
    before = 1000 * np.exp(-0.01)
    assert [event["index"] for event in run["events"]] == [1, 0, 2, 2]
    assert run["final"] == approx({"S": 10 + 2 * before, "V": before})


def test_a_condition_that_holds_at_the_start_is_noted(nsfd):
    record = nsfd.json("run", DECAY + "events: [{when: S > 5, set: {k: 1}}]\ntime: {end: 2}")
    assert record["runs"][0]["events"] == [] and "holds at the start" in record["notes"][0]
    idle = "events: [{when: S > 5, set: {k: 0.01}}]\ntime: {end: 2}"
    assert nsfd.json("run", DECAY + idle)["notes"] == []


@CLOCKS
def test_a_stock_that_runs_out(nsfd, flags):
    spec = """
model: {compartments: [stock, used], flows: [stock -> used: rate]}
parameters: {rate: 4}
initial: {stock: 10}
events: [{when: stock <= 0, set: {stock: 10}}]
time: {end: 6}
"""
    [run] = nsfd.json("run", spec, *flags)["runs"]
    assert [event["t"] for event in run["events"]] == approx(
        [2.5, 5], abs=1e-5 if not flags else 0.3
    )


@pytest.mark.parametrize(
    ("condition", "times"),
    [
        ("sin(A) > 0.9", np.arcsin(0.9) + 2 * np.pi * np.arange(16)),
        ("mod(A, 30) > 29.9", [29.9, 59.9, 89.9]),
        ("0.1 < mod(t - since, 40) < 0.2", [3.1, 43.1, 83.1]),
    ],
)
def test_a_condition_that_repeats_while_the_state_runs_straight(nsfd, condition, times):
    spec = f"""
model: {{equations: {{A: 1}}}}
parameters: {{since: -1}}
initial: {{A: 0}}
events: [{{when: "{condition}", set: {{A: A}}}}, {{at: 3, set: {{since: t}}}}]
time: {{end: 100}}
"""
    [run] = nsfd.json("run", spec)["runs"]
    assert [event["t"] for event in run["events"] if not event["index"]] == approx(times)


DELAYED = """
model: {equations: {X: -0.3 * X + 0.2 * gain(t - 1.5), C: gain(t - 1.5)}, define: {gain: c * X}}
parameters: {c: 1}
initial: {X: 1}
events: [{when: X < 0.9, set: {X: 2, c: 0.5}}, {at: 2.2, set: {c: 0.7}}]
"""


def delayed(end):
    """X at the end, by the method of steps."""
    first = -np.log((0.9 - 2 / 3) * 3) / 0.3
    breaks = np.unique(np.add.outer([0, first, 2.2], 1.5 * np.arange(6)))
    edges, pieces, x = np.append(breaks[breaks < end], end), [], 1
    for a, b in pairwise(edges):
        back = (a + b) / 2 - 1.5
        c = 1 if back < first else 0.5 if back < 2.2 else 0.7
        old = pieces[np.searchsorted(edges, back) - 1] if back > 0 else lambda t: 1

        def rate(t, y, a=a, c=c, old=old):
            return -0.3 * y + 0.2 * c * old(a + t - 1.5)

        piece = scipy_solution(rate, [2 if a == first else x], b - a)
        pieces.append(lambda t, a=a, piece=piece: piece(t - a)[0])
        x = pieces[-1](b)
    return x


def test_a_delay_brings_back_jumps_and_earlier_parameters():
    model, true = model_of(DELAYED), delayed(5.5)
    assert simulate(model, "positive-rk5", 5.5, tolerance=1e-10).final[0] == approx(true, rel=1e-9)
    for scheme, order, step in (("mprk22", 2, 0.13), ("rk4", 4, 0.26)):
        runs = (simulate(model, scheme, 5.5, h) for h in (step, step / 4))
        coarse, fine = (abs(run.final[0] - true) for run in runs)
        assert np.log(coarse / fine) / np.log(4) > order - 0.3


@pytest.mark.parametrize("clock", ["", ", step: 0.05"])
def test_a_sweep_of_levels(nsfd, clock):
    study = "sweep: {vary: {high: {from: 80, to: 150, count: 20}}, outputs: [final(S), peak(I)]}"
    nsfd.json("sweep", LOCKDOWN + f"time: {{end: 30{clock}}}\nscheme: positive-rk5\n{study}")
    highs, finals, peaks, _ = np.array([*nsfd.table("sweep.csv").values()], float)
    assert peaks == approx(highs, rel=1e-10)
    assert finals[::6] == approx([lockdown(30, high)[0][0] for high in highs[::6]], rel=1e-6)


def test_a_fit_of_the_time_and_size_of_an_event(nsfd):
    t = np.arange(1.0, 21)
    seen = 1000 * np.exp(-0.01 * t - 0.04 * np.maximum(t - 7.3, 0))
    np.savetxt(nsfd.folder / "seen.csv", np.c_[t, seen], delimiter=",", header="t,S", comments="")
    spec = DECAY.replace("k: 0.01", "k: 0.02, day: 10, faster: 0.1")
    spec += """
events: [{at: day, set: {k: faster}}]
time: {end: 20}
fit:
  {data: seen.csv, time: t, observe: {S: S}, starts: 2,
   estimate: {day: [2, 18], faster: [0.01, 0.2], k: [0.001, 0.1]}}
"""
    found = nsfd.json("fit", spec)["estimates"]
    assert found == approx({"day": 7.3, "faster": 0.05, "k": 0.01}, rel=1e-5)
    nsfd("run", "out/fitted.yaml", "--no-plot")


@pytest.mark.parametrize("count", [3, 40])
@CLOCKS
def test_each_group_has_its_own_event(nsfd, count, flags):
    rates = np.linspace(0.1, 0.5, count)
    spec = f"""
model: {{groups: {{place: {count}}}, equations: {{X: open * r * X}}}}
parameters: {{open: 1, r: {{place: {rates.tolist()}}}}}
initial: {{X: 1}}
events:
  - {{when: X > 2, set: {{open: -1}}}}
  - {{at: 9, set: {{"X[1]": 3 * X}}}}
  - {{when: sum(X) < 0, set: {{X: 0}}}}
time: {{end: 9}}
"""
    [run] = nsfd.json("run", spec, *flags, plot=not flags)["runs"]
    exact = 4 * np.exp(-9 * rates) * np.where(np.arange(count) == 1, 3, 1)
    assert [run["final"][f"X[{at}]"] for at in range(count)] == approx(exact, rel=2e-5)
    assert run["events"][0] == {
        "t": approx(2 * np.log(2), 1e-5),
        "index": 0,
        "labels": [str(count - 1)],
    }


@CLOCKS
@pytest.mark.parametrize(
    ("events", "said"),
    [
        ("{at: 5, set: {S: S - 5000}}", "t = 5, because events[0] makes S negative (-4048.77)"),
        ("{at: 5, set: {S: S / (k - 0.01)}}", "events[0] leaves a value"),
        ("{when: S < 990, set: {k: -0.01}}, {when: S > 990, set: {k: 0.01}}", "without end"),
        (
            "{when: k > 0.5, set: {k: 0}}, {when: k < 0.001, set: {k: 1}}, {at: 1, set: {k: 0}}",
            "without end",
        ),
    ],
)
def test_events_that_stop_a_run(nsfd, flags, events, said):
    spec = DECAY + f"events: [{events}]\ntime: {{end: 10}}"
    assert said in nsfd.json("run", spec, *flags, code=1)["error"]


@pytest.mark.parametrize("flags", [(), ("--scheme", "rk4", "--step", "0.1")])
@pytest.mark.parametrize("bounce", [0.02, 0.5, 0.9])
def test_a_bouncing_ball_is_stopped_where_its_bounces_end(nsfd, bounce, flags):
    spec = f"""
model: {{signed: true, equations: {{x: v, v: -2}}}}
initial: {{x: 1}}
events: [{{when: x < 0, set: {{v: -{bounce} * v}}}}]
time: {{end: 30}}
"""
    [run] = nsfd.json("run", spec, *flags, code=1)["runs"]
    assert "without end" in run["failure"]
    assert run["time_reached"] == approx((1 + bounce) / (1 - bounce), rel=1e-5)


@pytest.mark.parametrize(
    ("added", "said"),
    [
        ("events: [{at: 1, when: S > 1, set: {S: 1}}]", "exactly one of"),
        ("events: [{at: 1, from: 2, set: {S: 1}}]", "'from'"),
        ("events: [{every: 0, set: {S: 1}}]", "not above zero"),
        ("events: [{at: S, set: {S: 1}}]", "cannot depend on compartments"),
        ("events: [{at: k, set: {k: 1}}]", "a parameter that an event sets"),
        ("events: [{when: S, set: {S: 1}}]", "no condition"),
        ("events: [{when: S == 5, set: {S: 1}}]", "one instant"),
        ("events: [{at: 1, set: {kk: 1}}]", "Did you mean 'k'"),
        ("define: {N: S + V}\nevents: [{at: 1, set: {N: 1}}]", "'N' is a formula"),
        ("events: [{at: 1, set: {S: 1}}]\nscheme: reference", "cannot fire events"),
        ("events: [{at: 1, set: {S: 1}}]\nspace: {x: [0, 1], step: 0.1, diffusion: {}}", "space"),
    ],
)
def test_refusals(nsfd, added, said):
    assert said in nsfd.refusal("run", DECAY + added + "\ntime: {end: 3}")


def test_the_other_commands(nsfd):
    spec = LOCKDOWN + "time: {end: 16, step: 0.1}\nscheme: mprk22\naudit: {steps: [5]}\n"
    record = nsfd.json("analyze", spec)
    assert (record["R0"], record["R_start"]) == (None, approx(2.475))
    assert "events" in nsfd.refusal("bifurcation", spec)
    assert "contact[n]" in "".join(nsfd.json("derive", spec)["schemes"][0]["equations"])
    assert nsfd.json("audit", spec)["rows"][0]["positive"]
    table = nsfd.json("convergence-table", spec + "convergence: {times: [16]}")
    assert table["rows"][-1]["order"] == approx(2, abs=0.2)
