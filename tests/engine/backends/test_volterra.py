import numpy as np
import pytest
from pytest import approx

from nsfdcli.engine.backends import volterra
from nsfdcli.formulas.scope import Scope
from nsfdcli.models.integrals import Kernel
from nsfdcli.schemes.registry import schemes
from tests.support import model_of, scipy_solution, simulate

INTEGRAL = [scheme for scheme in schemes() if "volterra" in scheme.kinds]


def sis(contact="1 + 5*I", survival="exp(-t/2)", forcing="0.5*exp(-0.9*t)", mu=0.4):
    define = f"  contact: {contact}\n  survival: {survival}\n  initially_infected: {forcing}"
    return model_of(f"model: sis-volterra\nparameters: {{mu: {mu}}}\ndefine:\n{define}")


@pytest.mark.parametrize("end", [2, 2.0031])
@pytest.mark.parametrize("scheme", INTEGRAL, ids=lambda s: s.name)
def test_an_exponential_kernel_gives_the_ordinary_model_at_the_claimed_order(scheme, end):
    true = scipy_solution(lambda t, I: (1 + 5 * I) * I * (1 - I) - 0.9 * I, [0.5], end)
    runs = (simulate(sis(), scheme.name, end, step) for step in (0.01, 0.005))
    coarse, fine = (np.abs(run.rows[:, 0] - true(run.times)[0]).max() for run in runs)
    assert np.log2(coarse / fine) == approx(scheme.order, abs=0.2)


def test_a_signed_system():
    parts = "x: {forcing: 1, kernel: -1, rate: y}, y: {kernel: 1, rate: x}"
    model = model_of(f"model: {{signed: true, integrals: {{{parts}}}}}")
    assert simulate(model, "trapezoid", 2, 0.002).final == approx([np.cos(2), np.sin(2)], abs=1e-6)


@pytest.mark.parametrize(
    "text, mass",
    [
        ("(1 + t)*exp(-t)", 2),
        ("t < 7.3", 7.3),
        ("exp(-t)/sqrt(t)", np.pi**0.5),
        ("(1 + t)^-1.5", 2),
        ("t^20*exp(-t/1000)", 2432902008176640000e63),
        ("exp(-1e6*t)", 1e-6),
        ("exp(-((t - 100)/0.1)^2)", 0.1 * np.pi**0.5),
    ],
)
def test_kernel_integrals(text, mass):
    assert Kernel(Scope().compile((), text), {}).mass == approx(mass, rel=1e-10)


@pytest.mark.parametrize("survival", ["exp(-t/2)", "t < 3.3", "(1 + t)^-2", "(1 + t)*exp(-t)"])
@pytest.mark.parametrize("step", [1e-2, 0.7, 30, 1e6])
def test_nsfd_stays_within_zero_and_one(survival, step):
    run = simulate(sis("40", survival, f"0.99*({survival})*exp(-0.4*t)"), "nsfd", 60 * step, step)
    assert run.minima[0] >= 0 and run.maxima[0] <= 1


def test_the_trapezoidal_rule_does_not():
    run = simulate(sis("40", forcing="0.01*exp(-0.9*t)"), "trapezoid", 30, 0.7)
    assert run.failed or run.minima[0] < 0 or run.maxima[0] > 1


@pytest.mark.parametrize("step", [0.5, 2, 1e4])
def test_nsfd_settles_at_the_equilibrium(step):
    assert simulate(sis(), "nsfd", 400 * step, step).final == approx([0.82426407])
    fixed = sis("0.5", "t < 5", mu=0)
    assert simulate(fixed, "nsfd", 400 * step, step).final == approx([0.6])


@pytest.mark.parametrize(
    "contact, survival",
    [
        ("0.1", "exp(-t)"),
        ("where(20 < t < 70, 0.02, 2.5)", "(1 + t)*exp(-2*t)"),
        ("where(20 < t < 70, 0, 2)", "t < 9"),
        ("1.5", "(1 + t)^-3"),
    ],
)
def test_fast_sums_keep_their_relative_accuracy_through_a_trough(contact, survival, monkeypatch):
    model = sis(contact, survival, "0.1*(t < 1)", mu=0)
    fast = simulate(model, "nsfd", 120, 0.01).rows
    monkeypatch.setattr(volterra, "NEAR", 10**9)
    monkeypatch.setattr("nsfdcli.engine.backends.far_sums.NEAR", 10**9)
    assert fast == approx(simulate(model, "nsfd", 120, 0.01).rows, rel=1e-8, abs=0)
    assert fast.min() >= 0


@pytest.mark.parametrize(
    "command, survival, said",
    [
        ("run", "1/t", "cannot be integrated near t = 0"),
        ("run", "sqrt(1 - t)", "cannot be integrated"),
        ("analyze", "1/(1 + t)", "cannot be integrated"),
        ("bifurcation", "exp(t)", "cannot be integrated"),
        ("run", "I", "cannot depend on compartments"),
    ],
)
def test_refusals(nsfd, command, survival, said):
    spec = f"model: sis-volterra\nparameters: {{mu: 0}}\ndefine: {{survival: {survival}}}\n"
    assert said in nsfd.refusal(command, spec + "time: {end: 3, step: 1}")


def test_convergence_table(nsfd):
    spec = "model: sis-volterra\ntime: {end: 3, step: 0.05}\nscheme: [nsfd, trapezoid]"
    orders = [row["order"] for row in nsfd.json("convergence-table", spec)["rows"]]
    assert (orders[4], orders[9]) == approx((1, 2), abs=0.05)
