import numpy as np
import pytest
from pytest import approx

from nsfdcli.engine import kernel
from nsfdcli.engine.backends import fixed_steps, marching, task
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock
from nsfdcli.models.model import parameter
from nsfdcli.schemes.method import choose
from tests.support import SIR, model_of, random_network, simulate


@pytest.mark.parametrize("scheme", ["positive-rk4", "theta"])
def test_code_compiled_quickly_and_well_gives_the_same_bits(scheme, monkeypatch):
    model = model_of(random_network(3))
    quick = simulate(model, scheme, 0.5, 0.01)
    monkeypatch.setattr(kernel, "SMALL_JOB", -np.inf)
    assert np.array_equal(simulate(model, scheme, 0.5, 0.01).rows, quick.rows)


def test_members_side_by_side_equal_single_runs():
    model, betas = model_of(SIR), np.linspace(0.1, 2, 70)
    readout = Readout(model.states, maxima=model.states, peak_times=True)
    simulator = Simulator(model, choose(model, "positive-rk4"), readout)
    clock, saves = Clock(0, 20, 1), np.array([7.5, 20])
    starts = np.tile([95.0, 5, 0], (70, 1))
    many = simulator.many(model.parameters | {parameter("beta"): betas}, starts, clock, saves)
    for at in (0, 40, 69):
        one = simulator.one(model.values({"beta": betas[at]}), clock, saves)
        for name, value in vars(one).items():
            assert getattr(many.member(at), name) == approx(value, rel=1e-13)


def test_pausing_changes_nothing(monkeypatch):
    whole = simulate(model_of(SIR), "mprk22", 10, 0.3)
    monkeypatch.setattr(fixed_steps, "BETWEEN_PAUSES", 1)
    monkeypatch.setattr(task, "FIRST_ROWS", 2)
    assert np.array_equal(simulate(model_of(SIR), "mprk22", 10, 0.3).rows, whole.rows)


def test_the_last_step_is_shortened_and_no_sliver_is_left():
    assert simulate(model_of(SIR), "nsfd", 1, 0.3).times == approx([0, 0.3, 0.6, 0.9, 1])
    assert simulate(model_of(SIR), "nsfd", 0.3, 0.1).steps == 3


@pytest.mark.parametrize("scheme", ["nsfd", "reference"])
def test_a_short_intervention_is_not_stepped_over(scheme):
    spec = "model:\n  equations:\n    S: -where(3.3 < t <= 3.4, 5, 0) * S\ninitial: {S: 1}"
    step = 7 if scheme == "nsfd" else None
    assert simulate(model_of(spec), scheme, 70, step).final == approx([np.exp(-0.5)], rel=1e-10)


def test_extremes_cover_the_steps_that_are_not_saved():
    every = simulate(model_of(SIR), "rk4", 50, 0.5)
    ends = simulate(model_of(SIR), "rk4", 50, 0.5, saves=np.array([0.0, 50]))
    assert len(ends.rows) == 2 and ends.maxima == approx(every.rows.max(axis=0), rel=1e-14)


def test_no_name_from_the_spec_reaches_the_source():
    model = model_of("model: {equations: {lambda: -import * lambda}}\nparameters: {import: 0.4321}")
    marcher = marching.Marcher(model, choose(model, "nsfd"), Readout(model.states))
    source = marcher._fixed._kernel(1)[0]._short
    assert "lambda" not in source and "4321" not in source
