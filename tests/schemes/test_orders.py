"""Every registered scheme shows the order that it claims, against SciPy."""

import numpy as np
import pytest
from pytest import approx

from nsfdcli.schemes.registry import schemes
from tests.support import model_of, scipy_solution, simulate

STEPPING = [s for s in schemes() if s.step and "ordinary" in s.kinds]


def problem(name, seasonal):
    """A spec that starts with empty compartments, and its equations written out by hand."""
    contact = "0.9 * (1 + 0.5 * sin(t))" if seasonal else "0.9"
    spec = f"model: {name}\ndefine: {{beta: {contact}}}\ninitial: {{S: 700, I: 100}}\n"

    def rates(t, y):
        S, I = y[0], y[2 if name == "seir" else 1]
        new = 0.9 * (1 + 0.5 * seasonal * np.sin(t)) * S * I / y.sum()
        if name == "sis":
            return [200 - new - 0.2 * S + 0.2 * I, new - 0.4 * I]
        if name == "sir":
            return [200 - new - 0.2 * S, new - 0.4 * I, 0.2 * I - 0.2 * y[2]]
        return np.array([10 - new, new - 0.25 * y[1], 0.25 * y[1] - 0.15 * I, 0.15 * I]) - 0.01 * y

    return model_of(spec), rates


def observed(model, rates, name, step=0.008, **options):
    true = scipy_solution(rates, model.start(model.parameters), 4)
    runs = [simulate(model, name, 4, h, **options) for h in (step, step / 2)]
    coarse, fine = (np.abs(run.rows - true(run.times).T).max() for run in runs)
    return np.log2(coarse / fine)


@pytest.mark.parametrize("seasonal", [False, True])
@pytest.mark.parametrize("scheme", STEPPING, ids=lambda s: f"{s.name}-{s.model}")
def test_claimed_order(scheme, seasonal):
    options = {"q": 0.3} if "q" in scheme.options else {}
    options["step"] = {4: 0.04, 5: 0.125}.get(scheme.order, 0.008)
    order = observed(*problem(scheme.model or "seir", seasonal), scheme.name, **options)
    assert order == approx(scheme.order, abs=0.2)


@pytest.mark.parametrize("theta", [0, 1])
def test_other_thetas_have_order_one(theta):
    assert observed(*problem("seir", True), "ns-theta", theta=theta, q=1) == approx(1, abs=0.2)


def test_the_reference_agrees_with_equations_written_by_hand():
    model, rates = problem("seir", True)
    true = scipy_solution(rates, model.start(model.parameters), 30)(30)
    assert simulate(model, "reference", 30).final == approx(true, rel=1e-10)
