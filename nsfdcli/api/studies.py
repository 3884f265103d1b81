"""The other commands, as functions. Each imports its study only when it is called."""

import os
import time
from collections.abc import Callable
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

from nsfdcli.api import results
from nsfdcli.api.functions import experiment_of, warned
from nsfdcli.api.results import Spec
from nsfdcli.api.tables import tables_of
from nsfdcli.engine.kernel import Stopwatch
from nsfdcli.output.files import Folder, strict
from nsfdcli.output.record import record_of
from nsfdcli.spec.errors import ComputationError, SpecError
from nsfdcli.studies.findings import Findings

S = TypeVar("S", bound=Findings)


def _done(study: Callable[..., S], spec: Spec, *arguments: Any) -> S:
    with experiment_of(spec).located():
        found = study(spec._experiment, *arguments)
    if found.failure:
        raise ComputationError(found.failure)
    return found


def _threads(jobs: int | None) -> int | None:
    if jobs is not None and not (isinstance(jobs, Integral) and jobs >= 1):
        raise SpecError((), f"jobs is {jobs!r}", "Give 1 or more, or None for all cores.")
    return jobs


def derive(spec: Spec) -> results.Derivation:
    """The difference equations of the spec's schemes."""
    from nsfdcli.output.reports.derive import DeriveReport
    from nsfdcli.studies.derive.study import derive

    study = _done(derive, spec)
    fields = DeriveReport(study).fields()
    return results.Derivation(
        equations={each["scheme"]: each["equations"] for each in fields["schemes"]},
        remarks={each["scheme"]: each["remarks"] for each in fields["schemes"]},
        latex=fields["latex"],
        warnings=warned(study),
        notes=study.notes,
    )


def convergence_table(spec: Spec) -> results.Convergence:
    """The error and the observed order at each step."""
    from nsfdcli.output.reports.convergence import ConvergenceReport
    from nsfdcli.studies.convergence import convergence

    study = _done(convergence, spec)
    return results.Convergence(
        refined=study.refined,
        against=study.against,
        table=tables_of(ConvergenceReport(study))["convergence.csv"],
        warnings=warned(study),
        notes=study.notes,
    )


def audit(spec: Spec) -> results.Audit:
    """Which steps keep each scheme consistent with the model."""
    from nsfdcli.output.reports.audit import AuditReport
    from nsfdcli.studies.audit import audit

    study = _done(audit, spec)
    return results.Audit(
        largest_consistent_step=study.largest_steps,
        table=tables_of(AuditReport(study))["audit.csv"],
        warnings=warned(study),
        notes=study.notes,
    )


def bifurcation(spec: Spec) -> results.Bifurcation:
    """The equilibria as a parameter varies, with any cycles and curves that the spec asks for."""
    from nsfdcli.output.reports.bifurcation import BifurcationReport
    from nsfdcli.studies.bifurcation.study import bifurcation

    study = _done(bifurcation, spec)
    tables = tables_of(shown := BifurcationReport(study))
    return results.Bifurcation(
        parameter=study.parameter,
        points=strict(shown.fields()["points"]),
        bistable=[(float(low), float(high)) for low, high in study.bistable],
        branches=tables["branches.csv"],
        cycles=tables.get("cycles.csv"),
        curves=tables.get("curves.csv"),
        warnings=warned(study),
        notes=study.notes,
    )


def sweep(spec: Spec, jobs: int | None = None) -> results.Sweep:
    """The outputs over the grid of the section `sweep`, on `jobs` threads or all cores."""
    from nsfdcli.studies.ensembles.dispatch import Workers
    from nsfdcli.studies.ensembles.sweep import sweep

    study = _done(sweep, spec, Workers(_threads(jobs)))
    shape = [len(axis) for axis in study.axes.values()]
    return results.Sweep(
        axes=study.axes,
        outputs={name: values.reshape(shape) for name, values in study.outputs.items()},
        failed=study.failed.reshape(shape),
        warnings=warned(study),
        notes=study.notes,
    )


def sensitivity(spec: Spec, jobs: int | None = None) -> results.Sensitivity:
    """Which inputs drive the outputs of the section `sensitivity`."""
    from nsfdcli.output.reports.sensitivity import SensitivityReport
    from nsfdcli.studies.ensembles.dispatch import Workers
    from nsfdcli.studies.ensembles.sensitivity import sensitivity

    study = _done(sensitivity, spec, Workers(_threads(jobs)))
    tables = tables_of(SensitivityReport(study))
    return results.Sensitivity(
        method=study.method,
        table=tables["sensitivity.csv"],
        samples=tables["samples.csv"],
        over_time=tables.get("over_time.csv"),
        warnings=warned(study),
        notes=study.notes,
    )


def fit(spec: Spec) -> results.Fit:
    """The estimates of the section `fit`, with their 95% intervals."""
    from nsfdcli.output.reports.fit import FitReport
    from nsfdcli.studies.fit.study import fit

    study = _done(fit, spec, Path())
    tables = tables_of(FitReport(study))
    return results.Fit(
        estimates=study.estimates,
        intervals=study.intervals,
        R0=study.R0,
        loss=float(study.loss),
        AIC=float(study.AIC),
        dispersion=strict(study.dispersion),
        table=tables["fit.csv"],
        band=tables["band.csv"],
        profile=tables.get("profile.csv"),
        warnings=warned(study),
        notes=study.notes,
    )


def control(spec: Spec) -> results.Control:
    """The optimal controls of the section `control`, and its strategies."""
    from nsfdcli.output.reports.control import ControlReport
    from nsfdcli.studies.control.study import control

    study = _done(control, spec, Path())
    tables, best = tables_of(ControlReport(study)), study.strategies[-1]
    return results.Control(
        objective=float(best.outcome.objective),
        objective_error=float(best.error),
        uncontrolled=float(study.uncontrolled.objective),
        table=tables["control.csv"],
        strategies=tables["strategies.csv"],
        warnings=warned(study),
        notes=study.notes,
    )


def report(spec: Spec, folder: str | os.PathLike[str], jobs: int | None = None) -> results.Report:
    """Write the report into `folder`. If a section fails, the rest are written before the error."""
    from nsfdcli.output.paper.contents import compose
    from nsfdcli.output.paper.report import PaperReport

    began, compiled = time.perf_counter(), Stopwatch.compiling
    with experiment_of(spec).located():
        document = compose(spec._experiment, jobs=_threads(jobs))
    compiled, total = Stopwatch.compiling - compiled, time.perf_counter() - began
    seconds = {"compile": compiled, "solve": max(0, total - compiled), "total": total}
    paper, place = PaperReport(document), Folder(Path(folder), "report")
    try:
        paper.write(place)
        place.publish(record_of(paper, spec._experiment, place, seconds))
    finally:
        place.discard()
    if document.failure:
        raise ComputationError(document.failure)
    return results.Report(
        html=place.path / "report.html",
        tex=place.path / "report.tex",
        sections={section.name: section.status for section in document.sections},
        warnings=warned(document),
        notes=[note for section in document.sections for note in section.notes],
    )
