"""The report of `audit`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from rich.text import Text

from nsfdcli.output.console import Figure, Screen, number
from nsfdcli.output.files import Folder
from nsfdcli.output.report import Report
from nsfdcli.studies.audit import Audit, Row

if TYPE_CHECKING:
    from nsfdcli.output.plots.canvas import Canvas

_NOTICED = 1e-3  # the share by which a total passes its bound, from which that is said
_FAILURES = {
    "positive": ("N", "goes negative"),
    "bounded": ("U", "unbounded"),
    "keeps_equilibria": ("E", "moves an equilibrium"),
    "keeps_stability": ("S", "changes a stability"),
    "keeps_totals": ("T", "loses a conserved total"),
    "no_spurious": ("F", "false fixed point or cycle"),
    "lyapunov": ("L", "the Lyapunov function rises"),
    "keeps_cycle": ("C", "loses the cycle"),
}


def letters(row: Row) -> str:
    return "".join(_FAILURES[name][0] for name, held in row.checks.items() if held is False) or "ok"


def key(rows: list[Row]) -> str:
    used = "".join(map(letters, rows))
    return ", ".join(f"{letter} {words}" for letter, words in _FAILURES.values() if letter in used)


def _reach(step: float | None, rows: list[Row]) -> str:
    if step is None:
        return "not consistent at the smallest step tried"
    text = f"consistent up to h = {number(step)}" + ", the largest tried" * (step == rows[-1].step)
    overshoot = max(row.overshoot or 0 for row in rows if row.step <= step)
    if overshoot > _NOTICED:
        text += f"; but a total passes its bound by up to {number(100 * overshoot, 2)}%"
    return text


def _record(row: Row) -> dict[str, Any]:
    totals = {"consistent": row.consistent, "overshoot": row.overshoot}
    checks, likeness = dict(row.checks), row.likeness
    cycle = {"keeps_cycle": checks.pop("keeps_cycle"), "period_error": likeness.period_error}
    cycle |= {"size_error": likeness.size_error}
    return {"scheme": row.scheme, "step": row.step, **checks, **totals, **cycle}


def _errors(row: Row) -> str:
    period, size = row.likeness.period_error, row.likeness.size_error
    if period is None or size is None:
        return "-" if row.likeness.keeps is None else "no cycle"
    return ", ".join(f"{round(error, 4) + 0.0:+.2%}" for error in (period, size))


class AuditReport(Report[Audit]):
    def fields(self) -> dict[str, Any]:
        rows = [
            _record(row) | {"radii": [v.radius for v in row.verdicts], "problems": row.problems}
            for row in self.study.rows
        ]
        return {
            "rows": rows,
            "largest_consistent_step": self.study.largest_steps,
            "cycle": self._cycle(),
        }

    def _cycle(self) -> dict[str, Any] | None:
        if (cycle := self.study.cycle) is None:
            return None
        name = self.study.model.compartments[cycle.at]
        return {"variable": name, "period": cycle.period, "size": cycle.size}

    def _show_cycle(self, screen: Screen) -> None:
        if cycle := self._cycle():
            screen.say(
                f"\nThe model has a stable cycle of period {number(cycle['period'], 5)}, over "
                f"which {cycle['variable']} ranges by {number(cycle['size'], 4)}. "
                "The errors in those two:"
            )
            by_step = zip(*self.study.schemes.values(), strict=True)
            rows = [[each[0].step, *(Figure(_errors(row)) for row in each)] for each in by_step]
            screen.table(["step", *self.study.schemes], rows)

    def show(self, screen: Screen) -> None:
        schemes = self.study.schemes
        grid = [
            [rows[0].step, *(Text(letters(r), "green" if r.consistent else "red") for r in rows)]
            for rows in zip(*schemes.values(), strict=True)
        ]
        screen.table(["step", *schemes], grid)
        if failures := key(self.study.rows):
            screen.say(failures + "\n", "dim")
        steps = self.study.largest_steps
        screen.facts((name, _reach(step, schemes[name])) for name, step in steps.items())
        self._show_cycle(screen)

    def write(self, folder: Folder) -> None:
        records = [_record(row) for row in self.study.rows]
        folder.table("audit.csv", list(records[0]), (list(record.values()) for record in records))

    def draw(self, canvas: Canvas) -> None:
        from nsfdcli.output.plots.audit import overview

        cells = [[letters(row) for row in rows] for rows in self.study.schemes.values()]
        canvas.save("audit", overview(canvas, self.study, cells, key(self.study.rows)))
