"""The report of `derive`."""

from typing import Any

from nsfdcli.output import latex, remarks
from nsfdcli.output.console import Screen
from nsfdcli.output.indexed import Indexed
from nsfdcli.output.notation import Latex, Text
from nsfdcli.output.report import Report
from nsfdcli.studies.derive.study import Derivation, Derivations


def lines_of(derivation: Derivation, write: Text) -> list[tuple[str, str]]:
    indexed = Indexed(write, derivation.indices)
    return [(indexed(left), indexed(right)) for left, right in derivation.lines]


def title_of(derivation: Derivation) -> str:
    method = derivation.method
    return f"{method.label}: {method.scheme.summary}"


class DeriveReport(Report[Derivations]):
    def __init__(self, study: Derivations, as_latex: bool = False) -> None:
        super().__init__(study)
        self.as_latex = as_latex

    def _document(self) -> str:
        parts, write = [], Latex(self.model.scope.names)
        for derivation in self.study.schemes:
            lines = (f"{left} &= {right}" for left, right in lines_of(derivation, write))
            parts += [
                rf"\section*{{{latex.text(title_of(derivation))}}}",
                r"\begin{align*}",
                " \\\\\n".join(lines),
                r"\end{align*}",
                *map(remarks.in_latex, derivation.remarks),
            ]
        return latex.document(parts)

    def fields(self) -> dict[str, Any]:
        schemes = [
            {
                "scheme": derivation.method.label,
                "equations": [" = ".join(line) for line in lines_of(derivation, Text())],
                "remarks": [*map(remarks.plain, derivation.remarks)],
            }
            for derivation in self.study.schemes
        ]
        return {"schemes": schemes, "latex": self._document()}

    def show(self, screen: Screen) -> None:
        if self.as_latex:
            screen.verbatim(self._document())
            return
        for derivation in self.study.schemes:
            screen.heading(title_of(derivation) + "\n")
            for left, right in lines_of(derivation, Text()):
                screen.equation(left, right)
            screen.say("\n" + "".join(f"{remarks.plain(each)}\n" for each in derivation.remarks))
