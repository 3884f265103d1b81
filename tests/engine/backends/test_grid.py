import numpy as np
import pytest
from pytest import approx

from nsfdcli.engine import kernel
from nsfdcli.engine.backends import grid
from nsfdcli.schemes.registry import schemes
from tests.support import SIR, model_of, scipy_solution, simulate

SPATIAL = [s for s in schemes() if "space" in s.kinds]
GENERAL = [s for s in SPATIAL if not s.model]
SIS = "model: sis\nparameters: {K: 100}\n"
BOUNDARIES = {
    "no-flux": ("no-flux", "2 + cos(x)*cos(2*Y)*FADE"),
    "periodic": ("periodic", "2 + sin(2*x + 1)*cos(2*Y + 2)*FADE"),
    "fixed": ("{fixed: {u: 2}}", "2 + sin(x)*cos(2*Y - pi/2*PLANAR)*FADE"),
}


def heat(boundary, planar, step):
    """The heat equation with one mode, and that mode's exact solution."""
    kind, mode = BOUNDARIES[boundary]
    rate = 0.3 * ((4 if boundary == "periodic" else 1) + 4 * planar)
    mode = mode.replace("Y", "y" if planar else "0").replace("PLANAR", str(int(planar)))
    mode = mode.replace("FADE", f"exp(-{rate}*t)")
    axes = "x: [0, pi]" + ", y: [0, 2*pi]" * planar
    space = f"space: {{{axes}, step: {step}, diffusion: {{u: 0.3}}, boundary: {kind}}}"
    return (
        f"model: {{equations: {{u: 0}}}}\n{space}\ninitial: {{u: {mode}}}\nexact: {{u: {mode}}}\n"
    )


@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("scheme", ["mprk22", "heun"])
def test_order_two_in_space_for_every_boundary(nsfd, scheme, boundary, planar):
    spec = heat(boundary, planar, "pi/8") + f"time: {{end: 0.2, step: 0.05}}\nscheme: {scheme}\n"
    rows = nsfd.json("convergence-table", spec + "convergence: {space_steps: [pi/8, pi/16]}")[
        "rows"
    ]
    assert rows[1]["order"] == approx(2, abs=0.2)


@pytest.mark.parametrize("scheme", GENERAL, ids=lambda s: s.name)
def test_order_in_time_against_the_method_of_lines(scheme):
    def rates(t, y):
        S, I = fields = y.reshape(2, -1)
        padded = np.pad(fields, [(0, 0), (1, 1)], "reflect")
        spread = np.diff(padded, 2) * [[0.2], [0.5]]
        new = (1 + np.sin(np.arange(7) + t)) * S * I / (S + I)
        return np.ravel(spread + np.array([20 - new - 0.2 * S + 0.2 * I, new - 0.4 * I]))

    space = "space: {x: [0, 6], step: 1, diffusion: {S: 0.2, I: 0.5}}\ninitial: {S: 80, I: 5 + x^2}"
    model = model_of(SIS + space + "\ndefine: {contact: 1 + sin(x + t)}")
    true = scipy_solution(rates, model.start(model.parameters).T.ravel(), 0.4)(0.4)
    runs = (simulate(model, scheme.name, 0.4, h).rows[-1].T.ravel() for h in (0.02, 0.01))
    coarse, fine = (np.abs(run - true).max() for run in runs)
    assert np.log2(coarse / fine) == approx(scheme.order, abs=0.2)


@pytest.mark.parametrize("scheme, error", [("logistic", [1.98, 0.51, 0.128]), ("quadratic", None)])
def test_the_exact_wave(nsfd, scheme, error):
    rows = nsfd.json("convergence-table", "space-wave", "--scheme", f"nsfd-{scheme}")["rows"]
    assert rows[2]["order"] == approx(2, abs=0.1)
    assert error is None or [row["error"] for row in rows] == approx(error, rel=0.01)


def test_refinement_without_an_exact_solution(nsfd):
    spec = SIS + "space: {x: [0, 5], step: 0.25, diffusion: {I: 1}}\n"
    spec += "initial: {S: 80, I: 9 + 9*cos(pi*x/5)}\ntime: {end: 1, step: 0.02}\nscheme: mprk22\n"
    for section in ("{steps: [0.04, 0.02]}", "{space_steps: [0.5, 0.3125, 0.25]}"):
        rows = nsfd.json("convergence-table", f"{spec}convergence: {section}")["rows"]
        assert rows[-1]["order"] == approx(2, abs=0.15)


def test_front_speed(nsfd):
    [run] = nsfd.json("run", "space-front", plot=True)["runs"]
    assert run["predicted_front_speed"] == approx(2 * 0.9**0.5)
    assert run["front_speed"] == approx(2 * 0.9**0.5, rel=0.03)
    with np.load("out/trajectory.npz") as saved:
        assert saved["I"].shape == (101, 2501) and 0 <= saved["I"][50, -1] < 1e-40


@pytest.mark.parametrize("scheme", ["nsfd", "rk4"])
@pytest.mark.parametrize("diffusion, start", [("{S: 2, I: 1}", "5"), ("{S: 0}", "5 + x")])
def test_uniform_data_or_no_diffusion_give_the_ordinary_model(scheme, diffusion, start):
    space = f"space: {{x: [0, 4], y: [0, 6], step: 2, diffusion: {diffusion}}}"
    spatial = simulate(model_of(SIR.replace("I: 5", f"I: {start}") + space), scheme, 3, 0.25)
    assert spatial.rows[:, 0, 1] == approx(simulate(model_of(SIR), scheme, 3, 0.25).rows, rel=1e-13)


@pytest.mark.parametrize("boundary", ["no-flux", "periodic"])
@pytest.mark.parametrize("scheme", ["nsfd", "mprk22", "euler"])
def test_signs_and_the_total_at_any_step(scheme, boundary):
    space = "space: {x: [0, 3], y: [0, 2], step: 0.5, diffusion: {S: 0.1, I: 2}}"
    model, random = model_of(SIR + space, f"space.boundary={boundary}"), np.random.default_rng(1)
    start = 100 * random.random((7, 5, 3)) * (random.random((7, 5, 3)) < 0.3)
    runs = [simulate(model, scheme, 2 * step, step, start) for step in (1e-3, 1, 1e6)]
    assert all(run.minima.min() >= 0 for run in runs) == (scheme != "euler")
    for run in runs[: 1 if scheme == "euler" else 3]:
        totals = model.space.mean(run.rows).sum(axis=1)
        assert totals == approx(totals[0], rel=1e-13)


def test_threads_change_nothing(monkeypatch):
    space = "space: {x: [0, 20], y: [0, 37], step: 1, diffusion: {S: 1, I: 2}}"
    model = model_of(SIR.replace("I: 5", "I: x*y/100") + space)
    monkeypatch.setattr(kernel, "SMALL_JOB", -np.inf)
    alone = simulate(model, "mprk22", 2, 0.5)
    monkeypatch.setattr(grid, "_CELLS_PER_THREAD", 1)
    monkeypatch.setattr(grid, "cores", lambda: 3)
    shared = simulate(model, "mprk22", 2, 0.5)
    assert np.array_equal(shared.rows, alone.rows) and np.array_equal(shared.maxima, alone.maxima)
    assert alone.maxima == approx(alone.rows.max(axis=(0, 1, 2)))


SPIKE = SIS + "space: {x: [0, 4], step: 0.5, diffusion: {S: 1, I: 1}}\ntime: {end: 2}\n"
SPIKE += "initial:\n  S: K - I\n  I: where(x == 2, 100, 0)\n"


@pytest.mark.parametrize(
    "scheme, kept",
    [
        ("nsfd-logistic", True),
        ("{name: nsfd-logistic, ratio: 1/2}", True),
        ("nsfd-quadratic", True),
        ("{name: nsfd-quadratic, ratio: 1/2}", False),
    ],
)
def test_the_published_schemes_on_a_spike(nsfd, scheme, kept):
    record = nsfd.json(
        "run", SPIKE.replace("K - I", "K - I" if kept else "0") + f"scheme: {scheme}"
    )
    [run], codes = record["runs"], {warning["code"] for warning in record["warnings"]}
    assert (min(run["minimum"].values()) >= 0) == kept == ("step-condition" not in codes)
    assert max(run["maximum"].values()) <= 100 * (1 + 1e-14) or not kept


def test_a_time_step_that_breaks_the_relation(nsfd):
    assert "step-condition" in nsfd.warnings(
        "run", SPIKE + "scheme: nsfd-logistic", "--step", "0.01"
    )


def test_diffusion_makes_a_stable_state_unstable(nsfd):
    rest = nsfd.json("analyze", "space-turing")["equilibria"][-1]
    S, I = rest["state"].values()
    slopes = np.array([[-(I**2) - 0.1, -2 * S * I], [I**2, 1]])
    growth = [
        np.linalg.eigvals(slopes - (m * np.pi / 60) ** 2 * np.diag([10, 0.5])).real.max()
        for m in range(99)
    ]
    assert (rest["stable"], rest["stable_without_diffusion"]) == (False, True)
    assert rest["eigenvalues"][0][0] == approx(max(growth))
    assert "Diffusion makes equilibrium 3 unstable" in nsfd("analyze", "space-turing").stdout


def test_a_small_patch_with_fixed_ends_holds_no_infection(nsfd):
    space = (
        "space: {x: [0, 3], step: 0.1, diffusion: {S: 1, I: 1}, boundary: {fixed: {S: K, I: 0}}}"
    )
    [rest] = nsfd.json("analyze", SIS + space)["equilibria"]
    assert rest["stable"] and rest["eigenvalues"][0][0] == approx(0.9 - (np.pi / 3) ** 2)


def test_audit_finds_the_limit_of_explicit_diffusion(nsfd):
    rows = nsfd.json("audit", "space-euler-fails", "--set", "audit.steps=[0.1, 0.128, 50]")["rows"]
    assert [row["consistent"] for row in rows] == [True] * 4 + [False] * 2
    assert rows[4]["radii"][1] == approx(0.128 * 16.9 - 1)


def test_files_and_animation(nsfd):
    spec = (
        SIR + "space: {x: [0, 2], y: [0, 3], step: 1, diffusion: {I: 1}}\nplot: {animate: true}\n"
    )
    record = nsfd.json("run", spec + "time: {end: 2, step: 1}\nrecord: {z: x + 10*y}", plot=True)
    assert list(nsfd.table("trajectory.csv")) == ["t", "x", "y", "S", "I", "R", "z"]
    assert nsfd.column("trajectory.csv", "z")[:5].tolist() == [0, 10, 20, 30, 1]
    assert "trajectory.gif" in record["files"] and np.load("out/trajectory.npz")["S"].shape == (
        3,
        3,
        4,
    )


@pytest.mark.parametrize("scheme", SPATIAL, ids=lambda s: s.name)
def test_derive(nsfd, scheme):
    [printed] = nsfd.json("derive", "space-wave", "--scheme", scheme.name)["schemes"]
    assert "_xsum" in str(printed) or "d2(v)" in str(printed)


@pytest.mark.parametrize(
    "spec, said",
    [
        (SIS + "space: {x: [0, 1e4], y: [0, 1e4], step: 0.01, diffusion: {}}", "GB of memory"),
        (SIS + "space: {x: [0, 1], step: 0.1, diffusion: {I: -1}}", "space.diffusion.I"),
        ("model: sis-delay\nspace: {x: [0, 1], step: 0.1, diffusion: {}}", "delays"),
        ("model: sis-volterra\nspace: {x: [0, 1], step: 0.1, diffusion: {}}", "integrals"),
        (SIS + "space: {x: [0, 1], step: 0.1, diffusion: {}}\nscheme: mprk43", "These do: nsfd"),
        (SIS + "space: {x: [0, 1], step: 0.1, diffusion: {}}\ninitial: {I: x - 0.5}", "initial.I"),
    ],
)
def test_refusals(nsfd, spec, said):
    assert said in nsfd.refusal("run", spec + "\ntime: {end: 1, step: 1}")


@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize("scheme", ["mprk22", "heun"])
def test_order_two_where_diffusion_depends_on_position(nsfd, scheme, planar):
    """With D = 1 + x^2 on [0, 1], the source makes u = 2 + cos(pi x) exp(-t) exact."""
    source = "exp(-t) * (cos(pi*x) * (pi^2 * (1 + x^2) - 1) + 2*pi*x*sin(pi*x))"
    spec = f"""
model: {{equations: {{u: {source}}}}}
space: {{x: [0, 1], {"y: [0, 0.5]," * planar} step: 0.1, diffusion: {{u: 1 + x^2}}}}
initial: {{u: 2 + cos(pi*x)}}
exact: {{u: 2 + cos(pi*x) * exp(-t)}}
time: {{end: 0.05, step: 2e-4}}
convergence: {{space_steps: [0.1, 0.05]}}
"""
    rows = nsfd.json("convergence-table", spec, "--scheme", scheme)["rows"]
    assert rows[1]["order"] == approx(2, abs=0.2)


@pytest.mark.parametrize("scheme", ["nsfd", "mprk22"])
@pytest.mark.parametrize("boundary", ["no-flux", "periodic"])
def test_uneven_diffusion_keeps_signs_and_the_total_at_any_step(nsfd, scheme, boundary):
    spec = f"""
model: {{equations: {{u: 0}}}}
space:
  x: [0, 4]
  y: [0, 2]
  step: 0.125
  diffusion: {{u: "where(1 < x < 2, 1e-3, 50) * (1 + y)"}}
  boundary: {boundary}
initial: {{u: "(0.4 < x < 0.6) * (y > 1.4) * (y < 1.6)"}}
time: {{end: 300, step: 100}}
"""
    [run] = nsfd.json("run", spec, "--scheme", scheme)["runs"]
    assert run["minimum"]["u"] >= 0 and run["final"]["u"] == approx(0.125**2 / 8, rel=1e-12)


def test_the_flux_through_two_layers_is_that_of_resistances_in_series():
    spec = """
model: {equations: {u: 0}}
space:
  {x: [0, 2], step: 0.1, diffusion: {u: "where(x < 1, 1, 0.25)"}, boundary: {fixed: {u: 2 - x}}}
initial: {u: 1}
"""
    middle = simulate(model_of(spec), "nsfd", 1000, 10).rows[-1][10, 0]
    assert middle == approx(2 * 4 / (1 + 4))
