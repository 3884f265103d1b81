"""The report of `control`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from nsfdcli.models.model import Model
from nsfdcli.output import latex
from nsfdcli.output.breakable import Breakable
from nsfdcli.output.console import Figure, Screen, number
from nsfdcli.output.files import Folder
from nsfdcli.output.notation import Text
from nsfdcli.output.report import Report
from nsfdcli.studies.control.study import Control, Strategy

if TYPE_CHECKING:
    from nsfdcli.output.plots.canvas import Canvas

TITLES = {
    "hamiltonian": "Hamiltonian",
    "adjoints": "Adjoint equations",
    "ends": "End conditions",
    "controls": "Controls",
}
_MOST_PRINTED = 12  # compartments


class _Typeset(Breakable):
    """The end is an argument, and a costate's group is an index."""

    def name(self, name: str, stage: str, indices: Sequence[str] = ()) -> str:
        if grouped := re.fullmatch(r"([^\[]+)\[(.+)\]('?)", name):
            name, indices = grouped[1] + grouped[3], [self.words(grouped[2])]
        return super().name(name, "", indices) + f"({stage})" * bool(stage)


def _record(strategy: Strategy) -> dict[str, Any]:
    is_met, rank = strategy.optimum.is_feasible, strategy.rank
    return {
        "controls": strategy.names,
        "feasible": is_met,
        "objective": strategy.outcome.objective if is_met else None,
        "cost": strategy.outcome.ledger[0] if rank else None,
        "averted": strategy.averted,
        "ICER": rank and rank.ICER,
        "dominated": rank and rank.dominance is not None,
        "dominance": rank and rank.dominance,
    }


def _cells(strategy: Strategy) -> list[Any]:
    if not strategy.optimum.is_feasible:
        return [Figure("limits not met")]
    cells: list[Any] = [Figure(number(strategy.outcome.objective, 8))]
    if rank := strategy.rank:
        words = {"strict": "dominated", "extended": "dominated by a mixture"}
        ratio = Figure(words[rank.dominance]) if rank.dominance else rank.ICER
        cells += [strategy.outcome.ledger[0], strategy.averted, ratio]
    return cells


class ControlReport(Report[Control]):
    @property
    def model(self) -> Model:
        return self.study.problem.plain

    def lines(self, write: Text) -> dict[str, list[tuple[str, str]]]:
        found = self.study.conditions
        return {
            part: [(write(left), write(right)) for left, right in getattr(found, part)]
            for part in (TITLES if found else ())
        }

    def fields(self) -> dict[str, Any]:
        study, best = self.study, self.study.strategies[-1]
        written = {part: [*map(" = ".join, own)] for part, own in self.lines(Text()).items()}
        limits = zip(study.problem.limits, best.outcome.slacks, strict=True)
        return {
            "objective": best.outcome.objective,
            "objective_error": best.error,
            "optimality": best.optimum.gap,
            "intervals": len(best.optimum.schedule.edges) - 1,
            "uncontrolled": study.uncontrolled.objective,
            "limits": [{"limit": limit.text, "slack": slack} for limit, slack in limits],
            "strategies": [*map(_record, study.strategies)],
            "conditions": study.conditions and written | {"remarks": study.conditions.remarks},
        }

    def _show_conditions(self, screen: Screen) -> None:
        if (found := self.study.conditions) is None:
            return
        if self.study.problem.model.size > _MOST_PRINTED:
            screen.say("The Hamiltonian and the optimality conditions are in control.tex.")
            return
        for part, lines in self.lines(Text()).items():
            screen.say(f"\n{TITLES[part]}")
            for left, right in lines:
                screen.equation(left, right)
        screen.say("\n" + "\n".join(found.remarks))

    def show(self, screen: Screen) -> None:
        self._show_conditions(screen)
        self.show_optimum(screen)

    def show_optimum(self, screen: Screen) -> None:
        study, best = self.study, self.study.strategies[-1]
        left = f"to first order, at most {number(best.optimum.gap, 1)} of it is left to gain"
        facts = [
            ("Objective", f"{number(best.outcome.objective, 9)} ± {number(best.error, 1)}"),
            ("Optimality", left if np.isfinite(best.optimum.gap) else "not known"),
            ("Grid", f"{len(best.optimum.schedule.edges) - 1} intervals"),
        ]
        for limit, slack, size in zip(
            study.problem.limits, best.outcome.slacks, best.optimum.scales.limits, strict=True
        ):
            room = "is reached" if slack < 1e-4 * size else f"has {number(slack, 4)} to spare"
            facts.append(("Limit", f"{limit.text} {room}"))
        screen.say()
        screen.facts(facts)
        ledger = study.uncontrolled.ledger
        header = ["strategy", "objective", *["cost", "averted", "ICER"] * bool(len(ledger))]
        rows = [["no control", Figure(number(study.uncontrolled.objective, 8)), *ledger[:1]]]
        ordered = sorted(study.strategies, key=lambda each: each.averted or 0)
        rows += [[" + ".join(each.names), *_cells(each)] for each in ordered]
        screen.table(header, [[*row, *[None] * (len(header) - len(row))] for row in rows])

    def _latex(self) -> str:
        assert self.study.conditions is not None
        parts = []
        for part, lines in self.lines(_Typeset(self.model.scope.names)).items():
            parts += [rf"\subsection*{{{TITLES[part]}}}", latex.equations(lines)]
        return latex.document([*parts, *map(latex.text, self.study.conditions.remarks)]) + "\n"

    def write(self, folder: Folder) -> None:
        study, best, model = self.study, self.study.strategies[-1], self.model
        names = dict.fromkeys([*model.sums, *model.variable_names])
        columns = [best.outcome.states[:, model.places(name)].sum(axis=1) for name in names]
        table = np.column_stack([best.times, study.controls, *columns])
        folder.numbers("control.csv", ["t", *best.names, *names], [table])
        records = [
            _record(each) | {"controls": " + ".join(each.names)} for each in study.strategies
        ]
        folder.table("strategies.csv", [*records[0]], ([*each.values()] for each in records))
        if study.conditions:
            folder.text("control.tex", self._latex())
        if study.rerun:
            folder.text(
                "controlled.yaml", yaml.safe_dump(study.rerun, sort_keys=False, allow_unicode=True)
            )

    def draw(self, canvas: Canvas) -> None:
        from nsfdcli.output.plots.control import overview

        canvas.save("control", overview(canvas, self.study))
