"""The name Rt, for those formulas of a spec that use it."""

from collections.abc import Mapping

from nsfdcli.dynamics.reproduction import effective
from nsfdcli.formulas.expr import Expr
from nsfdcli.models.model import Model
from nsfdcli.models.names import typed
from nsfdcli.spec.errors import Key, SpecError
from nsfdcli.spec.formula import NAME

RT = "Rt"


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
