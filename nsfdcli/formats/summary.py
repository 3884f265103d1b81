"""What was read from a file, and what was not."""

from dataclasses import dataclass

from nsfdcli.formats.dates.column import Dates
from nsfdcli.formats.series import Series
from nsfdcli.spec.errors import shorten

_MOST_SPANS = 4  # of lines in a sentence; the record has them all

Span = tuple[int, int]  # a first and a last line


@dataclass(frozen=True)
class Summary:
    file: str
    sheet: str | None
    rows: list[Span]
    labels: list[str]  # of those rows, in a wide table
    times: int
    first: float | str
    last: float | str
    empty_cells: int
    skipped: dict[str, list[Span]]  # by reason

    def sentences(self) -> str:
        sheet = f"sheet '{self.sheet}' of " if self.sheet else ""
        first, last = (t if isinstance(t, str) else f"{t:.10g}" for t in (self.first, self.last))
        labels = f" ({shorten('; '.join(self.labels))})" if any(self.labels) else ""
        text = (
            f"Read {_listed(self.rows)}{labels} of {sheet}{self.file}: "
            f"{self.times:,} times from {first} to {last}."
        )
        parts = [f"{_listed(spans)} ({reason})" for reason, spans in self.skipped.items()]
        if self.empty_cells:
            parts.append(f"{self.empty_cells:,} empty cell{'s' if self.empty_cells > 1 else ''}")
        return f"{text} Skipped {'; '.join(parts)}." if parts else text


def _spans(lines: list[int]) -> list[Span]:
    found: list[Span] = []
    for line in lines:
        found.append((found.pop()[0] if found and found[-1][1] == line - 1 else line, line))
    return found


def _listed(spans: list[Span]) -> str:
    count = sum(last - first + 1 for first, last in spans)
    if len(spans) > _MOST_SPANS:
        return f"{count:,} rows between {spans[0][0]} and {spans[-1][1]}"
    texts = (f"{first} to {last}" if last > first else str(first) for first, last in spans)
    return f"{'rows' if count > 1 else 'row'} {', '.join(texts)}"


def summary(series: Series) -> Summary:
    table, times = series.table, series.times
    first: float | str
    last: float | str
    if isinstance(times, Dates):
        first, last = times.shown(min(times.moments)), times.shown(max(times.moments))
    else:
        first, last = min(times), max(times)
    skipped: dict[str, list[int]] = {}
    for line, reason in table.skipped:
        skipped.setdefault(reason, []).append(line)
    return Summary(
        file=table.name,
        sheet=table.grid.sheet,
        rows=_spans([row.line for row in table.rows]),
        labels=list(series.labels),
        times=len({*(times.moments if isinstance(times, Dates) else times)}),
        first=first,
        last=last,
        empty_cells=sum(value != value for values in series.values for value in values),
        skipped={reason: _spans(lines) for reason, lines in skipped.items()},
    )
