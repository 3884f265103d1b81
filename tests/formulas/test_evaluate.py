import numpy as np
import pytest

from nsfdcli.formulas import evaluate, expr
from nsfdcli.formulas.calculus import derivatives, jacobian
from nsfdcli.formulas.evaluate import Evaluator
from nsfdcli.formulas.expr import ZERO, apply, symbol

INPUTS = [symbol(name, expr.STATE) for name in "abcdef"]
OPERATIONS = ["+", "+", "-", "*", "share", "min", "<", "tanh", "neg", "where"]


def random_formulas(seed, count):
    random, pool = np.random.default_rng(seed), [*INPUTS, expr.number(0.5)]
    for op in random.choice(OPERATIONS, count).tolist():
        picks = random.integers(len(pool), size={"tanh": 1, "neg": 1, "where": 3}.get(op, 2))
        pool.append(apply(op, *(pool[at] for at in picks)))
    return [ZERO, *pool]


@pytest.mark.parametrize("shape", [(), (5,), (2, 3)])
def test_batches_give_the_same_bits(shape, monkeypatch):
    evaluator, random = Evaluator(random_formulas(0, 2000)), np.random.default_rng(1)
    values = {x: random.normal(size=shape) for x in INPUTS} | {INPUTS[0]: 0.3}
    one_by_one = evaluator(values)
    monkeypatch.setattr(evaluate, "_FEW_CALLS", 0)
    assert evaluator._gains_by_batches(6)
    assert np.array_equal(evaluator(values), one_by_one, equal_nan=True)


@pytest.mark.parametrize("seed", range(4))
def test_a_jacobian_s_columns_are_the_derivatives(seed):
    formulas = random_formulas(seed, 200)
    columns = zip(*jacobian(formulas, INPUTS), strict=True)
    assert [*map(list, columns)] == [derivatives(formulas, x) for x in INPUTS]
