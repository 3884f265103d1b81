"""What `analyze` and `run` say of R0, Rt and the equilibria, and how they check it."""

import numpy as np
import pytest
from pytest import approx

from nsfdcli.dynamics.equilibria.search import Search
from nsfdcli.dynamics.reproduction import number
from tests.support import SIR

WATER = """
model:
  infected: [I, W]
  equations: {S: 2 - 0.1*S - a*W*S, I: a*W*S - r*I, W: e*I - m*W}
parameters: {a: 0.01, r: 0.5, e: 30, m: 3}
initial: {S: 20, I: 1}
"""
PERIOD = """
model:
  infected: [I]
  define: {new: beta*S*I}
  equations: {S: w*R - new, I: new - new(t - tau), R: new(t - tau) - w*R}
parameters: {beta: 0.5, tau: 4, w: 0.1}
initial: {S: 0.9, I: 0.1}
history: {S: 0.5, I: 0.1}
time: {end: 600}
"""
GROUPS = """
model:
  infected: [A, B, C]
  equations:
    A: (1 - A)*(0.5*A + 0.2*B + 0.1*C) - 0.3*A
    B: (1 - B)*(0.1*A + 0.3*B + 0.4*C) - 0.2*B
    C: (1 - C)*(0.3*A + 0.05*B + 0.2*C) - 0.5*C
initial: {A: 0.1}
time: {end: 20, step: 0.5}
record: {Rt: Rt}
"""


def with_new_infections(rates):
    return WATER.replace("  equations", f"  new_infections: {rates}\n  equations")


def test_the_matrices_and_the_state_at_which_they_were_taken(nsfd):
    record = nsfd.json("analyze", WATER)
    assert (record["R0"], record["new_infections"]) == (approx(4), {"I": "a*W*S"})
    assert np.array([record["F"], record["V"]]) == approx(
        np.array([[[0, 0.2], [0, 0]], [[0.5, 0], [-30, 3]]])
    )
    assert record["disease_free"] == approx({"S": 20, "I": 0, "W": 0})
    assert record["strains"] == [{"infected": ["I", "W"], "R0": approx(4)}]
    assert record["R0_latex"] == r"\frac{20\,a\,e}{m\,r}"


def test_the_user_says_what_is_new(nsfd):
    assert nsfd.json("analyze", with_new_infections("{I: a*W*S, W: e*I}"))["R0"] == approx(2)
    assert "not listed in 'infected'" in nsfd.refusal("analyze", with_new_infections("{S: a*W*S}"))


@pytest.mark.parametrize(
    "rates, reason",
    [("{I: 2*a*W*S}", "does not gain"), ("{I: a*S}", "nobody"), ("{I: -a*W*S}", "negative")],
)
def test_new_infections_that_are_none(nsfd, rates, reason):
    record = nsfd.json("analyze", with_new_infections(rates))
    assert record["R0"] is None and reason in record["notes"][-1]


def test_a_reservoir_that_grows_on_its_own(nsfd):
    record = nsfd.json("analyze", WATER.replace("- m*W", "+ 4*W - m*W"))
    assert record["R0"] is None and "W can grow without" in record["notes"][-1]


@pytest.mark.parametrize("command", ["analyze", "run"])
def test_an_r0_that_the_eigenvalue_refutes_is_withheld(nsfd, monkeypatch, command):
    monkeypatch.setattr(number, "r0", lambda model, values: 0.5)
    record = nsfd.json(command, WATER + "time: {end: 1}")
    assert record["R0"] is None and [w["code"] for w in record["warnings"]] == ["r0-mismatch"]


@pytest.mark.parametrize("births, limit", [(0.3, 0.3), (0.1, 0.1), (0.05, 0.05)])
def test_a_population_that_grows_stands_or_shrinks(nsfd, births, limit):
    equations = "{S: b*N - 0.3*S - 2*S*I/N, V: 0.2*S - 0.1*V, I: 2*S*I/N - 0.5*I}"
    spec = f"model: {{infected: I, define: {{N: S + V + I}}, equations: {equations}}}\n"
    record = nsfd.json("analyze", spec + f"parameters: {{b: {births}}}\ninitial: {{S: 9, I: 1}}")
    assert record["R0"] == approx(4 * limit / (limit + 0.2))
    assert record["disease_free"]["V"] / record["disease_free"]["S"] == approx(0.2 / births)


def test_mass_action_in_a_growing_population_has_no_r0(nsfd):
    spec = "model: {infected: I, equations: {S: S/10 - S*I, I: S*I - I}}\ninitial: {S: 1, I: 1}"
    record = nsfd.json("analyze", spec)
    assert record["R0"] is None and "no limit" in record["notes"][-1]


def test_a_closed_epidemic_with_two_ends_and_a_counter(nsfd):
    equations = "{C: b*S*I, S: -b*S*I, I: b*S*I - I, H: I/4 - H, R: 3*I/4 + H/2, D: H/2}"
    spec = f"model: {{infected: [I, H], equations: {equations}}}\nparameters: {{b: 3}}\n"
    spec += "initial: {S: 0.9, I: 0.06, H: 0.04}\n"
    [rest] = nsfd.json("analyze", spec)["equilibria"]
    assert (rest["state"]["S"], rest["stable"], rest["isolated"]) == (approx(1), False, False)
    [point] = nsfd.json("bifurcation", spec)["points"]
    assert (point["type"], point["value"]) == ("transcritical", approx(1))
    end = nsfd.json("run", spec + "time: {end: 60}", "--strict")["runs"][0]
    assert end["equilibrium"]["state"]["S"] == approx(end["final"]["S"])


def test_the_infected_go_back_to_the_most_susceptible(nsfd):
    spec = "model: {infected: I, equations: {V: -V*I/10, S: -S*I, I: (S + V/10)*I - I}}\n"
    free = nsfd.json("analyze", spec + "initial: {V: 7, S: 2, I: 1}")["disease_free"]
    assert free == {"V": 7, "S": 3, "I": 0}


def test_a_counter_does_not_hide_the_endemic_state(nsfd):
    spec = WATER.replace("m*W}", "m*W, D: r*I/10}") + "time: {end: 300, step: 1}"
    endemic = nsfd.json("analyze", spec)["equilibria"][1]
    assert endemic["state"] == {"S": approx(5), "I": approx(3), "W": approx(30), "D": None}
    assert nsfd.json("run", spec)["runs"][0]["equilibrium"]["state"] == approx(endemic["state"])
    assert "stability-mismatch" not in nsfd.warnings("run", spec)
    assert [p["value"] for p in nsfd.json("bifurcation", spec)["points"]] == approx([0.0025])


def test_equal_stages_have_real_eigenvalues(nsfd):
    stages = ", ".join(f"R{k}: R{k - 1} - R{k}" for k in range(1, 6))
    spec = f"model: {{equations: {{{stages}, R0: 1 - R0}}}}"
    assert nsfd.json("analyze", spec)["equilibria"][0]["eigenvalues"] == [[-1, 0]] * 6


def test_a_fixed_period_without_deaths(nsfd):
    record = nsfd.json("analyze", PERIOD, "--strict")
    assert (record["R0_formula"], record["F"], record["V"]) == ("beta*tau", [[0.5]], [[0.25]])
    endemic = {"S": 0.5, "I": 1 / 7, "R": 5 / 14}
    assert record["equilibria"][1]["state"] == approx(endemic)
    assert nsfd.json("run", PERIOD, "--strict")["runs"][0]["final"] == approx(endemic, rel=1e-3)
    [point] = nsfd.json("bifurcation", PERIOD, "--strict")["points"]
    assert (point["value"], point["direction"]) == (approx(0.25), "forward")


@pytest.mark.parametrize("level, said", [(0, "never leave"), (0.15, "goes negative")])
def test_a_history_that_does_not_fit_the_start(nsfd, level, said):
    [warning] = nsfd.json("analyze", PERIOD, "--set", f"history.I={level}")["warnings"]
    assert warning["code"] == "inconsistent-history" and said in warning["message"]


def test_those_who_never_recover_count_at_the_equilibrium(nsfd):
    spec = PERIOD.replace("I: 0.1}\ntime", "I: 0.1*(t > -1)}\ntime")
    [rest] = nsfd.json("analyze", spec)["equilibria"]
    assert rest["state"]["I"] * (1 - 2 * rest["state"]["S"]) == approx(0.075)
    assert nsfd.json("run", spec)["runs"][0]["final"] == approx(rest["state"], rel=1e-3)


def test_a_history_with_deaths_and_in_a_sweep(nsfd):
    equations = "{S: 0, I: b*S - exp(-0.2)*b*S(t - 2) - I/10}"
    spec = f"model: {{equations: {equations}}}\nparameters: {{b: 1}}\ntime: {{end: 1}}\n"
    spec += "initial: {S: 1, I: 10*(1 - exp(-0.2))}\nsweep: {vary: {b: [1, 2]}}\n"
    assert nsfd.warnings("run", spec) == set()
    assert nsfd.warnings("sweep", spec) == {"inconsistent-history"}
    assert nsfd.warnings("validate", spec.replace("exp(-0.2)*b", "b")) == {"outflow-from-empty"}


def test_an_outflow_with_unequal_delays_repeats_no_inflow(nsfd):
    equations = "{S: 0, I: 0, E: S*I - S(t - 5)*I(t - 2)}"
    spec = f"model: {{equations: {equations}}}\ninitial: {{S: 1, I: 1, E: 2}}\ntime: {{end: 1}}"
    assert nsfd.warnings("validate", spec) == {"outflow-from-empty"}
    assert nsfd.warnings("validate", spec.replace("t - 5", "t - 2")) == set()


def test_rt_of_three_groups_against_numpy(nsfd):
    record = nsfd.json("run", GROUPS)
    contacts = np.array([[0.5, 0.2, 0.1], [0.1, 0.3, 0.4], [0.3, 0.05, 0.2]]) / [0.3, 0.2, 0.5]
    well = 1 - np.transpose([nsfd.column("trajectory.csv", name) for name in "ABC"])
    expected = np.abs(np.linalg.eigvals(well[:, :, None] * contacts)).max(axis=1)
    assert nsfd.column("trajectory.csv", "Rt") == approx(expected, rel=1e-12)
    assert record["R_start"] == approx(expected[0])


def test_rt_under_a_lockdown_and_in_a_sweep(nsfd):
    spec = SIR.replace("I / N", "I / N * where(t < 5, 1, 0.5)") + "time: {end: 10, step: 0.25}\n"
    record = nsfd.json("run", spec + "record: {now: Rt}")
    t, S, now = (nsfd.column("trajectory.csv", name) for name in ("t", "S", "now"))
    assert now == approx(S / 40 * np.where(t < 5, 1, 0.5))
    assert (record["R0"], record["R_start"]) == (None, approx(2.375))
    nsfd.json("sweep", spec + "sweep: {vary: {gamma: [0.1, 0.5]}, outputs: [peak(Rt)]}")
    assert nsfd.column("sweep.csv", "peak(Rt)") == approx([4.75, 0.95])


def test_rt_of_an_incidence_without_a_factor(nsfd):
    spec = "model: {infected: [I, A], define: {new: S*(1 - exp(-I - 2*A))}, "
    spec += "equations: {S: -new, I: new - I, A: I - 4*A}}\ninitial: {S: 3, I: 0.1, A: 0.2}"
    assert nsfd.json("analyze", spec)["R_start"] == approx(3 * 1.5 * -np.expm1(-0.5) / 0.5)


def test_rt_gives_way_to_the_users_name_and_needs_infected(nsfd):
    spec = SIR + "time: {end: 1, step: 1}\n"
    nsfd.json("run", spec + "define: {Rt: 7}\nrecord: {x: Rt}")
    assert nsfd.column("trajectory.csv", "x").tolist() == [7, 7]
    nsfd.json("run", spec + "record: {Rt: 3, x: 2*Rt}")
    assert nsfd.column("trajectory.csv", "x").tolist() == [6, 6]
    unlisted = spec.replace("  infected: [I]\n", "") + "record: {x: Rt}"
    assert "Rt is undefined" in nsfd.refusal("run", unlisted)


def test_an_outbreak_below_the_threshold_is_explained(nsfd):
    equations = "{S: V/100 - S*I - 0.09*S, V: 0.09*S - V/100, I: S*I - 0.4*I, R: 0.4*I}"
    spec = f"model: {{infected: I, equations: {equations}}}\n"
    record = nsfd.json("run", spec + "initial: {S: 0.999, I: 0.001}\ntime: {end: 50}")
    assert record["R0"] == approx(0.25)
    assert "S is 0.1 (not 0.999)" in record["notes"][0] and "outbreak" in record["notes"][0]


def test_a_state_that_the_search_misses_is_found_from_the_run(nsfd, monkeypatch):
    monkeypatch.setattr(Search, "__call__", lambda *arguments: iter(()))
    spec, endemic = WATER + "time: {end: 400}", approx({"S": 5, "I": 3, "W": 30})
    assert nsfd.json("analyze", spec, "--strict")["equilibria"][1]["state"] == endemic
    assert nsfd.json("run", spec, "--strict")["runs"][0]["equilibrium"]["state"] == endemic
    monkeypatch.setattr(Search, "near", lambda *arguments: np.zeros((0, 3)))
    assert nsfd.warnings("analyze", spec) == nsfd.warnings("run", spec) == {"missed-equilibrium"}


def test_ends_near_looks_at_small_compartments(nsfd):
    spec = "model: sir\nparameters: {mu: 1e-4, K: 1e6}\n"
    S, I = 1e6 * 0.2001 / 1.3, 100 / 0.2001 - 100 / 1.3
    for share, near in ((1.01, True), (3, False)):
        start = f"initial: {{S: {S}, I: {share * I}, R: {1e6 - S - share * I}}}\ntime: {{end: 1}}"
        assert bool(nsfd.json("run", spec + start)["runs"][0]["equilibrium"]) == near
