"""Rates from tables."""

import numpy as np
import pytest
from pytest import approx

from tests.engine.events.test_events import STEPPED
from tests.support import model_of, simulate

DECAY = "model: {compartments: [S, V], flows: [S -> V: k * S]}\ninitial: {S: 1000}\n"
LISTS = "time: [1.3, 10.1, 30.7], value: [0.02, 0.1, 0.01]"
AREAS = {
    "linear": 0.02 * 1.3 + 0.06 * 8.8 + 0.055 * 20.6 + 0.01 * 9.3,
    "steps": 0.02 * 10.1 + 0.1 * 20.6 + 0.01 * 9.3,
}


@pytest.mark.parametrize("between", AREAS)
@pytest.mark.parametrize("scheme", ["positive-rk5", "mprk43", "reference"])
def test_against_the_area_under_the_table(between, scheme):
    model = model_of(DECAY + f"tables: {{k: {{{LISTS}, between: {between}}}}}")
    found = simulate(model, scheme, 40, tolerance=1e-9).final[0]
    assert found == approx(1000 * np.exp(-AREAS[between]), rel=1e-7)
    assert not model.network.reversible


@pytest.mark.parametrize("scheme", STEPPED, ids=lambda scheme: scheme.name)
def test_each_scheme_keeps_its_order_across_the_jumps(scheme):
    model = model_of(DECAY + f"tables: {{k: {{{LISTS}, between: steps}}}}")
    options, true = {"q": 0.01} if "q" in scheme.options else {}, 1000 * np.exp(-AREAS["steps"])
    coarse, fine = (simulate(model, scheme.name, 40, h, **options).final[0] for h in (0.5, 0.125))
    assert np.log(abs((coarse - true) / (fine - true))) / np.log(4) > scheme.order - 0.25


def test_a_table_at_an_earlier_or_a_repeating_time():
    table = "tables: {u: {time: [0, 1, 2], value: [0, 1, 0]}}"
    spec = f'model: {{equations: {{A: u(t - 5), B: "u(mod(t, 3))", C: u > 0.5}}}}\n{table}\n'
    run = simulate(model_of(spec + "initial: {A: 1}"), "positive-rk5", 30, tolerance=1e-9)
    assert run.final == approx([2, 10, 1])


@pytest.mark.parametrize("clock", ["", ", step: 0.3"])
def test_ten_thousand_rows_in_a_sweep(nsfd, clock):
    t, level = np.arange(10_000) / 100, np.random.default_rng(0).uniform(0, 0.02, 10_000)
    np.savetxt(nsfd.folder / "k.csv", np.c_[t, level], "%.17g", ",", header="t,k", comments="")
    spec = DECAY.replace("k * S", "c * k * S") + "tables: {k: {file: k.csv, time: t, value: k}}\n"
    spec += f"parameters: {{c: 1}}\ntime: {{end: 99.99{clock}}}\nscheme: positive-rk5\n"
    nsfd.json(
        "sweep", spec + "sweep: {vary: {c: {from: 1, to: 2, count: 20}}, outputs: [final(S)]}"
    )
    exact = 1000 * np.exp(-np.linspace(1, 2, 20) * np.trapezoid(level, t))
    assert nsfd.column("sweep.csv", "final(S)") == approx(exact, rel=1e-9)


def test_tables_and_a_fit_share_one_calendar(nsfd):
    nsfd.spec("Datum;k\n21.03.2020;0,1\n11.03.2020;0\n16.03.2020;\n", "k.csv")
    nsfd.spec(
        "day,S\n2020-03-21,606.5306597\n2020-03-31,223.1301601\n2020-03-26,367.8794412", "s.csv"
    )
    spec = DECAY.replace("k * S", "c * k * S") + "parameters: {c: 2}\ntime: {end: 20}\n"
    spec += "tables: {k: {file: k.csv, time: Datum, value: k}}\n"
    [note] = nsfd.json("run", spec)["notes"]
    assert "t = 0 on 2020-03-11" in note and "1 of 3 rows have no value" in note
    spec += "fit: {data: s.csv, time: day, observe: {S: S}, estimate: {c: [0.1, 5]}}"
    assert nsfd.json("fit", spec)["estimates"]["c"] == approx(1)
    nsfd("run", "out/fitted.yaml", "--no-plot")


def test_with_groups_space_integrals_and_derive(nsfd):
    table = f"tables: {{k: {{{LISTS}}}}}\ntime: {{end: 40, step: 0.1}}\n"
    exact = 1000 * np.exp(-AREAS["linear"])
    grouped = DECAY.replace("{comp", "{groups: {age: 20}, comp")
    spatial = DECAY + "space: {x: [0, 1], step: 0.1, diffusion: {S: 1}}\n"
    volterra = "model: {signed: true, integrals: {S: {forcing: 1000, kernel: 1, rate: -k * S}}}\n"
    for spec, name in (
        (grouped + "scheme: rk4\n", "S[7]"),
        (spatial + "scheme: mprk22\n", "S"),
        (volterra, "S"),
    ):
        assert nsfd.json("run", spec + table)["runs"][0]["final"][name] == approx(exact, rel=1e-4)
    assert "k(t[n])" in nsfd.json("derive", DECAY + table)["schemes"][0]["equations"][0]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("{time: [0, 1], value: [1]}", "2 times and 1 values"),
        ("{time: [1, 0], value: [1, 2]}", "increasing"),
        ("{time: day, value: [1]}", "name columns of 'file'"),
        ("{file: none.csv, time: day, value: k}", "there is no file"),
        ("{file: k.csv, time: day, value: kk}", "Did you mean 'k'"),
        ("{file: k.csv, time: day, value: k}", "comes twice"),
    ],
)
def test_refusals(nsfd, table, said):
    nsfd.spec("day,k\n0,1\n1,2\n1,3\n", "k.csv")
    assert said in nsfd.refusal("run", DECAY + f"tables: {{k: {table}}}\ntime: {{end: 3}}")


def test_events_and_tables_in_a_model_file(nsfd):
    (nsfd.folder / "models").mkdir()
    nsfd.spec("day,k\n0,0\n10,0.2\n", "models/k.csv")
    model = """
compartments: [S, V]
flows: [S -> V: k * S]
tables: {k: {file: k.csv, time: day, value: k}}
events: [{at: 10, set: {S: S / 2}}]
"""
    nsfd.spec(model, "models/decay.yaml")
    spec = "model: models/decay.yaml\ninitial: {S: 8}\ntime: {end: 10}\n"
    spec += "events: {at: 10, set: {S: S + 1}}"
    assert nsfd.json("run", spec)["runs"][0]["final"]["S"] == approx((8 / np.e + 1) / 2)
    [run] = nsfd.json("run", spec, "--set", "tables.k.between=steps")["runs"]
    assert run["final"]["S"] == approx(4.5)
    nsfd.spec(model.replace("S / 2", "Q"), "models/decay.yaml")
    assert "decay.yaml, line 5" in nsfd.refusal("run", spec)


@pytest.mark.parametrize("step", [None, 0.7])
def test_a_table_that_an_event_shifts(step):
    spec = DECAY.replace("k * S", "k(t - since) * S") + "parameters: {since: 1000}\n"
    spec += "tables: {k: {time: [0, 90, 91], value: [0, 0.1, 0], between: steps}}\n"
    model = model_of(spec + "events: [{at: 20, set: {since: t}}]")
    run = simulate(model, "positive-rk5", 2000, step, tolerance=1e-8)
    assert run.final[0] == approx(1000 * np.exp(-0.1))


@pytest.mark.parametrize(
    "rate, times, is_warned",
    [
        ("k", [44210, 44217], True),
        ("k", [-9, -2], True),
        ("k", [-9, 99], False),
        ("k(t + 44210)", [44210, 44217], False),
    ],
)
def test_a_table_that_misses_the_run(nsfd, rate, times, is_warned):
    spec = f"model: {{equations: {{x: {rate}}}}}\ninitial: {{x: 0}}\ntime: {{end: 7}}\n"
    spec += f"tables: {{k: {{time: {times}, value: [1, 2]}}}}"
    assert ("table-outside-run" in nsfd.warnings("run", spec)) == is_warned
