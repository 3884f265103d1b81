import re

import numpy as np
import pytest
from pytest import approx

from nsfdcli.dynamics.reproduction.basic import elasticities, r0, why_undefined
from nsfdcli.dynamics.reproduction.r0_formula import r0_formula
from nsfdcli.dynamics.reproduction.threshold import threshold
from nsfdcli.formulas.evaluate import value_of
from tests.support import SIR, model_of

VECTOR = """
model:
  infected: [I, V]
  equations:
    S: mu*H - a*S*V/H - mu*S
    I: a*S*V/H - (g + mu)*I
    R: g*I - mu*R
    M: r*(M + V)*(1 - (M + V)/K) - b*M*I/H - m*M
    V: b*M*I/H - m*V
parameters: {H: 1e9, mu: 4e-5, a: 0.3, b: 0.2, g: 0.1, m: 0.1, r: 0.5, K: 5e9}
initial: {S: H, M: 10, V: 1}
"""
VACCINE = """
model:
  compartments: [S, V, I]
  infected: [I]
  flows:
    - S -> I: beta * S * I
    - V -> I: leak * beta * V * I
    - I -> S: gamma * I
    - S -> V: nu * S
    - V -> S: omega * V
parameters: {beta: 0.9, leak: 0.1, gamma: 0.2, nu: 0.03, omega: 0.01}
initial: {S: 0.9, I: 0.1}
"""
STAGES = """
model:
  infected: [L, I]
  equations: {S: 1 - b*S*I - S, L: (1 - p)*b*S*I - 3*L + 0.5*I, I: p*b*S*I + 2*L - 4*I}
parameters: {b: 6, p: 0.25}
"""
CASES = {
    "closed": (SIR, 2.5),
    "sir": ("model: sir\nparameters: {alpha: 0.1}", 2.6),
    "two-stage": ("model: tb-two-stage", 2 * 0.5 * 0.05 / (0.52 * 0.07 * 0.92)),
    "buffalo": ("model: buffalo-tb", 0.7043496),
    "two species": ("model: human-buffalo-tb", 1.284552),
    "apart": ("model: human-buffalo-tb\nparameters: {theta_MM: 0, theta_BB: 0}", 0.985469),
    "vector": (VECTOR, np.sqrt(0.3 * 0.2 * 4 / (0.1 * 0.10004))),
    "vaccine": (VACCINE, 4.5 * (0.25 + 0.075)),
    "relapse": (STAGES, 6 * (0.75 * 2 + 0.25 * 3) / 11),
}


@pytest.mark.parametrize("case", CASES)
def test_r0_and_its_formula(case):
    spec, expected = CASES[case]
    model = model_of(spec)
    assert r0(model, model.parameters) == approx(expected, rel=1e-6)
    formula = model.scope.compile(
        (), r0_formula(model, model.parameters, r0(model, model.parameters))
    )
    moved = {
        name: value * (1 + 0.01 * at) for at, (name, value) in enumerate(model.parameters.items())
    }
    assert value_of(formula, moved) == approx(r0(model, moved), rel=1e-9)


def test_elasticities():
    model = model_of("model: sir\nparameters: {alpha: 0.1}")
    expected = {"beta": 1, "mu": -0.4, "gamma": -0.4, "alpha": -0.2, "K": 0}
    assert elasticities(model, model.parameters) == approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    "spec, reason",
    [
        ("model: {equations: {x: -x}}", "no 'infected'"),
        ("model: sir\nparameters: {beta: -1}", "negative"),
        ("model: sir\ndefine: {contact: 1 + sin(t)}", "depend on time"),
        ("model: {infected: I, equations: {S: 1 - S, I: 0.1 - I}}", "no disease-free"),
        ("model: {infected: I, equations: {S: 1 - S*I, I: S*I - I}}", "no disease-free"),
        ("model: {infected: I, equations: {S: -S*I, I: S*I}}", "never removed"),
    ],
)
def test_undefined(spec, reason):
    model = model_of(spec)
    assert r0(model, model.parameters) is None and reason in why_undefined(model, model.parameters)


@pytest.mark.parametrize(
    "spec, name, value, way",
    [
        ("model: tb-reinfection\nparameters: {p: 0.4101}", "beta", 8.4672, "forward"),
        ("model: tb-reinfection\nparameters: {p: 0.4102}", "beta", 8.4672, "backward"),
        (
            "model: buffalo-tb\nparameters: {theta_EB: 1, theta_RB: 1}",
            "beta_B",
            0.01040676,
            "forward",
        ),
        (
            "model: buffalo-tb\nparameters: {theta_EB: 1.1, theta_RB: 1.1}",
            "beta_B",
            0.01040676,
            "backward",
        ),
        ("model: {infected: I, equations: {I: 2*I*(1 + 3*I)*(1 - I) - I}}", None, 0.5, "backward"),
        (SIR, "beta", 0.2, None),
    ],
)
def test_threshold_and_direction(spec, name, value, way):
    model = model_of(spec)
    found = threshold(model, model.parameters)
    assert (found.parameter, found.value, found.direction) == (name, approx(value), way)


@pytest.mark.parametrize(
    "equations, expected",
    [
        (
            "S: 0.1 - 2*S*I - 0.1*S, I: 2*S*I - exp(-0.3)*2*S(t - 3)*I(t - 3) - 0.1*I",
            -20 * np.expm1(-0.3),
        ),
        ("S: 0.1 - 2*S*I - 0.1*S, I: 2*S*I - 0.4*I(t - 1) - 0.1*I", 4),
        ("S: I(t - 2) - 5*S*I, I: 5*S*I - I", 5 * (1 + 2 * 0.1)),
        ("S: 0.1 - where(I > 0, 2*S*I, 0) - 0.1*S, I: where(I > 0, 2*S*I, 0) - I", 2),
        ("S: 1 - 2*S*I - S, I: 2*S*I - I - where(I > 0, 0.1, 0)", None),
        ("S: 1 - 2*S*I - S, I: 2*S*I - I + R, R: I/2 - 2*R", None),
    ],
    ids=["fixed period", "late removal", "immunity", "guard", "jump", "relapse"],
)
def test_models_that_mislead_a_plain_derivative(equations, expected):
    spec = "model:\n  infected: I\n  equations:\n    " + re.sub(", (?=[IR]:)", "\n    ", equations)
    model = model_of(spec + "\ninitial: {S: 0.9, I: 0.1}")
    assert r0(model, model.parameters) == approx(expected)


def test_round_off_in_the_start_stays_out_of_the_formula(nsfd):
    assert nsfd.json("analyze", "hopf")["R0_formula"] == "beta/gamma"


def spec_of(infected, equations, rest=""):
    lines = "".join(f"    {line.strip()}\n" for line in equations.split(";"))
    return f"model:\n  infected: [{infected}]\n  equations:\n{lines}{rest}"


def radius(new, removal):
    return np.abs(np.linalg.eigvals(np.array(new) @ np.linalg.inv(removal))).max()


@pytest.mark.parametrize(
    "infected, equations, parameters, expected",
    [
        (
            "L, I",
            "S: 1 - b*S*I - m*S; L: (1 - p)*b*S*I - k1*L; I: p*b*S*I + k*L - k2*I",
            "m: 0.02, b: 0.02, p: 0.1, k: 0.05, k1: 0.07, k2: 0.3",
            (0.1 + 0.9 * 5 / 7) / 0.3,
        ),
        (
            "A, B",
            "A: a*A*(1 - A) - g*A + m*(B - A); B: b*B*(1 - B) - g*B + n*(A - B)",
            "a: 0.5, b: 0.2, g: 0.2, m: 0.1, n: 0.15",
            radius([[0.5, 0], [0, 0.2]], [[0.3, -0.1], [-0.15, 0.35]]),
        ),
        ("I, V", "T: 1 - T - 2*T*V; I: 2*T*V - I; V: p*I/(1 + I) - 3*V", "p: 9", 6),
        ("I", "S: 1 - S - 2*S*I; I: 2*S*I - I - c*(1 - exp(-I/4))", "c: 2", 2 / 1.5),
        ("I", "S: 1 - S - 2*S*I; I: 2*S*I - I - c + c*exp(-I/4)", "c: 2", 2 / 1.5),
        ("I", "S: 1 - S - 2*S*I; I: 2*S*I - I + c*(exp(-I/4) - 1)", "c: 2", 2 / 1.5),
    ],
    ids=["lumped exits", "prevalences", "saturating output", "capacity", "expanded", "turned"],
)
def test_what_is_no_new_infection(infected, equations, parameters, expected):
    model = model_of(spec_of(infected, equations, f"parameters: {{{parameters}}}"))
    assert r0(model, model.parameters) == approx(expected, rel=1e-9)


def test_another_disease_free_state_is_named_with_its_r0(nsfd):
    equations = "S: S*(S - 0.2)*(1 - S) - 2*S*I; I: 2*S*I - 0.4*I"
    record = nsfd.json("analyze", spec_of("I", equations, "initial: {S: 0.1}"))
    [note] = [note for note in record["notes"] if "also rest" in note]
    assert record["R0"] == 0 and "at S 1, where R0 is 5." in note


def test_an_unlisted_carrier_leaves_no_rt_either(nsfd):
    equations = "S: 1 - 2*S*I - S; I: 2*S*I - 3*I + C; C: 2*I - 2*C"
    spec = spec_of("I", equations, "initial: {S: 1, I: 0.1}\ntime: {end: 1}\n")
    assert nsfd.json("analyze", spec)["R_start"] is None
    assert "start from C" in nsfd.refusal("run", spec + "record: {Rt: Rt}")


def test_a_huge_exponent_does_not_hold_up_the_formula():
    new = "b*S^30000000*I"
    equations = f"S: 1.0000001 - {new} - S; I: {new} - I"
    model = model_of(spec_of("I", equations, "parameters: {b: 2}"))
    value = r0(model, model.parameters)
    formula = model.scope.compile((), r0_formula(model, model.parameters, value))
    assert (value, value_of(formula, model.parameters)) == approx([2 * np.exp(3)] * 2, rel=1e-6)


def test_a_long_fraction_in_the_formula_is_a_decimal():
    model = model_of(spec_of("I", "I: b*I*(1 - I) - exp(1)*I", "parameters: {b: 4}"))
    assert r0_formula(model, model.parameters, 4 / np.e) == "0.367879441171*b"


def test_a_function_that_sympy_lacks_stays_in_the_formula():
    model = model_of(spec_of("I", "I: log10(b)*I*(1 - I) - I", "parameters: {b: 100}"))
    assert r0_formula(model, model.parameters, 2) == "log10(b)"


@pytest.mark.parametrize(
    "vectors",
    ["U: 2*m - q*m*V - H*U - m*U; V: q*m*V + H*U - m*V", "V: q*m*V + H*(2 - V) - m*V"],
    ids=["in full", "eliminated"],
)
def test_vectors_that_are_born_infected(vectors):
    rest = "parameters: {m: 0.1, q: 0.3}\n"
    model = model_of(spec_of("H, V", f"H: V*(1 - H)/5 - H/4; {vectors}", rest))
    expected = radius([[0, 0.2], [2, 0.03]], np.diag([0.25, 0.1]))
    assert r0(model, model.parameters) == approx(expected)
