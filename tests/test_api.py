from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

import nsfdcli

DECAY = {
    "model": {"equations": {"x": "-k * x"}},
    "parameters": {"k": np.float64(2)},
    "initial": {"x": 1},
    "time": {"end": 1},
}


def test_the_public_names():
    functions = {"load", "simulate", "analyze"}
    types = {"Spec", "Trajectory", "Analysis", "Equilibrium", "SpecError", "ComputationError"}
    functions |= {"derive", "convergence_table", "audit", "bifurcation", "sweep", "sensitivity"}
    functions |= {"fit", "control", "report"}
    types |= {"Derivation", "Convergence", "Audit", "Bifurcation", "Sweep", "Sensitivity", "Fit"}
    types |= {"Control", "Report"}
    assert {getattr(nsfdcli, name).__name__ for name in nsfdcli.__all__} == functions | types


def test_simulate():
    path = nsfdcli.simulate(nsfdcli.load(DECAY, {"k": 3, "time.save_every": "1/4"}))
    assert path["x"] == approx(np.exp(-3 * path.t), rel=1e-5) and len(path.t) == 5


def test_analyze():
    found = nsfdcli.analyze(nsfdcli.load("forward-sis", {"beta": 0.64}))
    assert (found.R0, found.direction) == (approx(2), "forward")
    assert [rest.stable for rest in found.equilibria] == [False, True]


def test_derive_and_convergence_table():
    spec = nsfdcli.load(
        DECAY, {"scheme": "euler", "convergence": {"steps": [0.01, 0.005], "times": [1]}}
    )
    assert nsfdcli.derive(spec).equations["euler"][-1].startswith("x[n+1] = x[n]")
    table = nsfdcli.convergence_table(spec).table
    assert table["error"] == approx(np.exp(-2) - (1 - 2 * table["step"]) ** (1 / table["step"]))
    assert np.isnan(table["order"][0]) and table["order"][1] == approx(1, abs=0.01)


def test_audit():
    found = nsfdcli.audit(nsfdcli.load(DECAY, {"audit.steps": [0.4, 0.6]}))
    assert found.largest_consistent_step["euler"] == 0.4  # it is positive up to 1 / k
    assert list(found.table["positive"][found.table["scheme"] == "euler"]) == [True, False]


def test_bifurcation():
    found = nsfdcli.bifurcation(nsfdcli.load("forward-sis"))
    endemic = found.branches["kind"] == "endemic"
    assert [point["R0"] for point in found.points] == approx([1]) and found.cycles is None
    assert found.branches["R0"][endemic].min() == approx(1)


def test_sweep_and_sensitivity():
    vary = {"k": [1, 2, 3], "initial.x": [1, 2]}
    found = nsfdcli.sweep(nsfdcli.load(DECAY, {"sweep": {"vary": vary, "outputs": ["final(x)"]}}))
    assert found.outputs["final(x)"] == approx(np.outer(np.exp([-1, -2, -3]), [1, 2]))
    section = {"vary": {"k": [1, 3], "initial.x": [1, 2]}, "outputs": ["final(x)"], "samples": 64}
    found = nsfdcli.sensitivity(nsfdcli.load(DECAY, {"sensitivity": section}), jobs=1)
    samples = found.samples
    assert samples["final(x)"] == approx(samples["initial.x"] * np.exp(-samples["k"]))
    assert list(np.sign(found.table["prcc"])) == [-1, 1]


def test_fit_and_control_write_nothing(nsfd):
    times = np.linspace(0.1, 1, 10)
    nsfd.spec("t,y\n" + "".join(f"{t},{np.exp(-3 * t):.4f}\n" for t in times), "d.csv")
    section = {"data": "d.csv", "time": "t", "observe": {"y": "x"}, "estimate": {"k": [1, 5]}}
    found = nsfdcli.fit(nsfdcli.load(DECAY, {"fit": section}))
    assert found.estimates["k"] == approx(3, abs=1e-3) and found.table["t"] == approx(times)
    # With x' = -u, the least integral of x^2 + u^2 is tanh(1).
    model = {"signed": True, "equations": {"x": "-k"}}
    section = {"vary": {"k": [0, 2]}, "minimise": "integral(x^2 + k^2)"}
    found = nsfdcli.control(nsfdcli.load(DECAY | {"model": model, "control": section}))
    assert found.objective == approx(np.tanh(1), rel=1e-5)
    assert found.table["x"] == approx(np.cosh(1 - found.table["t"]) / np.cosh(1), abs=1e-3)
    assert [path.name for path in nsfd.folder.iterdir()] == ["d.csv"]


def test_report(tmp_path):
    bare = {"model": {"equations": {"x": "-x"}}, "audit": {"steps": [0.4]}}
    spec = nsfdcli.load(bare, {"sweep.vary.q": [1]})
    with pytest.raises(nsfdcli.ComputationError, match="sweep failed"):
        nsfdcli.report(spec, tmp_path)
    assert "<math" in (tmp_path / "report.html").read_text(encoding="utf-8")
    found = nsfdcli.report(nsfdcli.load(bare), tmp_path)
    assert found.sections["equations"] == "ok" and found.tex.exists()


def test_problems_are_hard_to_miss():
    with pytest.warns(RuntimeWarning, match="inaccurate-step"):
        assert "inaccurate-step" in nsfdcli.simulate(nsfdcli.load("large-step")).warnings
    with pytest.raises(nsfdcli.SpecError, match="Did you mean 'beta'"):
        nsfdcli.simulate(nsfdcli.load("seir", {"bta": 1}))
    with pytest.raises(nsfdcli.ComputationError, match="stopped at t"):
        nsfdcli.simulate(nsfdcli.load(DECAY, {"model.equations.x": "k * x^2"}))


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: nsfdcli.simulate(DECAY), "a Spec is needed"),
        (lambda: nsfdcli.audit("seir"), "a Spec is needed"),
        (lambda: nsfdcli.load(3), "cannot be loaded"),
        (lambda: nsfdcli.load(DECAY, ["k=1"]), "must be a mapping"),
        (lambda: nsfdcli.load(DECAY, {"k": 1j}), "type complex"),
        (lambda: nsfdcli.load(DECAY, {"k": lambda t: t}), "type function"),
        (lambda: nsfdcli.load(DECAY, {"k": np.nan}), "finite"),
        (lambda: nsfdcli.sweep(nsfdcli.load(DECAY), jobs="2"), "jobs is '2'"),
    ],
)
def test_a_wrong_argument_is_named(call, cause):
    with pytest.raises(nsfdcli.SpecError, match=cause):
        call()


def test_any_real_number_is_taken():
    path = nsfdcli.simulate(nsfdcli.load(DECAY, {"k": Fraction(1, 2)}))
    assert path["x"] == approx(np.exp(-path["t"] / 2))
