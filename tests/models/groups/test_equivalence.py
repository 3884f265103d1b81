"""A model in groups against the same one written out, the plain one, and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm
from scipy.optimize import fixed_point

from nsfdcli.dynamics.reproduction.basic import r0
from tests.models.groups.towns import Towns
from tests.support import SIR, model_of, scipy_solution, simulate

# Past 32 compartments, steps loop over the groups. Past 8 terms, a sum is one operation.
SIZES = [(3, 2), (9, 2)]


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("moves", [False, True])
@pytest.mark.parametrize("scheme", ["nsfd", "mprk22", "positive-rk4"])
def test_each_step_is_that_of_the_model_written_out(size, moves, scheme):
    towns = Towns(*size, moves)
    ours, plain = (
        simulate(model_of(spec), scheme, 60, 6).rows for spec in (towns.spec, towns.written_out)
    )
    assert ours == approx(plain, rel=1e-10) and ours.min() >= 0


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(("scheme", "step"), [("positive-rk5", None), ("rk4", 0.1)])
def test_against_scipy(size, scheme, step):
    towns, times = Towns(*size), np.array([20.0, 60.0])
    found = simulate(model_of(towns.spec), scheme, 60, step, saves=times, tolerance=1e-9)
    assert found.rows == approx(scipy_solution(towns.rates, towns.start, 60)(times).T, rel=1e-6)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(("scheme", "step"), [("positive-rk5", None), ("nsfd", 0.7)])
def test_with_a_delay(size, scheme, step):
    towns = Towns(*size, moves=False, delay=2.5)
    ours, plain = (
        simulate(model_of(spec), scheme, 40, step, tolerance=1e-9).final
        for spec in (towns.spec, towns.written_out)
    )
    assert ours == approx(plain, rel=1e-7)


@pytest.mark.parametrize("size", SIZES)
def test_analysis_is_that_of_the_model_written_out(nsfd, size):
    towns = Towns(*size)
    ours, plain = nsfd.json("analyze", towns.spec), nsfd.json("analyze", towns.written_out)
    assert ours["R0"] == approx(plain["R0"], rel=1e-10)
    assert [rest["stable"] for rest in ours["equilibria"]] == [False, True]
    for own, other in zip(ours["equilibria"], plain["equilibria"], strict=True):
        assert own["state"]["I[2][p1]"] == approx(other["state"]["I_2_1"], rel=1e-8)
        assert own["eigenvalues"][0] == approx(other["eigenvalues"][0], rel=1e-6)


@pytest.mark.parametrize("count", [1, 4, 40])
@pytest.mark.parametrize("scheme", ["nsfd", "mprk43", "rk4"])
def test_identical_groups_are_the_plain_model(count, scheme):
    spec = SIR.replace("model:", f"model:\n  groups: {{age: {count}}}")
    grouped, plain = model_of(spec.replace("I / N", "sum(I) / sum(N)")), model_of(SIR)
    rows = simulate(grouped, scheme, 30, 1).rows
    assert rows == approx(simulate(plain, scheme, 30, 1).rows.repeat(count, axis=1), rel=1e-12)
    assert r0(grouped, grouped.parameters) == approx(2.5)


def closed(contacts, people):
    return f"""
model:
  groups: {{age: {len(people)}}}
  compartments: [S, I, R]
  infected: [I]
  flows:
    - S -> I: 0.3 * S * (C @ (I / people))
    - I -> R: I / 4
parameters: {{C: {{age: {contacts.tolist()}}}, people: {{age: {people.tolist()}}}}}
initial: {{S: people - I, I: 1e-4 * people}}
time: {{end: 2000}}
"""


@pytest.mark.parametrize("count", [3, 20])
def test_final_sizes_obey_the_final_size_relation(nsfd, count):
    random = np.random.default_rng(count)
    contacts, people = random.uniform(0, 4 / count, (count, count)), random.uniform(1e3, 1e6, count)
    left = fixed_point(
        lambda s: (1 - 1e-4) * np.exp(-1.2 * contacts @ (1 - s)),
        np.zeros(count),
        method="iteration",
    )
    [run] = nsfd.json("run", closed(contacts, people))["runs"]
    assert [run["final"][f"S[{at}]"] for at in range(count)] == approx(left * people, rel=1e-6)
    rates = [run["attack_rates"][f"S[{at}]"] for at in range(count)]
    assert rates == approx(1 - 1e-4 - left, rel=1e-6)
    assert run["final"]["S"] == approx(left @ people, rel=1e-6)


def test_shares_come_from_the_leading_eigenvector(nsfd):
    contacts, people = np.array([[3, 1, 0], [0.5, 2, 1], [0, 2, 0.5]]), np.array([100, 200, 100])
    generation = 1.2 * people[:, None] * contacts / people
    cases = np.linalg.matrix_power(generation, 200) @ np.ones(3)
    cases /= cases.sum()
    caused = generation.sum(axis=0) * cases
    record = nsfd.json("analyze", closed(contacts, people))
    assert record["R0"] == approx(caused.sum())
    assert [group["infections"] for group in record["groups"]] == approx(cases)
    assert [group["transmission"] for group in record["groups"]] == approx(caused / caused.sum())


@pytest.mark.parametrize("speed", [1, 1e7])
def test_moves_however_fast_against_the_matrix_exponential(speed):
    random = np.random.default_rng(0)
    rates = random.uniform(0, 1, (40, 40)) * (random.random((40, 40)) < 0.2)
    decay = random.uniform(0, 1, 40)
    spec = f"""
model:
  groups: {{place: 40}}
  equations: {{P: -decay * P}}
  moves: [{{along: place, rate: {speed} * M}}]
parameters: {{M: {{place: {rates.tolist()}}}, decay: {{place: {decay.tolist()}}}}}
initial: {{"P[3]": 1}}
"""
    matrix = speed * (rates.T - np.diag(rates.sum(axis=1))) - np.diag(decay)
    found = simulate(model_of(spec), "positive-rk5", 3, tolerance=1e-8)
    assert found.final == approx(expm(3 * matrix)[:, 3], rel=1e-6)


def test_slow_travel_gives_no_false_equilibrium(nsfd):
    [rest] = nsfd.json("analyze", "cities")["equilibria"]
    assert (rest["kind"], rest["isolated"]) == ("disease-free", False)
