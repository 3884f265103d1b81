"""SciPy's solvers, to compare against."""

from nsfdcli.schemes.scheme import WITH_MEMORY, Scheme

SCHEMES = [
    Scheme(
        name="reference",
        summary="SciPy's DOP853 at a tight tolerance, and LSODA where the model is stiff",
        source="SciPy",
        order=0,
        step=None,
        kinds=WITH_MEMORY,
        nonstandard=False,
        adaptive=True,
    )
]
