"""Ways to run the product, and models that many tests share."""

import csv
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from typer.testing import CliRunner

from nsfdcli.commands.app import app
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock
from nsfdcli.models.build import build
from nsfdcli.schemes.method import choose
from nsfdcli.spec.document import read
from nsfdcli.spec.load import resolve
from nsfdcli.spec.overrides import Overrides
from nsfdcli.spec.schema import SchemeSpec

ROOT = Path(__file__).parent.parent
NSFD = [sys.executable, "-c", "from nsfdcli.commands.app import main; main()"]

SIR = """\
model:
  compartments: [S, I, R]
  infected: [I]
  define: {N: S + I + R}
  flows:
    - S -> I: beta * S * I / N
    - I -> R: gamma * I
parameters: {beta: 0.5, gamma: 0.2}
initial: {S: 95, I: 5}
"""


def experiment(text, *settings):
    return resolve(read(text, "spec.yaml"), Path("spec.yaml"), Overrides(settings))


def model_of(text, *settings):
    loaded = experiment(text, *settings)
    with loaded.located():
        return build(loaded)


def simulate(model, scheme, end, step=None, start=None, saves=1, tolerance=None, **options):
    method = choose(model, SchemeSpec(name=scheme, **options))
    readout = Readout([*model.states, *model.totals], model.states, model.states)
    clock = Clock(0, end, step, tolerance)
    return Simulator(model, method, readout).one(model.parameters, clock, saves, start)


def scipy_solution(rates, start, end, **options):
    options = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-13, "dense_output": True} | options
    return solve_ivp(rates, (0, end), np.array(start, float), **options).sol


def random_network(seed, closed=False):
    """Up to seven compartments, some empty, with rates over four decades and deaths at 0.05."""
    random = np.random.default_rng(seed)
    names = [f"X{at}" for at in range(random.integers(2, 8))]
    shapes = ["{s}", "{s} * {o} / N", "{s} * {o} / 100", "{s} / (1 + {o})", "{s}^2 / (5 + {s})"]
    pairs = [(a, b) for at, a in enumerate(names[1:], 1) for b in [random.choice(names[:at])]]
    pairs += [random.choice(names, 2, replace=False) for _ in range(2 * len(names))]
    flows = [
        f"{s} -> {t}: {10 ** random.uniform(-2, 2)} * "
        + random.choice(shapes).format(s=s, o=random.choice(names))
        for s, t in pairs
    ]
    if not closed:
        flows += ["-> X0: 7", *(f"{name} ->: 0.05 * {name}" for name in names)]
    start = random.uniform(1, 100, len(names)) * (random.random(len(names)) < 0.6)
    start[0] += 1
    return (
        f"model:\n  compartments: [{', '.join(names)}]\n  define:\n    N: {' + '.join(names)}\n"
        + "  flows:\n"
        + "".join(f"    - {flow}\n" for flow in flows)
        + f"initial: {json.dumps(dict(zip(names, start.tolist(), strict=True)))}\n"
    )


def random_seirs(seed, threshold=None):
    """A spec, and its R0 by hand."""
    random = np.random.default_rng(seed)
    mu, (k, r, w) = 10 ** random.uniform(-2, -1), 10 ** random.uniform(-1.3, 0, 3)
    d, R0 = random.uniform(0, 0.03), threshold or random.uniform(1.3, 6)
    beta = R0 * (k + mu) * (r + mu + d) / k
    spec = f"""
model:
  infected: [E, I]
  equations:
    S: 100*mu - beta*S*I/(S + E + I + R) - mu*S + w*R
    E: beta*S*I/(S + E + I + R) - (k + mu)*E
    I: k*E - (r + mu + d)*I
    R: r*I - (mu + w)*R
parameters: {{beta: {beta}, mu: {mu}, k: {k}, r: {r}, w: {w}, d: {d}}}
initial: {{S: 90, I: 10}}
"""
    return spec, R0


def process(*arguments, **options):
    return subprocess.run([*NSFD, *arguments], capture_output=True, text=True, **options)


def compile_latex(folder):
    """Compiles a report once, and checks that nothing sticks out of the page."""
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert max(map(float, re.findall(r"Overfull .*?\(([\d.]+)pt", done.stdout)), default=0) < 2


class Terminal:
    """Runs commands in this process, in an empty folder."""

    def __init__(self, folder):
        self.folder = folder

    def __call__(self, *arguments, code=0):
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    def spec(self, text, name="spec.yaml"):
        (self.folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return name

    def json(self, command, spec, *flags, code=0, plot=False):
        """`spec` is the text of one, or the name of a bundled config."""
        source = self.spec(spec) if isinstance(spec, bytes) or ":" in spec else spec
        flags = (*flags, "--out", "out", "--json", *([] if plot else ["--no-plot"]))
        return json.loads(self(command, source, *flags, code=code).stdout)

    def warnings(self, command, spec, *flags):
        return {warning["code"] for warning in self.json(command, spec, *flags)["warnings"]}

    def refusal(self, command, spec, *flags):
        return self(command, self.spec(spec), *flags, code=2).stderr

    def table(self, name):
        with (self.folder / "out" / name).open(encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file))
        return {column: [row[column] for row in rows] for column in rows[0]}

    def column(self, name, column):
        return np.array([float(cell or "nan") for cell in self.table(name)[column]])
