"""Dynamically consistent finite difference schemes for any compartment model.

The names in `__all__` are the public API. Everything else in the package may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nsfdcli.api import (
        Analysis,
        ComputationError,
        Equilibrium,
        Spec,
        SpecError,
        Trajectory,
        analyze,
        load,
        simulate,
    )

from nsfdcli.version import __version__ as __version__

__all__ = [
    "Analysis",
    "ComputationError",
    "Equilibrium",
    "Spec",
    "SpecError",
    "Trajectory",
    "analyze",
    "load",
    "simulate",
]


def __getattr__(name: str) -> Any:
    """The API loads on first use, so that the command line starts without it."""
    if name not in __all__:
        raise AttributeError(f"module 'nsfdcli' has no attribute {name!r}")
    return getattr(importlib.import_module("nsfdcli.api"), name)
