"""Every command on a model in groups."""

import re

import numpy as np
import pytest
from pytest import approx

from tests.models.groups.towns import Towns
from tests.support import scipy_solution


def final(towns, end=30):
    return scipy_solution(towns.rates, towns.start, end, rtol=1e-10, atol=1e-10)(end)


@pytest.mark.parametrize("ages", [3, 9])
@pytest.mark.parametrize("clock", ["time: {end: 30}", "time: {end: 30, step: 0.1}\nscheme: rk4"])
def test_a_sweep_takes_a_scale_one_group_and_one_start(nsfd, ages, clock):
    vary = '{beta: [0.5, 1, 2], "gamma[2]": [0.1, 0.4], "initial.I[1][p0]": [1, 20]}'
    outputs = '{all: final(I), one: "final(cases[2][p1])", age: "final(R[2])"}'
    nsfd.json(
        "sweep", Towns(ages, 2).spec + f"{clock}\nsweep: {{vary: {vary}, outputs: {outputs}}}"
    )
    rows = np.array(list(nsfd.table("sweep.csv").values()), float).T
    for scale, gamma, seed, *found, _ in rows[::5]:
        towns = Towns(ages, 2)
        towns.beta *= scale
        towns.gamma[2], towns.I[1, 0] = gamma, seed
        _, I, R, cases = np.delete(final(towns), 6 * ages).reshape(4, ages, 2)
        assert found == approx([I.sum(), cases[2, 1], R[2].sum()], rel=1e-5)


def test_set_takes_one_group(nsfd):
    towns = Towns(3, 2)
    flags = "--set", "gamma[2]=0.5", "--set", "initial.I[1][p0]=7"
    [run] = nsfd.json("run", towns.spec + "time: {end: 30}", *flags)["runs"]
    towns.gamma[2], towns.I[1, 0] = 0.5, 7
    assert run["final"]["W"] == approx(final(towns)[18], rel=1e-6)


def test_a_fit_observes_groups_and_writes_a_spec_that_runs(nsfd):
    towns = Towns(3, 2)
    spec, times = towns.spec, np.arange(4.0, 41, 4)
    towns.beta *= 1.3
    towns.gamma[2] = 0.35
    course = scipy_solution(towns.rates, towns.start, 40)(times)
    I = course[6:12].reshape(3, 2, -1)
    rows = np.c_[times, I[2].sum(axis=0), I[0, 1]]
    np.savetxt(nsfd.folder / "seen.csv", rows, delimiter=",", header="t,old,child", comments="")
    spec += """
time: {end: 40}
fit:
  data: seen.csv
  time: t
  observe: {old: "I[2]", child: "I[0][p1]"}
  estimate: {beta: [0.5, 2], "gamma[2]": [0.1, 0.6]}
"""
    assert nsfd.json("fit", spec, plot=True)["estimates"] == approx({"beta": 1.3, "gamma[2]": 0.35})
    nsfd("run", "out/fitted.yaml", "--out", "again", "--no-plot")
    assert np.load(nsfd.folder / "again/trajectory.npz")["W"][-1] == approx(
        course[18, -1], rel=1e-5
    )


def test_sensitivity_ranks_a_scale_and_a_group(nsfd):
    vary = '{C: [0.5, 2], "gamma[0]": [0.1, 0.3]}'
    study = f"sensitivity: {{samples: 64, vary: {vary}, outputs: [R0]}}"
    nsfd.json("sensitivity", Towns(3, 2).spec + study)
    scale, recovery = nsfd.column("sensitivity.csv", "prcc")
    assert scale > 0.9 and recovery < -0.3


def test_the_threshold_of_a_scale_is_on_the_diagram(nsfd):
    spec = Towns(2, 1).spec.replace("1e-6 * W", "0 * W")
    R0 = nsfd.json("analyze", spec)["R0"]
    study = f"bifurcation: {{parameter: C, range: [{0.9 / R0}, {1.1 / R0}]}}"
    record = nsfd.json("bifurcation", spec + study)
    assert record["points"][0]["value"] == approx(1 / R0)


def test_orders_and_the_audit(nsfd):
    spec = Towns(3, 2).spec + "time: {end: 10}\nscheme: mprk22\n"
    nsfd.json("convergence-table", spec + "convergence: {steps: [0.04, 0.02]}")
    assert nsfd.column("convergence.csv", "order")[-1] == approx(2, abs=0.1)
    nsfd.json("audit", spec + "audit: {steps: [20]}")
    table = nsfd.table("audit.csv")
    positive = dict(zip(table["scheme"], table["positive"], strict=True))
    assert (positive["mprk22"], positive["euler"]) == ("true", "false")


@pytest.mark.parametrize("scheme", ["nsfd", "mprk22", "mprk43", "positive-rk4", "theta", "ns-rk2"])
def test_derive_has_one_equation_for_each_compartment(nsfd, scheme):
    small, large = (
        nsfd.json("derive", Towns(ages, 2).spec, "--scheme", scheme)["schemes"][0]
        for ages in (3, 9)
    )
    assert len(small["equations"]) == len(large["equations"])
    assert any(line.startswith("I[i,p][") for line in large["equations"])
    assert "sum_j(C[i,j]*I[j,p][" in "".join(large["equations"])
    latex = nsfd("derive", "spec.yaml", "--scheme", scheme, "--latex").stdout
    assert re.search(r"\\sum_\{?j", latex)


@pytest.mark.parametrize("ages", [3, 12])
def test_columns_and_plots_have_totals_and_then_groups(nsfd, ages):
    spec = Towns(ages, 2).spec + "time: {end: 5}\nrecord: {share: I / N}"
    files = nsfd.json("run", spec, plot=True)["files"]
    assert {"by-age.png", "by-place.png"} <= {name.rpartition("/")[2] for name in files}
    table = {name: np.array(cells, float) for name, cells in nsfd.table("trajectory.csv").items()}
    assert list(table)[:9] == ["t", *"SIRW", "cases", "share", "S[0][p0]", "S[0][p1]"]
    assert table["I"] == approx(sum(v for name, v in table.items() if name.startswith("I[")))
    for group in ("", "[1][p0]"):
        S, I, R = (table[name + group] for name in "SIR")
        assert table["share" + group] == approx(I / (S + I + R))


def test_groups_in_space(nsfd):
    grid = "space: {x: [0, 10], step: 0.5, diffusion: %s}\ntime: {end: 3, step: 0.1}\n"
    grouped = """
model:
  groups: {age: [a, b]}
  equations: {I: (1 - I) * (C @ I)}
parameters: {C: {age: [[1, 0.5], [0.2, 0]]}, D: {age: [1, 0.1]}}
initial: {"I[a]": x < 2}
"""
    plain = "model: {equations: {A: (1 - A)*(A + 0.5*B), B: (1 - B)*0.2*A}}\ninitial: {A: x < 2}\n"
    [ours] = nsfd.json("run", grouped + grid % "{I: D}", plot=True)["runs"]
    [other] = nsfd.json("run", plain + grid % "{A: 1, B: 0.1}")["runs"]
    assert nsfd.json("derive", grouped + grid % "{I: D}")["schemes"][0]["equations"]
    assert [ours["final"]["I[a]"], ours["final"]["I[b]"]] == approx([*other["final"].values()])


def test_equilibria_with_infection_in_some_groups_are_told_apart(nsfd):
    spec = "model: {groups: {town: [a, b]}, infected: [I], equations: {I: r * I * (1 - I) - I}}\n"
    spec += "parameters: {r: {town: [2, 4]}}\ninitial: {I: 0.1}"
    lines = nsfd("analyze", nsfd.spec(spec)).stdout.splitlines()
    [totals], [groups] = ([x for x in lines if x.startswith(y)] for y in ("  I ", "  infected g"))
    assert totals.split()[1:] == ["0", "0.5", "0.75", "1.25"]
    assert " ".join(groups.split()[2:]) == "0 of 2 a b 2 of 2"
