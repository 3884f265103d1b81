"""Every study that a spec allows, for the report. One that cannot be done leaves the rest."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from nsfdcli.dynamics.reproduction.r0_formula import Entries, matrix_formulas
from nsfdcli.models.build import build
from nsfdcli.models.model import Model
from nsfdcli.progress import Progress, part
from nsfdcli.spec.errors import ComputationError, SpecError, in_one_line
from nsfdcli.spec.load import Experiment
from nsfdcli.studies.analyze import Analysis, analyze
from nsfdcli.studies.audit import audit
from nsfdcli.studies.bifurcation.study import bifurcation
from nsfdcli.studies.control.study import control
from nsfdcli.studies.convergence import convergence
from nsfdcli.studies.derive.study import derive
from nsfdcli.studies.diagnostics import spec_checks
from nsfdcli.studies.ensembles.dispatch import Workers
from nsfdcli.studies.ensembles.sensitivity import sensitivity
from nsfdcli.studies.ensembles.sweep import sweep
from nsfdcli.studies.findings import Findings
from nsfdcli.studies.fit.study import fit
from nsfdcli.studies.run.study import run

Status = Literal["ok", "skipped", "failed"]
Study = Callable[[Progress | None], Findings]

MOST_WRITTEN_OUT = 12  # infected compartments, for which F and V are shown

_OPTIONAL = ("sweep", "sensitivity", "fit", "control")
_SLOW, _MOST_UNASKED = ("audit", "bifurcation"), 60  # compartments
_NEEDED_TO_RUN = (("time",), ("initial",))  # the keys of the refusals for their lack


@dataclass(frozen=True)
class Part:
    """One command's study, or why there is none."""

    status: Status
    study: Findings | None = None
    reason: str = ""


@dataclass
class Studies(Findings):
    """Its own warnings are those of the spec, which every study repeats."""

    experiment: Experiment
    model: Model
    parts: dict[str, Part] = field(default_factory=dict)
    matrices: list[Entries] | None = None  # F and V as formulas


def _refused(experiment: Experiment, name: str, error: SpecError) -> Part:
    """A study fails if the spec asks for what cannot be. Otherwise it does not apply."""
    is_lacking = error.key in _NEEDED_TO_RUN
    if name in experiment.spec.model_fields_set or (name == "run" and not is_lacking):
        return Part("failed", reason=f"{error.dotted}: {error.cause}. {error.remedy}".strip(": "))
    return Part("skipped", reason=f"{error.cause}. {error.remedy}".strip())


def _attempt(found: Studies, name: str, study: Study, progress: Progress | None) -> Part:
    is_asked, size = name in found.experiment.spec.model_fields_set, found.model.size
    if name in _SLOW and not is_asked and size > _MOST_UNASKED:
        reason = f"with {size:,} compartments it takes long. The section '{name}' asks for it."
        return Part("skipped", reason=reason)
    try:
        result = study(progress)
    except SpecError as error:
        return _refused(found.experiment, name, error)
    except ComputationError as error:
        return Part("failed", reason=f"{error}.")
    except Exception as error:  # not even a fault of ours may cost the other sections
        return Part("failed", reason=f"{in_one_line(error)}.")
    return Part("failed", result, f"{result.failure}.") if result.failure else Part("ok", result)


def _matrices(found: Studies) -> list[Entries] | None:
    model, analysis = found.model, found.parts["analyze"].study
    if not isinstance(analysis, Analysis) or analysis.linearisation is None:
        return None
    if analysis.seasonal or model.groups or len(model.infected) > MOST_WRITTEN_OUT:
        return None
    return matrix_formulas(model, model.parameters, analysis.linearisation)


def studies(
    experiment: Experiment,
    drawn: bool = True,
    jobs: int | None = None,
    progress: Progress | None = None,
    begins: Callable[[str], None] | None = None,
) -> Studies:
    """`begins` is told the name of each study."""
    model, spec, here = build(experiment), experiment.spec, Path()
    found = Studies(experiment, model, cautions=spec_checks.cautions(experiment, model))
    known: dict[str, Study] = {
        "analyze": lambda _: analyze(experiment),
        "derive": lambda _: derive(experiment),
        "run": lambda told: run(experiment, told),
        "convergence": lambda told: convergence(experiment, told, is_hurried=True),
        "audit": lambda told: audit(experiment, told),
        "bifurcation": lambda told: bifurcation(experiment, progress=told),
        "sweep": lambda told: sweep(experiment, Workers(jobs, progress=told), drawn=drawn),
        "sensitivity": lambda told: sensitivity(experiment, Workers(jobs, progress=told)),
        "fit": lambda told: fit(experiment, here, told),
        "control": lambda told: control(experiment, here, told),
    }
    wanted = [name for name in known if name not in _OPTIONAL or getattr(spec, name)]
    for done, name in enumerate(wanted):
        if begins:
            begins(name)
        if told := part(progress, done / len(wanted), 1 / len(wanted)):
            told(0)
        found.parts[name] = _attempt(found, name, known[name], told)
    found.matrices = _matrices(found)
    return found
