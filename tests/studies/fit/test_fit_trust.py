"""What tells a user how far to trust a fit: intervals, the band, AIC and warnings."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from nsfdcli.studies.fit.estimation import Box, Estimator, precision
from nsfdcli.studies.fit.profiles import Profiler
from tests.studies.fit.test_fit import COUNTED, DAYS, TIME, fit, outbreak
from tests.support import SIR

LINE = """
model: {equations: {x: b}}
parameters: {b: 1}
initial: {x: 1}
time: {end: 30, step: 1}
scheme: euler
"""
DECAY = """
model: {infected: [I], equations: {I: b*I*(1 - I/1e12) - g*I}}
parameters: {b: 0.2, g: 0.5}
initial: {I: 20}
time: {end: 30, step: 0.1}
scheme: rk4
"""
BOUNDS = "{beta: [0.1, 3], gamma: [0.05, 1]}"
PROFILE = "--set", "fit.intervals=profile"


def codes(record):
    return [warning["code"] for warning in record["warnings"]]


@pytest.mark.parametrize("flags", [(), PROFILE])
def test_a_straight_line_has_the_intervals_band_and_aic_of_regression(nsfd, flags):
    seen = 20 + 2 * DAYS + np.random.default_rng(0).normal(0, 2, 30)
    record = fit(nsfd, LINE, seen, "x", "{b: [0, 9], initial.x: [0, 90]}", *flags)
    line, quantile = stats.linregress(DAYS, seen), stats.t(28).ppf(0.975)
    assert record["intervals"]["b"] == approx(line.slope + quantile * line.stderr * np.r_[-1, 1])
    errors = seen - line.intercept - line.slope * DAYS
    likelihood = stats.norm(0, errors.std()).logpdf(errors).sum()
    assert record["AIC"] == approx(6 - 2 * likelihood) and codes(record) == []
    t, low, high = (nsfd.column("band.csv", name) for name in ("t", "low", "high"))
    leverage = 1 / 30 + (t - DAYS.mean()) ** 2 / (30 * DAYS.var())
    assert (high - low) / 2 == approx(quantile * errors.std(ddof=2) * np.sqrt(leverage), rel=1e-5)


@pytest.mark.parametrize("loss", ["poisson", "negative-binomial"])
def test_profiles_of_an_estimate_and_of_r0_against_scipy(nsfd, loss):
    means = 300 * np.exp(-0.2 * DAYS)
    seen = np.random.default_rng(1).negative_binomial(8, 8 / (8 + means))
    bounds = "{g: [0.21, 3], initial.I: [10, 5000]}"
    record = fit(nsfd, DECAY, seen, "I", bounds, *PROFILE, "--set", f"fit.loss={loss}")

    def least(g):
        def cost(logs):
            mean, k = np.exp(logs[0] + (0.2 - g) * DAYS), np.exp(logs[1])
            law = stats.poisson(mean) if loss == "poisson" else stats.nbinom(k, k / (k + mean))
            return -law.logpmf(seen).sum()

        return optimize.minimize(cost, [5.7, 2], method="Nelder-Mead", tol=1e-7).fun

    ends = np.array(record["intervals"]["g"])
    rises = [2 * (least(end) - record["loss"]) for end in ends]
    assert rises == approx([stats.chi2(1).ppf(0.95)] * 2, abs=0.01)
    assert record["intervals"]["R0"] == approx(0.2 / ends[::-1], rel=1e-4)
    assert record["AIC"] == approx(2 * record["loss"] + (4 if loss == "poisson" else 6))
    assert {*nsfd.table("profile.csv")["name"]} == {"g", "initial.I", "R0"}


def test_profile_intervals_cover_at_about_the_stated_rate():
    random, times = np.random.default_rng(3), np.arange(1, 7)
    box, covered = Box(np.array([[0.05, 5]])), []

    def predict(places):
        return 20 * np.exp(-box.values(places) * times)

    for _ in range(150):
        estimator = Estimator(predict, 1.0 * random.poisson(20 * np.exp(-0.7 * times)), "poisson")
        place, _ = estimator.minimise(np.full(1, 0.5), 1, 0, None)
        width = precision(estimator, place).half_width(np.ones(1))
        low, high = Profiler(estimator, place)(lambda at: at[:, 0], width).interval
        covered.append(low <= box.place(np.array([0.7]))[0] <= high)
    assert np.mean(covered) == approx(0.95, abs=0.04)


def test_the_profile_of_a_product_is_flat_and_is_drawn(nsfd):
    seen = 20 + 2 * DAYS + np.cos(3 * DAYS)
    spec = LINE.replace("x: b", "x: b*c").replace("b: 1", "b: 1, c: 1").replace("x: 1", "x: 20")
    record = fit(nsfd, spec, seen, "x", "{b: [1, 2], c: [0.5, 4]}", *PROFILE)
    assert record["intervals"]["b"] == approx([1, 2], rel=1e-3)
    assert record["intervals"]["c"] == approx([1, 2], rel=0.02)
    assert any("where the bounds do" in note for note in record["notes"])
    assert "profile.png" in nsfd.json("fit", "out/fitted.yaml", plot=True)["files"]


@pytest.mark.parametrize("loss", ["squares", "poisson", "negative-binomial"])
def test_a_mistyped_row_is_named(nsfd, loss):
    seen = np.random.default_rng(0).poisson(outbreak()[1, 1:])
    spec, flags = SIR.replace("I: 5", "I: 2") + TIME, ("--set", f"fit.loss={loss}")
    assert codes(fit(nsfd, spec, seen, "I", BOUNDS, *flags)) == []
    seen[21] = 100
    [warning] = fit(nsfd, spec, seen, "I", BOUNDS, *flags)["warnings"]
    assert warning["code"] == "poor-fit" and "At worst, row 23 (t = 22)" in warning["message"]


@pytest.mark.parametrize("loss", ["squares", "poisson", "negative-binomial"])
def test_a_model_of_the_wrong_shape(nsfd, loss):
    seen = np.round(15 + 12 * np.sin(DAYS / 2.5))
    record = fit(nsfd, SIR + TIME, seen, "I", BOUNDS, "--set", f"fit.loss={loss}")
    assert "poor-fit" in codes(record)


def counts(nsfd, rows, *flags, code=0):
    nsfd.spec("when,new\n" + "".join(f"{when},{new}\n" for when, new in rows), "a.csv")
    section = f"{{data: a.csv, time: when, observe: {{new: change(cases)}}, estimate: {BOUNDS}}}"
    spec = f"{COUNTED.replace('I: 5', 'I: 2')}{TIME}fit: {section}"
    return nsfd.json("fit", spec, "--set", "fit.starts=1", *flags, code=code)


def test_counts_that_begin_late_and_have_a_gap(nsfd):
    susceptible = outbreak()[0]
    rows = [(t, susceptible[t - 2] - susceptible[t]) for t in (8, 10, 12, 14, 20, 22, 24, 26)]
    assert any("fit.covers" in note for note in counts(nsfd, rows)["notes"])
    record = counts(nsfd, [(1, 5), *rows], "--set", "fit.covers=2")
    assert record["estimates"] == approx({"beta": 0.8, "gamma": 0.3}, rel=1e-4)
    assert (record["observations"], record["warnings"]) == (8, [])
    assert "The change in row 2 began before the start, and is left out." in record["notes"]


def test_a_week_counts_from_its_first_day_to_its_last(nsfd):
    weeks = ["2020-W52", "2020-W53", "2021-W01", "2021-W02"]
    record = counts(nsfd, zip(weeks, -np.diff(outbreak()[0, ::7]), strict=True))
    assert record["estimates"] == approx({"beta": 0.8, "gamma": 0.3}, rel=1e-4)
    assert (record["observations"], record["data"]["first"]) == (4, "2020-12-21")


def test_covers_without_a_change_is_refused(nsfd):
    record = fit(nsfd, SIR + TIME, DAYS, "I", BOUNDS, "--set", "fit.covers=7", code=2)
    assert "'observe' has none" in record["error"]


def test_data_on_another_drive(nsfd, monkeypatch):
    def relpath(*_):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    with monkeypatch.context() as patched:
        patched.setattr("os.path.relpath", relpath)
        fit(nsfd, LINE, DAYS + np.cos(DAYS), "x", "{b: [0, 9]}")
    assert (nsfd.folder / "a.csv").as_posix() in (nsfd.folder / "out/fitted.yaml").read_text()


@pytest.mark.parametrize("loss", ["squares", "negative-binomial"])
def test_data_that_the_curve_cannot_reach(nsfd, loss):
    seen = np.where(DAYS % 4 == 0, np.round(10 * outbreak()[1, 1:] + 200), np.nan)
    record = fit(nsfd, SIR + TIME, seen, "I", BOUNDS, "--set", f"fit.loss={loss}")
    assert "poor-fit" in codes(record)
