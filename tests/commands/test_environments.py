"""Settings that other programs leave behind, and machines that fail."""

import json
import os
import subprocess
import threading

import pytest
from pytest import approx

from tests.support import NSFD, ROOT, SIR, process

SWEEP = SIR + "time: {end: 30, step: 0.1}\nsweep: {vary: {beta: [0.3, 0.4, 0.5]}}\n"
CLUSTER = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}


def environment(**settings):
    return {**os.environ, "PYTHONPATH": str(ROOT), **{k: str(v) for k, v in settings.items()}}


def test_a_notebook_s_backend(nsfd):
    env = environment(MPLBACKEND="module://no.such.backend")
    done = process("run", nsfd.spec(SWEEP), "--scheme", "rk4", "--out", "out", "--quiet", env=env)
    assert (done.returncode, done.stderr) == (0, "")
    assert (nsfd.folder / "out/trajectory.png").exists()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", [("analyze", "--json"), ("analyze",), ("schema",)])
def test_output_to_a_full_disk(nsfd, arguments):
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*NSFD, *arguments], stdout=full, stderr=subprocess.PIPE, text=True, env=environment()
        )
    assert done.returncode == 1 and "No space" in done.stderr and "Traceback" not in done.stderr


def test_a_figure_that_fails_loses_no_numbers(nsfd, monkeypatch):
    def savefig(figure, file, **_):
        file.write(b"half")
        raise RuntimeError("no such font")

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", savefig)
    record = nsfd.json("run", SWEEP, "--scheme", "rk4", plot=True)
    [warning] = record["warnings"]
    assert warning["code"] == "no-figure" and "no such font" in warning["message"]
    assert sorted(os.listdir("out")) == ["run.json", "trajectory.csv", "trajectory.npz"]


def test_a_tls_address_without_certificates(nsfd):
    pytest.importorskip("distributed")
    said = nsfd.refusal("sweep", SWEEP, "--scheduler", "tls://127.0.0.1:1")
    assert "distributed.comm.tls" in said


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_without_workers_is_waited_for(nsfd, monkeypatch):
    from distributed import LocalCluster

    from nsfdcli.output.console import Terminal

    monkeypatch.setattr("nsfdcli.studies.ensembles.cluster._PATIENCE", 0.1)
    labelled = Terminal.labelled
    with LocalCluster(n_workers=0, **CLUSTER) as cluster:

        def add_a_worker(*arguments):
            labelled(*arguments)
            threading.Thread(target=cluster.scale, args=[1]).start()

        monkeypatch.setattr(Terminal, "labelled", add_a_worker)
        flags = "--json", "--no-plot", "--scheduler", cluster.scheduler_address
        done = nsfd("sweep", nsfd.spec(SWEEP), *flags)
    assert "no workers" in done.stderr
    assert json.loads(done.stdout)["files"] == nsfd.json("sweep", SWEEP)["files"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("who", ["scheduler", "worker"])
def test_a_cluster_without_the_package(nsfd, monkeypatch, who):
    from distributed import Client, LocalCluster

    monkeypatch.setattr("nsfdcli.studies.ensembles.cluster._VERSION", "not_installed:__version__")
    if who == "worker":
        monkeypatch.setattr(Client, "run_on_scheduler", lambda *_: None)
    with LocalCluster(n_workers=1, **CLUSTER) as cluster:
        record = nsfd.json("sweep", SWEEP, "--scheduler", cluster.scheduler_address, code=1)
    assert f"the {who}" in record["error"] and "cannot import nsfdcli" in record["error"]


def test_null_is_the_default_and_merges_fill_in(nsfd):
    spec = SIR + "time: {end: 9, step: null, save_every: ~}\nplot: null\n"
    assert nsfd.json("run", spec)["runs"][0]["scheme"] == "positive-rk5"
    assert nsfd.json("run", SWEEP, "--set", "time.step=null")["runs"][0]["scheme"] == "positive-rk5"
    merged = SIR.replace("parameters: {", "parameters: {<<: [&a {beta: 9}, {c: 1, gamma: 9}], ")
    record = nsfd.json("analyze", merged.replace(", gamma: 0.2", ""))
    assert record["spec"]["parameters"] == {"beta": 0.5, "c": 1, "gamma": 9}
    assert "takes a mapping" in nsfd.refusal("run", SIR + "time: {<<: 3}")


def test_a_parameter_may_still_be_called_null(nsfd):
    spec = SIR.replace("beta: 0.5", "beta: null, null: 0.5")
    assert nsfd.json("analyze", spec)["R0"] == approx(2.5)


@pytest.mark.parametrize("path", [r"C:\Users\me\a.csv", r"C:\temp\new.csv", r"D:\data\a.csv"])
def test_a_windows_path_between_double_quotes(nsfd, path):
    section = f'fit: {{data: "{path}", time: t, observe: {{a: I}}, estimate: {{beta: [0, 1]}}}}'
    assert "single quotes" in nsfd.refusal("fit", SIR + section)
