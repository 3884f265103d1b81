import numpy as np
import pytest
from pytest import approx

from tests.support import SIR

# Exact minus computed I, by step and then by time, as printed.
PUBLISHED = {
    "table-lmt-1": [
        [-7.2150e-4, -1.7050e-4, -3.3987e-5, -6.1162e-6, -1.0341e-6],
        [-4.5089e-5, -1.0655e-5, -2.1239e-6, -3.8218e-7, -6.4616e-8],
    ],
    "table-lmt-2": [
        [4.1069e-1, 1.2655e-1, 2.7063e-2, 5.0887e-3, 8.9602e-4],
        [2.5775e-2, 7.6427e-3, 1.5747e-3, 2.8534e-4, 4.8401e-5],
    ],
    "table-lmt-3": [
        [1.0362, 4.4197e-2, 1.4954e-3, 4.7623e-5, 1.4867e-6],
        [3.4169e-1, 9.9151e-3, 2.1713e-4, 4.2943e-6, 8.0825e-8],
    ],
}


def errors(nsfd, config):
    rows = nsfd.json("convergence-table", config)["rows"]
    return np.array([[entry["I"] for entry in row["errors_at"]] for row in rows])


@pytest.mark.parametrize("config", PUBLISHED)
def test_the_tables_of_lubuma_mureithi_and_terefe(nsfd, config):
    printed = np.array(PUBLISHED[config])
    last_digit = 10 ** (np.floor(np.log10(abs(printed))) - 4)
    assert (abs(errors(nsfd, config) - printed) <= last_digit).all()


def test_the_table_of_terefe(nsfd):
    assert errors(nsfd, "table-terefe")[:, 1] == approx([-0.165933, -0.0103687, -6.4803e-4], 1e-5)


def test_no_order_is_printed_at_the_floor(nsfd):
    spec = SIR + "time: {end: 2}\nscheme: rk4\nconvergence: {steps: [0.5, 0.25, 2e-3, 1e-3]}"
    record = nsfd.json("convergence-table", spec, plot=True)
    assert [row["order"] for row in record["rows"]] == [None, approx(4, abs=0.2), None, None]
    assert "own accuracy" in record["notes"][0]


def test_steps_need_not_nest(nsfd):
    spec = SIR + "time: {end: 20}\nscheme: heun\nconvergence: {steps: [0.07, 0.13]}"
    assert nsfd.json("convergence-table", spec)["rows"][1]["order"] == approx(2, abs=0.05)


def test_a_run_that_blows_up_is_a_row_without_an_error(nsfd):
    spec = "model: seir\ntime: {end: 900}\nscheme: rk4\nconvergence: {steps: [30, 1]}"
    failed, sound = nsfd.json("convergence-table", spec, plot=True)["rows"]
    assert (failed["error"], sound["order"]) == (None, None) and "finite" in failed["failure"]


STIFF = "model: {equations: {x: 40*x*(1 - x)}}\ninitial: {x: 1e-6}\ntime: {end: 100}\n"


def test_the_default_steps_start_where_the_runs_converge(nsfd):
    rows = nsfd.json("convergence-table", STIFF, "--scheme", "mprk22", "--strict")["rows"]
    assert rows[0]["step"] < 0.02 and rows[-1]["order"] == approx(2, abs=0.2)


def test_a_table_that_does_not_converge_says_so(nsfd):
    assert nsfd.warnings("convergence-table", STIFF, "--step", "5") == {"not-converging"}
