import pytest
from pytest import approx

from nsfdcli.formulas.calculus import derivatives
from nsfdcli.formulas.evaluate import value_of
from nsfdcli.formulas.expr import T
from nsfdcli.formulas.operations import ELEMENTARY, INVERSES
from nsfdcli.formulas.scope import Scope


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}(t^2 + {int(name == 'acosh')})" for name in (*ELEMENTARY, *INVERSES)),
        "t^t / (1 + t)",
        "max(t, 1/t) * min(2, -t)",
        "mod(5 * t, 1 + t) * ceil(t) * factorial(floor(5 * t))",
    ],
)
def test_against_a_central_difference(text):
    formula = Scope().compile((), text)
    difference = (value_of(formula, {T: 0.7 + 1e-6}) - value_of(formula, {T: 0.7 - 1e-6})) / 2e-6
    assert value_of(derivatives([formula], T)[0], {T: 0.7}) == approx(difference, abs=1e-8)
