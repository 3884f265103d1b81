"""Dynamically consistent finite difference schemes for any compartment model.

The names in `__all__` are the public API. Everything else in the package may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nsfdcli.api.functions import analyze, load, simulate
    from nsfdcli.api.results import (
        Analysis,
        Audit,
        Bifurcation,
        Control,
        Convergence,
        Derivation,
        Equilibrium,
        Fit,
        Report,
        Sensitivity,
        Spec,
        Sweep,
        Trajectory,
    )
    from nsfdcli.api.studies import (
        audit,
        bifurcation,
        control,
        convergence_table,
        derive,
        fit,
        report,
        sensitivity,
        sweep,
    )
    from nsfdcli.spec.errors import ComputationError, SpecError

from nsfdcli.version import __version__ as __version__

__all__ = [
    "Analysis",
    "Audit",
    "Bifurcation",
    "ComputationError",
    "Control",
    "Convergence",
    "Derivation",
    "Equilibrium",
    "Fit",
    "Report",
    "Sensitivity",
    "Spec",
    "SpecError",
    "Sweep",
    "Trajectory",
    "analyze",
    "audit",
    "bifurcation",
    "control",
    "convergence_table",
    "derive",
    "fit",
    "load",
    "report",
    "sensitivity",
    "simulate",
    "sweep",
]

_HOMES = ("spec.errors", "api.results", "api.functions", "api.studies")


def __getattr__(name: str) -> Any:
    """The API loads on first use, so that the command line starts without it."""
    if name not in __all__:
        raise AttributeError(f"module 'nsfdcli' has no attribute {name!r}")
    homes = (importlib.import_module(f"nsfdcli.{home}") for home in _HOMES)
    return next(getattr(home, name) for home in homes if hasattr(home, name))
