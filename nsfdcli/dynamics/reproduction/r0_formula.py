"""R0, F and V as formulas of the parameters and the named rates, where there are readable ones."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import sympy

from nsfdcli.dynamics.blocks import irreducible
from nsfdcli.dynamics.reproduction.basic import Linearisation, shown
from nsfdcli.dynamics.reproduction.disease_free_formula import empty_states, healthy_state
from nsfdcli.dynamics.reproduction.elimination import solve
from nsfdcli.dynamics.reproduction.infection import infection
from nsfdcli.dynamics.reproduction.symbolic import GiveUp, Translator, deadline
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas import expr
from nsfdcli.formulas.calculus import jacobian
from nsfdcli.formulas.evaluate import Values
from nsfdcli.formulas.expr import Expr, substitute
from nsfdcli.models.model import Model

_SECONDS = 3.0
_LONGEST = 1500  # characters
_MOST_FACTORED = 60  # operations; SymPy multiplies out what it is to factor
_RANK = 1e-12  # of the largest singular value; a smaller one counts as zero
_AGREES = 1e-8  # the share by which a formula's value may differ from R0
_LONGEST_FRACTION = 10**10  # its numerator times its denominator
_DIGITS = 12  # of the decimal that replaces a longer one
_FAILURES = (GiveUp, ArithmeticError, NotImplementedError, TypeError, ValueError, KeyError)

Tidy = Callable[[Any], Any]
Entries = list[list[str]]


def _positive_sums(formula: Any, translate: Translator) -> Any:
    """A product with 1 - p for the p - 1 that factoring leaves."""
    factors = []
    for factor in sympy.Mul.make_args(formula):
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and translate.value(base).real < 0:
            factors += [(-1) ** power, (-base) ** power]
        else:
            factors.append(factor)
    return sympy.Mul(*factors)


def _matrices(model: Model, translate: Translator, is_limit: bool) -> tuple[Any, Any]:
    """F and V at the disease-free state."""
    rows, size = infection(model), len(model.infected)
    rates = [*(row.new for row in rows), *(row.removal for row in rows)]
    slopes = jacobian(rates, [model.states[at] for at in model.infected])
    formulas = [entry for row in slopes for entry in row]
    entries = translate(substitute(formulas, empty_states(model, translate.point)))
    states = set(translate(model.states))
    entries = [sympy.factor(e) if e.free_symbols & states else e for e in entries]
    needed = set().union(*(entry.free_symbols for entry in entries))
    known = healthy_state(model, translate, needed, is_limit)

    def at_rest(entry: Any) -> Any:
        factors = sympy.Mul.make_args(entry)
        own = sympy.Mul(*(factor for factor in factors if factor.free_symbols & states))
        rest = sympy.Mul(*(factor for factor in factors if not factor.free_symbols & states))
        return _positive_sums(rest * sympy.factor(own.xreplace(known)), translate)

    both = sympy.Matrix(2 * size, size, [at_rest(entry) for entry in entries])
    return both[:size, :], both[size:, :]


def _next_generation(new: Any, removal: Any) -> Any:
    """The rows and columns of F / V that new infections enter.

    Solving from the last stage back nests the stages, as in (b1 + k1 b2 / v2) / v1.
    """
    entered = [at for at in range(new.rows) if not new[at, :].is_zero_matrix]
    common = [sympy.gcd_terms([entry for entry in new[at, :] if entry != 0]) for at in entered]
    common = [sympy.Mul(*(f for f in sympy.Mul.make_args(c) if not f.is_Add)) for c in common]
    loads = [
        [new[at, j] / c for at, c in zip(entered, common, strict=True)] for j in range(new.cols)
    ]
    caused, _ = solve(removal.T.tolist(), loads, sympy.S.Zero)
    return sympy.Matrix(len(entered), len(entered), lambda a, b: common[a] * caused[entered[b]][a])


def _root(formula: Any, degree: int) -> Any:
    """One root of the whole, where SymPy would take that of each factor."""
    return sympy.Pow(formula, sympy.Rational(1, degree), evaluate=formula.is_Number)


def _radius(matrix: Any, numbers: Any, tidy: Tidy) -> Any:
    """The spectral radius of one irreducible block, whose entries in general are like `numbers`."""
    singular = np.linalg.svd(numbers, compute_uv=False)
    rank = (singular > _RANK * singular[0]).sum()
    trace = tidy(matrix.trace())
    if rank <= 1:
        return trace
    if np.count_nonzero(numbers) == len(numbers):  # one cycle, as of hosts and vectors
        return _root(tidy(sympy.Mul(*matrix.values())), len(numbers))
    if rank > 2:
        raise GiveUp
    if len(numbers) == 2:
        (a, b), (c, d) = matrix.applyfunc(tidy).tolist()
        return (a + d + sympy.sqrt((a - d) ** 2 + 4 * b * c)) / 2
    # The two eigenvalues that are not zero have the trace as their sum, and this as their product.
    pairs = [(i, j) for i in range(len(numbers)) for j in range(i)]
    product = sum(matrix[i, i] * matrix[j, j] - matrix[i, j] * matrix[j, i] for i, j in pairs)
    if trace == 0:
        return _root(tidy(-product), 2)
    return (trace + sympy.sqrt(trace**2 + 4 * tidy(-product))) / 2


def _formulas(model: Model, translate: Translator, is_limit: bool) -> Iterator[list[Any]]:
    """The radius of each strain: first as it comes, and then in the shortest form found."""
    new, removal = _matrices(model, translate, is_limit)
    # Sums such as gamma + mu stay whole, which keeps the formula short and the algebra quick.
    found = sympy.ordered(new.atoms(sympy.Add) | removal.atoms(sympy.Add))
    sums = {part: sympy.Dummy(positive=True) for part in found if translate.value(part).real >= 0}
    written_out = {dummy: part for part, dummy in sums.items()}
    translate.numbers |= {dummy: part.xreplace(translate.numbers) for part, dummy in sums.items()}
    matrix = _next_generation(new.xreplace(sums), removal.xreplace(sums))
    # Blocks and ranks are those of parameters in general position, not of their present values.
    random = np.random.default_rng(0)
    generic = {name: random.uniform(1, 2) for name in sympy.ordered(matrix.free_symbols)}
    numbers = np.array(matrix.xreplace(generic).evalf(), dtype=float).reshape(matrix.shape)
    blocks = [b for b in sorted(map(sorted, irreducible(numbers))) if numbers[np.ix_(b, b)].any()]

    def as_it_is(formula: Any) -> Any:
        return sympy.sympify(formula).xreplace(written_out)

    def shortest(formula: Any) -> Any:
        forms = [formula, sympy.factor_terms(formula)]
        if sympy.count_ops(formula) <= _MOST_FACTORED:
            forms.insert(0, _positive_sums(sympy.factor(formula), translate))
        return min(map(as_it_is, forms), key=lambda form: len(str(form)))

    for tidy in (as_it_is, shortest):
        yield [_radius(matrix[b, b], numbers[np.ix_(b, b)], tidy) for b in blocks] or [sympy.S.Zero]


class _Printer(sympy.StrPrinter):
    """The language of specs, with what is added before what is taken away."""

    def _as_ordered_terms(self, formula: Any, order: Any = None) -> list[Any]:
        return sorted(formula.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())

    def _print_Exp1(self, formula: Any) -> str:
        return "exp(1)"


def _with_decimals(formula: Any) -> Any:
    """In place of fractions too long to read."""
    fractions = (n for n in formula.atoms(sympy.Rational) if n.q > 1)
    long = (n for n in fractions if abs(n.p) * n.q > _LONGEST_FRACTION)
    return formula.xreplace({n: sympy.Float(n, _DIGITS) for n in long})


def _text(radii: list[Any]) -> str:
    texts = list(dict.fromkeys(_Printer().doprint(_with_decimals(radius)) for radius in radii))
    return texts[0] if len(texts) == 1 else f"max({', '.join(texts)})"


def _named_rates(model: Model) -> dict[Expr, str]:
    named = reversed((model.derived | model.definitions).items())
    return {rate: name for name, rate in named if rate.args and rate.kinds == expr.PARAMETER}


def matrix_formulas(model: Model, values: Values, at: Linearisation) -> list[Entries] | None:
    """F and V in the language of specs, if they evaluate to those of `at`."""
    translate = Translator(steady(model).at(at.state, values), _named_rates(model))
    try:
        with deadline(_SECONDS):
            both = _matrices(model, translate, bool(at.is_limit))
            periods = sympy.diag(*(p or 1 for p in translate([r.period for r in infection(model)])))
            both = tuple(periods.inv() * matrix for matrix in both)
            found = [[[*map(translate.value, row)] for row in each.tolist()] for each in both]
            texts = [[[_text([e]) for e in row] for row in each.tolist()] for each in both]
    except _FAILURES:
        return None
    true = np.array([at.new, at.removal])
    slack = _RANK * np.abs(true).max(axis=-1, keepdims=True)
    is_short = max(len(text) for each in texts for row in each for text in row) <= _LONGEST
    return texts if is_short and np.allclose(found, true, rtol=_AGREES, atol=slack) else None


def r0_formula(model: Model, values: Values, r0: float) -> str | None:
    """In the language of specs. A formula is given only if it evaluates to `r0`."""
    at, best = shown(model, values), None
    point = steady(model).at(at.state, values)
    # A name can hide a relation that the algebra needs, as q = 1 - p does.
    attempts = [_named_rates(model), {}] if _named_rates(model) else [{}]
    for names in attempts:
        translate = Translator(point, names)
        try:
            with deadline(_SECONDS / len(attempts)):
                for radii in _formulas(model, translate, bool(at.is_limit)):
                    value = max(abs(translate.value(radius)) for radius in radii)
                    if abs(value - r0) <= _AGREES * r0 and len(text := _text(radii)) <= _LONGEST:
                        best = text
        except _FAILURES:
            pass
        if best:
            break
    return best
