"""The parameters and initial values that a study varies."""

from collections.abc import Iterable

from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import MATRIX
from nsfdcli.formulas.groups.labels import picks_of, spelled_out, split
from nsfdcli.formulas.settings import at_start
from nsfdcli.models.build import build
from nsfdcli.models.model import Groups, Model
from nsfdcli.models.names import VARYING, index_of
from nsfdcli.spec.errors import Key, SpecError
from nsfdcli.spec.load import Experiment
from nsfdcli.spec.text import plain
from nsfdcli.studies.plans import require_start


def _by_group(key: Key, text: str, groups: Groups) -> str:
    """With any groups that it picks."""
    name, labels = split(text)
    whole = varied_name(key, name, groups.compact)
    if not labels:
        return whole
    formula = groups.compact.scope.names[whole.removeprefix("initial.")]
    if formula.kinds & MATRIX or (whole.startswith("initial.") and not formula.axes):
        what = "a matrix" if formula.kinds & MATRIX else "shared"
        raise SpecError(key, f"'{name}' is {what}, and has no value in one group", f"Vary {whole}.")
    return spelled_out(whole, picks_of(key, labels, groups.axes), groups.axes)


def scale_notes(model: Model, names: Iterable[str]) -> list[str]:
    scales = [name for name in names if model.groups and name in model.groups.scales]
    if not scales:
        return []
    listed = " or ".join(filter(None, [", ".join(scales[:-1]), scales[-1]]))
    return [f"A value of {listed} is here a factor on all of its values by group."]


def varied_name(key: Key, name: str, model: Model) -> str:
    """The model's spelling of a parameter, or of an initial value such as initial.I."""
    name = plain(name).strip().removeprefix("parameters.")
    if model.groups:
        return _by_group(key, name, model.groups)
    if name.startswith("initial."):
        require_start(model)
        return "initial." + model.compartments[index_of(key, name[8:], model.compartments)]
    starts = zip(model.scope.names, at_start([*model.scope.names.values()]), strict=True)
    known = [n for n, formula in starts if not formula.kinds & VARYING]
    if name in model.compartments:
        raise SpecError(key, f"'{name}' is a compartment", f"Write initial.{name} for its start.")
    return known[index_of(key, name, known, "parameter")]


def varied_names(key: Key, given: Iterable[str], model: Model) -> list[str]:
    names = [varied_name((*key, name), name, model) for name in given]
    if len({*names}) < len(names):
        raise SpecError(key, "one name is given in two spellings", "Remove one.")
    return names


def build_varied(experiment: Experiment, key: Key, names: list[str], spans: Array) -> Model:
    """The model in which these parameters and initial values are free within their spans."""
    for name, (low, _) in zip(names, spans, strict=True):
        if name.startswith("initial.") and low < 0 and not experiment.model.signed:
            raise SpecError(
                (*key, name), f"an initial value cannot be {low:g}", "Keep it zero or more."
            )
    try:
        return build(
            experiment, {n: (float(a), float(b)) for n, (a, b) in zip(names, spans, strict=True)}
        )
    except SpecError as error:
        raise SpecError(error.key or key, error.cause, error.remedy) from None
