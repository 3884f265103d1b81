"""Stays as a spec gives them, and what they cannot be combined with."""

from collections.abc import Iterator

from nsfdcli.formulas import expr
from nsfdcli.formulas.ages import Leaving, Weighted, found_in
from nsfdcli.formulas.evaluate import Values
from nsfdcli.formulas.expr import DYNAMIC, Expr
from nsfdcli.formulas.groups.labels import split
from nsfdcli.formulas.past import pasts
from nsfdcli.models.model import Model
from nsfdcli.models.names import VARYING, Names, index_of
from nsfdcli.spec.errors import Key, SpecError
from nsfdcli.spec.stays import StaySpec


def leaving(names: Names, key: Key, source: str, given: StaySpec) -> Expr:
    """The symbol of the flow at the end of this stay."""
    if not source:
        raise SpecError(key, "a stay needs a compartment to stay in", "Give this inflow a rate.")
    state = names.states[index_of(key, split(source)[0], names.compartments)]
    [(family, numbers)] = given.model_dump(by_alias=True, exclude_none=True).items()
    key = (*key, "stay")
    if isinstance(numbers, dict):
        parts = [names.scope.compile((*key, family, n), f, VARYING) for n, f in numbers.items()]
    else:
        without = DYNAMIC | expr.SPACE | expr.SETTING if family == "survival" else VARYING
        parts = [names.scope.compile((*key, family), numbers, without)]
    if any(part.axes for part in parts) and not state.axes:
        raise SpecError(key, f"'{state.value}' is shared, and its stay is not", "Give one stay.")
    return Leaving(state, tuple(parts), family, key).symbol()


def refuse_with_memory(model: Model, key: Key, what: str) -> None:
    """What no model may have whose steps sum over its whole past."""
    faults = [
        (model.space, "space", "Use groups for places."),
        (model.integrals, "integrals", "Write the model as flows."),
        (model.events, "events", "Write each as a rate, as in where(30 <= t < 31, 5, 0) * S."),
        (pasts(model.formulas), "delays or held values", "Write a delay as a fixed stay."),
    ]
    for is_there, other, remedy in faults:
        if is_there:
            raise SpecError(key, f"{what} cannot be combined with {other}", remedy)


def refuse_unfit(names: Names, model: Model, aging: list[Expr]) -> None:
    """`aging` are the symbols of its stays and weighted sums."""
    is_weighted = len(found_in(aging, Weighted)) == len(aging)
    key, what = ("model",), "'weighted'" if is_weighted else "a stay"
    refuse_with_memory(model, key, what)
    if model.has_equations:
        cause = "'weighted' must know who enters a compartment, and 'equations' do not say"
        raise SpecError(key, cause, "Write the model as flows.")
    if model.signed or model.orders:
        other = "'signed'" if model.signed else "'fractional'"
        raise SpecError(key, f"{what} cannot be combined with {other}", "Remove one of them.")
    for x in (x.value.state for x in aging):
        if x not in model.states:
            raise SpecError(
                key, f"'{x.value}' only counts, and has no ages", "Weigh a compartment."
            )
        for at, move in enumerate(names.model.moves):
            if x.axes and x.value in (move.of or [x.value]):
                cause = f"the time spent in {x.value} cannot be carried from group to group"
                remedy = f"List who moves under 'of', without {x.value}."
                raise SpecError(("model", "moves", at), cause, remedy)


def require_kept(model: Model, key: Key, formulas: list[Expr]) -> None:
    if {*found_in(formulas)} - {*(model.stays.weighted if model.stays else ())}:
        cause = "a run keeps only the weighted sums that the model itself has"
        raise SpecError(key, cause, "Name this one under 'define', and use that name.")


def trial_values(model: Model) -> Iterator[Values]:
    """The spec's, and each end of what a study varies."""
    yield model.parameters
    for name, value in model.parameters.items():
        for end in {*model.ranges[name]} - {value}:
            yield model.parameters | {name: end}
