"""Pontryagin's conditions of a control problem, as formulas for a paper."""

from dataclasses import dataclass

from nsfdcli.formulas import expr
from nsfdcli.formulas.calculus import derivatives, gradients
from nsfdcli.formulas.expr import ZERO, Expr, apply, substitute, symbol, symbols, total
from nsfdcli.formulas.factoring import signed_sum, summands, tidied, unsigned
from nsfdcli.formulas.terms import Expander
from nsfdcli.models.model import parameter
from nsfdcli.studies.control.problem import Problem
from nsfdcli.studies.derive.letters import Letters

Line = tuple[Expr, Expr]

MOST_COMPARTMENTS = 40


@dataclass(frozen=True)
class Conditions:
    objective: Expr
    integrands: dict[Expr, Expr]  # by the symbol that stands for each integral in the objective
    end: str  # the name of the last time
    hamiltonian: list[Line]
    adjoints: list[Line]
    ends: list[Line]
    controls: list[Line]
    remarks: list[str]
    names: set[str]  # those that are not the model's


def _signs_in_front(formula: Expr) -> Expr:
    """Derivatives leave minus signs inside products, as in -(-1 * a) * (-b)."""

    def rule(node: Expr, args: list[Expr]) -> Expr:
        node = apply(node.op, *args) if args else node
        if node.op in ("+", "-", "neg"):
            return signed_sum(summands(node))
        sign, size = unsigned(node)
        return size if sign > 0 else -size

    return expr.fold([formula], rule)[0]


class _Writer:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, problem.model
        self.letters, self.remarks = Letters(self.model.scope.names), list[str]()
        self.names = set[str]()
        self.stems = [self.letters(f"lambda_{name}") for name in self.model.compartments]
        self.costates = [symbol((stem, ""), expr.STATE) for stem in self.stems]

    def named(self, name: str, stage: str = "") -> Expr:
        self.names.add(self.letters(name))
        return symbol((self.letters(name), stage), expr.STATE)

    def unscaled(self, formula: Expr) -> Expr:
        """Values by group are written as numbers, so the parameter that scales them goes."""
        groups = self.problem.plain.groups
        scales = {*map(parameter, groups.scales if groups else ())} - {*self.problem.controls}
        return substitute([formula], dict.fromkeys(scales, expr.ONE))[0]

    def tidy(self, formula: Expr) -> Expr:
        return tidied(Expander(), _signs_in_front(self.unscaled(self.model.with_names(formula))))

    def with_multipliers(self) -> tuple[Expr, Expr]:
        """What is taken at the end, and what the limits add to the Hamiltonian."""
        at_end, running = self.problem.objective, ZERO
        for at, limit in enumerate(self.problem.limits, start=1):
            multiplier = self.named(f"{'nu' if limit.at_all_times else 'eta'}_{at}")
            term = self.problem.sign * multiplier * (limit.low - limit.high)
            rule = (
                ""
                if limit.is_equality
                else " It is never negative, and is zero where the limit is not reached."
            )
            what = "a function of time" if limit.at_all_times else "a constant"
            self.remarks.append(
                f"{multiplier.value[0]} is {what}, the multiplier of {limit.text}.{rule}"
            )
            running, at_end = (
                (running + term, at_end) if limit.at_all_times else (running, at_end + term)
            )
        return at_end, running

    def characterised(self, at: int, hamiltonian: Expr) -> list[Line]:
        u, (low, high) = self.problem.controls[at], self.problem.bounds[at]
        [slope] = derivatives([hamiltonian], u)
        [bend] = derivatives([slope], u)
        if bend is not ZERO and u not in symbols([bend], expr.PARAMETER):
            free = self.tidy(-substitute([slope], {u: ZERO})[0] / bend)
            return [(u, apply("min", high, apply("max", low, free)))]
        name = self.named(f"psi_{u.value}")
        first, second = (low, high)[:: self.problem.sign]
        rule = (
            f"{u.value} is {first:g} where {name.value[0]} > 0, and {second:g} where it is below "
            "0. Where it stays at 0, the control is singular."
            if bend is ZERO
            else f"{u.value} is {low:g}, {high:g}, or a zero of {name.value[0]}: whichever is best."
        )
        self.remarks.append(rule)
        return [(name, self.tidy(slope))]


def conditions(problem: Problem) -> Conditions:
    writer, model = _Writer(problem), problem.model
    at_end, running = writer.with_multipliers()
    [by_variable] = gradients([at_end], model.variables)
    for at, (x, rate) in enumerate(model.accumulators.items(), start=model.size):
        weight = by_variable.get(at, ZERO)
        if {*symbols([weight], expr.STATE)} & {*model.variables}:
            weight = writer.named(f"w_{at - model.size + 1}")
            writer.remarks.append(f"{weight.value[0]} is the objective's derivative by its {x}.")
        running += weight * rate
    parts = list(zip(writer.costates, model.rates, strict=True))
    hamiltonian = running + total(costate * rate for costate, rate in parts)
    shown = writer.tidy(hamiltonian)
    [slopes] = gradients([hamiltonian], model.states)
    end = writer.letters("T")
    finals = {x: symbol((x.value, end), expr.STATE) for x in model.variables}
    goal = "least" if problem.sign > 0 else "greatest"
    writer.remarks.insert(0, f"The controls make {writer.letters('H')} {goal}. {end} is the end.")
    each = list(enumerate(writer.stems))
    integrands = zip(model.totals, model.accumulators.values(), strict=True)
    return Conditions(
        objective=substitute([writer.unscaled(problem.objective)], finals)[0],
        integrands={finals[x]: writer.unscaled(model.with_names(rate)) for x, rate in integrands},
        end=end,
        hamiltonian=[(writer.named("H"), shown)],
        adjoints=[
            (symbol((f"{stem}'", ""), expr.STATE), writer.tidy(-slopes.get(at, ZERO)))
            for at, stem in each
        ],
        ends=[
            (
                symbol((stem, end), expr.STATE),
                substitute([writer.unscaled(by_variable.get(at, ZERO))], finals)[0],
            )
            for at, stem in each
        ],
        controls=[
            line
            for at in range(len(problem.controls))
            for line in writer.characterised(at, hamiltonian)
        ],
        remarks=writer.remarks,
        names={*writer.names, end},
    )
