import numpy as np
import pytest
from pytest import approx

from nsfdcli.formulas.expr import number
from nsfdcli.schemes.elimination import solve
from tests.support import SIR, model_of, simulate

POSITIVE = ["nsfd", "mprk22", "mprk43", "positive-rk4"]


@pytest.mark.parametrize("seed", range(10))
def test_elimination_agrees_with_lapack(seed):
    random = np.random.default_rng(seed)
    move = random.random((7, 7)) * (random.random((7, 7)) < 0.4) * (1 - np.eye(7))
    keep, load = 1 + random.random(7), random.random(7)
    moves = {(int(i), int(j)): number(move[i, j]) for i, j in zip(*move.nonzero(), strict=True)}
    y = solve([*map(number, keep)], moves, [*map(number, load)])
    matrix = np.diag(keep + move.sum(axis=1)) - move.T
    assert [value.value for value in y] == approx(np.linalg.solve(matrix, load), rel=1e-13)


@pytest.mark.parametrize("scheme", POSITIVE)
def test_an_accumulator_counts_exactly_what_its_flow_moves(scheme):
    model = model_of(SIR.replace("  flows:", "  accumulate: {cases: beta*S*I/N}\n  flows:"))
    S, *_, cases = simulate(model, scheme, 60, 15).final
    assert cases == approx(95 - S, rel=1e-13)


@pytest.mark.parametrize("scheme", POSITIVE)
def test_an_empty_population_stays_empty(scheme):
    assert simulate(model_of(SIR), scheme, 5, 1, np.zeros(3)).final.tolist() == [0, 0, 0]


@pytest.mark.parametrize("scheme", POSITIVE)
def test_a_flow_that_changes_sign_runs_backward(scheme):
    spec = "model: {compartments: [A, B], flows: [A -> B: A - 3*B]}\ninitial: {B: 4}"
    run = simulate(model_of(spec), scheme, 4000, 50)
    assert run.final == approx([3, 1]) and run.minima.min() >= 0


def test_each_population_has_its_own_denominator():
    spec = "model: {equations: {A: 1 - A/2, B: 3 - 3*B}}\ninitial: {A: 5}"
    exact = [2 + 3 * np.exp(-1), 1 - np.exp(-6)]
    assert simulate(model_of(spec), "nsfd", 2, 2).final == approx(exact, rel=1e-14)


def test_the_logistic_scheme_can_be_exact():
    model = model_of("model: sis\ninitial: {S: 900, I: 100}")
    run = simulate(model, "nsfd-logistic", 6, 2, denominator="(exp(0.9*h) - 1)/0.9")
    limit = 9000 / 13
    assert run.final[1] == approx(limit / (1 + (limit / 100 - 1) * np.exp(-5.4)), rel=1e-13)
