"""The one style of every figure, and saving them."""

import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsfdcli.formulas.evaluate import Array
from nsfdcli.output.console import printable
from nsfdcli.output.files import Folder

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK = COLOURS
GREY = "#777777"
DASHES = ("-", "--", "-.", ":")
MARKERS = "osD^vP*"
SEQUENTIAL = "viridis"
LARGEST_DRAWN = 1e100

_LEGEND_ROWS = 18
_MOST_ENTRIES = 2 * _LEGEND_ROWS  # with more, there is no legend

_STYLE: Any = {
    "font.size": 10,
    "axes.titlesize": 10,
    "figure.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-2, 6),
    "axes.formatter.use_mathtext": True,
    "grid.color": "#E8E8E8",
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "image.cmap": SEQUENTIAL,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "svg.hashsalt": "nsfd",
    "text.usetex": False,
    "agg.path.chunksize": 10_000,
}
_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def label(text: str, width: int = 70) -> str:
    """Users' text, safe from being read as mathematics or as a hidden legend entry."""
    text = textwrap.fill(printable(text), width, max_lines=2, placeholder=" ...")
    text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def line(at: int, dashed: bool = False) -> dict[str, Any]:
    """The look of the at-th curve. Dashes help where curves may lie on each other."""
    dash = at if dashed else at // len(COLOURS)
    return {"color": COLOURS[at % len(COLOURS)], "linestyle": DASHES[dash % len(DASHES)]}


def drawable(values: Array) -> Array:
    """Values past what an axis can hold become gaps."""
    return np.where(np.abs(values) < LARGEST_DRAWN, values, np.nan)


def legend(figure: Figure, *panels: Axes) -> None:
    """One legend beside the panels, where it hides nothing."""
    entries = {
        text: handle
        for axes in panels
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if 0 < len(entries) <= _MOST_ENTRIES:
        columns = math.ceil(len(entries) / _LEGEND_ROWS)
        figure.legend(entries.values(), entries, loc="outside right center", ncols=columns)


def _panels_across(count: int) -> int:
    if count in (2, 4):
        return 2
    return 3 if count < 10 else 4


class Canvas:
    def __init__(self, folder: Folder, title: str, suffix: str) -> None:
        self.folder, self.title, self._suffix = folder, title, suffix

    def figure(self, size: tuple[float, float], subtitle: str = "") -> Figure:
        figure = Figure(figsize=size, layout="constrained")
        figure.suptitle(label(f"{self.title}: {subtitle}" if subtitle else self.title))
        return figure

    def panels(
        self, count: int = 1, subtitle: str = "", across: int = 0
    ) -> tuple[Figure, list[Axes]]:
        across = min(count, across or _panels_across(count))
        down = math.ceil(count / across)
        size = (7.0, 4.2) if count == 1 else (3.3 * across + 1.2, 2.7 * down + 0.6)
        figure = self.figure(size, subtitle)
        return figure, [figure.add_subplot(down, across, at + 1) for at in range(count)]

    def save(self, name: str, figure: Figure) -> None:
        with self.folder.open(f"{name}.{self._suffix}") as file:
            figure.savefig(file, format=self._suffix, metadata=_UNDATED.get(self._suffix))


@contextmanager
def styled(folder: Folder, title: str, suffix: str) -> Iterator[Canvas]:
    """A missing glyph or an empty logarithmic axis is no reason to alarm the user."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", UserWarning)
        yield Canvas(folder, title, suffix)
