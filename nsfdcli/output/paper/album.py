"""The figures of a report: numbered, each as a PDF file, and as SVG inside the page."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import chain, count
from typing import TYPE_CHECKING

from nsfdcli.models.model import Model
from nsfdcli.output.paper.document import Picture, Words
from nsfdcli.output.paper.page import Page
from nsfdcli.spec.schema import Spec

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from nsfdcli.output.plots.canvas import Canvas


class Album:
    def __init__(self, spec: Spec, model: Model) -> None:
        self.files: dict[str, bytes] = {}
        self._spec, self._model, self._numbers = spec, model, count(1)

    def _store(self, name: str, content: bytes) -> str:
        """Under a path that LaTeX can read, whatever the name."""
        stem, _, suffix = name.rpartition(".")
        stem = re.sub("[^A-Za-z0-9]+", "-", stem).strip("-").lower()
        stems = chain([stem], (f"{stem}-{number}" for number in count(2)))
        path = next(p for s in stems if (p := f"figures/{s}.{suffix}") not in self.files)
        self.files[path] = content
        return path

    def canvas(self, page: Page, notes: list[str], caption: Callable[[str], Words]) -> Canvas:
        """Its figures go on the page. `caption` takes the name of each."""
        from nsfdcli.output.plots.canvas import Canvas, rendered

        plot = self._spec.plot

        def keep(name: str, figure: Figure) -> None:
            file, svg = self._store(f"{name}.pdf", rendered(figure, "pdf")), rendered(figure, "svg")
            if "format" in plot.model_fields_set and plot.format != "pdf":
                self._store(f"{name}.{plot.format}", rendered(figure, plot.format))
            width = figure.get_figwidth()
            page.blocks.append(Picture(next(self._numbers), file, svg, width, caption(name)))

        return Canvas(self._store, self._spec, self._model, notes, keep)
