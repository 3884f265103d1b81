"""The sections that give one command's results. Each says what was computed, and then shows it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from nsfdcli.formulas.expr import Expr
from nsfdcli.output.console import number
from nsfdcli.output.notation import PRODUCT, Piece
from nsfdcli.output.paper.document import Math, Words
from nsfdcli.output.paper.mathematics import Mathematics, figure
from nsfdcli.output.paper.page import Page
from nsfdcli.output.paper.sections import members
from nsfdcli.output.report import Report
from nsfdcli.output.reports import control, derive
from nsfdcli.output.reports.audit import AuditReport
from nsfdcli.output.reports.bifurcation import BifurcationReport
from nsfdcli.output.reports.convergence import ConvergenceReport
from nsfdcli.output.reports.fit import FitReport
from nsfdcli.output.reports.run import RunReport
from nsfdcli.output.reports.sensitivity import SensitivityReport
from nsfdcli.output.reports.sweep import SweepReport
from nsfdcli.spec.schema import Spec
from nsfdcli.studies.control.conditions import Conditions
from nsfdcli.studies.derive.letters import Letters

_MOST_LINES = 150  # of a scheme
_LOSSES = {
    "squares": "least squares",
    "poisson": "maximum likelihood, for Poisson counts",
    "negative-binomial": "maximum likelihood, for negative binomial counts",
}


def _scheme(page: Page, report: derive.DeriveReport, spec: Spec) -> None:
    written = [derive.lines_of(each, page.write) for each in report.study.schemes]
    has_dots = any(r"\dot{" in left for lines in written for left, _ in lines)
    page.tell(
        "These are the difference equations of one step. A superscript counts the steps, or in "
        "brackets the stages within one." + " A dot marks a rate of change." * has_dots
    )
    if spec.time and not (spec.time.step or spec.scheme):
        page.tell(
            "The spec gives no step, so its trajectories take adaptive steps. This is the scheme "
            "for a fixed step, which the convergence table and the audit examine."
        )
    for derivation, lines in zip(report.study.schemes, written, strict=True):
        page.heading(derive.title_of(derivation))
        page.equations(lines[:_MOST_LINES])
        if len(lines) > _MOST_LINES:
            page.tell(f"These are {_MOST_LINES} of {len(lines):,} lines. 'nsfd derive' has all.")
        page.remark(" ".join(derivation.remarks))
    if any("gammaincc" in right for lines in written for _, right in lines):
        page.tell("The function gammaincc is the regularised upper incomplete gamma function.")


def _trajectories(page: Page, report: RunReport, spec: Spec) -> None:
    page.tell(
        *("The model was run from its initial values at ", Math("t ="), " "),
        f"{number(report.study.model.origin)}. The extremes are those over all steps.",
    )
    report.show(page)


def _convergence(page: Page, report: ConvergenceReport, spec: Spec) -> None:
    when: Words = ["over the whole run"]
    if spec.convergence.times or spec.space:
        when = ["at ", Math("t ="), " " + ", ".join(map(number, report.study.times))]
    h = page.write.name(Letters(report.study.model.scope.names)("h"))
    page.tell(
        "The run was repeated with ever shorter steps, and its error was measured ",
        *(*when, ". From one row to the next, the order is "),
        *(Math(rf"\log(e_1/e_2) / \log({{{h}}}_1/{{{h}}}_2)"), ", for the errors ", Math("e")),
        *(" at the steps ", Math(h), "."),
    )
    report.show(page)


def _audit(page: Page, report: AuditReport, spec: Spec) -> None:
    page.tell(
        "Each scheme was run at each step from several starts. It is consistent with the model if "
        "it keeps the signs, the bounds, the totals, the equilibria and their stability, and makes "
        "no false ones. A total counts as bounded while it stays below twice the model's own bound."
    )
    report.show(page)


def _bifurcation(page: Page, report: BifurcationReport, spec: Spec) -> None:
    what = "periodic solutions" if report.study.model.is_forced else "equilibria"
    page.tell(
        f"The {what} were followed by numerical continuation as ",
        *(*page.typeset(report.study.parameter), " varies, with all else fixed."),
        " A cycle is drawn by its least and its greatest value." * bool(report.study.cycles),
    )
    report.show(page)


def _fit(page: Page, report: FitReport, spec: Spec) -> None:
    study = report.study
    page.tell(
        f"The model was fitted to {', '.join(study.columns)} by "
        f"{_LOSSES.get(study.kind, study.kind)}. "
        "The other sections use the spec's values, and not these estimates."
    )
    report.show(page)


def _objective(found: Conditions, write: Mathematics, start: float) -> str:
    def integral(node: Expr) -> Piece | None:
        if node not in found.integrands:
            return None
        rate = write.operand(write.piece(found.integrands[node], lambda _: None), PRODUCT)
        return rf"\int_{{{figure(start)}}}^{{{found.end}}} {rate}\,\mathrm{{d}}t", PRODUCT

    return write.piece(found.objective, integral)[0]


def _control(page: Page, report: control.ControlReport, spec: Spec) -> None:
    problem, conditions = report.study.problem, report.study.conditions
    write = Mathematics(page.write.labels, is_continuous=True)
    goal = "minimise" if problem.sign > 0 else "maximise"
    aim = (
        f"The controls were chosen as functions of time up to {number(problem.time.end)}, to {goal}"
    )
    if conditions:
        page.tell(aim)
        J = write.name(Letters(problem.model.scope.names)("J"))
        page.equations([(J, _objective(conditions, write, problem.time.start))])
    else:
        page.tell(f"{aim} {getattr(problem.given, goal)}.")
    bounds = zip(problem.names, problem.bounds.tolist(), strict=True)
    page.table(["control", "from", "to"], ([name, *ends] for name, ends in bounds))
    for part, lines in report.lines(write).items():
        page.heading(control.TITLES[part])
        page.equations(lines)
    if conditions:
        page.names |= conditions.names
        page.say(" ".join(conditions.remarks))
    page.heading("The optimum")
    report.show_optimum(page)


@dataclass(frozen=True)
class Result:
    name: str
    title: str
    report: Callable[[Any], Report[Any]]  # of the study
    write: Callable[[Page, Any, Spec], None]


# By the name of the study.
RESULTS = {
    "derive": Result("scheme", "The scheme", derive.DeriveReport, _scheme),
    "run": Result("trajectories", "Trajectories", RunReport, _trajectories),
    "convergence": Result("convergence", "Convergence", ConvergenceReport, _convergence),
    "audit": Result("audit", "Dynamic consistency", AuditReport, _audit),
    "bifurcation": Result("bifurcation", "Bifurcation", BifurcationReport, _bifurcation),
    "sweep": Result("sweep", "Parameter sweep", SweepReport, members.sweep),
    "sensitivity": Result("sensitivity", "Sensitivity", SensitivityReport, members.sensitivity),
    "fit": Result("fit", "Fit to data", FitReport, _fit),
    "control": Result("control", "Optimal control", control.ControlReport, _control),
}

_CAPTIONS = {
    "trajectory": "The solution over time",
    "phase": "The solution in the phase plane",
    "starts": "Runs from many starts, with the equilibria",
    "convergence": "The error against the step, on logarithmic axes",
    "audit": "Where each scheme is consistent, and any multipliers of its step at the equilibria",
    "bifurcation": "The bifurcation diagram",
    "curves": "The bifurcation curves in two parameters, and what is stable between them",
    "sweep": "The outputs of the sweep",
    "sensitivity": "The spread of each output, and the inputs that drive it",
    "over_time": "The uncertainty over time, and the inputs that drive it",
    "fit": "The data and the fitted model, with its 95% band and the residuals",
    "profile": "The profile likelihood of each estimate",
    "control": "The optimal controls, and the epidemic with and without them",
}


def caption(name: str) -> str:
    """Of a figure, by the name that its command gives it."""
    scheme, _, own = name.rpartition("/")
    text = _CAPTIONS.get(own) or f"The solution {own.replace('-', ' ', 1)}"
    return f"{text}, by the scheme {scheme}." if scheme else f"{text}."
