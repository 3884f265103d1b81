import numpy as np
import pytest
from pytest import approx

import nsfdcli

DECAY = {
    "model": {"equations": {"x": "-k * x"}},
    "parameters": {"k": np.float64(2)},
    "initial": {"x": 1},
    "time": {"end": 1},
}


def test_the_public_names():
    functions = {"load", "simulate", "analyze"}
    types = {"Spec", "Trajectory", "Analysis", "Equilibrium", "SpecError", "ComputationError"}
    assert {getattr(nsfdcli, name).__name__ for name in nsfdcli.__all__} == functions | types


def test_simulate():
    path = nsfdcli.simulate(nsfdcli.load(DECAY, {"k": 3, "time.save_every": "1/4"}))
    assert path["x"] == approx(np.exp(-3 * path.t), rel=1e-5) and len(path.t) == 5


def test_analyze():
    found = nsfdcli.analyze(nsfdcli.load("forward-sis", {"beta": 0.64}))
    assert (found.R0, found.direction) == (approx(2), "forward")
    assert [rest.stable for rest in found.equilibria] == [False, True]


def test_problems_are_hard_to_miss():
    with pytest.warns(RuntimeWarning, match="inaccurate-step"):
        assert "inaccurate-step" in nsfdcli.simulate(nsfdcli.load("large-step")).warnings
    with pytest.raises(nsfdcli.SpecError, match="Did you mean 'beta'"):
        nsfdcli.simulate(nsfdcli.load("seir", {"bta": 1}))
    with pytest.raises(nsfdcli.ComputationError, match="stopped at t"):
        nsfdcli.simulate(nsfdcli.load(DECAY, {"model.equations.x": "k * x^2"}))
