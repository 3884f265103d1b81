"""The terminal. Nothing printed here is read as markup, so users' text stays text."""

import math
import os
import re
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.markup import escape
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from nsfdcli.spec.errors import SpecError

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_INDENT = 5 * " "  # of the lines that continue an equation
_PATIENCE = 0.7  # seconds before a progress bar appears
_COLUMN_GAP = 3  # characters


def printable(text: str) -> str:
    return _CONTROL.sub("?", text)


def number(value: float | None, digits: int = 6) -> str:
    if value is None or math.isnan(value):
        return "-"
    rounded = float(f"{value:.{digits}g}") + 0.0  # adding zero turns -0 into 0
    text = f"{rounded:.{max(digits, 6)}g}"  # 1200 to two digits is not written as 1.2e3
    return re.sub(r"e\+?(-?)0*", r"e\1", text)


def _broken(text: str, width: int) -> Iterator[str]:
    """An equation's lines. Each ends at the sign in its latter part that is in fewest brackets."""
    while len(text) > width > 4 * len(_INDENT):
        signs = [found.start() for found in re.finditer(" [-+] ", text[: width + 3])]
        late = [at for at in reversed(signs) if at > width / 3]
        end = min(late, key=lambda at: text[:at].count("(") - text[:at].count(")"), default=0)
        end = end or max(text.rfind(sign, width // 3, width) for sign in " */") + 1 or width
        yield text[:end].rstrip()
        text = f"{_INDENT} {text[end:].lstrip()}"
    yield text


class Screen(ABC):
    """What a report is shown on: the terminal, or a page of `nsfd report`."""

    @abstractmethod
    def say(self, text: str = "", style: str = "") -> None: ...

    @abstractmethod
    def verbatim(self, text: str) -> None: ...

    @abstractmethod
    def equation(self, left: str, right: str) -> None: ...

    @abstractmethod
    def heading(self, text: str) -> None: ...

    @abstractmethod
    def facts(self, pairs: Iterable[tuple[str, str]]) -> None: ...

    @abstractmethod
    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[Any]], spaced: bool = True
    ) -> None: ...


class Terminal(Screen):
    def __init__(self, errors: bool = False) -> None:
        stream = sys.stderr if errors else sys.stdout
        self.console = Console(file=stream, markup=False, highlight=False, emoji=False)
        self.console.on_broken_pipe = self._reader_left  # type: ignore[method-assign]
        # Into a pipe a line stays whole, for a script to read, unless a width is asked for.
        self._wraps = self.console.is_terminal or ("COLUMNS" in os.environ and not errors)
        self._stage = ""

    def stage(self, name: str) -> None:
        """On a terminal it stands beside the progress bar, and elsewhere on a line of its own."""
        self._stage = name
        if not self.console.is_terminal:
            self.say(f"{name} ...")

    def _reader_left(self) -> None:
        self.console.quiet = True

    def say(self, text: str = "", style: str = "") -> None:
        self.console.print(Text(printable(text), style), soft_wrap=not self._wraps)

    def verbatim(self, text: str) -> None:
        self.console.print(Text(printable(text)), soft_wrap=True)

    def equation(self, left: str, right: str) -> None:
        text = f"  {left} = {right}"
        self.verbatim("\n".join(_broken(text, self.console.width)) if self._wraps else text)

    def heading(self, text: str) -> None:
        self.say(text, "bold")

    def labelled(self, label: str, style: str, text: str) -> None:
        line = Text.assemble((f"{label}: ", style), printable(text))
        self.console.print(line, soft_wrap=not self._wraps)

    def facts(self, pairs: Iterable[tuple[str, str]]) -> None:
        grid = Table.grid(padding=(0, 2))
        grid.add_column(style="dim", no_wrap=True)
        grid.add_column(overflow="fold")
        for name, value in pairs:
            grid.add_row(Text(printable(name)), Text(printable(value)))
        self.console.print(Padding(grid, (0, 0, 0, 2), expand=False))

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[Any]], spaced: bool = True
    ) -> None:
        """Numbers are set to the right. A table too wide is cut into several, never truncated."""
        body = [list(row) for row in rows]
        numeric = numeric_columns(len(header), body)
        cells = [[cell(value) for value in row] for row in [list(header), *body]]
        widths = [max(len(row[at]) for row in cells) + _COLUMN_GAP for at in range(len(header))]
        pages = [[0]]  # the columns of each table; all begin with the first
        for at in range(1, len(header)):
            full = sum(widths[i] for i in (*pages[-1], at)) >= self.console.width
            if full and any(numeric) and len(pages[-1]) > 1:
                pages.append([0])
            pages[-1].append(at)
        for page in pages:
            table = Table(box=box.SIMPLE_HEAD, show_edge=False)
            for at in page:
                side: Any = "right" if numeric[at] else "left"
                table.add_column(cells[0][at], justify=side, overflow="fold", no_wrap=at == 0)
            for row in cells[1:]:
                table.add_row(*(row[at] for at in page))
            self.console.print(Padding(table, (1, 0, 0, 1), expand=False))
        if spaced:
            self.say()

    def refusal(self, error: SpecError) -> None:
        self.labelled("error", "bold red", error.headline)
        if error.place and error.place.text:
            self.say(f"  {error.place.line} | {error.place.text}", "dim")
        if error.remedy:
            self.say(f"  {error.remedy}")

    @contextmanager
    def progress(self, label: str, wanted: bool) -> Iterator[Any]:
        """A function to tell the fraction done. It draws a bar on a terminal once work is long."""
        began = time.perf_counter()
        bars: list[Any] = []

        def tell(fraction: float) -> None:
            if not bars and time.perf_counter() - began > _PATIENCE:
                from rich.progress import Progress

                bars.append(Progress(console=self.console, transient=True))
                bars[0].add_task("", total=1)
                bars[0].start()
            for bar in bars:
                words = escape(printable(f"{label} {self._stage}".rstrip()))
                bar.update(bar.task_ids[0], completed=fraction, description=words)

        try:
            yield tell if wanted and self.console.is_terminal else None
        finally:
            for bar in bars:
                bar.stop()


class Figure(float):
    """A number with the text that shows it in a table."""

    text: str

    def __new__(cls, text: str) -> "Figure":
        figure = super().__new__(cls)
        figure.text = text
        return figure


def numeric_columns(count: int, rows: Sequence[Sequence[Any]]) -> list[bool]:
    return [any(isinstance(row[at], int | float) for row in rows) for at in range(count)]


def cell(value: Any) -> Text:
    if isinstance(value, Text):
        return value
    if isinstance(value, Figure):
        return Text(value.text)
    if isinstance(value, int):
        return Text(f"{value:,}")
    return Text(number(value) if isinstance(value, float | None) else printable(str(value)))
