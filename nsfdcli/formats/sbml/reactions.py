"""Reactions as flows. One that turns one species into one other is a single flow between them."""

from collections.abc import Iterator
from typing import Any

from nsfdcli.formats.sbml.document import Unsupported
from nsfdcli.formats.sbml.mathml import ONE, Piece, minus, number, over, plus, times
from nsfdcli.formats.sbml.quantities import Quantities, references, within


def _stoichiometry(known: Quantities, reference: Any) -> Piece | float:
    if reference.isSetStoichiometryMath():
        return known.translate(reference.getStoichiometryMath().getMath())
    if reference.getId() in known.elements and reference.getLevel() > 2:
        return known.meaning(reference.getId())
    if reference.getLevel() > 2 and not reference.isSetStoichiometry():
        return 1.0
    return float(reference.getStoichiometry())


def _net(known: Quantities, reaction: Any) -> dict[str, tuple[int, Piece]]:
    """By species: whether it is lost or gained, and how many of it."""
    parts: dict[str, list[tuple[int, Piece | float]]] = {}
    for sign, reference in references(reaction):
        if (id := reference.getSpecies()) not in known.species:
            raise Unsupported(f"the species '{id}' is not declared", reference, "Declare it.")
        has_rule = id in known.rates or id in known.formulas
        if has_rule and not known.species[id].getBoundaryCondition():
            raise Unsupported(f"both a rule and a reaction change '{id}'", reference)
        if known.is_variable(id) and not has_rule:
            with within(reference):
                parts.setdefault(id, []).append((sign, _stoichiometry(known, reference)))
    found = {}
    for id, each in parts.items():
        pieces = [(sign, count) for sign, count in each if isinstance(count, Piece)]
        if fixed := sum(sign * count for sign, count in each if not isinstance(count, Piece)):
            pieces.append((1 if fixed > 0 else -1, number(abs(fixed))))
        gains, losses = ([count for sign, count in pieces if sign == way] for way in (1, -1))
        if gains:
            found[id] = 1, minus(plus(*gains), *losses) if losses else plus(*gains)
        elif losses:
            found[id] = -1, plus(*losses)
    return found


def _rate(known: Quantities, id: str, count: Piece, reaction: str) -> Piece:
    """At which the reaction changes this species' variable."""
    factor = known.species[id].getConversionFactor() or known.model.getConversionFactor()
    amount = times(count, known.meaning(factor) if factor else ONE, known.meaning(reaction))
    return amount if id in known.amounts else over(amount, known.size_of(id))


def flows(known: Quantities) -> Iterator[dict[str, str]]:
    for id, reaction in known.reactions.items():
        if reaction.isSetFast() and reaction.getFast():
            raise Unsupported(f"the fast reaction '{id}' is not supported", reaction)
        ends: dict[str, tuple[list[str], list[str]]] = {}  # by rate: its sources and its targets
        for species, (sign, count) in _net(known, reaction).items():
            name = known.amounts.get(species) or known.names[species]
            ends.setdefault(_rate(known, species, count, id).text, ([], []))[sign > 0].append(name)
        for rate, (sources, targets) in ends.items():
            if len(sources) == len(targets) == 1:
                yield {f"{sources[0]} -> {targets[0]}": rate}
            else:
                yield from ({f"{name} ->": rate} for name in sources)
                yield from ({f"-> {name}": rate} for name in targets)
