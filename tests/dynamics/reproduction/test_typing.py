"""One model, however it is typed, has one R0 and the same equilibria with the same stability."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from nsfdcli.dynamics.equilibria.listing import equilibria
from nsfdcli.dynamics.reproduction.basic import r0
from nsfdcli.dynamics.reproduction.effective import at_start
from nsfdcli.formulas.evaluate import bind, evaluate
from nsfdcli.models.flows import net_rates
from tests.rewriting import REWRITES, bare_numbers, eliminate, random_model
from tests.support import model_of, simulate

SEEDS = range(12)


def results(typed):
    model = model_of(typed.spec())
    found = [
        (
            rest.kind,
            rest.stable,
            {
                old: model.named(rest.state)[new] * typed.unit[old]
                for old, new in typed.names.items()
            },
        )
        for rest in equilibria(model, model.parameters)
    ]
    return r0(model, model.parameters), found


@cache
def original(seed):
    return results(random_model(seed)[0])


@pytest.mark.parametrize("seed", SEEDS)
def test_r0_is_the_one_found_by_hand(seed):
    R0, [(kind, stable, _), *endemic] = original(seed)
    assert approx(random_model(seed)[1], rel=1e-9) == R0
    assert (kind, stable) == ("disease-free", R0 < 1) and (endemic or R0 < 1)


@pytest.mark.parametrize("rewrite", REWRITES, ids=lambda rewrite: rewrite.__name__)
@pytest.mark.parametrize("seed", SEEDS)
def test_another_way_to_type_it(seed, rewrite):
    typed = rewrite(random_model(seed)[0], np.random.default_rng(seed))
    (R0, found), (first, expected) = results(typed), original(seed)
    assert approx(first, rel=1e-9) == R0
    assert found == [
        (kind, stable, approx({name: state[name] for name in typed.names}, rel=1e-7))
        for kind, stable, state in expected
    ]


@pytest.mark.parametrize("eliminated", [False, True])
@pytest.mark.parametrize("seed", range(20, 40))
def test_bare_numbers_for_parameters(seed, eliminated):
    """Nothing then tells those born infected from those who are not removed, so there are none."""
    typed, R0 = random_model(seed, without={"vertical"})
    model = model_of(bare_numbers(eliminate(typed, None) if eliminated else typed).spec())
    assert r0(model, model.parameters) == approx(R0, rel=1e-9)


@pytest.mark.parametrize("rewrite", REWRITES, ids=lambda rewrite: rewrite.__name__)
@pytest.mark.parametrize("seed", SEEDS[:4])
def test_the_flows_add_up_to_the_equations(seed, rewrite):
    random = np.random.default_rng(seed)
    model = model_of(rewrite(random_model(seed)[0], random).spec())
    values = model.parameters | bind(model.states, random.uniform(0, 1, (5, model.size)))
    rebuilt = evaluate(net_rates(model.flows, model.states), values)
    assert rebuilt == approx(evaluate(model.rates, values), rel=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_rt_is_r0_without_infection_and_one_at_an_endemic_state(seed):
    typed, R0 = random_model(seed)
    for kind, _, state in original(seed)[1]:
        model = model_of(typed.spec(), *(f"initial.{n}={v!r}" for n, v in state.items()))
        assert at_start(model, model.parameters) == approx(1 if kind == "endemic" else R0)


@pytest.mark.parametrize("rewrite", [r for r in REWRITES if "eliminate" not in r.__name__])
@pytest.mark.parametrize("seed", SEEDS[:6])
def test_nsfd_keeps_the_total_at_a_long_step(seed, rewrite):
    typed = rewrite(random_model(seed)[0], np.random.default_rng(seed))
    model = model_of(typed.spec())
    final = model.named(simulate(model, "nsfd", 50 / typed.pace, 5 / typed.pace).final)
    people = [final[new] * typed.unit[old] for old, new in typed.names.items() if old in "SVEIR"]
    assert sum(people) == approx(1000, rel=1e-10)
