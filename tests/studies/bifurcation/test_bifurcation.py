import numpy as np
import pytest
from pytest import approx

from tests.support import SIR


def points(nsfd, equations, span, extra="", code=0):
    spec = f"model: {{{extra} equations: {{{equations}}}}}\nparameters: {{p: 1}}\n"
    record = nsfd.json(
        "bifurcation", spec + f"bifurcation: {{parameter: p, range: {span}}}", code=code
    )
    return [(p["type"], approx(p["value"], abs=1e-9)) for p in record.get("points", [])], record


def test_backward_bifurcation_with_reinfection(nsfd):
    record = nsfd.json("bifurcation", "backward-reinfection", plot=True)
    fold, hopf, crossing = record["points"]
    assert (fold["value"], fold["R0"]) == approx((7.267488, 0.858311))
    assert (crossing["value"], crossing["direction"]) == (approx(8.4672, abs=1e-9), "backward")
    assert record["bistable"] == [approx([fold["value"], hopf["value"]])]
    assert "below 0.858311" in record["meaning"][1]


def test_buffalo(nsfd):
    [crossing] = nsfd.json("bifurcation", "buffalo-below")["points"]
    assert (crossing["value"], crossing["direction"]) == (approx(0.01040676), "forward")


def test_the_whole_endemic_branch_in_another_parameter(nsfd):
    nsfd.json("bifurcation", "model: sis\nbifurcation: {parameter: gamma, range: [0, 2]}")
    endemic = np.array(nsfd.table("branches.csv")["kind"]) == "endemic"
    gamma, infected = (nsfd.column("branches.csv", name)[endemic] for name in ("gamma", "I"))
    assert infected == approx(1000 * (1.1 - gamma) / 1.3, abs=1e-7)
    assert (gamma.min(), gamma.max()) == approx((0, 1.1))


def test_hopf_point_of_the_brusselator(nsfd):
    found, record = points(nsfd, "x: 2 - (p + 1)*x + x^2*y, y: p*x - x^2*y", [1, 7])
    assert found == [("hopf", 5)] and record["points"][0]["frequency"] == approx(2, abs=1e-8)


def test_a_second_crossing_and_a_hopf_point_on_the_branch_that_it_starts(nsfd):
    equations = "x: x*(1 - x/p) - x*y/(1 + x), y: x*y/(1 + x) - y/2"
    assert points(nsfd, equations, [0.2, 5])[0] == [("transcritical", 1), ("hopf", 3)]


def test_hysteresis(nsfd):
    found, record = points(nsfd, "x: p + x - x^3", [-1, 1], "signed: true,")
    edge = 2 / 27**0.5
    assert found == [("fold", -edge), ("fold", edge)] and record["bistable"] == [
        approx([-edge, edge])
    ]


def test_a_closed_loop(nsfd):
    found, record = points(nsfd, "x: 1 - (x - 3)^2 - (p - 2)^2", [0, 5])
    assert found == [("fold", 1), ("fold", 3)] and len(record["branches"]) == 1


@pytest.mark.parametrize("equation", ["x: p*x - x^2", "x: p*x - x^3"])
def test_branches_that_cross_in_a_signed_model(nsfd, equation):
    found, record = points(nsfd, equation, [-1, 1], "signed: true,")
    assert found == [("transcritical", 0)] and record["warnings"] == []


def test_a_range_of_many_decades(nsfd):
    spec = "model: seir\nbifurcation: {parameter: beta, range: [1e-3, 1e3]}"
    [crossing] = nsfd.json("bifurcation", spec, plot=True)["points"]
    assert crossing["value"] == approx(0.1664, abs=1e-10)


def test_a_branch_that_runs_away_is_reported(nsfd):
    _, record = points(nsfd, "x: 1 + p*x - x", [0, 2])
    assert record["warnings"][0]["code"] == "unfinished-branch"
    assert "without bound" in record["branches"][0]["unfinished"]


def test_no_equilibrium(nsfd):
    assert "no equilibrium" in points(nsfd, "x: p", [1, 2], code=1)[1]["error"]


@pytest.mark.parametrize(
    "section, said",
    [("{parameter: bet}", "Did you mean 'beta'?"), ("{parameter: beta, range: [2, 2]}", "empty")],
)
def test_refusals(nsfd, section, said):
    assert said in nsfd.refusal("bifurcation", f"{SIR}bifurcation: {section}")


def test_the_overlay_shows_where_a_scheme_settles(nsfd):
    def gap(scheme):
        nsfd.json("bifurcation", "forward-sis", "--scheme", scheme, "--step", "3", plot=True)
        beta, found = (nsfd.column("settled.csv", name) for name in ("beta", "highest"))
        share = np.maximum(1 - 0.32 / beta, 0)
        return np.nanmax(abs(found - 20 * share / (0.02 + 0.1 * share)))

    assert gap("nsfd") < 1e-6 and gap("euler") > 1


def test_hosts_and_vectors_whose_births_cancel_their_deaths(nsfd):
    spec = """
model:
  compartments: [S, I, R, M, V]
  infected: [I, V]
  define: {N: S + I + R}
  flows:
    - {-> S: 4e-5*N, S -> I: a*S*V/N, I -> R: 0.14*I, S ->: 4e-5*S, I ->: 4e-5*I, R ->: 4e-5*R}
    - {-> M: 0.1*(M + V), M -> V: a*M*I/N, M ->: 0.1*M, V ->: 0.1*V}
parameters: {a: 0.3}
initial: {S: 9990, I: 10, M: 20000}
"""
    record = nsfd.json("bifurcation", spec, "--strict")
    assert [p["value"] for p in record["points"]] == approx([0.007002**0.5]) and not record[
        "bistable"
    ]


def test_points_on_an_unstable_branch_are_set_apart(nsfd):
    spec = "model: {equations: {x: r*x*(1 - x(t - tau))}}\nparameters: {r: 1, tau: 1}\n"
    spec += "initial: {x: 0.5}\nbifurcation: {parameter: tau, range: [1, 16]}"
    found = nsfd.json("bifurcation", spec, plot=True)["points"]
    assert [p["value"] for p in found] == approx(np.pi * np.array([0.5, 2.5, 4.5]))
    assert [p["changes_stability"] for p in found] == [True, False, False]
    text = nsfd("bifurcation", "spec.yaml", "--no-plot").stdout
    assert "unstable on both sides: hopf 7.85398, hopf 14.1372" in " ".join(text.split())


def test_a_threshold_without_a_branch_is_named(nsfd):
    equations = "S: S/10 - p*S*I/(S + I), I: p*S*I/(S + I) - 1.5*I"
    found, record = points(nsfd, equations, [1, 2.1], "infected: I,")
    assert found == [] and "R0 passes 1 between p = 1.495 and 1.5" in record["notes"][0]


def test_the_disease_free_branch_where_a_rate_jumps(nsfd):
    equations = "S: 1 - S*I - S/10, I: S*I - I - p*(I > 0)"
    found, record = points(nsfd, equations, [0.01, 1], "infected: I,")
    assert record["branches"][0]["kind"] == "disease-free" and record["warnings"] == []
    assert found[-1] == ("fold", (1 - 0.1**0.5) ** 2)


def test_a_fold_at_which_two_eigenvalues_vanish(nsfd):
    g = (1 + 5**0.5) / 2  # the trace is then zero at the fold
    equations = f"I: p*I^2*(1 - I - R) - {g}*I, R: {g}*I - R"
    assert points(nsfd, equations, [10, 30], "infected: [I],")[0] == [("fold", 4 * g * (1 + g))]


def test_a_threshold_on_an_undecided_branch_is_named(nsfd):
    record = nsfd.json("bifurcation", "fractional-sir")
    assert "no change of stability was found" in record["notes"][-1]
