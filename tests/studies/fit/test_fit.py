import numpy as np
import pytest
from pytest import approx

from nsfdcli.studies.fit.estimation import Box, Estimator, precision
from tests.support import SIR, model_of, scipy_solution, simulate

COUNTED = SIR.replace("  flows:", "  accumulate: {cases: beta*S*I/N}\n  flows:")
TIME = "time: {end: 30, step: 0.25}\nscheme: positive-rk4\n"
DAYS = np.arange(1, 31)


def outbreak():
    def rates(t, y):
        return [-0.8 * y[0] * y[1] / 97, 0.8 * y[0] * y[1] / 97 - 0.3 * y[1]]

    return scipy_solution(rates, [95, 2], 30)(np.arange(31))


def fit(nsfd, spec, values, observe, estimate, *flags, code=0):
    nsfd.spec(
        "day,seen\n" + "".join(f"{d},{v}\n" for d, v in zip(DAYS, values, strict=True)), "a.csv"
    )
    section = (
        f"{{data: a.csv, time: day, observe: {{seen: {observe}}}, estimate: {estimate}, starts: 2}}"
    )
    return nsfd.json("fit", f"{spec}fit: {section}", *flags, code=code)


def test_the_boarding_school(nsfd):
    record = nsfd.json("fit", "boarding-school-fit", plot=True)
    assert record["estimates"] == approx({"beta": 1.669226, "gamma": 0.443450}, abs=6e-7)
    assert (record["loss"], record["warnings"]) == (approx(4121.94, abs=0.005), [])
    fitted = nsfd.column("fit.csv", "in_bed_fitted")[-1]
    assert nsfd.json("run", "out/fitted.yaml")["runs"][0]["final"]["I"] == approx(fitted)
    assert nsfd.json("fit", "out/fitted.yaml")["loss"] == approx(record["loss"])


@pytest.mark.parametrize("loss", ["squares", "poisson", "negative-binomial"])
def test_incidence_recovers_parameters_and_an_initial_value(nsfd, loss):
    bounds = "{beta: [0.1, 3], gamma: [0.05, 1], initial.I: [0.1, 20]}"
    new = -np.diff(outbreak()[0])
    record = fit(nsfd, COUNTED + TIME, new, "change(cases)", bounds, "--set", f"fit.loss={loss}")
    assert record["estimates"] == approx({"beta": 0.8, "gamma": 0.3, "initial.I": 2}, rel=1e-4)
    assert record["R0"] == approx(8 / 3, rel=1e-4)


@pytest.mark.parametrize(
    "model, name, value",
    [
        ("model: sis-delay\n", "tau", 3.3),
        ("model: sis-volterra\n", "mu", 0.7),
        ("model: sis\nspace: {x: [0, 2], step: 1, diffusion: {I: 1}}\n", "beta", 0.9),
    ],
)
def test_other_kinds_of_model(nsfd, model, name, value):
    made = model_of(model, f"{name}={value}")
    rows = simulate(made, "nsfd", 30, 0.5, saves=DAYS * 1.0).rows[..., -1]
    values = rows.mean(axis=1) if made.space else rows
    record = fit(nsfd, model + "time: {end: 30, step: 0.5}\n", values, "I", f"{{{name}: [0.3, 9]}}")
    assert record["estimates"][name] == approx(value, rel=1e-5)


@pytest.mark.parametrize("loss", ["squares", "poisson", "negative-binomial"])
def test_intervals_cover_at_about_the_stated_rate(loss):
    random, times = np.random.default_rng(3), np.linspace(0, 3, 30)
    box, true = Box(np.array([[10, 1000], [0.1, 5]])), np.array([200, 0.7])

    def predict(places):
        size, rate = box.values(places).T
        return size[:, None] * np.exp(-rate[:, None] * times)

    means, covered = predict(box.place(true)[None])[0], []
    for _ in range(200):
        data = {
            "squares": random.normal(means, 8),
            "poisson": random.poisson(means),
            "negative-binomial": random.negative_binomial(6, 6 / (6 + means)),
        }[loss]
        estimator = Estimator(predict, data * 1.0, loss)
        place, _ = estimator.minimise(np.full(2, 0.5), 1, 0, None)
        widths = [precision(estimator, place).half_width(axis) for axis in np.eye(2)]
        covered.append(abs(place - box.place(true)) <= widths)
    assert np.mean(covered) == approx(0.95, abs=0.03)


def test_the_likelihoods():
    from scipy import stats

    from nsfdcli.studies.fit.losses import total

    data, means = np.array([0.0, 3, 40]), np.array([0.5, 5, 33])
    assert total("poisson", data, means, np.inf) == approx(-stats.poisson(means).logpmf(data).sum())
    law = stats.nbinom(4, 4 / (4 + means))
    assert total("negative-binomial", data, means, 4) == approx(-law.logpmf(data).sum())


def test_a_product_is_not_identifiable_and_r0_is(nsfd):
    spec = SIR.replace("beta *", "c * beta *").replace("0.2}", "0.3, c: 1}").replace("I: 5", "I: 2")
    noisy = outbreak()[1, 1:] + np.cos(DAYS)
    record = fit(nsfd, spec + TIME, noisy, "I", "{beta: [0.1, 3], c: [0.2, 4], gamma: [0.1, 1]}")
    assert "determine beta, c." in record["warnings"][0]["message"]
    assert record["intervals"]["c"] == approx([0.2, 4])
    assert record["intervals"]["R0"] == approx([8 / 3, 8 / 3], rel=0.1)


def test_a_scheme_whose_error_moves_the_estimates(nsfd):
    record = nsfd.json("fit", "boarding-school-fit", "--scheme", "nsfd", "--step", "0.25")
    [warning] = record["warnings"]
    assert warning["code"] == "inaccurate-step" and "beta" in warning["message"]


@pytest.mark.parametrize(
    "observe, estimate, said",
    [
        ("I", "{beta: [2, 1]}", "fit.estimate.beta"),
        ("sqrt(beta - 5)", "{beta: [1, 2]}", "within these bounds"),
        ("Q", "{beta: [1, 2]}", "fit.observe.seen"),
    ],
)
def test_refusals(nsfd, observe, estimate, said):
    assert said in fit(nsfd, SIR + TIME, DAYS, observe, estimate, code=2)["error"]


def test_a_tiny_rate_with_a_bound_of_zero(nsfd):
    spec = SIR.replace("I / N", "I * 1e6").replace("I: 5", "I: 2")
    record = fit(
        nsfd,
        spec + TIME,
        outbreak()[1, 1:],
        "I",
        "{beta: [0, 1], gamma: [0, 1]}",
        "--set",
        "fit.starts=6",
    )
    assert record["estimates"] == approx({"beta": 0.8e-6 / 97, "gamma": 0.3}, rel=1e-4, abs=0)


def test_the_results_never_replace_the_data(nsfd):
    nsfd("init", "kruger-fit")
    (nsfd.folder / "data/kruger.csv").rename("fit.csv")
    assert (
        "replace"
        in nsfd("fit", "kruger-fit.yaml", "--set", "fit.data=fit.csv", "--out", ".", code=2).stderr
    )


def test_day_numbers_from_a_spreadsheet_are_not_taken_for_times(nsfd):
    nsfd.spec("day,seen\n43891,1\n43892,2\n43893,5", "a.csv")
    section = "fit: {data: a.csv, time: day, observe: {seen: I}, estimate: {beta: [0, 1]}}"
    assert "long after the start" in nsfd.refusal("fit", SIR + section)
