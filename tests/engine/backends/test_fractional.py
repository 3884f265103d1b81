"""Caputo derivatives: Mittag-Leffler solutions, orders and guarantees."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import erfcx, gamma

from nsfdcli.schemes.method import choose
from tests.support import model_of, random_network, scipy_solution, simulate

SCHEMES = pytest.mark.parametrize("name", ["nsfd", "trapezoid"])
DECAY = (
    "model: {compartments: [x, y], flows: [x -> y: x], accumulate: {gone: x}}\ninitial: {x: 1}\n"
)


def mittag_leffler(order, z):
    return sum(z**k / gamma(order * k + 1) for k in range(150))


@SCHEMES
@pytest.mark.parametrize("order", [0.3, 0.6, 0.9, 1])
def test_decay_and_the_order_of_convergence(name, order):
    model, true = model_of(DECAY + f"fractional: {order}"), mittag_leffler(order, -(1.5**order))
    runs = (simulate(model, name, 1.5, h).final for h in (1e-3, 5e-4))
    coarse, fine = (np.abs(final - [true, 1 - true, 1 - true]).max() for final in runs)
    assert np.log2(coarse / fine) == approx(choose(model, name).order_on(model), abs=0.15)


@SCHEMES
def test_the_whole_memory_is_kept(name):
    run = simulate(model_of(DECAY + "fractional: 0.5"), name, 10_000, 0.1)
    assert run.final[0] == approx(erfcx(100), rel=1e-5)
    assert run.final[:2].sum() == approx(1, rel=1e-11)


@SCHEMES
def test_order_one_is_the_ordinary_model(name):
    spec = "model: {equations: {S: -S * I, I: S * I - I / 4}}\ninitial: {S: 0.9, I: 0.1}\n"
    true = scipy_solution(lambda t, y: [-y[0] * y[1], y[0] * y[1] - y[1] / 4], [0.9, 0.1], 5)(5)
    final = simulate(model_of(spec + "fractional: 1"), name, 5, 1e-4).final
    assert final == approx(true, rel=2e-4 if name == "nsfd" else 1e-8)


@SCHEMES
def test_unequal_orders(name):
    """The transform of y is s^(0.8 - 1 - 0.5) / (s^0.8 + 1)."""
    model = model_of(DECAY + "fractional: {x: 0.8, y: 0.5}")
    y, gone = (sum((-1) ** k / gamma(0.8 * k + 1 + a) for k in range(99)) for a in (0.5, 1))
    true = [mittag_leffler(0.8, -1), y, gone]
    assert simulate(model, name, 1, 1e-4).final == approx(true, rel=1e-4)


def test_a_rate_that_jumps_on_a_step_keeps_the_order():
    model = model_of("model: {equations: {x: t > 1}}\ninitial: {x: 0}\nfractional: 0.7")
    errors = [simulate(model, "trapezoid", 2, h).final[0] - 1 / gamma(1.7) for h in (0.01, 0.005)]
    assert np.log2(errors[0] / errors[1]) > 1.7


@pytest.mark.parametrize("seed", range(6))
def test_nsfd_is_positive_and_conservative_at_any_step(seed):
    order = f"\nfractional: {np.random.default_rng(seed).uniform(0.1, 1)}"
    closed, opened = (model_of(random_network(seed, each) + order) for each in (True, False))
    for step in (1e-3, 3, 1e6):
        run, other = (simulate(model, "nsfd", 600 * step, step) for model in (closed, opened))
        assert not (run.failed or other.failed) and min(*run.minima, *other.minima) >= 0
        assert run.rows.sum(axis=1) == approx(run.rows[0].sum(), rel=1e-12)


@pytest.mark.parametrize("step", [1e-3, 3, 1e6])
def test_nsfd_keeps_the_equilibria(step):
    spec = "model: {equations: {S: 1 - S * I - S / 9, I: S * I - 3 * I}}\ninitial: {S: 3, I: 2/9}\n"
    model = model_of(spec + "fractional: {S: 0.9, I: 0.6}")
    assert simulate(model, "nsfd", 50 * step, step).final == approx([3, 2 / 9], rel=1e-12)
    assert simulate(model, "nsfd", 50 * step, step, np.array([3.1, 2 / 9])).final[0] < 3.099
