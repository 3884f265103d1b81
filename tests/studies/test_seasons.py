"""R0 and periodic solutions under seasons and pulses."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm
from scipy.optimize import brentq

from tests.support import scipy_solution

SEIR = """
model:
  compartments: [S, E, I]
  infected: [E, I]
  flows: [-> S: 1, S ->: S, S -> E: beta * season * S * I, E -> I: 6 * E, I ->: 12 * I]
define: {season: 1 + e * cos(2 * pi * t)}
parameters: {beta: 24, e: 0.5}
initial: {S: 1, I: 0.001}
period: 1
"""
PULSED = """
model:
  compartments: [S, I, R]
  infected: [I]
  flows: [-> S: 0.1, S -> I: 9 * S * I, I -> R: 2 * I, S ->: S / 10, I ->: I / 10, R ->: R / 10]
events: [{every: T, from: 7.3, set: {S: (1 - p) * S, R: R + p * S, I: kept * I}}]
parameters: {p: 0.2, T: 2, kept: 1}
initial: {S: 0.5, I: 0.01, R: 0.49}
period: T
"""


def threshold_of(monodromy):
    return brentq(lambda r: np.abs(np.linalg.eigvals(monodromy(r))).max() - 1, 0.3, 9, xtol=1e-13)


def seir_matrix(beta):
    return np.array([[-6, beta], [6, -12]])


def smooth_r0(e):
    def monodromy(r):
        def rates(t, y):
            return (seir_matrix(24 * (1 + e * np.cos(2 * np.pi * t)) / r) @ y.reshape(2, 2)).ravel()

        return scipy_solution(rates, np.eye(2).ravel(), 1)(1).reshape(2, 2)

    return threshold_of(monodromy)


def pulsed_r0(p, T=2, kept=1):
    lost = p / (1 - (1 - p) * np.exp(-T / 10))  # 1 - S, just after a pulse
    return 9 * (1 + lost * np.expm1(-T / 10) * 10 / T) / (2.1 - np.log(kept) / T)


def test_r0_against_scipy_in_analyze_run_and_a_sweep(nsfd):
    record = nsfd.json("analyze", SEIR)
    assert (record["R0"], record["R0_averaged"]) == approx((smooth_r0(0.5), 2), rel=1e-8)
    assert record["elasticities"]["beta"] == 1
    assert record["threshold"] == {"parameter": "beta", "value": approx(24 / record["R0"])}
    assert nsfd.json("run", SEIR + "time: {end: 1}")["R0"] == approx(record["R0"])
    nsfd.json("sweep", SEIR + "sweep: {vary: {e: [0, 1], beta: [6, 24]}, outputs: [R0]}")
    strong = smooth_r0(1)
    assert nsfd.column("sweep.csv", "R0") == approx([0.5, 2, strong / 4, strong], rel=1e-8)


@pytest.mark.parametrize(
    "season",
    [
        'define: {season: "where(mod(t, 1) < 0.3, 3, 0.1)"}',
        'define: {season: "u(mod(t, 1))"}\n'
        "tables: {u: {time: [0, 0.3], value: [3, 0.1], between: steps}}",
        "events: [{every: 1, set: {season: 3}}, {every: 1, from: 0.3, set: {season: 0.1}}]",
    ],
    ids=["condition", "table", "events"],
)
def test_school_terms_against_matrix_exponentials(nsfd, season):
    spec = SEIR.replace("define: {season: 1 + e * cos(2 * pi * t)}", season)
    spec = spec.replace(", e: 0.5", ", season: 1" if "events" in season else "")
    true = threshold_of(
        lambda r: expm(0.7 * seir_matrix(2.4 / r)) @ expm(0.3 * seir_matrix(72 / r))
    )
    assert nsfd.json("analyze", spec)["R0"] == approx(true, rel=1e-8)


def test_pulses_in_closed_form(nsfd):
    assert nsfd.json("analyze", PULSED)["R0"] == approx(pulsed_r0(0.2), rel=1e-9)
    lowest = 1 - 0.2 / (1 - 0.8 * np.exp(-0.2))
    assert nsfd.column("disease-free.csv", "S")[130] == approx(lowest)
    assert nsfd.json("analyze", PULSED, "--set", "kept=0.5")["R0"] == approx(pulsed_r0(0.2, 2, 0.5))
    nsfd.json("sweep", PULSED + "sweep: {vary: {T: [1, 3]}, outputs: [R0]}")
    assert nsfd.column("sweep.csv", "R0") == approx([pulsed_r0(0.2, T) for T in (1, 3)])


def test_vectors_that_breed_by_the_season(nsfd):
    """Their logistic equation has the solution 0 too. With one infected, R0 is a mean."""
    spec = """
model:
  infected: [I]
  equations: {M: 5 * M * (1 + 3 * sin(t) - M), I: 3 * M * I * (1 - I) - I}
initial: {M: 0.001, I: 0.1}
period: 2 * pi
"""
    assert nsfd.json("analyze", spec)["R0"] == approx(3, rel=1e-7)


def test_the_endemic_solution_under_pulses_is_where_a_run_goes(nsfd):
    spec = PULSED + "bifurcation: {parameter: p, range: [0.05, 0.6]}\ntime: {end: 600}\n"
    record = nsfd.json("bifurcation", spec, plot=True)
    [point] = record["points"]
    assert (point["type"], pulsed_r0(point["value"])) == ("transcritical", approx(1))
    table = nsfd.table("cycles.csv")
    first = table["kind"].index("endemic")
    assert float(table["p"][first]) == approx(0.05) and table["stable"][first] == "true"
    nsfd.json("run", spec, "--set", "p=0.05", "--set", "time.save_every=0.01")
    late = nsfd.column("trajectory.csv", "I")[-200:]
    ends = [float(table[name][first]) for name in ("I_min", "I_max")]
    assert ends == approx([late.min(), late.max()], rel=1e-4)


def test_measles_turns_biennial(nsfd):
    record = nsfd.json("bifurcation", "measles-biennial")
    assert [(p["type"], p["value"]) for p in record["points"]] == [
        ("period-doubling", approx(0.1148102))
    ]
    assert {*nsfd.column("cycles.csv", "period")} == {1, 2} and not record["warnings"]


def test_the_threshold_in_two_parameters(nsfd):
    second = "second: {parameter: kept, range: [0.8, 1]}"
    spec = PULSED + f"bifurcation: {{parameter: p, range: [0.45, 0.52], {second}}}"
    nsfd.json("bifurcation", spec)
    p, kept = nsfd.column("curves.csv", "p"), nsfd.column("curves.csv", "kept")
    assert len(p) > 5 and pulsed_r0(p, 2, kept) == approx(1)


def test_a_period_is_checked_and_suggested(nsfd):
    assert "repeats after 1." in nsfd.refusal("validate", SEIR.replace("period: 1", "period: 1.5"))
    assert "events[0]" in nsfd.refusal("validate", PULSED.replace("period: T", "period: 3"))
    assert "no period" in nsfd.refusal("validate", SEIR.replace("1 + e", "(t < 40) + e"))
    bare = SEIR.replace("period: 1", "")
    assert any("'period: 1'" in note for note in nsfd.json("analyze", bare)["notes"])
    assert "'period: 1'" in nsfd.refusal("bifurcation", bare)
    delayed = SEIR.replace("S * I", "S * I(t - 1)")
    assert "only for ordinary" in nsfd.json("analyze", delayed)["notes"][-1]
    assert "only for ordinary" in nsfd.refusal("bifurcation", delayed)


def test_a_closed_population_has_one_endemic_branch_and_none_below_zero(nsfd):
    spec = """
model:
  compartments: [S, I]
  infected: [I]
  flows: [S -> I: b * (1 + cos(2 * pi * t) / 2) * S * I, I -> S: 2 * I]
parameters: {b: 4}
initial: {S: 0.999, I: 0.001}
period: 1
bifurcation: {parameter: b, range: [1, 8]}
"""
    record = nsfd.json("bifurcation", spec)
    assert [(p["type"], p["value"]) for p in record["points"]] == [("transcritical", approx(2))]
    assert record["bistable"] == [] and not record["warnings"]
    assert nsfd.column("cycles.csv", "branch").max() == 2
    assert nsfd.column("cycles.csv", "I_min").min() >= 0


def test_strong_pulses_have_their_endemic_branch_from_the_threshold(nsfd):
    spec = """
model:
  compartments: [S, I]
  infected: [I]
  flows: [-> S: 0.02, S -> I: 1800 * S * I, I ->: 100.02 * I, S ->: 0.02 * S]
events: [{every: T, from: 0.5, set: {S: S / 2}}]
parameters: {T: 2}
initial: {S: 0.06, I: 1e-4}
period: T
bifurcation: {parameter: T, range: [1.9, 2]}
"""
    assert not nsfd.json("bifurcation", spec)["warnings"]

    def rates(t, y):
        return [0.02 * (1 - y[0]) - 1800 * y[0] * np.exp(y[1]), 1800 * y[0] - 100.02]

    state = [0.0369, np.log(1.5e-4)]
    for _ in range(40):
        solution = scipy_solution(rates, state, 2)
        state = solution(2) * [0.5, 1]
    peak = np.exp(solution(np.linspace(0, 2, 4001))[1].max())
    assert nsfd.column("cycles.csv", "I_max").max() == approx(peak, rel=1e-3)
