"""The columns of a run, and the names that formulas of its results may use."""

from collections.abc import Mapping
from dataclasses import replace

from nsfdcli.dynamics.reproduction import effective
from nsfdcli.formulas import expr
from nsfdcli.formulas.expr import Expr
from nsfdcli.formulas.groups.totals import NoTotalError, TotalScope
from nsfdcli.formulas.scope import Scope, Typed, restricted
from nsfdcli.models.groups.counting import is_counter
from nsfdcli.models.model import Model
from nsfdcli.models.names import index_of, typed
from nsfdcli.models.stays.reading import require_kept
from nsfdcli.spec.errors import Key, SpecError
from nsfdcli.spec.formula import NAME
from nsfdcli.spec.schema import Spec
from nsfdcli.studies.kinds.registry import kind_for

RT = "Rt"


def _recorded_by_group(scope: TotalScope, formulas: Mapping[str, Typed]) -> dict[str, Expr]:
    """A formula that differs by group has a column for each, and a total if that has a meaning."""
    scope = replace(scope, by_group=scope.by_group.extended({}))
    found, parts = {}, dict[str, Expr]()
    for name, (key, text) in formulas.items():
        try:
            found[name] = scope.compile(key, text)
        except NoTotalError:
            if mentions_rt(text):
                raise
        if not mentions_rt(text):
            formula = scope.by_group.names[name] = scope.by_group.compile(key, text)
            parts |= scope.writer.columns(name, formula) if formula.axes else {}
        if name in found:
            scope.names[name] = found[name]
    return found | parts


def columns_of(model: Model, spec: Spec) -> dict[str, Expr]:
    """The variables, any totals of those, and the recorded formulas."""
    own = dict(zip(model.variable_names, model.variables, strict=True)) | model.sums
    formulas = typed(("record",), spec.record)
    for name, (key, _) in formulas.items():
        if name in own and (own[name] not in model.settings or spec.record[name] != name):
            raise SpecError(key, f"'{name}' is a column already", "Choose another name.")
    # A record may use another, and may take the name of the formula that it saves.
    own_rt = RT in spec.record and not mentions_rt(spec.record[RT])
    scope = model.scope.extended({} if own_rt else rt_name(model, ("record",), spec.record))
    if isinstance(scope, TotalScope):
        recorded = _recorded_by_group(scope, formulas)
    else:
        recorded = scope.define({n: f for n, f in formulas.items() if n not in scope.names})
        recorded = {n: recorded.get(n) or scope.compile(*f) for n, f in formulas.items()}
    require_kept(model, ("record",), [*recorded.values()])
    if not kind_for(model).has_past:
        for name, formula in recorded.items():
            restricted(("record", name), formula, expr.PAST)
    return {name: f for name, f in own.items() if not is_counter(name)} | recorded


def listed(columns: list[str]) -> list[str]:
    """In the order of the files: the totals, and then each group."""
    stems = {
        stem: at for at, stem in enumerate(dict.fromkeys(c.partition("[")[0] for c in columns))
    }
    return sorted(columns, key=lambda name: ("[" in name, stems[name.partition("[")[0]]))


def scope_of(model: Model, spec: Spec, key: Key, formulas: Mapping[str, float | str]) -> Scope:
    """The names that formulas of a run's results may use: the model's, the columns, and Rt."""
    columns = {name: f for name, f in columns_of(model, spec).items() if "[" not in name}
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
    if reason := model.too_large or effective.obstacle(model):
        raise SpecError(users[0], f"Rt is undefined, because {reason}", "Write it as a formula.")
    return {RT: effective.formula(model)}
