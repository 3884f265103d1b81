import numpy as np
import pytest
from pytest import approx

from nsfdcli.formulas.conditions import flips
from nsfdcli.formulas.scope import Scope
from nsfdcli.spec.errors import SpecError


def found(text, end):
    return flips([Scope().compile((), text)], {}, 0, end)


@pytest.mark.parametrize(
    "text, end, times",
    [
        ("where(50 <= t < 51, 1, 0)", 200, [50, 51]),
        ("t - 7*floor(t/7) < 5", 20, [5, 7, 12, 14, 19]),
        ("floor(t) == 2", 3.5, [1, 2, 3]),
        ("abs(t - 700.3) < 1e-3", 1e4, [700.299, 700.3 + 1e-3]),
        ("(t - 123.4)^2 < 1e-8", 1e4, [123.3999, 123.4001]),
        ("sin(2*pi*t) > 0.5", 9000, np.sort(np.add.outer(np.arange(9000), [1 / 12, 5 / 12]), None)),
    ],
)
def test_every_flip_is_found(text, end, times):
    assert found(text, end) == approx(times, abs=1e-9)


def test_an_instant_is_refused():
    with pytest.raises(SpecError, match="one instant"):
        found("t == 50", 100)
