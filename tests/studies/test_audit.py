import numpy as np
import pytest
from pytest import approx

from tests.support import SIR, model_of, random_seirs

LOGISTIC = "model: {equations: {x: x*(1 - x)}}\ninitial: {x: 0.3}\n"


def rows(nsfd, spec, steps, *flags):
    found = nsfd.json("audit", spec, "--set", f"audit.steps={steps}", *flags)["rows"]
    return {(row["scheme"], row["step"]): row for row in found}


def test_the_classical_limits_on_the_logistic_equation(nsfd):
    found = rows(nsfd, LOGISTIC, [1.9, 2.1, 2.78, 2.79])
    assert [found["euler", h]["keeps_stability"] for h in (1.9, 2.1)] == [True, False]
    assert [found["rk4", h]["keeps_stability"] for h in (2.78, 2.79)] == [True, False]
    assert found["euler", 2.1]["radii"] == approx([3.1, 1.1])
    assert "a false cycle of period 2" in found["euler", 2.1]["problems"]
    assert all(row["consistent"] for (name, _), row in found.items() if name == "nsfd")


def test_a_false_fixed_point_of_heun(nsfd):
    row = rows(nsfd, LOGISTIC + "scheme: heun", [2.3])["heun", 2.3]
    assert row["no_spurious"] is False and row["keeps_equilibria"]


def test_multipliers_of_an_implicit_scheme(nsfd):
    row = rows(nsfd, LOGISTIC + "scheme: theta", [0.5])["theta", 0.5]
    assert row["radii"] == approx([1.25 / 0.75, 0.75 / 1.25])


def test_the_largest_consistent_step_and_the_lyapunov_function(nsfd):
    record = nsfd.json("audit", "audit", plot=True)
    assert record["largest_consistent_step"] == {"nsfd": 1000, "euler": 1, "rk4": 1}
    rising = rows(nsfd, LOGISTIC + "audit: {lyapunov: x}", [0.1])
    assert rising["nsfd", 0.1]["lyapunov"] is False


def test_a_model_that_depends_on_time_is_checked_for_signs_and_bounds(nsfd):
    row = rows(nsfd, "model: sis\ndefine: {contact: 1 + sin(t)}", [20])["nsfd", 20]
    assert (row["positive"], row["bounded"], row["keeps_stability"]) == (True, True, None)


@pytest.mark.parametrize("scheme", ["nsfd", "mprk22", "mprk43", "positive-rk4", "ns-rk2"])
@pytest.mark.parametrize("R0", [0.9, 1.1, 4])
def test_nonstandard_schemes_agree_with_the_model_at_any_step(scheme, R0):
    from nsfdcli.dynamics.equilibria.listing import equilibria
    from nsfdcli.schemes.method import choose
    from nsfdcli.studies.diagnostics.consistency import mismatches

    model = model_of(random_seirs(1, R0)[0])
    method, found = choose(model, scheme), equilibria(model, model.parameters)
    values = model.parameters | method.values(model, model.parameters)
    assert not any(mismatches(model, method, found, values, h) for h in np.logspace(-3, 4, 8))


def test_run_reports_r0_the_equilibrium_and_a_mismatch(nsfd):
    spec = "model: sis\ntime: {end: 300, step: 2.5}"
    record = nsfd.json("run", spec)
    assert (record["R0"], record["runs"][0]["equilibrium"]["kind"]) == (approx(3.25), "endemic")
    assert "stability-mismatch" not in nsfd.warnings("run", spec)
    assert "stability-mismatch" in nsfd.warnings("run", spec, "--scheme", "euler")


def test_the_default_q_is_the_largest_eigenvalue(nsfd):
    [run] = nsfd.json("run", "model: sis\ntime: {end: 9, step: 1}\nscheme: ns-rk4")["runs"]
    assert run["options"] == approx({"c": 1, "q": 0.9})


def test_explicit_diffusion_that_depends_on_position(nsfd):
    spec = SIR.replace("I: 5", "I: 5 * x") + "time: {end: 1, step: 0.001}\nscheme: euler\n"
    spec += "space: {x: [0, 1], step: 0.1, diffusion: {I: 1 + x}}\naudit: {steps: [0.001, 0.1]}"
    assert nsfd.json("audit", spec)["largest_consistent_step"]["euler"] == 0.001


HELD = "model: {equations: {x: r*x - r*x*x(switch(t))}}\nparameters: {r: 2.3}\ninitial: {x: 0.3}\n"


def test_a_cycle_of_the_switching_times_is_not_called_false(nsfd):
    """At the switches this is Ricker's map, which has a cycle of period 2."""
    spec = HELD + "time: {end: 400, step: 1, switches: 1}\nscheme: rk4\naudit: {steps: [1, 3]}"
    assert [row["no_spurious"] for row in nsfd.json("audit", spec)["rows"][:2]] == [True, True]


@pytest.mark.parametrize("switches", ["[0, 1, 2.5]", "1000"])
def test_a_rest_under_a_held_value_is_not_called_false(nsfd, switches):
    spec = "model: {equations: {x: 1 + x(switch(t)) / 2 - x}}\ninitial: {x: 0.3}\nscheme: rk4\n"
    spec += f"time: {{end: 100, step: 0.1, switches: {switches}}}\naudit: {{steps: [0.1]}}"
    assert nsfd.json("run", spec)["warnings"] == []
    row = nsfd.json("audit", spec)["rows"][0]
    assert row["consistent"] and row["no_spurious"] is None


def test_a_total_above_its_bound_is_told_even_where_it_passes(nsfd):
    spec = "model: sis\nscheme: [mprk22, nsfd]\naudit: {steps: [0.1, 1000]}"
    shares = [row["overshoot"] for row in nsfd.json("audit", spec)["rows"]]
    assert 0.01 < shares[1] < 1 and shares[3] < 1e-12
    assert nsfd("audit", "spec.yaml", "--no-plot").stdout.count(f" {shares[1]:.0%}") == 1
