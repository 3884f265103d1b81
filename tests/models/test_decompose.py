import numpy as np
import pytest
from pytest import approx

from nsfdcli.formulas.evaluate import bind, evaluate
from nsfdcli.models.flows import net_rates
from tests.support import model_of, simulate


def flows(equations, parameters="{}"):
    """The total of each flow when every compartment holds 1."""
    model = model_of(f"model:\n  equations: {equations}\nparameters: {parameters}")
    values, found = model.parameters | dict.fromkeys(model.states, 1.0), {}
    for flow in model.flows:
        ends = ["" if at is None else model.compartments[at] for at in (flow.source, flow.target)]
        found[">".join(ends)] = found.get(">".join(ends), 0) + evaluate([flow.rate], values)[0]
    return {ends: rate for ends, rate in found.items() if abs(rate) > 1e-15}


def test_the_excess_of_a_loss_is_a_death():
    assert flows("{I: -0.16*I, R: 0.15*I}") == approx({"I>R": 0.15, "I>": 0.01})


def test_a_loss_is_shared_among_its_gains():
    found = flows("{E: -(k + m)*E, A: p*k*E, I: (1 - p)*k*E}", "{k: 2, m: 0.1, p: 0.25}")
    assert found == approx({"E>A": 0.5, "E>I": 1.5, "E>": 0.1})


def test_a_gain_without_a_loss_is_a_birth():
    found = flows("{I: -g*I, R: g*I, W: s*I - W}", "{g: 0.2, s: 5}")
    assert found == approx({"I>R": 0.2, ">W": 5, "W>": 1})


@pytest.mark.parametrize("seed", range(25))
def test_the_flows_add_up_to_the_equations(seed):
    random = np.random.default_rng(seed)
    terms = ["a*X", "b*X*Y/(X + Y + Z)", "(a + b)*Y", "(1 - a)*Z*X", "0.3*Y", "X*(1 - X/9)", "2"]
    sides = [
        " ".join(random.choice(["+", "-"]) + term for term in random.choice(terms, 4))
        for _ in "XYZ"
    ]
    equations = ", ".join(f"{name}: {side}" for name, side in zip("XYZ", sides, strict=True))
    model = model_of(f"model:\n  equations: {{{equations}}}\nparameters: {{a: 0.4, b: 1.7}}")
    values = model.parameters | bind(model.states, random.uniform(0, 20, (9, 3)))
    rebuilt = evaluate(net_rates(model.flows, model.states), values)
    assert rebuilt == approx(evaluate(model.rates, values), abs=1e-11)


def test_two_rates_with_one_value_are_one_flow():
    assert flows("{E: -(k + m)*E, I: E/D}", "{k: 0.2, D: 5, m: 1}") == approx({"E>I": 0.2, "E>": 1})


def test_vertical_transmission_keeps_the_total():
    spec = "model: {equations: {S: (1 - q)*mu*I - S*I, I: q*mu*I + S*I - mu*I}}\n"
    model = model_of(spec + "parameters: {q: 0.5, mu: 0.1}\ninitial: {S: 0.99, I: 0.01}")
    assert simulate(model, "nsfd", 50, 5).final.sum() == approx(1, rel=1e-14)


@pytest.mark.parametrize(
    "equations, expected",
    [
        ("{W: x*g*I - W, I: -g*I, R: g*I}", {">W": 0.1, "W>": 1, "I>R": 0.2}),
        ("{I: -g*I, W: 30*g*I}", {"I>": 0.2, ">W": 6}),
        (
            "{C: g*E, E: A + I - g*E, A: x*g*E, I: (1 - x)*g*E}",
            {">C": 0.2, ">E": 2, "E>A": 0.1, "E>I": 0.1},
        ),
        ("{S: -g*S*I + x*S*I, I: g*S*I - x*S*I}", {"I>S": 0.3}),
        ("{X: -x*X*Y, Y: g*X*Y}", {"X>Y": 0.2, "X>": 0.3}),
    ],
    ids=["exact first", "larger", "counter", "difference", "predator"],
)
def test_who_pays_for_what(equations, expected):
    assert flows(equations, "{g: 0.2, x: 0.5}") == approx(expected)


def test_a_compartment_fills_though_the_susceptible_are_eliminated():
    spec = "model: {equations: {E: 2*(1 - E - I)*I - E, I: E - I}}\ninitial: {I: 0.01}"
    first = simulate(model_of(spec), "nsfd", 0.1, 0.1).final[0]
    assert first == approx(0.1 * 2 * 0.99 * 0.01 / 1.1)
