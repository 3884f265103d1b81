"""The one style of every figure. No two curves differ in colour alone, so that it reads in grey."""

from typing import Any

import numpy as np

from nsfdcli.formulas.evaluate import Array

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK = COLOURS
GREY = "#777777"
MARKERS = "osD^vP*"
SEQUENTIAL = "viridis"
LARGEST_DRAWN = 1e100
_ROUND_OFF = 1e-11  # of a value, as a long run gathers it

# The lengths of dashes and gaps, in line widths.
_DASHES = (
    (),
    (4, 1.5),
    (6, 1.3, 1, 1.3),
    (1, 1.2),
    (9, 2),
    (4, 1.2, 1, 1.2, 1, 1.2),
    (2, 2.5),
    (7, 1.2, 3, 1.2),
)

SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 6),
    "axes.formatter.use_mathtext": True,
    "grid.color": "#E8E8E8",
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.4,
    "image.cmap": SEQUENTIAL,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "svg.hashsalt": "nsfd",
    "text.usetex": False,
    "text.parse_math": True,
    "agg.path.chunksize": 10_000,
}


def dashes(at: int) -> Any:
    return (0, _DASHES[at % len(_DASHES)]) if at % len(_DASHES) else "-"


def line(at: int) -> dict[str, Any]:
    """The look of the at-th curve. Once the dashes repeat, it has markers too."""
    look = {"color": COLOURS[at % len(COLOURS)], "linestyle": dashes(at)}
    if again := at // len(_DASHES):
        look |= {"marker": MARKERS[again % len(MARKERS)], "markevery": 0.12}
    return look


def drawable(values: Array) -> Array:
    """Values past what an axis can hold become gaps. Those alike but for round-off become equal."""
    is_held = np.abs(values) < LARGEST_DRAWN
    held = np.asarray(values)[is_held]
    is_flat = held.size and np.ptp(held) <= _ROUND_OFF * np.abs(held).max()
    return np.where(is_held, held[0] if is_flat else values, np.nan)
