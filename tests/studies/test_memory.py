"""The studies of models with stays and fractional orders, and the end of a closed epidemic."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, fsolve
from scipy.special import erfcx

from nsfdcli.formulas.expr import T, apply
from nsfdcli.models.cohorts.transforms import Transform
from nsfdcli.models.integrals import Kernel

SIR = """
model:
  compartments: [S, I, R]
  infected: [I]
  flows:
    - S -> I: beta * S * I
    - I -> R: LEAVING
parameters: {beta: 0.4, d: 5}
initial: {S: 0.89, I: 0.01, R: 0.1}
time: {end: 20, step: 0.1}
"""
GAMMA = SIR.replace("LEAVING", "{stay: {gamma: {mean: d, shape: 2}}}")
ORDINARY = SIR.replace("LEAVING", "I / d")
VACCINE = """
model:
  compartments: [S, V, I]
  infected: [I]
  flows:
    - -> S: 0.02
    - S -> I: beta * S * I
    - S -> V: S / 2
    - V -> I: beta * V * I / 10
    - V -> S: {stay: {gamma: {mean: 2, shape: 2}}}
    - I -> S: I
    - S ->: 0.02 * S
    - V ->: 0.02 * V
    - I ->: 0.02 * I
parameters: {beta: 2.5}
initial: {S: 0.9, I: 0.1}
"""
STAGES = """
model:
  infected: [I]
  equations:
    S: 0.02 - beta * S * I - S / 2 + V2 + I - 0.02 * S
    V1: S / 2 - (1.02 + beta * I / 10) * V1
    V2: V1 - (1.02 + beta * I / 10) * V2
    I: beta * (S + (V1 + V2) / 10) * I - 1.02 * I
parameters: {beta: 2.5}
initial: {S: 0.9, I: 0.1}
"""
BRUSSELATOR = (
    "model: {equations: {u: 1 - 4*u + u^2*v, v: 3*u - u^2*v}}\ninitial: {u: 1.2, v: 2.8}\n"
)


def test_a_transform_at_any_frequency():
    z = np.array([0, 1e-9j, 0.3, 50, -0.1 + 2j, 1e3j, 1e7 + 1e7j])
    root = Kernel(apply("sqrt", T) * apply("exp", -T), {})
    assert Transform(root)(z) == approx(np.pi**0.5 / 2 / (1 + z) ** 1.5, rel=1e-11, abs=1e-13)
    assert Transform(Kernel(T < 3, {}))(z[1:]) == approx(-np.expm1(-3 * z[1:]) / z[1:], rel=1e-11)


def test_a_stay_that_competes_with_infection_against_its_stages(nsfd):
    found, true = nsfd.json("analyze", VACCINE), nsfd.json("analyze", STAGES)
    assert (found["R0"], found["direction"]) == (approx(true["R0"], rel=1e-10), true["direction"])
    for own, other in zip(found["equilibria"], true["equilibria"], strict=True):
        assert own["state"]["I"] == approx(other["state"]["I"], rel=1e-9)
        assert own["stable"] == other["stable"]
        assert np.array(own["eigenvalues"][:2]) == approx(np.array(other["eigenvalues"][:2]))


def test_the_hopf_point_of_a_fixed_immunity(nsfd):
    """With S = 1/2 and I = 1 / (2 + 2 w), z + 2 I (1 + (1 - exp(-z w)) / z) = 0."""

    def gap(unknowns):
        z, w = 1j * unknowns[0], unknowns[1]
        value = z + (1 + (1 - np.exp(-z * w)) / z) / (1 + w)
        return value.real, value.imag

    spec = SIR.replace("LEAVING", "I\n    - R -> S: {stay: {fixed: d}}").replace("0.4", "2")
    [point] = nsfd.json("bifurcation", spec + "bifurcation: {parameter: d, range: [6, 9]}")[
        "points"
    ]
    assert point["type"] == "hopf"
    assert [point["frequency"], point["value"]] == approx(fsolve(gap, [0.5, 8], xtol=1e-12))
    rows = nsfd.json("audit", spec + "audit: {steps: [0.1, 3]}", "--set", "d=10")["rows"]
    assert [(row["keeps_equilibria"], row["keeps_stability"]) for row in rows] == [
        (True, True),
        (True, False),
    ]


def test_identical_groups_give_a_multiple_root(nsfd):
    spec = GAMMA.replace("  compartments", "  groups: {place: 4}\n  compartments")
    [rest] = nsfd.json("analyze", spec)["equilibria"]
    growth = brentq(lambda z: 0.36 * (1 - (1 + 2.5 * z) ** -2) / z - 1, 0.01, 1)
    assert [real for real, _ in rest["eigenvalues"] if real > 0] == approx([growth] * 4)


def test_matignon_along_the_order(nsfd):
    spec = BRUSSELATOR + "fractional: a\nparameters: {a: 0.6}\naudit: {steps: [0.01]}\n"
    [point] = nsfd.json("bifurcation", spec)["points"]
    assert (point["type"], point["value"]) == ("hopf", approx(2 / 3))
    for order, stable in ((0.6, True), (0.75, False)):
        [rest] = nsfd.json("analyze", spec, "--set", f"a={order}")["equilibria"]
        assert (rest["stable"], rest["eigenvalues"][0]) == (stable, approx([0.5, 0.75**0.5]))
        rows = nsfd.json("audit", spec, "--set", f"a={order}")["rows"]
        assert [row["keeps_stability"] for row in rows] == [True, True]


@pytest.mark.parametrize(("p", "q"), [(9, 3), (9, 5), (4, 10), (6, 10), (7, 6)])
def test_unequal_orders_against_the_polynomial(nsfd, p, q):
    """With m = s^(1/10), the determinant is (m^p - 2)(m^q + 1) + 3."""
    m = np.polynomial.Polynomial([0, 1])
    stable = bool((abs(np.angle(((m**p - 2) * (m**q + 1) + 3).roots())) > np.pi / 20).all())
    record = nsfd.json("analyze", BRUSSELATOR + f"fractional: {{u: {p / 10}, v: {q / 10}}}")
    assert record["equilibria"][0]["stable"] == stable
    assert [warning["code"] for warning in record["warnings"]] == ["unequal-orders"]


@pytest.mark.parametrize(
    "spec",
    [
        ORDINARY,
        ORDINARY + "fractional: 1",
        GAMMA,
        SIR.replace("LEAVING", "{stay: {log-normal: {mean: d, sd: 3}}}"),
        SIR.replace("    - I -> R: LEAVING\n", "").replace("* I", "* weighted(I, t < d)"),
        ORDINARY.replace("  compartments", "  groups: {place: 2}\n  compartments"),
        SIR.replace("    - I -> R: LEAVING\n", "").replace(
            "* I", "* weighted(I, 20 * (0 < t - 365 < 0.25))"
        ),
        # These are run, since the force of infection is not linear everywhere.
        ORDINARY.replace("* I", "* min(I, 0.2)"),
        GAMMA.replace("* I", "* min(I, 0.2)"),
    ],
    ids=range(9),
)
def test_the_final_size_relation(nsfd, spec):
    record = nsfd.json("analyze", spec)
    left = brentq(lambda s: np.log(0.89 / s) - 2 * (0.9 - s), 0.01, 0.8)
    assert record["final_size"] == approx(0.9 - left, rel=1e-6)
    assert [*record["never_infected"].values()][-1] == approx(left, rel=1e-6)
    assert record["herd_immunity_threshold"] == approx(1 - 1 / 1.8)


def test_the_final_size_of_a_fractional_epidemic_is_where_a_long_run_goes(nsfd):
    spec = ORDINARY + "fractional: 0.7"
    left = nsfd.json("analyze", spec)["never_infected"]["S"]
    assert left == approx(brentq(lambda s: 0.89 - s - 2 * s * (0.9 - s), 0.1, 0.8))
    [run] = nsfd.json("run", spec, "--set", "time={end: 1e10, step: 1e6}")["runs"]
    assert run["final"]["S"] == approx(left, rel=1e-4)


@pytest.mark.parametrize("more", ["R -> S: R / 9", "S -> R: S / 99", "S -> R: S * I", "-> S: 1"])
def test_an_epidemic_that_is_not_closed_has_no_final_size(nsfd, more):
    record = nsfd.json("analyze", SIR.replace("LEAVING", f"I / d\n    - {more}"))
    assert record["final_size"] is record["herd_immunity_threshold"] is None


def test_herd_immunity_against_a_vector_and_with_reinfection(nsfd):
    spec = """
model:
  infected: [I, V]
  equations: {S: -2 * S * V, I: 2 * S * V - I, R: I, U: 1 - U - 2 * U * I, V: 2 * U * I - V}
initial: {S: 0.99, I: 0.01, U: 1}
"""
    record = nsfd.json("analyze", spec)
    assert (record["R0"], record["herd_immunity_threshold"]) == approx((2, 0.75))
    [run] = nsfd.json("run", spec + "time: {end: 200}")["runs"]
    assert record["final_size"] == approx(run["final"]["R"])
    again = SIR.replace("LEAVING", "I / d\n    - R -> I: R * I / 9")
    assert nsfd.json("analyze", again)["herd_immunity_threshold"] is None


def test_fits_of_an_order_and_of_a_mean(nsfd):
    t = np.arange(1.0, 9)
    table = np.c_[t, erfcx(t**0.5), (1 + t / 1.5) * np.exp(-t / 1.5)]
    np.savetxt(nsfd.folder / "seen.csv", table, delimiter=",", header="t,a,b", comments="")
    spec = """
model: {compartments: [x], flows: [x ->: RATE]}
parameters: {p: 0.8}
initial: {x: 1}
time: {end: 8, step: 0.01}
fit: {data: seen.csv, time: t, observe: {COLUMN: x}, estimate: {p: [0.2, TOP]}, starts: 1}
"""
    order = spec.replace("RATE", "x").replace("COLUMN", "a").replace("TOP", "1") + "fractional: p"
    assert nsfd.json("fit", order, "--scheme", "trapezoid")["estimates"]["p"] == approx(0.5, 1e-3)
    mean = spec.replace("RATE", "{stay: {gamma: {mean: p, shape: 2}}}").replace("COLUMN", "b")
    assert nsfd.json("fit", mean.replace("TOP", "9"))["estimates"]["p"] == approx(3)
    nsfd("run", "out/fitted.yaml", "--no-plot")


def test_a_sweep_a_table_and_the_equations(nsfd):
    nsfd.json("sweep", GAMMA + "sweep: {vary: {d: [2, 5]}, outputs: [R0, peak(I)]}")
    assert nsfd.column("sweep.csv", "R0") == approx([0.72, 1.8])
    for spec, scheme, order in ((GAMMA, "mprk22", 2), (ORDINARY + "fractional: 0.8", "nsfd", 1)):
        table = nsfd.json("convergence-table", spec, "--scheme", scheme)
        assert table["rows"][-1]["order"] == approx(order, abs=0.1)
    [printed] = nsfd.json("derive", GAMMA)["schemes"]
    assert "I[n+1] = known_I + w_I*entered_I[n+1]" in printed["equations"]


@pytest.mark.parametrize(
    ("spec", "said"),
    [
        (SIR.replace("LEAVING", "{stay: {survival: exp(-t) * (1 + 2 * t)}}"), "rises"),
        (SIR.replace("LEAVING", "{stay: {survival: 1 - t / d}}"), "is negative"),
        (SIR.replace("LEAVING", "{stay: {survival: exp(-t) / 2}}"), "not 1"),
        (SIR.replace("LEAVING", "{stay: {fixed: I}}"), "cannot depend on compartments"),
        (SIR.replace("LEAVING", "{stay: {fixed: 1, survival: 1}}"), "exactly one"),
        (SIR.replace("LEAVING", "{stay: {lognormal: {mean: 1}}}"), "'log-normal'"),
        (GAMMA.replace("d: 5", "d: -5"), "the mean of this stay is -5"),
        (GAMMA + "sweep: {vary: {d: [0, 5]}}", "the mean of this stay is 0"),
        (GAMMA.replace("  flows:", "  flows:\n    - I ->: {stay: {fixed: 1}}"), "two stays"),
        (GAMMA.replace("I -> R", "-> R"), "a compartment to stay in"),
        (GAMMA.replace("* I", "* weighted(I, 3 - t)"), "the weight of I is -"),
        (GAMMA.replace("* I", "* weighted(2 * I, 1)"), "must be a compartment"),
        (GAMMA.replace("* I", "* I(t - 1)"), "delays"),
        (SIR.replace("LEAVING", "weighted(I, t)"), "all ages alike"),
        (GAMMA + "events: [{at: 1, set: {S: 0}}]", "events"),
        (GAMMA + "fractional: 0.5", "'fractional'"),
        (GAMMA + "record: {x: 'weighted(I, t)'}", "under 'define'"),
        (GAMMA.replace("* I", "* weighted(I, 1 / t)"), "weight of I cannot be integrated"),
        (GAMMA + "scheme: rk4", "These do: nsfd, mprk22"),
        (ORDINARY + "fractional: 1.2", "the order is 1.2"),
        (ORDINARY + "fractional: {I: 0}", "the order is 0"),
        (ORDINARY + "fractional: {J: 0.5}", "'J' is not a compartment"),
    ],
    ids=range(22),
)
def test_refusals(nsfd, spec, said):
    assert said in nsfd.refusal("validate", spec)


def test_a_parameter_may_be_called_weighted(nsfd):
    assert nsfd.json("analyze", ORDINARY.replace("beta", "weighted"))["R0"] == approx(1.8)
