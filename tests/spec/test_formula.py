import math

import pytest
from pytest import approx

from nsfdcli.formulas.evaluate import value_of
from nsfdcli.formulas.expr import T, number
from nsfdcli.formulas.scope import Scope
from nsfdcli.spec.formula import FormulaError, parse


@pytest.mark.parametrize(
    "text, value",
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8/4/2 - 1 - 1", -1),
        ("010 + 1e-3 + 1/14", 10.001 + 1 / 14),
        ("1 < t <= 3", 1),
        ("1 < t < 3", 0),
        ("not t > 4 and (t == 3 or 0)", 1),
        ("where(t != 3, 1, max(1, 5, min(t, 2)))", 5),
        ("floor(t/2) + abs(-t) + log10(100) + cos(pi)", 5),
        ("tanh(t) - sinh(t)/cosh(t) + log(exp(t)) + sqrt(4)", 5),
        ("E + I + lambda + on + NO", 15),
        ("λ·t² − 2×π", 27 - 2 * math.pi),
    ],
)
def test_values(text, value):
    names = {name: number(at) for at, name in enumerate(["E", "I", "lambda", "on", "NO"], 1)}
    assert value_of(Scope(names).compile((), text), {T: 3}) == approx(value)


@pytest.mark.parametrize(
    "text, said",
    [
        ("beta I", "beta * I"),
        ("2(1 + x)", "2 * ("),
        ("0,5 * x", "0.5"),
        ("(a + b", "never closed"),
        ("a +", "ends too soon"),
        ("a = b", "=="),
        ("a.real", "out of place"),
        ("__import__('os')", "no Python"),
        ("(" * 500 + "1" + ")" * 500, "nested deeper"),
        ("1+" * 20_000 + "1", "longer than"),
    ],
    ids=lambda text: text[:12],
)
def test_slips_are_named(text, said):
    with pytest.raises(FormulaError) as caught:
        parse(text)
    assert said in caught.value.cause + caught.value.remedy
