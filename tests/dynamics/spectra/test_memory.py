import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.special import lambertw

from nsfdcli.dynamics.equilibria.listing import equilibria
from nsfdcli.dynamics.spectra.delays import characteristic_roots
from tests.support import model_of, simulate

TICKS = "model: sir-piecewise\ntime: {end: 9, step: 1, switches: 2}"


@pytest.mark.parametrize("seed", range(20))
def test_roots_against_lambert_w(seed):
    random = np.random.default_rng(seed)
    a, b, tau = *random.uniform(-3, 2, 2), 10 ** random.uniform(-2, 1.5)
    exact = a + lambertw(b * tau * np.exp(-a * tau), np.arange(-60, 60)) / tau
    found = characteristic_roots(np.array([[a]]), [(tau, np.array([[b]]))])
    assert found.real.max() == approx(exact.real.max(), abs=1e-10)
    assert (found.real > 0).sum() == (exact.real > 0).sum()


def test_r0_has_the_delay_inside_it(nsfd):
    for tau, R0 in ((8.3, 3.3932), (12.6, 3.0343)):
        record = nsfd.json("analyze", "model: sis-delay", "--set", f"tau={tau}")
        assert record["R0"] == approx(R0, abs=5e-5) and "exp(-mu*tau)" in record["R0_formula"]


def test_a_fixed_latent_period():
    spec = """
model:
  infected: [E, I]
  define: {new: 3*S*I, ripe: exp(-0.2)*new(t - 2)}
  equations: {S: 0.1 - new - 0.1*S, E: new - ripe - 0.1*E, I: ripe - I}
"""
    from nsfdcli.dynamics.reproduction.basic import r0

    model = model_of(spec)
    assert r0(model, model.parameters) == approx(3 * np.exp(-0.2))
    assert equilibria(model, model.parameters)[1].state[0] == approx(np.exp(0.2) / 3)


def test_a_total_that_includes_those_under_way():
    spec = "model: {infected: I, equations: {S: I(t - 1) - 2*S*I, I: 2*S*I - I}}\n"
    model = model_of(spec + "initial: {S: 0.9, I: 0.1}\nhistory: {I: 0.1*exp(t)}")
    endemic = equilibria(model, model.parameters)[-1]
    assert endemic.stable and simulate(model, "rk4", 200, 0.05).final == approx(endemic.state)


def test_hopf_points_as_the_delay_grows(nsfd):
    first, second = nsfd.json("bifurcation", "delay-linear", plot=True)["points"]
    omega = 1.2**0.5
    assert (first["value"], first["frequency"]) == approx((np.arccos(-7 / 13) / omega, omega), 1e-9)
    assert second["value"] - first["value"] == approx(2 * np.pi / omega, 1e-9)
    [hopf] = nsfd.json("bifurcation", "delay-logistic")["points"]
    assert hopf["value"] == approx(np.pi / 0.62, 1e-9)


def test_stability_switches_back(nsfd):
    spec = "model: {signed: true, equations: {x: y, y: -0.1*y - x - 0.3*x(t - tau)}}\n"
    spec += "parameters: {tau: 1}\nbifurcation: {parameter: tau, range: [0, 4.5]}"
    assert [point["type"] for point in nsfd.json("bifurcation", spec)["points"]] == ["hopf"] * 2
    stable = nsfd.table("branches.csv")["stable"]
    assert (stable[0], stable[len(stable) // 2], stable[-1]) == ("true", "false", "true")


def test_the_conjecture_fails_for_theta_zero(nsfd):
    rows = nsfd.json("audit", "delay-conjecture", plot=True)["rows"]
    assert [row["keeps_stability"] for row in rows[:7]] == [True, *[False] * 4, True, True]
    phi = 1 / (1 + 0.31**3)
    assert rows[3]["radii"] == approx([abs(np.roots([1, -1, 0, 0, 0, 0, 0.31 * phi])).max()])


@pytest.mark.parametrize("step", [0.1, 0.001])
def test_the_multipliers_of_rk4_follow_the_roots(nsfd, step):
    spec = f"model: linear-delay\nscheme: [rk4, euler]\naudit: {{steps: {step}}}"
    [radius] = nsfd.json("audit", spec)["rows"][0]["radii"]
    assert np.log(radius) / step == approx(0.0053229096, rel=1e-3)


def test_the_tick_model(nsfd):
    record = nsfd.json("analyze", TICKS)
    free, endemic = record["equilibria"]
    assert record["R0"] == approx(1.96441, abs=5e-6) and endemic["stable"]
    assert list(endemic["state"].values()) == approx([16.29464, 0.641502, 0.512340])
    assert record["threshold"] == {"parameter": "gamma", "value": approx(0.0076359, abs=5e-8)}
    decay = np.exp(-2 * 0.1489)
    assert np.exp(2 * free["eigenvalues"][0][0]) == approx(decay + (1 - decay) * record["R0"])


def test_uneven_switching_decides_only_what_it_can(nsfd):
    record = nsfd.json("analyze", TICKS, "--set", "time.switches=[0, 1, 5]")
    assert [rest["stable"] for rest in record["equilibria"]] == [False, None]
    assert "uneven" in record["notes"][0]


def test_a_long_interval_destabilises(nsfd):
    spec = "model: {equations: {x: r*x*(1 - x(floor(t)))}}\nparameters: {r: 1}\ninitial: {x: 0.5}\n"
    [point] = nsfd.json("bifurcation", spec + "bifurcation: {parameter: r, range: [1, 3]}")[
        "points"
    ]
    assert (point["value"], point["frequency"]) == approx((2, np.pi))
    rows = nsfd.json("audit", spec + "audit: {steps: [0.3]}", "--set", "r=1.5")["rows"]
    assert rows[1]["radii"] == approx([1.45**3 * 1.15, 0.5])


@pytest.mark.parametrize("config, critical", [("dies-out", 5 / 9), ("humped-below", 0.84453)])
def test_volterra_thresholds(nsfd, config, critical):
    record = nsfd.json("analyze", f"volterra-{config}")
    assert (record["R0_c"], record["R0_m"]) == approx((critical, 1), abs=5e-6)
    assert record["direction"] == "backward"


def test_volterra_with_a_fixed_period(nsfd):
    spec = "model: sis-volterra\nparameters: {mu: 0}\ndefine: {survival: t < 0.8}"
    found = nsfd.json("analyze", spec)["equilibria"]
    assert [rest["state"]["I"] for rest in found] == approx([0, *sorted(np.roots([4, -3.2, 0.2]))])
    assert [rest["stable"] for rest in found] == [True, False, True]
    root = brentq(lambda z: (1 - np.exp(-0.8 * z)) / z - 1, -3, -1e-3)
    assert found[0]["eigenvalues"][0] == approx([root, 0])


def test_a_kernel_that_rises_can_make_a_state_oscillate():
    model = model_of("model: {integrals: {I: {kernel: 4 <= t < 5, rate: 5*I*(1 - I)}}}")
    endemic = equilibria(model, model.parameters)[-1]
    z = endemic.eigenvalues[0]
    assert z.real > 0 and -3 * (np.exp(-4 * z) - np.exp(-5 * z)) / z == approx(1)


@pytest.mark.parametrize(
    "config, finals", [("dies-out", [0, 0.796415]), ("endemic", [0.824264, 0])]
)
def test_the_published_volterra_scheme_is_caught(nsfd, config, finals):
    record = nsfd.json("run", f"volterra-{config}", "--set", "time.end=400")
    assert [run["final"]["I"] for run in record["runs"]] == approx(finals, abs=1e-6)
    [message] = [w["message"] for w in record["warnings"] if w["code"] == "stability-mismatch"]
    assert message.startswith("nsfd-published")
    rows = nsfd.json("audit", f"volterra-{config}", "--set", "audit.steps=2")["rows"]
    assert [row["consistent"] for row in rows] == [True, False]


@pytest.mark.parametrize("config", ["delay-sis-long", "ticks-above", "volterra-endemic"])
def test_derive(nsfd, config):
    equations = nsfd.json("derive", config)["schemes"][0]["equations"]
    assert any(word in "".join(equations) for word in ("I[n-m]", "I[switch]", "known_I"))
