"""The columns of a run, and the names that formulas of its results may use."""

from collections.abc import Mapping

from nsfdcli.dynamics.reproduction import effective
from nsfdcli.formulas import expr
from nsfdcli.formulas.expr import Expr
from nsfdcli.formulas.scope import Scope, restricted
from nsfdcli.models.model import Model
from nsfdcli.models.names import index_of, typed
from nsfdcli.spec.errors import Key, SpecError
from nsfdcli.spec.formula import NAME
from nsfdcli.spec.schema import Spec
from nsfdcli.studies.kinds.registry import kind_for

RT = "Rt"


def columns_of(model: Model, spec: Spec) -> dict[str, Expr]:
    """The compartments, the accumulators and the recorded formulas."""
    names = [*model.compartments, *model.accumulators]
    formulas = typed(("record",), spec.record)
    for name, (key, _) in formulas.items():
        if name in names:
            raise SpecError(key, f"'{name}' is a column already", "Choose another name.")
    # A record may use another, and may take the name of the formula that it saves.
    own_rt = RT in spec.record and not mentions_rt(spec.record[RT])
    scope = model.scope.extended({} if own_rt else rt_name(model, ("record",), spec.record))
    recorded = scope.define({n: f for n, f in formulas.items() if n not in scope.names})
    recorded = {n: recorded.get(n) or scope.compile(*f) for n, f in formulas.items()}
    if not kind_for(model).has_past:
        for name, formula in recorded.items():
            restricted(("record", name), formula, expr.PAST)
    return dict(zip(names, [*model.states, *model.totals], strict=True)) | recorded


def scope_of(model: Model, spec: Spec, key: Key, formulas: Mapping[str, float | str]) -> Scope:
    """The names that formulas of a run's results may use: the model's, the columns, and Rt."""
    columns = columns_of(model, spec)
    return model.scope.extended(
        columns if RT in columns else columns | rt_name(model, key, formulas)
    )


def select(key: Key, names: list[str], known: list[str]) -> list[str]:
    return [known[index_of(key, name, known, "variable of this run")] for name in names]


def mentions_rt(formula: float | str) -> bool:
    return RT in NAME.findall(str(formula))


def rt_name(model: Model, key: Key, formulas: Mapping[str, float | str]) -> dict[str, Expr]:
    """Nothing if no formula at `key` needs it, or if the model has that name itself."""
    users = [place for place, formula in typed(key, formulas).values() if mentions_rt(formula)]
    if not users or RT in model.scope.names:
        return {}
    if not model.infected:
        cause = "Rt is undefined, because the model lists no 'infected' compartments"
        raise SpecError(users[0], cause, "Add them under 'model'.")
    if reason := effective.obstacle(model):
        raise SpecError(users[0], f"Rt is undefined, because {reason}", "Write it as a formula.")
    return {RT: effective.formula(model)}
