"""Checks every section of a spec, and computes nothing."""

from dataclasses import dataclass

from nsfdcli.models.build import build
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import chosen
from nsfdcli.spec.load import Experiment
from nsfdcli.studies import checks, setting, sweep
from nsfdcli.studies.audit import lyapunov_of
from nsfdcli.studies.bifurcation import drawn_variable
from nsfdcli.studies.convergence import listed_times
from nsfdcli.studies.findings import Findings
from nsfdcli.studies.run import checked_plot
from nsfdcli.studies.truth import exact_of


@dataclass
class Validation(Findings):
    name: str
    model: Model


def validate(experiment: Experiment) -> Validation:
    spec, model = experiment.spec, build(experiment)
    columns = list(setting.columns_of(model, spec))
    chosen(model, spec)
    checked_plot(model, spec, columns)
    exact_of(model, spec, columns)
    setting.select(("convergence", "variables"), spec.convergence.variables, columns)
    lyapunov_of(model, spec)
    drawn_variable(experiment, model)
    if spec.bifurcation.parameter:
        setting.varied_name(("bifurcation", "parameter"), spec.bifurcation.parameter, model)
    if spec.time:
        listed_times(spec)
    if spec.time and model.initial and (spec.time.step or not spec.convergence.model_fields_set):
        for _, clock in setting.planned(model, spec):
            setting.saves_of(model, spec, clock, len(columns))
    if spec.sweep:
        sweep.prepare(experiment)
    if spec.sensitivity:
        from nsfdcli.studies import sensitivity

        sensitivity.prepare(experiment)
    if spec.fit:
        from nsfdcli.studies.fit_problem import Problem

        Problem(experiment)
    return Validation(spec.name, model, cautions=checks.cautions(experiment, model))
