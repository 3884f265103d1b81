"""Cycles and curves in two parameters, against closed forms, published points and long runs."""

import numpy as np
import pytest
from pytest import approx

from tests.support import scipy_solution

# r' = r (m + a r^2 - r^4) at the angular speed 2. Its cycles fold at m = -a^2 / 4.
BAUTIN = """
model:
  signed: true
  define: {q: x^2 + y^2, growth: m + a * q - q^2}
  equations: {x: growth * x - 2 * y, y: growth * y + 2 * x MORE}
parameters: {m: 0.1, a: 1}
initial: {x: 0.1}
bifurcation:
  parameter: m
  range: [-0.5, 0.5]
"""
PLAIN = BAUTIN.replace(" MORE", "")
PREDATOR = """
model:
  equations: {x: x * (1 - x / K) - x * y / (1 + x), y: x * y / (1 + x) - y / 2}
parameters: {K: 5}
initial: {x: 1, y: 1}
"""


def points(record, kind):
    return [point for point in record["points"] if point["type"] == kind]


def test_a_subcritical_point_and_its_fold_of_cycles(nsfd):
    record = nsfd.json("bifurcation", PLAIN + "  cycles: true", plot=True)
    [hopf], [fold] = points(record, "hopf"), points(record, "cycle-fold")
    assert (hopf["lyapunov_coefficient"], hopf["criticality"]) == (approx(2), "subcritical")
    assert (fold["value"], fold["period"]) == approx((-0.25, np.pi), rel=1e-7)
    m, radius, multiplier = (nsfd.column("cycles.csv", c) for c in ("m", "x_max", "multiplier"))
    assert m == approx(radius**4 - radius**2, abs=1e-4)
    assert multiplier == approx(np.exp(np.pi * (2 * radius**2 - 4 * radius**4)), rel=1e-3)
    assert record["bistable"] == [approx([-0.25, 0], abs=1e-7)] and not record["warnings"]


def test_a_torus_point(nsfd):
    more = ", u: (q - 1.2) * u - 0.7 * v, v: (q - 1.2) * v + 0.7 * u"
    record = nsfd.json("bifurcation", BAUTIN.replace(" MORE", more) + "  cycles: true")
    assert [point["value"] for point in points(record, "torus")] == approx([1.2**2 - 1.2])


def test_period_doublings_as_matcont_gives_them(nsfd):
    spec = """
model: {signed: true, equations: {x: y, y: z, z: x^2 - x - y - a * z}}
parameters: {a: 1}
bifurcation: {parameter: a, range: [0.578, 1.1], cycles: true}
"""
    found = points(nsfd.json("bifurcation", spec), "period-doubling")
    assert [p["value"] for p in found] == approx([0.5796299, 0.6303020], abs=1e-7)
    assert [p["period"] for p in found] == approx([12.73437, 6.364071], rel=1e-6)


def test_spiky_cycles_agree_with_a_long_run(nsfd):
    spec = PREDATOR + "bifurcation: {parameter: K, range: [2, 30], cycles: true}"
    [hopf] = points(nsfd.json("bifurcation", spec), "hopf")
    assert (hopf["value"], hopf["criticality"]) == (approx(3), "supercritical")

    def rates(t, logs):
        x, y = np.exp(logs)
        return 1 - x / 30 - y / (1 + x), x / (1 + x) - 0.5

    t = np.linspace(600, 900, 300_000)
    x = scipy_solution(rates, [0, 0], 900)(t)[0]
    last = {name: nsfd.column("cycles.csv", name)[-1] for name in ("K", "period", "x_min", "x_max")}
    period = np.diff(t[1:][(x[:-1] < 0) & (x[1:] >= 0)]).mean()
    assert [*last.values()] == approx([30, period, *np.exp([x.min(), x.max()])], rel=1e-4, abs=0)
    assert last["x_min"] < 1e-15


def test_a_closed_population_between_two_hopf_points(nsfd):
    record = nsfd.json("bifurcation", "hopf", "--set", "bifurcation.cycles=true")
    [branch], hopfs = record["cycles"], points(record, "hopf")
    assert [branch["from"], branch["to"]] == approx([point["value"] for point in hopfs])
    assert [point["criticality"] for point in hopfs] == ["supercritical", "subcritical"]


def test_a_period_that_grows_without_bound_on_a_circle(nsfd):
    """On the circle of radius sqrt(m), the angle turns at 1 - sqrt(m) sin(angle)."""
    spec = """
model:
  signed: true
  define: {growth: m - x^2 - y^2}
  equations: {x: growth * x - (1 - y) * y, y: growth * y + (1 - y) * x}
parameters: {m: 0.5}
bifurcation: {parameter: m, range: [-0.5, 1.5], cycles: true}
"""
    record = nsfd.json("bifurcation", spec)
    [branch] = record["cycles"]
    assert "without bound" in branch["ending"] and branch["to"] == approx(1, abs=1e-4)
    m, period = nsfd.column("cycles.csv", "m"), nsfd.column("cycles.csv", "period")
    assert (2 * np.pi / period) ** 2 == approx(1 - m, abs=1e-7)


def test_a_cusp(nsfd):
    spec = """
model: {signed: true, equations: {x: a + b * x - x^3}}
parameters: {a: 0, b: 0.5}
bifurcation: {parameter: a, range: [-1, 1], second: {parameter: b, range: [-1, 1]}}
"""
    record = nsfd.json("bifurcation", spec, plot=True)
    [cusp], a, b = points(record, "cusp"), *(nsfd.column("curves.csv", name) for name in "ab")
    assert (cusp["value"], cusp["second"]) == approx((0, 0), abs=1e-9)
    assert 27 * a**2 == approx(4 * b**3, abs=1e-9)
    assert {each["stable"] for each in record["regions"]} == {
        "equilibrium",
        "equilibrium (2 states)",
    }


def test_hospital_beds_as_matcont_gives_them(nsfd):
    record = nsfd.json("bifurcation", "hospital-beds-map", plot=True)
    published = {
        "bogdanov-takens": (0.033239, 10.450822),
        "generalised-hopf": (0.025488, 10.427886),
    }
    for kind, place in published.items():
        assert [(p["value"], p["second"]) for p in points(record, kind)] == [
            approx(place, abs=6e-7)
        ]
    table = nsfd.table("curves.csv")
    at_one = np.array(table["fastest"], float)[np.array(table["type"]) == "R0 = 1"]
    assert at_one == approx(10.4) and not record["warnings"]


def test_a_curve_of_hopf_points_with_a_delay(nsfd):
    spec = """
model: {equations: {x: r * x * (1 - x(t - tau))}}
parameters: {r: 1, tau: 1}
initial: {x: 0.5}
bifurcation: {parameter: r, range: [0.5, 3], second: {parameter: tau, range: [0.7, 2]}}
"""
    record = nsfd.json("bifurcation", spec)
    assert nsfd.column("curves.csv", "r") * nsfd.column("curves.csv", "tau") == approx(np.pi / 2)
    assert {each["stable"] for each in record["regions"]} == {
        "equilibrium",
        "no stable equilibrium",
    }
    assert "delay model" in nsfd.refusal("bifurcation", spec, "--set", "bifurcation.cycles=true")


def test_the_audit_measures_the_cycle_that_euler_makes(nsfd):
    """Its circle has |1 + h (growth + 2 i)| = 1, and turns by the angle of that in each step."""
    spec = PLAIN + "scheme: [euler, rk4]\naudit: {steps: [0.05, 3]}"
    record = nsfd.json("audit", spec)
    growth = (np.sqrt(1 - 0.1**2) - 1) / 0.05
    radii = [np.sqrt(0.5 + np.sqrt(0.35 - each)) for each in (0, growth)]
    assert record["cycle"]["period"] == approx(np.pi, rel=1e-5)
    assert record["cycle"]["size"] == approx(2 * radii[0], rel=1e-4)
    euler = record["rows"][0]
    assert euler["size_error"] == approx(radii[1] / radii[0] - 1, rel=1e-2)
    assert euler["period_error"] == approx(0.1 / np.arcsin(0.1) - 1, rel=1e-2)
    assert [row["keeps_cycle"] for row in record["rows"]] == [True, False, True, False]


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("  second: {parameter: m, range: [0, 1]}", "the first parameter too"),
        ("  second: {parameter: b, range: [0, 1]}", "'b' is not a parameter"),
        ("  second: {parameter: a, range: [0, 1]}\nfractional: 0.9", "fractional model"),
        ("  cycles: true\ndefine: {q: x > 1}", "jumps with the state"),
    ],
)
def test_refusals(nsfd, more, said):
    assert said in nsfd.refusal("bifurcation", PLAIN + more)


def test_a_canard_is_followed_to_its_relaxation_cycle(nsfd):
    spec = """
model: {signed: true, equations: {v: v - v^3 / 3 - w + J, w: 0.08 * (v + 0.7 - 0.8 * w)}}
parameters: {J: 0.5}
initial: {v: 0, w: 0}
bifurcation: {parameter: J, range: [0.3, 0.5], cycles: true}
"""
    record = nsfd.json("bifurcation", spec)
    [hopf], [fold] = points(record, "hopf"), points(record, "cycle-fold")
    assert record["bistable"] == [approx([fold["value"], hopf["value"]])]

    def rates(t, y):
        return [y[0] - y[0] ** 3 / 3 - y[1] + 0.5, 0.08 * (y[0] + 0.7 - 0.8 * y[1])]

    solution, period = scipy_solution(rates, [0, 0], 300), nsfd.column("cycles.csv", "period")[-1]
    assert period > 30 and solution(200 + period) == approx(solution(200), abs=1e-5)


def test_a_stiff_canard_has_no_false_fold_and_says_where_it_stops(nsfd):
    """The Brusselator is a Liénard system with one cycle, which is stable."""
    spec = """
model: {equations: {x: 10 - (B + 1) * x + x^2 * y, y: B * x - x^2 * y}}
parameters: {B: 120}
bifurcation: {parameter: B, range: [80, 150], cycles: true}
"""
    record = nsfd.json("bifurcation", spec)
    assert [point["type"] for point in record["points"]] == ["hopf"]
    assert nsfd.column("cycles.csv", "period").max() > 10
    assert "false" not in nsfd.table("cycles.csv")["stable"]
    assert [warning["code"] for warning in record["warnings"]] == ["unfinished-branch"]
