"""Makes figures as the spec's `plot` asks, and hands the finished ones on."""

import io
import logging
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text

from nsfdcli.models.model import Model
from nsfdcli.output.labels import Labels
from nsfdcli.output.plots import fitting, style
from nsfdcli.output.plots.words import Words, plain
from nsfdcli.spec.errors import shorten
from nsfdcli.spec.schema import Spec

Item = TypeVar("Item")
Size = tuple[float, float]

WIDE, NARROW = 7.0, 5.6  # inches: a journal's two columns, and one and a half

_MOST_ENTRIES = 36  # with more, there is no legend
_MOST_COLUMNS = 8
_MOST_DECADES = 150  # of a logarithmic axis
_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def rendered(figure: Figure, suffix: str) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=suffix, metadata=_UNDATED.get(suffix))
    return file.getvalue()


def _missing_letters(figure: Figure) -> str:
    texts = "".join(each.get_text() for each in figure.findobj(Text))
    if not (letters := [letter for letter in dict.fromkeys(texts) if not letter.isascii()]):
        return ""
    families = FontProperties().get_family()
    fonts = [get_font(findfont(FontProperties(family=[name]))) for name in families]
    return "".join(x for x in letters if not any(font.get_char_index(ord(x)) for font in fonts))


def _panels_across(count: int) -> int:
    return 2 if count in (2, 4) else 3


@dataclass
class Canvas:
    store: Callable[[str, bytes], object]  # takes the name and the content of each file
    spec: Spec
    model: Model
    notes: list[str]  # of the study, which is told what a figure leaves out
    # Takes each finished figure with its name. Without it, each is stored as a file.
    keep: Callable[[str, Figure], None] | None = None

    def __post_init__(self) -> None:
        self.words = Words(Labels.of(self.spec, self.model))

    def first(self, items: Sequence[Item], most: int, what: str) -> list[Item]:
        if len(items) > most:
            self.notes.append(f"The figure shows the first {most} of {len(items):,} {what}.")
        return list(items[:most])

    def figure(self, size: Size, subtitle: str = "", least: Size = (0, 0)) -> Figure:
        """`subtitle` is typeset already. Captions take the place of titles in a report."""
        plot = self.spec.plot
        width, height = np.maximum(plot.size, least) if plot.size else size
        figure = Figure(figsize=(width, height), layout="constrained")
        FigureCanvasAgg(figure)
        if plot.title is True and not self.keep:
            figure.suptitle(": ".join(filter(None, [plain(self.spec.name), subtitle])))
        elif plot.title and not self.keep:
            figure.suptitle(plain(plot.title))
        return figure

    def panels(self, count: int, subtitle: str = "", across: int = 0) -> tuple[Figure, list[Axes]]:
        across = min(count, across or _panels_across(count))
        if (size := self.spec.plot.size) and size[0] < size[1]:
            across = max(1, round(math.sqrt(count * size[0] / size[1])))
        down = math.ceil(count / across)
        height = 3.0 if down == 1 and across < 3 else 0.4 + (2.3 if across < 3 else 1.9) * down
        figure = self.figure((NARROW, 3.6) if count == 1 else (WIDE, height), subtitle)
        return figure, [figure.add_subplot(down, across, at + 1) for at in range(count)]

    def scale(self, axes: Axes, decades: int = _MOST_DECADES) -> None:
        """Of a vertical axis that has all its curves: logarithmic, if the spec asks for that."""
        if not self.spec.plot.log:
            return
        least, top = axes.dataLim.minposy, axes.dataLim.y1
        axes.set_yscale("log", nonpositive="mask")
        if least < top / 10.0**decades:
            axes.set_ylim(top / 10.0**decades, top * 10 ** (decades / 20))

    def legend(self, figure: Figure, *panels: Axes) -> None:
        """One below the panels, where it hides nothing, in as few rows as fit."""
        entries = {
            text: handle
            for axes in panels
            for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if len(entries) > _MOST_ENTRIES:
            self.notes.append("The figure has too many curves for a legend; see plot.variables.")
        if not 0 < len(entries) <= _MOST_ENTRIES:
            return
        counts = (math.ceil(len(entries) / rows) for rows in range(1, len(entries) + 1))
        for columns in dict.fromkeys(count for count in counts if count <= _MOST_COLUMNS):
            legend = figure.legend(
                entries.values(), entries, loc="outside lower center", ncols=columns
            )
            box = legend.get_window_extent()
            if box.width <= figure.bbox.width or columns == 1:
                break
            legend.remove()
        if not self.spec.plot.size:
            figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)

    def save(self, name: str, figure: Figure) -> None:
        asked = self.spec.plot.size
        if asked and (fitting.enlarge(figure) or (figure.get_size_inches() > asked).any()):
            width, height = figure.get_size_inches()
            self.notes.append(
                f"plot.size leaves no room for the panels of the figure '{name}', so it is "
                f"{width:.1f} by {height:.1f} inches."
            )
        fitting.fit(figure)
        if missing := _missing_letters(figure):
            self.notes.append(
                f"The figures' font lacks '{shorten(missing, 20)}'. Set font.family in a "
                "matplotlibrc file, or give other words under 'labels'."
            )
        if self.keep:
            self.keep(name, figure)
            return
        self.store(f"{name}.{self.spec.plot.format}", rendered(figure, self.spec.plot.format))


@contextmanager
def styled() -> Iterator[None]:
    """An empty logarithmic axis is no reason to warn, and a missing letter gets our own note."""
    logging.getLogger("matplotlib.mathtext").setLevel(logging.ERROR)
    with matplotlib.rc_context(style.SETTINGS), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        with np.errstate(all="ignore"):
            yield
