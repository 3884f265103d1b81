"""What each id of an SBML model stands for: a variable, a parameter or a formula."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import libsbml

from nsfdcli.formats.sbml import mathml
from nsfdcli.formats.sbml.document import Unsupported
from nsfdcli.formats.sbml.mathml import ONE, TIME, ZERO, Piece, Translator, number, over, times
from nsfdcli.spec.formula import KEYWORDS

# Ids that would mean something else in a formula.
_RESERVED = (*KEYWORDS, "t", "pi", "ceil", "factorial")
_RESERVED_FUNCTIONS = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
_LONGEST_NAME = 80


@contextmanager
def within(element: Any) -> Iterator[None]:
    """Give a refusal the line of this element."""
    try:
        yield
    except Unsupported as error:
        error.line = error.line or element.getLine()
        raise


def _by_target(elements: Any, target: str) -> dict[str, Any]:
    """Those without a formula do nothing."""
    found = {}
    for element in (each for each in elements if each.isSetMath()):
        if (name := getattr(element, target)()) in found:
            raise Unsupported(f"'{name}' is given two formulas", element, "Remove one.")
        found[name] = element
    return found


def references(reaction: Any) -> list[tuple[int, Any]]:
    """The species that it takes, with -1, and those that it makes, with 1."""
    sides = (-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())
    return [(sign, each) for sign, side in sides for each in side]


class Quantities:
    def __init__(self, model: Any) -> None:
        self.model, self.reactions = model, {r.getId(): r for r in model.getListOfReactions()}
        self.species = {each.getId(): each for each in model.getListOfSpecies()}
        self.compartments = {each.getId(): each for each in model.getListOfCompartments()}
        shares = (each for r in self.reactions.values() for _, each in references(r))
        self.elements = self.species | self.compartments
        self.elements |= {each.getId(): each for each in model.getListOfParameters()}
        self.elements |= {e.getId(): e for e in shares if e.isSetId() and model.getLevel() > 2}
        rules = model.getListOfRules()
        self.formulas = _by_target((rule for rule in rules if rule.isAssignment()), "getVariable")
        self.rates = _by_target((rule for rule in rules if rule.isRate()), "getVariable")
        self.starts = _by_target(model.getListOfInitialAssignments(), "getSymbol")
        changes = (each for e in model.getListOfEvents() for each in e.getListOfEventAssignments())
        self.changed = {each.getVariable() for each in changes if each.isSetMath()}
        for name, rule in (self.formulas | self.rates | self.starts).items():
            if name not in self.elements:
                raise Unsupported(f"'{name}' is not declared", rule, "Declare it.")
        self._taken = {*self.elements, *self.reactions}
        self.names = {id: self._name(id) for id in [*self.elements, *self.reactions]}
        self.helpers: dict[str, str] = {}  # formulas that needed a name of their own
        self.locals: dict[str, Piece] = {}
        self.has_delay = False
        self._varying: dict[str, bool] = {}
        self._starts: dict[tuple[str, Piece], Piece | None] = {}
        self._laws: dict[str, dict[str, Piece]] = {}
        functions = {each.getId(): each for each in model.getListOfFunctionDefinitions()}
        self.translate = Translator(functions, self.meaning, self._earlier, self._named)
        # A concentration in a compartment that changes size is its amount over that size.
        self.amounts = {
            id: self.fresh(f"{id}_amount")
            for id, each in self.species.items()
            if self.size_of(id) != ONE and self.varies(each.getCompartment())
            if id not in self.formulas and id not in self.rates
        }

    def fresh(self, wanted: str) -> str:
        name = wanted.lstrip("_")[:_LONGEST_NAME] or "x"
        name = f"x{name}" if name[0].isdigit() else name
        while name in self._taken or name in (*_RESERVED, *_RESERVED_FUNCTIONS):
            name += "_"
        self._taken.add(name)
        return name

    def _name(self, id: str) -> str:
        is_free = id not in (*_RESERVED, *_RESERVED_FUNCTIONS) and not id.startswith("__")
        return id if is_free and len(id) <= _LONGEST_NAME else self.fresh(id)

    def meaning(self, id: str) -> Piece:
        if id not in self.names:
            raise Unsupported(f"'{id}' is not declared", remedy="Declare it.")
        if id in self.elements and id not in self.formulas:
            self.start(id)  # it must have one
        return Piece(self.names[id])

    def is_variable(self, id: str) -> bool:
        """Whether it has a rate of change."""
        each = self.species.get(id)
        reacts = each is not None and not (each.getBoundaryCondition() or each.getConstant())
        return id in self.rates or (reacts and id not in self.formulas)

    def varies(self, id: str) -> bool:
        if id not in self._varying:
            self._varying[id] = True  # a circle is refused later
            found = self.is_variable(id) or id in self.changed or id in self.reactions
            if id in self.formulas:
                found = self.depends_on_time(self.formulas[id].getMath())
            elif id in self.species and self.size_of(id) != ONE:
                found = found or self.varies(self.species[id].getCompartment())
            self._varying[id] = found
        return self._varying[id]

    def depends_on_time(self, tree: Any) -> bool:
        return any(
            node.getType() == libsbml.AST_NAME_TIME
            or (node.getType() == libsbml.AST_NAME and self.varies(node.getName()))
            or (node.getType() == libsbml.AST_FUNCTION and self._reads_time(node.getName()))
            for node in mathml.walk(tree)
        )

    def times_read(self, tree: Any, seen: frozenset[str] = frozenset()) -> int:
        """How often it reads the time itself, also through rules and functions."""
        count = 0
        for node in mathml.walk(tree):
            kind, name = node.getType(), node.getName()
            if kind == libsbml.AST_NAME and name in self.formulas.keys() - seen:
                count += self.times_read(self.formulas[name].getMath(), seen | {name})
            is_called = kind == libsbml.AST_FUNCTION and self._reads_time(name)
            count += kind == libsbml.AST_NAME_TIME or is_called
        return count

    def _reads_time(self, function: str) -> bool:
        """It should not, but some do. One that calls another is taken to."""
        found = self.translate.functions.get(function)
        body = found.getBody() if found is not None else None
        kinds = {node.getType() for node in mathml.walk(body)} if body is not None else set()
        return bool(kinds & {libsbml.AST_NAME_TIME, libsbml.AST_FUNCTION})

    def size_of(self, species: str) -> Piece:
        """What its amount is divided by, to give what its id means."""
        each = self.species[species]
        if (home := self.compartments.get(each.getCompartment())) is None:
            raise Unsupported(
                f"the compartment of '{species}' is not declared", each, "Declare it."
            )
        if each.getHasOnlySubstanceUnits() or home.getSpatialDimensionsAsDouble() == 0:
            return ONE
        return Piece(self.names[home.getId()])

    def law(self, id: str, translate: Translator) -> Piece:
        """The rate of a reaction. Its local parameters become the model's."""
        reaction = self.reactions[id]
        law = reaction.getKineticLaw()
        if law is None or not law.isSetMath():
            raise Unsupported(f"the reaction '{id}' has no kinetic law", reaction, "Give it one.")
        if id not in self._laws:
            own = (
                law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters()
            )
            self._laws[id] = {}
            for each in own:
                if not each.isSetValue():
                    raise Unsupported(f"'{each.getId()}' has no value", each, "Give it one.")
                name = self.fresh(f"{id}_{each.getId()}")
                self._laws[id][each.getId()] = Piece(name)
                self.locals[name] = number(each.getValue())
        with within(law):
            return replace(translate, bound=self._laws[id])(law.getMath())

    def _named(self, piece: Piece) -> Piece:
        self.helpers[name := self.fresh(f"part{len(self.helpers) + 1}")] = piece.text
        return Piece(name)

    def _earlier(self, node: Any, translate: Translator, delay: Piece) -> Piece:
        self.has_delay, value = True, translate(node)
        is_local = node.getType() == libsbml.AST_NAME and value.text in self.locals
        if is_local or not (translate.calling or self.depends_on_time(node)):
            return value
        # A name of its own can be no function's.
        is_plain = value.text in self.species and value.text[0].isupper()
        name = value if is_plain else self._named(value)
        return Piece(f"{name.text}({mathml.minus(TIME, delay).text})")

    def at_start(self, time: Piece = ZERO) -> Translator:
        """For formulas that hold at the start, or at a time before it."""

        def meaning(id: str) -> Piece:
            is_fixed = not self.varies(id) and (time == ZERO or id not in self.starts)
            return self.meaning(id) if is_fixed else self.start(id, time)

        def earlier(node: Any, translate: Translator, delay: Piece) -> Piece:
            then = self.at_start(mathml.minus(time, delay))
            return replace(then, bound=translate.bound, calling=translate.calling)(node)

        return Translator(self.translate.functions, meaning, earlier, lambda piece: piece, time)

    def start(self, id: str, time: Piece = ZERO) -> Piece:
        """Its value at the start, as a formula of the parameters."""
        if (id, time) not in self._starts:
            self._starts[id, time] = None
            self._starts[id, time] = self._start(id, self.at_start(time))
        if (found := self._starts[id, time]) is None:
            raise Unsupported(f"the first value of '{id}' needs itself", remedy="Give it a number.")
        return found

    def _start(self, id: str, translate: Translator) -> Piece:
        if id in self.reactions:
            return self.law(id, translate)
        if (rule := self.formulas.get(id) or self.starts.get(id)) is not None:
            with within(rule):
                return translate(rule.getMath())
        element = self.elements[id]
        with within(element):
            if id in self.species:
                return self._of_species(id, translate)
            if id in self.compartments:
                return number(element.getSize() if element.isSetSize() else 1)
            if isinstance(element, libsbml.SpeciesReference) and element.isSetStoichiometry():
                return number(element.getStoichiometry())
            if isinstance(element, libsbml.Parameter) and element.isSetValue():
                return number(element.getValue())
            raise Unsupported(f"'{id}' has no value", remedy="Give it one.")

    def _of_species(self, id: str, translate: Translator) -> Piece:
        each, is_amount = self.species[id], self.size_of(id) == ONE
        if each.isSetInitialAmount():
            amount = number(each.getInitialAmount())
            if is_amount or amount == ZERO:
                return amount
            return over(amount, translate.meaning(each.getCompartment()))
        if not each.isSetInitialConcentration():
            raise Unsupported(f"'{id}' has no initial value", remedy="Give it one.")
        value = number(each.getInitialConcentration())
        return times(value, translate.meaning(each.getCompartment())) if is_amount else value
