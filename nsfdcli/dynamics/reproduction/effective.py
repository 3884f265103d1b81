"""Rt, the reproduction number in a state that need not be free of infection.

Each rate is written as a rate per infected head times their number, x' = (F(x) - V(x)) x, and Rt is
the spectral radius of F(x) / V(x). It is R0 at the disease-free state, and 1 at an endemic one.
"""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from nsfdcli.dynamics.blocks import irreducible
from nsfdcli.dynamics.reproduction.basic import spectral_radius
from nsfdcli.dynamics.reproduction.elimination import solve
from nsfdcli.dynamics.reproduction.evidence import Factoring, vanishes_with
from nsfdcli.dynamics.reproduction.infection import infection
from nsfdcli.dynamics.steady import steady
from nsfdcli.dynamics.susceptible import susceptibles
from nsfdcli.formulas import expr
from nsfdcli.formulas.calculus import derivatives, jacobian
from nsfdcli.formulas.evaluate import MatrixEvaluator, Values, evaluate
from nsfdcli.formulas.expr import ZERO, Expr, apply, combine, dot_terms, substitute, total, where
from nsfdcli.formulas.factoring import as_typed
from nsfdcli.formulas.terms import Factors, Term, divides
from nsfdcli.models.flows import without_factor
from nsfdcli.models.model import Model

Matrix = list[list[Expr]]

_MOST_ENTERED = 20  # the formula of a block grows with the cube of its rows
_MOST_CAUSES = 8  # in one row; with more, seeking the user's factors for each takes too long
_SQUARINGS = 26  # they leave an error near 2^-26 at worst, and round-off as a rule
_TRACE = 1e-100  # with fewer infected, a rate per head is taken as its limit


class _PerHead:
    """Finds the infected compartment by whose members each term is caused."""

    def __init__(self, model: Model) -> None:
        self.model, self.infected = model, [model.states[at] for at in model.infected]
        self._places = {x: at for at, x in enumerate(self.infected)}
        self._of_part, self._is_exposure = cache(self._part), cache(self._exposure)
        self.outflows: dict[Factors, list[Expr]] = {}
        for x, row in zip(self.infected, infection(model), strict=True):
            for term in row.removal_terms:
                if term.is_gain and x in self._factors(term):
                    self.outflows.setdefault(term.monomial, []).append(x)

    def _factors(self, term: Term) -> list[Expr]:
        return [factor for factor, power in term.monomial if power > 0 and factor in self._places]

    def _cause(self, term: Term, factoring: Factoring, leaving: Expr | None) -> Expr | None:
        """`leaving` is the row's compartment, if the terms are its removal."""
        factors = self._factors(term)
        if len(factors) < 2:
            return factors[0] if factors else None
        # In b (N - E - I) I, the term with E belongs to I, as the one that it lessens does.
        lessened = [
            other
            for other in factoring.terms
            if other.is_gain != term.is_gain
            and len(self._factors(other)) == 1
            and divides(other.monomial, term.monomial)
            and (not other.coefficient or {*other.coefficient} & {*term.coefficient})
        ]
        if lessened:
            best = max(lessened, key=lambda other: factoring.likeness(term, other))
            return self._factors(best)[0]
        if leaving in factors and term.is_gain:
            return leaving
        return self.outflows.get(term.monomial, factors)[0]

    def _shared_out(self, rate: Expr) -> list[Expr]:
        """A rate such as S (1 - exp(-b I - c A)), by the slopes that it has without infection."""
        if rate is ZERO:
            return [ZERO] * len(self.infected)
        slopes = substitute(jacobian([rate], self.infected)[0], dict.fromkeys(self.infected, ZERO))
        for x in vanishes_with(self.model, rate):
            if x in self.infected:
                return [
                    where(x > _TRACE, rate / x, slope) if y is x else ZERO
                    for y, slope in zip(self.infected, slopes, strict=True)
                ]
        linear = total(slope * x for slope, x in zip(slopes, self.infected, strict=True))
        share = where(apply("abs", linear) > _TRACE, rate / linear, 1)
        return [slope * share for slope in slopes]

    def _exposure(self, factor: Expr) -> bool:
        """Whether it is a long sum that vanishes without infection, as one over contacts does."""
        if factor.op != "dot":
            return False
        return all(self._of_part(part) for _, part in dot_terms(factor))

    def _part(self, part: Expr) -> dict[int, Expr]:
        """One term of such a sum, per head of the infected that cause it; or nothing."""
        sick = dict.fromkeys(
            filter(self._places.__contains__, expr.symbols([part], expr.STATE)), ZERO
        )
        if substitute([part], sick)[0] is not ZERO:
            return {}
        found = self.row(self.model.expander.terms(part), part, None)
        return {at: rate for at, rate in enumerate(found) if rate is not ZERO}

    def _through_sum(self, term: Term, leaving: Expr | None) -> dict[int, Expr]:
        sums = [f for f, power in term.monomial if power == 1 and self._is_exposure(f)]
        if not sums or leaving in self._factors(term):
            return {}
        rest = self.model.expander.multiple(term, Term(1, (), ((sums[0], 1),)), -1).formula()
        found: dict[int, Expr] = {}
        for weight, part in dot_terms(sums[0]):
            for at, rate in self._of_part(part).items():
                found[at] = found.get(at, ZERO) + rest * (weight * rate)
        return found

    def row(self, terms: list[Term], typed: Expr, leaving: Expr | None) -> list[Expr]:
        caused: dict[Expr | None, list[Term]] = {}
        factoring = Factoring(self.model.expander, terms)
        summed: list[tuple[int, Expr]] = []
        for term in (term for term in terms if term.monomial):
            if through := self._through_sum(term, leaving):
                summed += through.items()
            else:
                caused.setdefault(self._cause(term, factoring, leaving), []).append(term)
        expander, source = self.model.expander, [(1, typed)]
        found = self._shared_out(as_typed(expander, caused.pop(None, []), source))
        for at, entry in summed:
            found[at] += entry
        if len(caused) > _MOST_CAUSES:
            source = []
        for x, own in caused.items():
            assert x is not None
            rate = without_factor(as_typed(expander, own, source), x)
            [one] = expander.terms(x)
            lowered = [expander.multiple(term, one, -1) for term in own]
            found[self._places[x]] += rate or as_typed(expander, lowered, [])
        return found


@lru_cache(maxsize=8)
def _matrices(model: Model) -> tuple[Matrix, Matrix]:
    heads, rows = _PerHead(model), infection(model)
    new = [heads.row(row.new_terms, row.new, None) for row in rows]
    pairs = zip(rows, heads.infected, strict=True)
    removal = [heads.row(row.removal_terms, row.removal, x) for row, x in pairs]
    return new, removal


def _carriers(model: Model) -> list[str]:
    """Compartments that only the infected fill and that start infections, yet are not listed."""
    empty = {model.states[at]: ZERO for at in model.infected}
    rates = substitute(model.at_rest(model.rates), empty)
    anywhere = dict.fromkeys(expr.symbols(rates, expr.TIME | expr.SPACE), model.origin)
    found = []
    for at, x in enumerate(model.states):
        if x in empty or at in susceptibles(model).values():
            continue
        starts = derivatives([rates[i] for i in model.infected], x)
        if substitute([rates[at]], {x: ZERO})[0] is ZERO and any(s is not ZERO for s in starts):
            values = {**model.parameters, **anywhere, **dict.fromkeys(model.states, 1.0)}
            if (evaluate(starts, values) > 0).any() and any(t.is_gain for t in model.terms[at]):
                found.append(model.compartments[at])
    return found


def at_start(model: Model, values: Values, share: float = 1) -> float | None:
    """With this share of the infected that the start has. In space, at the mean of the start."""
    if not model.infected or model.initial is None:
        return None
    if any(rate.kinds & expr.SPACE for rate in model.rates) or _carriers(model):
        return None
    now = dict.fromkeys(expr.symbols(model.rates, expr.TIME), model.origin)
    state = steady(model).initial(values)
    state[model.infected] *= share
    here = steady(model).at(state, {**values, **now})
    new, removal = (MatrixEvaluator(matrix)(here) for matrix in _matrices(model))
    value = float(spectral_radius(new, removal))
    return value if np.isfinite(value) else None


def _radius(matrix: Matrix) -> Expr:
    """Of a matrix without negative entries. Past two rows, by Gelfand's formula.

    The matrix is squared again and again, and each time divided by the sum s of its entries. The
    radius is s0 sqrt(s1 sqrt(s2 ...)), where the last sum stands for all that would follow.
    """
    if len(matrix) == 1:
        return matrix[0][0]
    if len(matrix) == 2:
        (a, b), (c, d) = matrix
        return (a + d + apply("sqrt", (a - d) ** 2 + 4 * b * c)) / 2
    sums = []
    for _ in range(_SQUARINGS):
        sums.append(total(entry for row in matrix for entry in row))
        matrix = [[apply("share", entry, sums[-1]) for entry in row] for row in matrix]
        matrix = _product(matrix, matrix)
    radius = sums[-1] ** 2
    for each in reversed(sums):
        radius = each * apply("sqrt", radius)
    return radius


def _product(left: Sequence[Sequence[Expr]], right: Sequence[Sequence[Expr]]) -> Matrix:
    columns = list(zip(*right, strict=True))
    return [[total(a * b for a, b in zip(r, c, strict=True)) for c in columns] for r in left]


@lru_cache(maxsize=8)
def _next_generation(model: Model) -> tuple[list[Matrix], list[Expr]]:
    """The irreducible blocks of F(x) / V(x) that new infections enter, and the pivots of V(x)."""
    new, removal = _matrices(model)
    entered = [at for at, row in enumerate(new) if any(entry is not ZERO for entry in row)]
    units = [[expr.number(at == column) for column in entered] for at in range(len(new))]
    stays, pivots = solve(removal, units, ZERO)
    matrix = _product([new[at] for at in entered], stays)
    pattern = np.reshape([entry is not ZERO for row in matrix for entry in row], [len(matrix)] * 2)
    return [[[matrix[i][j] for j in b] for i in b] for b in irreducible(pattern)], pivots


def obstacle(model: Model) -> str | None:
    """Why Rt has no formula."""
    blocks, pivots = _next_generation(model)
    if names := _carriers(model):
        return f"infection can start from {', '.join(names)}, which 'infected' does not list"
    if ZERO in pivots:
        return "some of the infected are never removed at a rate per head"
    if any(len(block) > _MOST_ENTERED for block in blocks):
        return f"new infections of one strain enter more than {_MOST_ENTERED} compartments"
    return None


@lru_cache(maxsize=8)
def formula(model: Model) -> Expr:
    """Of the state and the time. It is NaN wherever the infected are not removed."""
    blocks, pivots = _next_generation(model)
    removed = combine("all", [pivot > 0 for pivot in pivots])
    return where(removed, combine("max", [*map(_radius, blocks)] or [ZERO]), np.nan)
