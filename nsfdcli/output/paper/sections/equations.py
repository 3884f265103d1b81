"""The section that states the model."""

from collections.abc import Iterator, Sequence

from nsfdcli.formulas import expr
from nsfdcli.formulas.ages import Leaving, Weighted, found_in
from nsfdcli.formulas.expr import ONE, ZERO, Expr
from nsfdcli.formulas.operations import COMPARISONS
from nsfdcli.formulas.past import SWITCH, pasts
from nsfdcli.models.cohorts.distributions import FAMILIES
from nsfdcli.models.events import Event
from nsfdcli.models.integrals import Integral
from nsfdcli.models.space import Space
from nsfdcli.output.console import number
from nsfdcli.output.notation import PRODUCT
from nsfdcli.output.paper.document import Math, Words
from nsfdcli.output.paper.mathematics import figure
from nsfdcli.output.paper.page import Page
from nsfdcli.output.paper.stated import Stated

Line = tuple[str, str]

_MOST_LISTED = 12  # labels of an axis, or times of an event or a table
_DISTRIBUTIONS = {
    "fixed": "is fixed, with ",
    "gamma": "has a gamma distribution, with ",
    "log-normal": "has a log-normal distribution, with ",
    "weibull": "has a Weibull distribution, with ",
}


def listed(items: Sequence[Sequence[str | Math]]) -> Words:
    """With commas between, and 'and' before the last. A long list loses its middle."""
    if len(items) > _MOST_LISTED:
        items = [*items[: _MOST_LISTED - 2], ["…"], items[-1]]
    words: Words = []
    for left, item in zip(range(len(items))[::-1], items, strict=True):
        words += [*item, ["", " and ", ", "][min(left, 2)]]
    return words


def _derivative(state: Stated, x: Expr) -> str:
    order, name = state.model.orders.get(x, ONE), state(x)
    if order is not ONE:
        return rf"\mathrm{{D}}^{{{state(order)}}} {name}"
    d = r"\partial " if state.model.space else r"\mathrm{d}"
    gap = r"\," * name.lstrip("{").startswith(r"\text")
    return rf"\frac{{{d}{gap}{name}}}{{{d}t}}"


def _diffusion(state: Stated, space: Space, x: Expr, coefficient: Expr) -> str:
    factor, name = state.write.operand(state.piece(coefficient), PRODUCT), state(x)
    is_line, is_even = len(space.extents) == 1, not coefficient.kinds & expr.SPACE
    if is_even:
        second = rf"\frac{{\partial^2 {name}}}{{\partial x^2}}" if is_line else rf"\nabla^2 {name}"
        return second if coefficient is ONE else rf"{factor}\,{second}"
    if is_line:
        flux = rf"{factor}\,\frac{{\partial {name}}}{{\partial x}}"
        return r"\frac{\partial}{\partial x}" + state.write.bracket(flux)
    return r"\nabla \cdot " + state.write.bracket(rf"{factor}\,\nabla {name}")


def _differential(state: Stated) -> Iterator[Line]:
    model, space = state.model, state.model.space
    for at, (x, rate) in enumerate(zip(model.states, state.rates, strict=True)):
        right = state(rate)
        if space and space.diffusion[at] is not ZERO:
            reaction = f" - {right[1:]}" if right.startswith("-") else f" + {right}"
            right = _diffusion(state, space, x, space.diffusion[at]) + reaction * (rate is not ZERO)
        yield _derivative(state, x), right
    for x, rate in zip(model.totals, model.accumulators.values(), strict=True):
        yield _derivative(state, x), state(rate)


def _integral(state: Stated, x: Expr, part: Integral) -> Iterator[Line]:
    name, u = state(x), state.ours("u")
    kernel, rate = (f"{{{state.ours(letter)}}}_{{{name}}}" for letter in "Kg")
    start = figure(state.model.origin)
    integral = rf"\int_{{{start}}}^{{t}} {kernel}(t - {u})\,{rate}({u})\,\mathrm{{d}}{u}"
    yield f"{name}(t)", f"{state(part.forcing)} + " * (part.forcing is not ZERO) + integral
    yield f"{kernel}(t)", state(part.kernel)
    yield rate, state(part.rate)


def _of_groups(page: Page, state: Stated) -> None:
    for axis, (free, summed) in state.indices.items():
        meaning = page.write.labels[axis.name].text
        name = f"{axis.name} ({meaning})" if meaning else axis.name
        page.tell(
            *listed([[Math(free)], [Math(summed)]]),
            f" run over the {len(axis.labels):,} groups of {name}: ",
            *listed([[label] for label in axis.labels]),
            ".",
        )
    if any(each.routes for each in state.model.crossings):
        page.tell(
            "A term from before the first group, or from the diagonal of a matrix of moves, "
            "counts as zero."
        )


def _of_space(page: Page, state: Stated, space: Space) -> None:
    sides = [
        [Math(rf"{figure(low)} \le {letter} \le {figure(high)}")]
        for letter, (low, high) in zip("xy", space.extents, strict=False)
    ]
    states = state.model.states
    held = [[Math(f"{state(states[at])} = {state(f)}")] for at, f in space.fixed.items()]
    boundary: Words = ["Nothing flows through the boundary."]
    if space.periodic:
        boundary = ["The boundary is periodic."]
    elif held:
        others = " The others have no flux through it." * (len(held) < len(states))
        boundary = ["On the boundary, ", *listed(held), f".{others}"]
    grid = f", on a grid with a step of about {number(space.step)}. "
    page.tell("The domain is ", *listed(sides), grid, *boundary)


def _stay(state: Stated, stay: Leaving) -> Words:
    if stay.family == "survival":
        return ["lasts longer than ", Math("t"), " with probability ", Math(state(stay.parts[0]))]
    numbers = zip(FAMILIES[stay.family].numbers, stay.parts, strict=True)
    named: list[Words] = [
        [f"{'standard deviation' if name == 'sd' else name} ", Math(state(formula))]
        for name, formula in numbers
    ]
    return [_DISTRIBUTIONS[stay.family], *listed(named)]


def _of_memory(page: Page, state: Stated, formulas: list[Expr]) -> None:
    model = state.model
    for x in found_in(formulas, Leaving):
        page.tell(
            *(Math(state(x)), " is the rate at which people end their stay in "),
            *(Math(state(x.value.state)), ". That stay ", *_stay(state, x.value), "."),
        )
    age = state.ours("a")
    for x in dict.fromkeys(x.value.state for x in found_in(formulas, Weighted)):
        page.tell(
            *(Math(f"{state(x)}(t,{age})"), " is the density of those in ", Math(state(x))),
            *(" who entered it a time ", Math(age), " ago."),
        )
    if any(order is not ONE for order in model.orders.values()):
        page.tell(Math(r"\mathrm{D}"), " is the Caputo derivative of the order above it.")
    if SWITCH in expr.nodes(formulas) or any(
        not (x.value.delay or x.value.daily) for x in pasts(formulas)
    ):
        times: Words = [f"the multiples of {number(model.spacing)}"]
        if isinstance(model.switches, list):
            times = listed([[number(time)] for time in model.switches])
        page.tell(Math(state(SWITCH)), " is the latest of the switching times: ", *times, ".")


def _when(state: Stated, event: Event) -> Words:
    times: list[Words] = [[Math(state(time))] for time in event.times]
    if event.spacing:
        return ["From ", Math("t ="), " ", *times[0], ", every ", Math(state(event.spacing))]
    if times:
        return ["At ", Math("t ="), " ", *listed(times)]
    return ["Whenever ", Math(state(event.trigger)), " becomes true"]


def _of_time(page: Page, state: Stated) -> None:
    model = state.model
    for event in model.events:
        changes: list[Words] = [
            [Math(state(x)), " becomes ", Math(state(new))] for x, new in event.changes.items()
        ]
        page.tell(*_when(state, event), ", ", *listed(changes), ".")
    for name, table in model.tables.items():
        span = f"from {number(table.times[0])} to {number(table.times[-1])}"
        between = "holds each value until the next" if table.is_stepped else "is linear in between"
        page.tell(
            own := Math(f"{state.write.name(name)}(t)"),
            f" comes from a table of {len(table.times):,} times, {span}, and {between}.",
            f" {table.remark}".rstrip(),
        )
        if len(table.times) <= _MOST_LISTED:
            page.table([[Math("t")], [own]], zip(table.times, table.values, strict=True))
    if model.period:
        page.tell("The model repeats with the period ", Math(state(model.period)), ".")


def _history(page: Page, state: Stated) -> None:
    model = state.model
    before = Math(f"t < {figure(model.origin)}")
    if model.history:
        page.tell("The history, for ", before, ", is as follows. Any other is constant.")
        page.equations((f"{state(x)}(t)", state(f)) for x, f in model.history.items())
    elif model.delays:
        page.tell("For ", before, ", each compartment is constant at its initial value.")


def _start_in_space(page: Page, state: Stated) -> None:
    model = state.model
    if model.space and model.initial:
        at = figure(model.origin)
        position = "x, y" if len(model.space.extents) > 1 else "x"
        page.tell("At the start:")
        starts = zip(model.states, model.initial, strict=True)
        page.equations((f"{state(x)}({at}, {position})", state(f)) for x, f in starts)


def write(page: Page, state: Stated) -> None:
    model, count = state.model, state.model.size
    kind = state.whole.kind_in_words
    page.tell(f"This is {kind}, with {count} compartment{'s' * (count > 1)}.")
    if model.integrals:
        for x, part in zip(model.states, model.integrals, strict=True):
            page.equations(_integral(state, x, part))
    else:
        page.equations(_differential(state))
    if named := [name for name in state.named if name not in state.by_group]:
        page.tell("Here")
        page.equations(map(state.definition, named))
    _of_groups(page, state)
    if model.space:
        _of_space(page, state, model.space)
    formulas = [*state.rates, *model.all_formulas, *state.named.values()]
    if any(node.op in COMPARISONS for node in expr.nodes([*state.rates, *state.named.values()])):
        page.tell("A condition in square brackets is 1 where it holds, and else 0.")
    _of_memory(page, state, formulas)
    _of_time(page, state)
    _history(page, state)
    _start_in_space(page, state)
