"""A model's formulas as its spec states them: by name, with an index for each axis."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

from nsfdcli.formulas import expr
from nsfdcli.formulas.ages import Leaving, Weighted
from nsfdcli.formulas.expr import MATRIX, Expr, T, substitute, symbol
from nsfdcli.formulas.past import SWITCH, Past, earlier, pasts
from nsfdcli.formulas.settings import Setting
from nsfdcli.models.flows import Flow
from nsfdcli.models.model import Model, parameter
from nsfdcli.output.indexed import Indexed
from nsfdcli.output.notation import ATOM, PRODUCT, Piece
from nsfdcli.output.paper.mathematics import Mathematics
from nsfdcli.spec.errors import SpecError
from nsfdcli.studies.derive.letters import Letters


def _time_of(past: Past) -> Expr:
    if past.delay:
        return T - past.delay
    return expr.apply("floor", T) if past.daily else SWITCH


def _moved(named: Mapping[Expr, str], formulas: list[Expr]) -> dict[Expr, tuple[Expr, Expr]]:
    """Each named formula of the state at each past time in `formulas`: itself, and that time."""
    found = {}
    for when in dict.fromkeys(_time_of(x.value) for x in pasts(formulas)):
        for formula in (f for f in named if f.kinds & expr.DYNAMIC == expr.STATE):
            with suppress(SpecError):
                found[earlier((), named[formula], formula, when)] = formula, when
    return found


@dataclass(frozen=True)
class _Named(Indexed):
    names: Mapping[Expr, str] = field(default_factory=dict)
    moved: Mapping[Expr, tuple[Expr, Expr]] = field(default_factory=dict)  # see `_moved`
    age: str = "a"

    def _own(self, node: Expr) -> Piece | None:
        value, write = node.value, self.write
        if node in self.names or isinstance(value, Setting):
            name = self.names.get(node) or str(value)
            return write.name(name, "", [*map(self._index, node.axes)]), ATOM
        if node is SWITCH:
            return write.call("switch", ["t"]), ATOM
        if node in self.moved or isinstance(value, Past):
            present, when = self.moved.get(node) or (value.state, _time_of(value))
            return f"{self(present)}({self(when)})", ATOM
        if isinstance(value, Leaving):
            return write.call("leaving", [self(value.state)]), ATOM
        if isinstance(value, Weighted):
            age = write.name(self.age, "")
            [weight] = substitute([value.weight], {T: symbol(self.age, expr.TIME)})
            factor = write.operand(self.piece(weight), PRODUCT)
            return (
                rf"\int_0^\infty {factor}\,{self(value.state)}(t,{age})\,\mathrm{{d}}{age}",
                PRODUCT,
            )
        return super()._own(node)


class Stated:
    def __init__(self, whole: Model, write: Mathematics) -> None:
        self.whole, self.write = whole, write
        self.model = model = whole.groups.compact if whole.groups else whole
        self.letters = Letters([*model.scope.names, "t"])
        axes, scales = (whole.groups.axes, whole.groups.scales) if whole.groups else ((), [])
        self.indices = {axis: self.letters.indices() for axis in axes}
        self._unscaled = dict.fromkeys(map(parameter, scales), expr.ONE)
        named = model.derived | model.definitions
        self.named = {n: self._plain(f) for n, f in named.items() if not f.kinds & MATRIX}
        # These stand for their values by group, and have no equation.
        self.by_group = {n: f for n, f in self.named.items() if f.axes and n in scales}
        names = {f: n for n, f in reversed(self.named.items()) if f.args}
        moved = _moved(names, substitute(model.all_formulas, self._unscaled))
        self._writer = _Named(write, self.indices, names=names, moved=moved, age=self.letters("a"))

    def _plain(self, formula: Expr) -> Expr:
        return substitute([formula], self._unscaled)[0]

    def __call__(self, formula: Expr) -> str:
        return self.piece(formula)[0]

    def piece(self, formula: Expr) -> Piece:
        return self._writer.piece(self._plain(formula))

    def ours(self, letter: str) -> str:
        """That letter, or another if the model uses it."""
        return self.write.name(self.letters(letter))

    def definition(self, name: str) -> tuple[str, str]:
        formula = self.named[name]
        others = {f: n for f, n in self._writer.names.items() if n != name}
        left = self._writer(symbol(name, 0, formula.axes))
        return left, replace(self._writer, names=others)(formula)

    @property
    def flows(self) -> list[Flow]:
        """Within each group, with any stays as they were typed."""
        return self.model.stays.flows if self.model.stays else self.model.flows

    @property
    def rates(self) -> list[Expr]:
        model = self.model
        if model.stays or model.has_equations:
            return model.stays.rates if model.stays else model.rates
        rates = list(model.balances)
        for each in model.crossings:
            rates[each.source] -= each.leaving(each.rate)
            rates[each.target] += each.arriving(each.rate)
        return rates
