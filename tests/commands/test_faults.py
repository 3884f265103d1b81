import json
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from pytest import approx

from tests.support import NSFD, ROOT, SIR, process

SHORT = SIR + "time: {end: 10, step: 0.01}\n"
COMPILED = SIR + "time: {end: 10, step: 1e-5, save_every: 5}\n"
RUN = ["run", "spec.yaml", "--out", "out", "--no-plot", "--json"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def final(done):
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)["runs"][0]["final"]


@pytest.mark.parametrize(
    "sent, code", [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_an_interrupted_run_leaves_earlier_results_whole(nsfd, sent, code):
    nsfd.json("run", COMPILED)
    before = contents(nsfd.folder / "out")
    endless = [*NSFD, *RUN, "--set", "time.end=9e4"]
    with subprocess.Popen(endless, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL) as running:
        time.sleep(3)
        running.send_signal(sent)
        assert running.wait(20) == code and b"Traceback" not in running.stderr.read()
    assert contents(nsfd.folder / "out") == before


def test_a_full_disk_leaves_earlier_results_whole(nsfd):
    nsfd.json("run", SHORT)
    before = contents(nsfd.folder / "out")
    done = process(
        *RUN,
        "--set",
        "beta=1",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
    )
    assert done.returncode == 1 and "could not be written" in done.stderr
    assert contents(nsfd.folder / "out") == before


def test_a_rerun_removes_its_own_stale_files_and_no_others(nsfd):
    nsfd.json("run", SHORT + "scheme: [nsfd, rk4]", plot=True)
    nsfd.json("analyze", SHORT)
    nsfd.spec("mine", "out/notes.txt")
    nsfd.spec("edited", "out/rk4/trajectory.csv")
    nsfd.json("run", SHORT)
    left = {str(path.relative_to("out")) for path in Path("out").rglob("*")}
    ours = {"run.json", "trajectory.csv", "trajectory.npz", "analyze.json", "equilibria.csv"}
    assert left == ours | {"notes.txt", "rk4", "rk4/trajectory.csv"}


def test_a_forged_record_removes_nothing_outside(nsfd):
    record = nsfd.json("run", SHORT)
    Path("kept.csv").write_bytes(Path("out/trajectory.csv").read_bytes())
    nsfd.spec(
        json.dumps({"files": {"../kept.csv": record["files"]["trajectory.csv"]}}), "out/run.json"
    )
    nsfd.json("run", SHORT)
    assert Path("kept.csv").exists()


def test_twenty_processes_on_an_empty_cache_and_then_a_damaged_one(nsfd):
    nsfd.spec(
        "model: {equations: {x: -x}}\ninitial: {x: 1}\ntime: {end: 1, step: 1e-7, save_every: 1}"
    )
    cache = nsfd.folder / "cache"
    environment = os.environ | {"NSFD_CACHE_DIR": str(cache)}
    started = [
        subprocess.Popen([*NSFD, *RUN], env=environment, stdout=subprocess.DEVNULL)
        for _ in range(20)
    ]
    assert [each.wait() for each in started] == [0] * 20
    [code] = cache.iterdir()
    code.write_bytes(code.read_bytes()[:200] + bytes(900) + code.read_bytes()[1100:])
    assert final(process(*RUN, env=environment)) == approx({"x": 0.36787944})
    unusable = environment | {"NSFD_CACHE_DIR": str(nsfd.folder / "spec.yaml/cache")}
    assert final(process(*RUN, env=unusable)) == approx({"x": 0.36787944})


def test_no_display_no_terminal_and_a_closed_pipe(nsfd):
    reader, writer = os.pipe()
    os.close(reader)
    environment = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    command = [*NSFD, "run", nsfd.spec(SHORT), "lockdown"]
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, stdout=writer, stderr=subprocess.PIPE, env=environment
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"") and Path(
        "outputs/lockdown/trajectory.png"
    ).exists()


def test_a_terminal_gets_a_progress_bar(nsfd):
    ours, theirs = os.openpty()
    nsfd.spec(COMPILED)
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        [*NSFD, *RUN, "--set", "time.end=1000"],
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        env=environment,
    ):
        os.close(theirs)
        shown = b""
        with pytest.raises(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
            raise OSError
    os.close(ours)
    assert b"%" in shown


def test_shell_completion(nsfd):
    asked = {
        "_NSFD_COMPLETE": "complete_bash",
        "COMP_WORDS": "nsfd run lockdown-",
        "COMP_CWORD": "2",
    }
    assert process(env=os.environ | asked).stdout.split() == ["lockdown-map", "lockdown-thresholds"]


def test_the_example_batch_script(nsfd):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [ROOT / "examples/batch.sh"],
        capture_output=True,
        text=True,
        env=os.environ | {"PATH": path},
    )
    rows = [line.split(",") for line in done.stdout.splitlines()[1:]]
    assert [float(row[1]) for row in rows] == approx(
        [b * 0.25 / 0.26 / 0.16 for b in (0.2, 0.4, 0.6)]
    )
    assert done.returncode == 0
