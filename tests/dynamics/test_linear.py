import numpy as np
from pytest import approx

from nsfdcli.dynamics.linear import solve_each


def test_a_singular_system_spoils_no_other():
    found = solve_each(np.array([np.ones((2, 2)), np.diag([2.0, 4])]), np.ones((2, 2)))
    assert found == approx(np.array([[np.nan, np.nan], [0.5, 0.25]]), nan_ok=True)
