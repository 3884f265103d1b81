import signal
import subprocess
import threading
import time

import numpy as np
import pytest
from pytest import approx

from tests.support import NSFD, SIR

TIME = "time: {end: 30, step: 0.25}\n"
KINDS = {
    "ordinary": (SIR + TIME, "beta", 0.7),
    "start": (SIR.replace("S: 95", "S: 100 - I") + TIME, "initial.I", 9),
    "derived": (SIR.replace("beta: 0.5", "beta: 2*gamma") + TIME, "beta", 0.7),
    "intervention": (
        SIR.replace("beta *", "(t < on) * beta *").replace("0.2}", "0.2, on: 1}") + TIME,
        "on",
        7.1,
    ),
    "default q": (SIR + TIME + "scheme: ns-theta\n", "gamma", 0.1),
    "delay": ("model: sis-delay\nscheme: rk4\n" + TIME, "tau", 2.2),
    "piecewise": ("model: sir-piecewise\n" + TIME.replace("}", ", switches: 2}"), "gamma", 0.03),
    "volterra": ("model: sis-volterra\n" + TIME, "mu", 0.2),
    "space": (
        "model: sis\nspace: {x: [0, 4], step: 1, diffusion: {I: D}}\nparameters: {D: 1}\n"
        "initial: {S: 900, I: x}\n" + TIME,
        "D",
        0.3,
    ),
}
LONG = (
    SIR
    + """time: {end: 100, step: 0.002}
scheme: mprk22
sweep: {vary: {beta: {from: 0.1, to: 1, count: 16384}}, outputs: [peak(I)]}
"""
)


@pytest.mark.parametrize("kind", KINDS)
def test_a_member_equals_the_single_run(nsfd, kind):
    spec, name, value = KINDS[kind]
    outputs = "{last: final(I), top: peak(I), low: minimum(I), R0: R0}"
    spec += f"sweep: {{vary: {{{name}: [{1.5 * value}, {value}]}}, outputs: {outputs}}}"
    record = nsfd.json("run", spec, "--set", f"{name}={value}") if kind != "intervention" else None
    if record is None:
        spec = spec.replace(", R0: R0", "")
        record = nsfd.json("run", spec, "--set", f"{name}={value}")
    nsfd.json("sweep", spec)
    found = {column: float(cells[1]) for column, cells in nsfd.table("sweep.csv").items()}
    expected = [record["runs"][0][field]["I"] for field in ("final", "maximum", "minimum")]
    assert [found["last"], found["top"], found["low"]] == approx(expected, rel=1e-12)
    assert found.get("R0") == approx(record["R0"])


def test_outputs_against_closed_forms(nsfd):
    spec = "model: {equations: {A: -k*A, B: k*A - B}}\nparameters: {k: 2}\ninitial: {A: 1}\n"
    outputs = "[peak_time(B), 'at(A + B, 1.005)', final(A)/final(B) + k]"
    spec += (
        f"time: {{end: 3, step: 0.01}}\nscheme: rk4\nsweep: {{vary: {{k: 2}}, outputs: {outputs}}}"
    )
    nsfd.json("sweep", spec, plot=True)
    found = [float(cells[0]) for cells in nsfd.table("sweep.csv").values()]
    ratio = 1 / (2 * np.expm1(3))
    assert found == approx([2, 0.69, 2 * np.exp(-1.005) - np.exp(-2.01), ratio + 2, 0])


def test_a_failed_member_is_marked_and_the_rest_go_on(nsfd):
    spec = (
        "model: {equations: {x: x^2}}\ninitial: {x: 1}\ntime: {end: 1, step: 0.01}\nscheme: rk4\n"
    )
    record = nsfd.json(
        "sweep", spec + "sweep: {vary: {initial.x: [0.5, 3, 0.2]}, outputs: [final(x)]}", plot=True
    )
    assert (record["members"], record["failed"]) == (3, 1)
    assert nsfd.column("sweep.csv", "final(x)") == approx([1, np.nan, 0.25], nan_ok=True)


def test_results_do_not_depend_on_the_workers(nsfd):
    spec = f"{SIR}{TIME}sweep:\n  vary:\n    beta: {{from: 0.1, to: 1, count: 50}}\n"
    spec += "    gamma: {from: 0.01, to: 1, count: 9, log: true}"
    first = nsfd.json("sweep", spec, "--jobs", "1", plot=True)["files"]
    assert nsfd.json("sweep", spec, "--jobs", "5", plot=True)["files"] == first
    assert np.load("out/sweep.npz")["peak"].shape == (50, 9)


def test_a_step_that_is_too_long_draws_a_warning(nsfd):
    assert "inaccurate-step" in nsfd.warnings("sweep", SIR + TIME + "sweep: {vary: {beta: 1}}")


def test_an_interrupted_sweep_goes_on(nsfd):
    arguments = ["sweep", nsfd.spec(LONG), "--out", "out", "--no-plot", "--jobs", "1"]
    checkpoint, process = nsfd.folder / "out/.sweep.resume", subprocess.Popen([*NSFD, *arguments])
    while process.poll() is None and not (checkpoint.exists() and checkpoint.stat().st_size):
        time.sleep(0.01)
    process.send_signal(signal.SIGINT)
    assert process.wait(20) == 130 and not (nsfd.folder / "out/sweep.csv").exists()
    with checkpoint.open("ab") as file:
        file.write(b"half a record" * 3)
    assert "another spec" in nsfd(*arguments, "--resume", "--set", "gamma=1", code=2).stderr
    resumed = nsfd.json("sweep", LONG, "--resume")
    assert not resumed["notes"][0].startswith("0 ") and not checkpoint.exists()
    assert resumed["files"] == nsfd.json("sweep", LONG)["files"]


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_that_loses_a_worker(nsfd):
    import os

    from distributed import Client, LocalCluster

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    expected, killed = nsfd.json("sweep", LONG)["files"], []
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        victim, checkpoint = min(client.run(os.getpid).values()), nsfd.folder / "out/.sweep.resume"

        def kill():
            for _ in range(6000):
                if checkpoint.exists():
                    return killed.append(os.kill(victim, signal.SIGKILL))
                time.sleep(0.01)

        killer = threading.Thread(target=kill, daemon=True)
        killer.start()
        record = nsfd.json("sweep", LONG, "--scheduler", cluster.scheduler_address)
    assert killed and record["files"] == expected


@pytest.mark.parametrize(
    "section, said",
    [
        ("{vary: {bta: 1}}", "Did you mean 'beta'?"),
        ("{vary: {I: 1}}", "initial.I"),
        ("{vary: {beta: 1}, outputs: [at(I, 3)]}", "in quotes"),
        ("{vary: {initial.I: -1}}", "cannot be -1"),
        ("{vary: {beta: 1}, outputs: [I]}", "final, peak"),
        ("{vary: {beta: 1}, outputs: ['at(I, 99)']}", "from 0 to 30"),
        ("{vary: {beta: 1}, outputs: [peak(final(I))]}", "inside a reduction"),
        ("{vary: {beta: {from: 0, to: 1, count: 1e12}}}", "limit"),
    ],
)
def test_refusals(nsfd, section, said):
    assert said in nsfd.refusal("sweep", f"{SIR}{TIME}sweep: {section}")


def test_a_time_between_steps_changes_no_other_output(nsfd):
    spec = (
        SIR
        + "time: {end: 30, step: 5}\nsweep: {vary: {beta: 0.5}, outputs: [final(I), 'at(I, 3)']}"
    )
    found = nsfd.json("sweep", spec)["outputs"]["final(I)"]["median"]
    assert found == approx(nsfd.json("run", spec)["runs"][0]["final"]["I"], rel=1e-13)


def test_a_model_without_r0_has_the_other_default_outputs(nsfd):
    spec = SIR.replace("gamma * I", "gamma * I + where(I > 0, 0.1, 0)") + TIME
    spec += "sweep: {vary: {beta: [0.4, 0.5]}}"
    assert nsfd.json("sweep", spec)["status"] == "ok" and "R0" not in nsfd.table("sweep.csv")
    record = nsfd.json("sweep", spec, "--set", "sweep.outputs=[R0]", code=1)
    assert "R0 is undefined, because" in record["warnings"][0]["message"]
