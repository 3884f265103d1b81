"""SciPy's solvers, to compare against."""

from nsfdcli.schemes.scheme import ORDINARY_OR_LAGGED, Scheme

SCHEMES = [
    Scheme(
        name="reference",
        summary="SciPy's DOP853 at a tight tolerance, and LSODA where the model is stiff",
        source="SciPy",
        order=0,
        step=None,
        kinds=ORDINARY_OR_LAGGED,
        nonstandard=False,
    )
]
