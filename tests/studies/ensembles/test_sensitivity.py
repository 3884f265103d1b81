import numpy as np
import pytest
from pytest import approx
from scipy import stats

from nsfdcli.studies.ensembles.indices import RankRegression

INPUTS = "model: {equations: {x: 0}}\nparameters: {a: 1, b: 1, c: 1}\n"


def study(nsfd, vary, output, method="prcc", samples=2000, plot=False):
    section = (
        f"{{method: {method}, samples: {samples}, vary: {{{vary}}}, outputs: {{y: {output}}}}}"
    )
    return nsfd.json("sensitivity", f"{INPUTS}sensitivity: {section}", plot=plot)


def test_the_buffalo_study(nsfd):
    record = nsfd.json("sensitivity", "buffalo-sensitivity", plot=True)
    found = record["outputs"]["R0"]
    assert [found["prcc"][n] for n in ("beta_B", "gamma_B1", "delta_B")] == approx(
        [0.985, -0.974, -0.69], abs=0.01
    )
    assert (found["minimum"], found["maximum"]) == approx((0.58, 0.85), abs=0.01)
    assert record["warnings"] == [] and nsfd.column("over_time.csv", "prcc_beta_B")[-1] > 0.9


def test_prcc_is_the_correlation_of_residual_ranks():
    random = np.random.default_rng(0)
    x = random.random((40, 3))
    y = np.exp(x @ [1, -0.3, 0]) + random.normal(0, 0.3, 40)
    ranks = stats.rankdata(np.column_stack([x, y]), axis=0)
    others = np.column_stack([np.ones(40), ranks[:, [0, 2]]])
    left = ranks - others @ np.linalg.lstsq(others, ranks)[0]
    r = stats.pearsonr(left[:, 1], left[:, 3]).statistic
    prcc, p_value = RankRegression(x, y).prcc()
    assert (prcc[1], p_value[1]) == approx((r, 2 * stats.t.sf(abs(r) * 6 / np.sqrt(1 - r**2), 36)))


def test_sobol_indices_of_the_ishigami_function(nsfd):
    vary = ", ".join(f"{name}: [-pi, pi]" for name in "abc")
    output = "sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)"
    found = study(nsfd, vary, output, "sobol", 8192, plot=True)["outputs"]["y"]
    for kind, exact in (("first_order", [0.3139, 0.4424, 0]), ("total", [0.5576, 0.4424, 0.2437])):
        assert list(found[kind].values()) == approx(exact, abs=0.01)
        assert all(
            a < v < b for v, (a, b) in zip(exact, found[f"{kind}_interval"].values(), strict=True)
        )


@pytest.mark.parametrize(
    "law, mean",
    [
        ("{uniform: [1, 2]}", 1.5),
        ("{log-uniform: [1, 100]}", 99 / np.log(100)),
        ("{normal: [5, 0.1]}", 5),
        ("{log-normal: [2, 0.5]}", 2 * np.exp(0.125)),
        ("{triangular: [0, 1, 5]}", 2),
    ],
)
def test_distributions(nsfd, law, mean):
    assert study(nsfd, f"a: {law}", "a + 0*b")["outputs"]["y"]["mean"] == approx(mean, rel=2e-3)


@pytest.mark.parametrize(
    "output, warned",
    [
        ("(a - 0.7)^2 + b/9", True),
        ("(a - 0.5)*(b - 0.5)", True),
        ("exp(9*a)*b", False),
        ("a > b", False),
    ],
)
def test_not_monotone(nsfd, output, warned):
    assert (
        "not-monotone" in str(study(nsfd, "a: [0, 1], b: [0, 1]", output)["warnings"])
    ) == warned


def test_an_output_that_does_not_vary(nsfd):
    assert study(nsfd, "a: [0, 1]", "c", plot=True)["outputs"]["y"]["prcc"] == {"a": None}


def test_the_same_seed_gives_the_same_files(nsfd):
    first, again = (
        study(nsfd, "a: [0, 1], b: [1, 2]", "a*b", plot=True)["files"] for _ in range(2)
    )
    assert (
        first
        == again
        != nsfd.json("sensitivity", "spec.yaml", "--set", "sensitivity.seed=1")["files"]
    )
