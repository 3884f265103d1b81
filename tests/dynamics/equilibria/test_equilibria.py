import numpy as np
import pytest
from pytest import approx

from nsfdcli.dynamics.equilibria.listing import equilibria
from tests.support import SIR, model_of, random_seirs, simulate


def found(spec, *settings):
    model = model_of(spec, *settings)
    return equilibria(model, model.parameters)


@pytest.mark.parametrize("size", [1e-3, 1, 1000, 1e9])
def test_sir_at_any_scale(size):
    free, endemic = found("model: sir", "alpha=0.1", f"K={size}")
    assert free.state == approx([size, 0, 0]) and (free.stable, endemic.stable) == (False, True)
    assert endemic.state / size == approx([1 / 3, 4 / 15, 4 / 15], rel=1e-11)


def test_published_endemic_states():
    sigmoid = "model: sis\ndefine: {contact: 1.3/(1 + exp(-N))}"
    assert found(sigmoid, "mu=0.02", "alpha=0.1", "K=100")[1].state == approx(
        [5.1613, 15.8065], 1e-5
    )
    settings = "beta_B=0.0733", "delta_B=0", "theta_EB=0", "theta_RB=0"
    assert found("model: buffalo-tb", *settings)[1].state[[0, 5]] == approx([3306.759, 304.4478])


def test_just_above_and_at_the_threshold():
    assert found("model: sis", "beta=0.40001")[1].state[1] == approx(1000 * 1e-5 / 0.40001)
    assert [rest.kind for rest in found("model: sis", "beta=0.4")] == ["disease-free"]


def test_a_closed_population_has_no_zero_eigenvalue():
    spec = SIR.replace("I -> R", "I -> S").replace(", R]", "]").replace(" + R", "")
    free, endemic = found(spec)
    assert endemic.state == approx([40, 60]) and endemic.stable
    assert (free.eigenvalues, endemic.eigenvalues) == (approx([0.3]), approx([-0.3]))


def test_one_point_stands_for_a_continuum():
    [rest] = found(SIR, "beta=0.1")
    assert (list(rest.state), rest.neutral, rest.stable) == ([100, 0, 0], 1, True)


def test_each_strain_has_its_own_equilibrium():
    spec = """
model:
  infected: [A, B]
  equations: {S: 1 - 4*S*A - 2*S*B - S, A: 4*S*A - A, B: 2*S*B - B}
"""
    states = [(list(rest.state), rest.stable) for rest in found(spec)]
    expected = [([1, 0, 0], False), ([0.5, 0, 0.5], False), ([0.25, 0.75, 0], True)]
    assert states == [(approx(state), stable) for state, stable in expected]


def test_a_signed_model():
    spec = "model: {signed: true, equations: {x: 10*(y - x), y: x*(28 - z) - y, z: x*y - 8/3*z}}"
    assert sorted(rest.state[0] for rest in found(spec)) == approx([-(72**0.5), 0, 72**0.5])


@pytest.mark.parametrize("seed", range(12))
def test_all_roots_of_a_random_polynomial(seed):
    roots = np.sort(10 ** np.random.default_rng(seed).uniform(-3, 1, 4))
    product = "*".join(f"({root} - x)" for root in roots)
    spec = f"model:\n  equations:\n    x: -x*{product}\ninitial: {{x: 1}}"
    assert [rest.state[0] for rest in found(spec)] == approx([0, *roots])


@pytest.mark.parametrize("seed", range(8))
def test_stability_agrees_with_long_simulations(seed):
    random = np.random.default_rng(seed)
    settings = f"beta={random.uniform(7, 10)}", f"p={random.uniform(0.2, 0.9)}"
    for model in model_of("model: tb-reinfection", *settings), model_of(random_seirs(seed)[0]):
        for rest in equilibria(model, model.parameters):
            start = rest.state + 1e-7 * random.random(model.size)
            end = 12 / abs(rest.eigenvalues[0].real)
            run = simulate(model, "reference", end, start=start, tolerance=1e-12)
            assert (np.abs(run.final - rest.state).max() < 1e-6) == rest.stable


def test_births_that_balance_deaths_in_yearly_rates():
    equations = "{S: mu*(I + R) - S*I/50, I: S*I/50 - (mu + 36.5)*I, R: 36.5*I - mu*R}"
    spec = f"model: {{infected: I, equations: {equations}}}\nparameters: {{mu: 0.02}}\n"
    [rest] = found(spec + "initial: {S: 60, I: 1, R: 939}")
    assert rest.stable and rest.state == approx([1000, 0, 0], rel=1e-13)


def test_a_share_of_nobody_has_no_derivative():
    spec = "model: {equations: {S: S - 3*S*I/(S + I), I: 3*S*I/(S + I) - I}}"
    assert found(spec)[0].stable is None


@pytest.mark.parametrize(
    "A, lam, e, r, I0",
    [(88.96, 0.007534, 1.0426, 2.0818, 1.5874), (97.6, 0.00617, 0.366, 2.608, 2.374)],
)
def test_a_saddle_beside_the_kink_of_a_capacity(A, lam, e, r, I0):
    treated = f"min({r}*I, {r * I0})"
    spec = f"""
model:
  infected: [I]
  equations:
    S: {A} - 0.2*S - {lam}*S*I
    I: {lam}*S*I - {0.21 + e}*I - {treated}
    R: 0.01*I + {treated} - 0.2*R
"""
    c = 0.21 + e
    past = sorted(np.roots([c * lam, 0.2 * c + r * I0 * lam - lam * A, 0.2 * r * I0]))
    assert [rest.state[1] for rest in found(spec)][-2:] == approx(past)


@pytest.mark.parametrize("signed", ["true", "false"])
def test_a_double_root_is_no_continuum(signed):
    spec = f"model: {{signed: {signed}, equations: {{X: -X^2, Y: 1 - Y + X}}}}\ninitial: {{X: 1}}"
    [rest] = found(spec)
    assert (list(rest.state), rest.neutral, rest.stable) == (approx([0, 1]), 0, False)


def test_an_extinct_population_with_shares_is_neither_a_continuum_nor_disease_free():
    equations = "{U: U*(U + 0.1*W)/(U + W) - U*(U + W), W: 0.8*W - W*(U + W)}"
    rests = found(f"model: {{infected: [W], equations: {equations}}}\ninitial: {{U: 1}}")
    assert [rest.kind for rest in rests] == ["disease-free", "endemic", "endemic", "other"]
    assert not any(rest.neutral for rest in rests)


def test_a_search_that_meets_its_limit_says_so(nsfd):
    equations = ", ".join(f"X{at}: X{at}*(1 - X{at})" for at in range(8))
    assert nsfd.warnings("analyze", f"model: {{equations: {{{equations}}}}}") == {
        "missed-equilibrium"
    }
