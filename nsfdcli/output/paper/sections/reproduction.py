"""The section on R0."""

from collections.abc import Iterator

from nsfdcli.formulas.evaluate import Array
from nsfdcli.output.breakable import width
from nsfdcli.output.console import Figure, number
from nsfdcli.output.notation import from_text
from nsfdcli.output.paper.document import Math
from nsfdcli.output.paper.mathematics import figure
from nsfdcli.output.paper.page import Page
from nsfdcli.output.paper.sections.equations import listed
from nsfdcli.output.reports.analyze import AnalyzeReport, shown_matrices
from nsfdcli.studies.analyze import Analysis
from nsfdcli.studies.report import MOST_WRITTEN_OUT, Studies

_LETTERS, _DIGITS, _MOST_COLUMNS = 56, 80, 10  # of a matrix that fits on a line
_COLUMN_GAP = 2  # letters
_AT_REST = {
    "delay": "Delayed values are taken at rest.",
    "piecewise": "Held values are taken at rest.",
    "volterra": "Each integral counts as its rate times the integral of its kernel.",
    "stays": "Each stay counts as the flow that it gives at rest.",
    "space": "It is that of the model without diffusion.",
}


def _matrix(letter: str, entries: list[list[str]], room: int) -> Iterator[tuple[str, str]]:
    """One that is too wide is given entry by entry."""
    columns = [max(map(width, column)) + _COLUMN_GAP for column in zip(*entries, strict=True)]
    if len(entries) == 1:
        yield letter, entries[0][0]
    elif sum(columns) <= room and len(columns) <= _MOST_COLUMNS:
        rows = r" \\ ".join(" & ".join(f"{{{entry}}}" for entry in row) for row in entries)
        yield letter, rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"
    else:
        for i, row in enumerate(entries, start=1):
            for j, entry in enumerate(row, start=1):
                if entry != "0":
                    yield f"{letter}_{{{i},{j}}}", entry
        yield f"{letter}_{{i,j}}", r"0 \quad \text{otherwise}"


def _numbers(matrix: Array) -> list[list[str]]:
    return [[*map(figure, row)] for row in matrix.tolist()]


def _next_generation(page: Page, study: Analysis, found: Studies) -> None:
    model, at = study.model, study.linearisation
    assert at is not None
    if len(model.infected) > MOST_WRITTEN_OUT:
        page.tell(f"With {len(model.infected):,} rows, the matrices are only in report.json.")
        return
    occupied = [
        (name, value) for name, value in zip(model.compartments, at.state, strict=True) if value
    ]
    levels = [[Math(f"{page.write.name(x)} = {figure(v)}")] for x, v in occupied]
    where = "They are taken at "
    if study.seasonal:
        where = "Here are their means over a period of that solution, whose own mean is "
    infected = [[page.symbol(model.compartments[at])] for at in model.infected]
    page.tell(
        *("Their rows and columns stand for ", *listed(infected), ". ", where),
        *(listed(levels) or ["the state where every compartment is zero"]),
        ", with the other compartments empty." if levels else ".",
    )
    letters = (r"\mathbf{F}", r"\mathbf{V}")
    for letter, texts in zip(letters, found.matrices or (), strict=False):
        entries = [[page.write(from_text(text)) for text in row] for row in texts]
        page.equations(_matrix(letter, entries, _LETTERS))
    if found.matrices:
        page.tell("In numbers:")
    for letter, matrix in zip(letters, map(_numbers, shown_matrices(at)), strict=True):
        page.equations(_matrix(letter, matrix, _DIGITS))


def _elasticities(page: Page, study: Analysis) -> None:
    ranked = sorted(study.elasticities.items(), key=lambda entry: -abs(entry[1]))
    if rows := [[[page.symbol(name)], Figure(f"{v:+.4g}")] for name, v in ranked if v]:
        others = " Those that are zero are left out." * (len(rows) < len(ranked))
        page.say(
            "An elasticity is the change in R0, in per cent, when a parameter rises by one per "
            f"cent.{others}"
        )
        page.table([["parameter"], ["elasticity"]], rows)


def write(page: Page, report: AnalyzeReport, found: Studies) -> None:
    study = report.study
    assert study.R0 is not None
    F, V = Math(r"\mathbf{F}"), Math(r"\mathbf{V}")
    meaning = (F, " holds the rates of new infection, and ", V, " those of every other change. ")
    if study.seasonal:
        page.tell(
            *(Math("R_0"), " is the spectral radius of the next-generation operator of the "),
            *("periodic solution without infection. ", *meaning),
        )
    else:
        page.tell(
            *(Math("R_0"), " is the spectral radius of ", Math(r"\mathbf{F}\mathbf{V}^{-1}")),
            *(", where ", *meaning, _AT_REST.get(study.model.kind, "")),
        )
    _next_generation(page, study, found)
    formula = f"{page.write(from_text(study.formula))} = " if study.formula else ""
    page.tell("The result is")
    page.equations([("R_0", formula + figure(study.R0, 8))])
    if seasonal := study.seasonal:
        page.say(
            f"The period is {number(seasonal.period)}. The means of F and V give "
            f"{number(seasonal.averaged, 8)}, which need not be R0 where several compartments "
            "are infected or an event changes one."
        )
    page.facts(report.thresholds())
    report.show_shares(page)
    report.show_seasons(page)
    _elasticities(page, study)
