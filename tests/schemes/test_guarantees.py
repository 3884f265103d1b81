"""Each guarantee, for every scheme that claims it and for a classical one that must fail it."""

import numpy as np
import pytest
from scipy.optimize import fsolve

from nsfdcli.formulas.evaluate import bind, evaluate
from nsfdcli.schemes import scheme as claim
from nsfdcli.schemes.registry import schemes
from tests.support import model_of, random_network, random_seirs, simulate

STEPS = [1e-3, 0.1, 3, 100, 1e4, 1e6]
SEEDS = range(12)


def builtin(scheme, seed, threshold=None, deaths=0.05):
    random = np.random.default_rng(seed)
    gamma, S, I = 10 ** random.uniform(-2, 1), *random.uniform(0, 200, 2)
    alpha = 0 if scheme.name == "nsfd-logistic" else random.uniform(0, 0.05)
    beta = (threshold or 10 ** random.uniform(-1, 2)) * (deaths + gamma + alpha)
    parameters = f"{{beta: {beta}, gamma: {gamma}, alpha: {alpha}, mu: {deaths}, K: 140}}"
    return model_of(f"model: {scheme.model}\nparameters: {parameters}\ninitial: {{S: {S}, I: {I}}}")


def runs(scheme, name, closed=False):
    for seed in SEEDS:
        model = builtin(scheme, seed) if scheme.model else model_of(random_network(seed, closed))
        for step in STEPS:
            yield simulate(model, name, 12 * step, step)


def epidemics(scheme, threshold):
    for seed in range(4):
        if scheme.model:
            yield builtin(scheme, seed, threshold)
        else:
            yield model_of(random_seirs(seed, threshold)[0])


def endemic(model):
    def rates(x):
        return evaluate(model.rates, model.parameters | bind(model.states, x))

    return fsolve(rates, simulate(model, "reference", 3000, tolerance=1e-8).final, xtol=1e-11)


def positive(scheme, name):
    return all(not run.failed and run.minima.min() >= 0 for run in runs(scheme, name))


def conservative(scheme, name):
    totals = (run.rows.sum(axis=1) for run in runs(scheme, name, closed=True))
    return all(np.allclose(total, total[0], rtol=1e-13, atol=0) for total in totals)


def bounded(scheme, name):
    totals = (np.abs(run.rows).sum(axis=1) for run in runs(scheme, name))
    return all(total.max() <= max(total[0], 140) * (1 + 1e-13) for total in totals)


def exact_total(scheme, name):
    def holds(run):
        total = run.rows.sum(axis=1)
        return np.allclose(total, 140 + (total[0] - 140) * np.exp(-0.05 * run.times), rtol=1e-13)

    return all(map(holds, runs(scheme, name)))


def keeps_equilibria(scheme, name):
    """An equilibrium stays put through many steps, and a point beside it moves."""

    def moved(model, start, step):
        return np.abs(simulate(model, name, 20 * step, step, start).rows - start).max()

    return all(
        moved(model, rest, step) < 1e-7 < moved(model, rest * 1.01, step)
        for model in epidemics(scheme, 3)
        for rest in [endemic(model)]
        for step in STEPS
    )


def threshold(scheme, name):
    def grows(model, step):
        start = np.zeros(model.size)
        start[0], start[model.infected] = 140 if scheme.model else 100, 1e-40
        infected = simulate(model, name, 300 * step, step, start).rows[:, model.infected[-1]]
        return 0 < infected[-2] < infected[-1], 0 <= infected[-1] < infected[-2]

    return all(
        grows(model, step)[int(R0 < 1)]
        for R0 in (0.97, 1.03)
        for model in epidemics(scheme, R0)
        for step in STEPS[2:]
    )


def keeps_stable(scheme, name):
    def returns(model, rest, step):
        run = simulate(model, name, 2000 * step, step, rest * 1.0001)
        distance = np.abs(run.rows - rest).max(axis=1)
        return not run.failed and distance[-1] <= 10 * distance[0]

    models = list(epidemics(scheme, 3))[:2]
    return all(returns(m, rest, h) for m in models for rest in [endemic(m)] for h in STEPS[1:])


CHECKS = {
    claim.POSITIVE: positive,
    claim.CONSERVATIVE: conservative,
    claim.BOUNDED: bounded,
    claim.EXACT_TOTAL: exact_total,
    claim.EQUILIBRIA: keeps_equilibria,
    claim.THRESHOLD: threshold,
    claim.STABLE: keeps_stable,
}
CLAIMS = [(s, g) for s in schemes() if "ordinary" in s.kinds for g in s.guarantees]


@pytest.mark.parametrize("scheme, guarantee", CLAIMS, ids=lambda x: getattr(x, "name", x))
def test_guarantee_holds(scheme, guarantee):
    assert CHECKS[guarantee](scheme, scheme.name)


@pytest.mark.parametrize("guarantee", CHECKS)
def test_euler_breaks_it(guarantee):
    [euler] = [scheme for scheme in schemes() if scheme.name == "euler"]
    with np.errstate(all="ignore"):
        assert not CHECKS[guarantee](euler, "euler")
