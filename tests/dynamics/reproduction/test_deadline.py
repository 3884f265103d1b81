import weakref

import pytest
import sympy

from nsfdcli.dynamics.reproduction.symbolic import GiveUp, deadline


def test_the_deadline_outlives_a_callback_of_the_garbage_collector():
    x, y = sympy.symbols("x y")
    held, called = {1}, []
    weakref.finalize(held, called.append, True)
    terms = sympy.preorder_traversal(x + y)
    next(terms)
    with pytest.raises(GiveUp), deadline(0):
        del held, terms
        sympy.expand((x + y) ** 9)
    assert called
