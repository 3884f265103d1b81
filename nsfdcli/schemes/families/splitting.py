"""The positive schemes in space: their own step for the reactions, and implicit diffusion."""

from dataclasses import replace

from nsfdcli.schemes.families import mprk, nsfd
from nsfdcli.schemes.scheme import CONSERVATIVE, POSITIVE

_SUMMARIES = {
    "nsfd": "A step of nsfd, then an implicit Euler step of diffusion along each axis",
    "mprk22": "Half an mprk22 step, its two stages for diffusion along each axis, and another half",
}

SCHEMES = [
    replace(
        scheme,
        summary=_SUMMARIES[scheme.name],
        kinds=("space",),
        guarantees=(POSITIVE, CONSERVATIVE),
        control=None,
        splits=True,
    )
    for scheme in (*nsfd.SCHEMES, *mprk.SCHEMES)
    if scheme.name in _SUMMARIES
]
