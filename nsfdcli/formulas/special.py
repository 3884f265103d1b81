"""Functions that only NumPy and SciPy compute. No step that is compiled may hold one."""

from collections.abc import Callable
from typing import Any

from nsfdcli.formulas.expr import Expr, Operand, apply
from nsfdcli.formulas.operations import OPERATIONS

# For an operation that is added here: the one that gives its derivative by its first argument.
SLOPES: dict[str, Callable[[], str]] = {}


def special(name: str, *args: Operand) -> Expr:
    """A function of `scipy.special`."""

    def compute(*values: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(*values)

    OPERATIONS.setdefault(name, compute)
    return apply(name, *args)
