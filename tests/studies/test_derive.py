import re
import shutil
import subprocess

import pytest
from pytest import approx

from nsfdcli.models.evaluate import value_of
from nsfdcli.models.expr import number
from nsfdcli.models.scope import Scope
from nsfdcli.schemes.registry import schemes
from tests.support import model_of, simulate

ORDINARY = [s for s in schemes() if s.step and "ordinary" in s.kinds]


@pytest.mark.parametrize("scheme", ORDINARY, ids=lambda s: f"{s.name}-{s.model}")
def test_the_printed_equations_give_the_step_that_runs(nsfd, scheme):
    """Read back as formulas, and iterated until the implicit ones settle."""
    spec = f"model: {scheme.model or 'sis'}\ninitial: {{S: 700, I: 100}}\nscheme: {scheme.name}"
    model, [printed] = model_of(spec), nsfd.json("derive", spec)["schemes"]
    plain = [
        re.sub(r"\[(\w+)\+?(1?)\]", r"_\1\2", e.replace("'", "d")) for e in printed["equations"]
    ]
    lines = [line.split(" = ") for line in plain]
    known = {name: 1.0 for name, _ in lines} | {p.value: v for p, v in model.parameters.items()}
    known |= {"h": 0.2, "S_n": 700, "I_n": 100, "R_n": 0}
    for name, formula in lines * 30:
        scope = Scope({key: number(value) for key, value in known.items()})
        known[name] = value_of(scope.compile((), formula), {})
    last = "rk4" if known.get("accept") else "n1"
    expected = simulate(model, scheme.name, 0.2, 0.2).final
    assert [known[f"{name}_{last}"] for name in model.compartments] == approx(expected, rel=1e-12)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(nsfd):
    spec = """
name: 100% $odd_name
model:
  equations:
    S_: Λ - β_1*S_*I_a_b^2/(1 + sqrt(é)) - where(3 < t <= 4, 1e-9, 0)*S_
    I_a_b: β_1*S_*I_a_b^2/(1 + sqrt(é)) - mu2*I_a_b
parameters: {Λ: 1, β_1: 2, é: 3, mu2: 1}
initial: {S_: 1}
time: {end: 1, step: 0.1}
scheme: [nsfd, positive-rk4, theta]
"""
    nsfd.json("convergence-table", spec)
    document = nsfd("derive", "spec.yaml", "--latex").stdout
    nsfd.spec(
        document.replace(r"\end{document}", r"\input{out/convergence.tex}\end{document}"), "a.tex"
    )
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a.tex"], capture_output=True)
    assert done.returncode == 0, done.stdout.decode("latin-1")
