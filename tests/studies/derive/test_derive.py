import re
import shutil
import subprocess

import pytest
from pytest import approx

from nsfdcli.formulas.evaluate import value_of
from nsfdcli.formulas.expr import number
from nsfdcli.formulas.scope import Scope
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
    last = scheme.name.removeprefix("positive-") if known.get("accept") else "n1"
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


def printed(nsfd, model, parameters, *flags):
    spec = f"model: {model}\nparameters: {parameters}\ninitial: {{I: 0.1}}"
    return nsfd.json("derive", spec, *flags)["schemes"][0]


def test_our_names_give_way_to_the_users(nsfd):
    model, values = "{equations: {I: phi - n*I - I/(1 + h*I) + q}}", "{phi: 1, n: 2, h: 3, q: 4}"
    assert printed(nsfd, model, values)["equations"] == [
        "psi = (exp(n*dt) - 1)/n",
        "I[k+1] = (I[k] + psi*(phi + q))/(1 + psi*(n + 1/(1 + h*I[k])))",
    ]
    options, denominator, *_ = printed(nsfd, model, values, "--scheme", "ns-theta")["equations"][1:]
    assert options.startswith("q_s = ") and denominator == "psi = dt/(1 + (q_s*dt)^3)"


def test_factors_and_named_rates_stay_and_guards_become_words(nsfd):
    model = "{define: {out: g + m}, equations: {E: b*(1 - E - I)*I - (k + m)*E, I: k*E - out*I}}"
    found = printed(nsfd, model, "{b: 2, g: 1, m: 0.1, k: 1}")
    assert found["equations"] == [
        "out = g + m",
        "phi = (exp(m*h) - 1)/m",
        "E[n+1] = (E[n] + phi*b*(1 - E[n] - I[n])*I[n])/(1 + phi*(k + m))",
        "I[n+1] = (I[n] + phi*k*E[n+1])/(1 + phi*out)",
    ]
    assert "'-> E' is taken to be positive" in found["remarks"][-1]


def test_a_flow_that_does_turn_keeps_its_guard(nsfd):
    found = printed(nsfd, "{compartments: [I, J], flows: [I -> J: cos(w*t)*I]}", "{w: 1}")
    assert "max(" in found["equations"][0]


def test_delays_are_indices(nsfd):
    model = "{define: {new: b*I/(1 + I)}, equations: {I: new - new(t - tau)}}"
    assert printed(nsfd, model, "{b: 1, tau: 2}")["equations"] == [
        "m = tau/h",
        "new[n] = b*I[n]/(1 + I[n])",
        "I[n+1] = (I[n] + h*new[n])/(1 + h*new[n-m]/I[n])",
    ]


def test_pi_and_joined_conditions_are_printed_as_typed(nsfd):
    model = "{equations: {I: '-(1 + cos(2*pi*t))*(t > a and t < 5 or t > 9)*I'}}"
    equation = " ".join(printed(nsfd, model, "{a: 1}")["equations"])
    assert "cos(2*pi*t[n])" in equation and "!=" not in equation
