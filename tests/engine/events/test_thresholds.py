"""Conditions on the state inside a rate."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from tests.support import model_of, scipy_solution, simulate

HELD = """
model:
  compartments: [S, I, R]
  flows:
    - S -> I: CONTACT * S * I / 1000
    - I -> R: 0.2 * I
initial: {S: 990, I: 10}
"""
SPELLINGS = [
    "where(I > 100, 0.1, 0.5)",
    "(0.5 * (I <= 100) + 0.1 * (I > 100))",
    "1 / where(100 < I and t > 1, 10, 2)",
    "0.5 * 0.2^(I >= 100)",
    "(0.1 * (I > 100) + 0.5 * (I / 1000 <= 0.1))",
    "(0.1 * (I / (S + I + R) > 0.1) + 0.5 * (9 * I <= S + R))",
]


def held(end):
    """I rises to 100, stays while S falls at 20 a day to 400, and then declines."""

    def free(t, y):
        return [-(new := 0.5 * y[0] * y[1] / 1000), new - 0.2 * y[1]]

    rising = scipy_solution(free, [990, 10], 12)
    arrival = brentq(lambda t: rising(t)[1] - 100, 0, 12, xtol=1e-14)
    left = end - arrival - (rising(arrival)[0] - 400) / 20
    return scipy_solution(free, [400, 100], left)(left)


@pytest.mark.parametrize("contact", SPELLINGS)
@pytest.mark.parametrize(("scheme", "error"), [("positive-rk5", 1e-7), ("mprk43", 1e-6)])
def test_a_slide_along_a_threshold(contact, scheme, error):
    run = simulate(model_of(HELD.replace("CONTACT", contact)), scheme, 50, tolerance=1e-8)
    assert run.final[:2] == approx(held(50), rel=error)
    assert run.maxima[1] == approx(100, rel=error) and run.steps < 5000


@pytest.mark.parametrize(
    ("scheme", "order", "step"), [("nsfd", 1, 0.02), ("mprk22", 2, 0.05), ("positive-rk4", 4, 0.4)]
)
def test_a_fixed_step_keeps_its_order_through_a_slide(scheme, order, step):
    model = model_of(HELD.replace("CONTACT", SPELLINGS[0]))
    coarse, fine = (simulate(model, scheme, 50, h).final[:2] - held(50) for h in (step, step / 4))
    assert np.log(abs(coarse).max() / abs(fine).max()) / np.log(4) > order - 0.25


def test_the_recorded_rate_is_the_mixture(nsfd):
    spec = HELD.replace("CONTACT", "c") + f"define: {{c: '{SPELLINGS[0]}'}}\nrecord: {{c: c}}\n"
    nsfd.json("run", spec + "time: {end: 20, save_every: 10}")
    c, S = (nsfd.column("trajectory.csv", name)[-1] for name in "cS")
    assert c * S / 1000 == approx(0.2)


@pytest.mark.parametrize(("step", "error"), [(None, 1e-5), (0.05, 1e-2)])
def test_a_threshold_that_acts_through_a_latent_stage(step, error):
    spec = """
model:
  compartments: [S, E, I, R]
  flows:
    - S -> E: where(I > 100, 0.1, 0.9) * S * I / 1e5
    - E -> I: E / 2
    - I -> R: I / 4
initial: {S: 1e5, I: 10}
"""
    run = simulate(model_of(spec), "positive-rk5", 400, step, tolerance=1e-8)
    assert run.final[1:3] == approx([50, 100], rel=error) and run.steps < 200_000


def test_a_narrow_window_is_not_stepped_over():
    spec = 'model: {equations: {X: 1 + 0.001*X, Y: "where(100 < X < 101, 1, 0)"}}\ninitial: {Y: 1}'
    for step in (None, 50):
        run = simulate(model_of(spec), "positive-rk5", 500, step, tolerance=1e-8)
        assert run.final[1] == approx(1 + 1000 * np.log(1.101 / 1.1), rel=1e-8)


def test_a_branch_that_has_no_value_past_its_threshold():
    spec = (
        'model: {equations: {X: -0.1*X, Y: "where(X > 1, sqrt(log(X)), 0)"}}\ninitial: {X: exp(1)}'
    )
    run = simulate(model_of(spec), "positive-rk5", 20, tolerance=1e-9)
    assert run.final[1] == approx(20 / 3, rel=1e-6)


def test_two_slides_that_depend_on_each_other():
    """Held at 1, the shares p and q solve 2 + t/10 = 3 p + q and 2 = p + 3 q."""
    spec = """
model:
  signed: true
  define: {p: x > 1, q: y > 1}
  equations: {x: 2 + t/10 - 3*p - q, y: 2 - p - 3*q}
  accumulate: {P: p}
initial: {x: 1, y: 1}
"""
    run = simulate(model_of(spec), "rk5", 2, tolerance=1e-7)
    assert run.final == approx([1, 1, 1 + 3 / 8 * 0.2], rel=1e-3)


@pytest.mark.parametrize("count", [2, 20])
def test_each_group_slides_at_its_own_level(count):
    spec = f"""
model:
  groups: {{place: {count}}}
  equations: {{X: "where(X > cap, -1, 1) * X", Y: X}}
parameters: {{cap: {{place: {[*range(2, count + 2)]}}}}}
initial: {{X: 1}}
"""
    caps = np.arange(2, count + 2)
    run = simulate(model_of(spec), "positive-rk5", 5, tolerance=1e-8)
    assert run.final == approx(np.r_[caps, caps - 1 + caps * (5 - np.log(caps))], rel=1e-7)


def test_an_intervention_ends_a_slide():
    spec = """
model: {equations: {X: "where(X > where(t < 5, 2, 4), -1, 1) * X"}}
initial: {X: 1}
"""
    times = np.array([4, 5.5, 9])
    run = simulate(model_of(spec), "positive-rk5", 9, saves=times, tolerance=1e-9)
    assert run.rows[:, 0] == approx([2, 2 * np.exp(0.5), 4], rel=1e-8)


def test_the_reference_gives_up_on_a_slide():
    run = simulate(model_of(HELD.replace("CONTACT", SPELLINGS[0])), "reference", 50)
    assert "jumps with the state" in run.failure and run.steps < 20_000


def test_a_rest_on_a_threshold_is_no_false_fixed_point(nsfd):
    spec = HELD.replace("CONTACT", SPELLINGS[0]).replace("I -> R", "I -> S")
    spec += "scheme: [nsfd, mprk22]\naudit: {steps: [0.5]}"
    record = nsfd.json("audit", spec)
    assert all(row["no_spurious"] for row in record["rows"])
    assert any("may also rest on that threshold" in note for note in record["notes"])
