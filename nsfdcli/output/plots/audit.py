"""The grid of an audit, and each scheme's multipliers against the unit circle."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure

from nsfdcli.output.plots.canvas import WIDE, Canvas
from nsfdcli.output.plots.style import GREY
from nsfdcli.output.plots.words import value
from nsfdcli.studies.audit import Audit, Row

_MOST_DOTS = 200  # that a vector figure holds one by one
_EDGE = 1.6  # multipliers past this are drawn at it


def _grid(axes: Axes, study: Audit, cells: list[list[str]], key: str) -> None:
    rows = next(iter(study.schemes.values()))
    passed = np.array(cells) == "ok"
    axes.imshow(passed, cmap=ListedColormap(["#EBA877", "#E3F0F7"]), vmin=0, vmax=1, aspect="auto")
    for (down, across), text in np.ndenumerate(np.array(cells)):
        axes.text(across, down, text, ha="center", va="center", fontsize=8)
    axes.set_xticks(range(len(rows)), [value(row.step, 3) for row in rows])
    axes.set_yticks(range(len(cells)), list(study.schemes))
    axes.set_xlabel(f"step ({key})" if key else "step")
    axes.grid(False)


def _multipliers(axes: Axes, study: Audit, rows: list[Row], colours: LogNorm) -> None:
    """Those of the stable equilibria, which belong inside the circle; if none is stable, of all."""
    shown = [at for at, rest in enumerate(study.equilibria) if rest.stable]
    axes.plot(*(f(np.linspace(0, 2 * np.pi, 200)) for f in (np.cos, np.sin)), color=GREY, lw=1)
    for row in rows:
        for at in shown or range(len(study.equilibria)):
            if (roots := row.verdicts[at].multipliers) is not None:
                far = np.abs(roots) > _EDGE
                inside, outside = roots[~far], roots[far] / abs(roots[far]) * _EDGE
                for marker, part in (("o", inside), ("x", outside)):
                    steps = np.full(len(part), row.step)
                    look = {"s": 12, "c": steps, "marker": marker, "norm": colours}
                    dots = axes.scatter(part.real, part.imag, **look)  # type: ignore[arg-type]
                    dots.set_rasterized(len(part) > _MOST_DOTS)
    view = (-1.1 * _EDGE, 1.1 * _EDGE)
    axes.set(title=rows[0].scheme, xlabel="real part", ylabel="imaginary part", aspect="equal")
    axes.set(xlim=view, ylim=view)


def overview(canvas: Canvas, study: Audit, cells: list[list[str]], key: str) -> Figure:
    known = any(each.multipliers is not None for row in study.rows for each in row.verdicts)
    count = len(cells) if known else 0
    across = 2 if count in (1, 2, 4) else 3
    down = math.ceil(count / across)
    size = (WIDE, 1.3 + 0.28 * len(cells) + 2.1 * down)
    letters = len(cells[0]) * (1 + max(len(cell) for row in cells for cell in row))
    least = (min(max(1.2 + 0.07 * letters, 1.7 * across * known), WIDE), 0.9 * size[1])
    figure = canvas.figure(size, "dynamic consistency", least)
    layout = figure.add_gridspec(1 + down, across, height_ratios=[0.28 * len(cells)] + [1.7] * down)
    _grid(figure.add_subplot(layout[0, :]), study, cells, key)
    steps = [row.step for row in study.rows]
    colours = LogNorm(min(steps), 1.001 * max(steps))  # a range, even for a single step
    panels = [figure.add_subplot(layout[1 + at // across, at % across]) for at in range(count)]
    for axes, rows in zip(panels, study.schemes.values(), strict=False):
        _multipliers(axes, study, rows, colours)
    if panels:
        words = "step of the multipliers (× lie further out)"
        figure.colorbar(ScalarMappable(colours), ax=panels, label=words, shrink=0.9)
    return figure
