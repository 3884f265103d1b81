"""Checks every section of a spec, and computes nothing."""

from dataclasses import dataclass

from nsfdcli.models.build import build
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import chosen
from nsfdcli.spec.load import Experiment
from nsfdcli.studies import plans
from nsfdcli.studies.audit import lyapunov_of
from nsfdcli.studies.bifurcation.cycles import require_cycles
from nsfdcli.studies.bifurcation.study import drawn_variable, second_range
from nsfdcli.studies.columns import columns_of, select
from nsfdcli.studies.convergence import exact_of, listed_times
from nsfdcli.studies.diagnostics import spec_checks
from nsfdcli.studies.ensembles import sweep
from nsfdcli.studies.findings import Findings
from nsfdcli.studies.run.saving import saves_of
from nsfdcli.studies.run.study import checked_plot
from nsfdcli.studies.varied import varied_name


@dataclass
class Validation(Findings):
    name: str
    model: Model


def validate(experiment: Experiment) -> Validation:
    spec, model = experiment.spec, build(experiment)
    columns = list(columns_of(model, spec))
    chosen(model, spec)
    checked_plot(model, spec, columns)
    exact_of(model, spec, columns)
    select(("convergence", "variables"), spec.convergence.variables, columns)
    lyapunov_of(model, spec)
    drawn_variable(experiment, model)
    if spec.bifurcation.parameter:
        varied_name(("bifurcation", "parameter"), spec.bifurcation.parameter, model)
    second_range(experiment, model, spec.bifurcation.parameter)
    if spec.bifurcation.cycles:
        require_cycles(model)
    if spec.time:
        listed_times(spec)
    if spec.time and model.initial and (spec.time.step or not spec.convergence.model_fields_set):
        for _, clock in plans.planned(model, spec):
            saves_of(model, spec, clock, len(columns))
    if spec.sweep:
        sweep.prepare(experiment)
    if spec.sensitivity:
        from nsfdcli.studies.ensembles import sensitivity

        sensitivity.prepare(experiment)
    if spec.fit:
        from nsfdcli.studies.fit.problem import Problem

        Problem(experiment)
    if spec.control:
        from nsfdcli.studies.control import problem

        problem.Problem(experiment)
    return Validation(spec.name, model, cautions=spec_checks.cautions(experiment, model))
