"""The blocks that locate thresholds and fire events, for either time loop."""

from collections.abc import Sequence

from nsfdcli.engine.codegen.program import Program
from nsfdcli.engine.loops.events.echoes import KEPT_BREAKS
from nsfdcli.formulas.expr import MODE, ZERO, Expr, H, T, apply, combine, substitute, symbol, where
from nsfdcli.formulas.groups.arrays import largest
from nsfdcli.models.model import Model
from nsfdcli.schemes.adaptive.tolerance import RELATIVE, TRACE
from nsfdcli.schemes.method import Method
from nsfdcli.schemes.sliding import Threshold, Thresholds
from nsfdcli.schemes.step import symbols_like
from nsfdcli.schemes.system import System

_MARGIN = 1e-12  # of a level's size: how far past a threshold a step aims
_EXIT_MARGIN = 1e-8  # the same for the end of a slide, where the rates do not jump
_ROUND_OFF = 1e-13  # of a compartment; an event may take this much more than is there
_ALLOWED_DRIFT = 10  # tolerances
_ALLOWED_WAVE = 0.01  # of a level's size: the error of the trapezoidal rule on its slope

FIRED = symbol("fired", MODE)
_OF_LANES = ("CUT", "TRIES", "CROSSES", "SETTLING", "SETTLED", "FAULT", "FIRINGS", "NEXT_ECHO")


def _filled(program: Program, name: str, formulas: dict[str, list[Expr]], like: list[Expr]) -> None:
    """A block that fills a run of new slots with each list of formulas."""
    firsts = (program.reserve(slot, symbols_like(slot, like)) for slot in formulas)
    program.block(name, *zip(firsts, formulas.values(), strict=True))


def _gauged(system: System, found: Thresholds, each: Threshold) -> dict[str, Expr]:
    """A step is watched by the level; or, while it slides, by the lesser drive that holds it."""
    level, slides, (up, down) = found.level(each), each.symbol("slides"), found.drives[each]
    watched, margin = level - each.symbol("offset"), _MARGIN * found.size(each)
    if each.order:
        watched = where(slides, apply("min", -up, down), watched)
        margin = where(slides, _EXIT_MARGIN * apply("abs", down - up), margin)
    rise = H * found.slope(level)
    early, early_rise, early_margin = system.at(0, system.x, [watched, rise, margin])
    late, late_rise, late_margin = system.at(1, system.new, [watched, rise, margin])
    new_level, new_above = system.at(1, system.new, [level, found.share(each)])
    return {
        "EARLY": early,
        "LATE": late,
        "EARLY_RISE": where(slides, late - early, early_rise),
        "LATE_RISE": where(slides, late - early, late_rise),
        "MARGIN": apply("min", early_margin, late_margin),
        "NEW_LEVEL": new_level,
        "NEW_ABOVE": new_above,
    }


def _thresholds(program: Program, system: System, found: Thresholds) -> None:
    sides = [each.symbol("side") for each in found.each]
    for name in ("side", "slides", "offset", "above", "last"):
        program.reserve(name.upper(), [each.symbol(name) for each in found.each])
    rows = [_gauged(system, found, each) for each in found.each]
    if rows:
        _filled(program, "gauge", {name: [row[name] for row in rows] for name in rows[0]}, sides)
    present = {
        "LEVEL": [*map(found.level, found.each)],
        "SIZE": [found.size(each) + TRACE for each in found.each],
        "UP": [up for up, _ in found.drives.values()],
        "DOWN": [down for _, down in found.drives.values()],
    }
    _filled(program, "survey", {n: system.at(0, system.x, f) for n, f in present.items()}, sides)


def _firing(program: Program, system: System, found: Thresholds) -> None:
    model = system.model
    triggers = system.at(0, system.x, [*map(found.crisp, model.triggers)])
    flags = symbols_like("firing", model.triggers)
    program.reserve("FIRING", flags)
    for name in ("SEEN", "DUE", "FIRED_AT", "HASTE"):
        program.reserve(name, symbols_like(name, flags))
    trigger = program.reserve("TRIGGER", symbols_like("trigger", flags))
    program.block("poll", (trigger, triggers), (program.reserve("MOMENT", 1), [T]))
    values: dict[Expr, Expr] = {}
    for event, flag in zip(model.events, flags, strict=True):
        news = system.plainly_at(0, system.x, [*event.changes.values()])
        for x, new in zip(event.changes, news, strict=True):
            values[x] = where(flag, new, values.get(x, x))
    overdrafts = [ZERO]
    for x in () if model.signed else filter(values.__contains__, model.states):
        is_short = values[x] < apply("min", x, -_ROUND_OFF * x)
        overdrafts.append(largest(is_short))
        values[x] = where(is_short, values[x], apply("max", values[x], apply("min", x, 0)))
    overdrawn = program.reserve("OVERDRAFT", 1), [combine("max", overdrafts)]
    program.block("fire", overdrawn, *((program.slots[x], [new]) for x, new in values.items()))


def locating(method: Method, model: Model) -> System:
    """The system of a run."""
    system = method.system(model)
    system.thresholds = Thresholds(model) if model.is_hybrid else None
    return system


def drift(system: System) -> Expr:
    """Errors in the thresholds, as multiples of what is allowed.

    The share of a slide may lag a step behind, and a wavy level may leave the cubic that it is
    taken for.
    """
    if not isinstance(found := system.thresholds, Thresholds):
        return ZERO
    errors = [ZERO]
    for each in found.lagging:
        [early] = system.at(0, system.x, [found.level(each)])
        late, size = system.at(1, system.new, [found.level(each), found.size(each) + TRACE])
        moved = apply("abs", late - early) / (_ALLOWED_DRIFT * RELATIVE * size)
        errors.append(largest(where(each.symbol("slides"), moved, 0)))
    for each in found.wavy:
        both = [found.level(each), H * found.slope(found.level(each))]
        (a, early), (b, late) = system.at(0, system.x, both), system.at(1, system.new, both)
        [size] = system.at(0, system.x, [found.size(each) + TRACE])
        defect = apply("abs", b - a - (early + late) / 2)
        errors.append(largest(defect / (_ALLOWED_WAVE * size)))
    return combine("max", errors)


def happenings(
    program: Program, system: System, extremes: Sequence[Expr], updated: Sequence[Expr]
) -> None:
    """`updated` are the extremes after a step. They take in the state after an event too."""
    program.constants["HYBRID"] = system.thresholds is not None
    if not isinstance(system.thresholds, Thresholds):
        return
    for name in _OF_LANES:
        program.reserve(name, 1)
    program.reserve("FIRED", [FIRED])
    program.reserve("BREAK", 2 * KEPT_BREAKS if system.model.delays else 0)
    _thresholds(program, system, system.thresholds)
    _firing(program, system, system.thresholds)
    after = substitute(updated, dict(zip(system.new, system.x, strict=True)))
    kept = (where(FIRED, new, old) for new, old in zip(after, extremes, strict=True))
    program.block("review", *((program.slots[x], [v]) for x, v in zip(extremes, kept, strict=True)))
