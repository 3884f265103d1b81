import pytest

from nsfdcli.dynamics.steady import steady
from tests.support import model_of


@pytest.mark.parametrize(
    "model, laws",
    [
        ("equations: {S: I - S*I/20, I: S*I/20 - I}", [[1, 1]]),
        ("equations: {S: I - S*I/20, I: 'S*I/20 - I - max(I - 70, 0)'}", []),
        ("signed: true, equations: {S: abs(I), I: -I}", []),
    ],
    ids=["closed", "deaths past a capacity", "below zero"],
)
def test_a_total_is_kept_only_if_it_is_in_every_state(model, laws):
    built = model_of(f"model: {{{model}}}\ninitial: {{S: 99, I: 1}}")
    assert steady(built).conserved.weights.tolist() == laws
