"""Opens an SBML file. Faults that change no equation, such as those of units, are let pass."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

import libsbml

from nsfdcli.spec import limits
from nsfdcli.spec.errors import Place, SpecError, shorten
from nsfdcli.spec.text import decode, read_bytes

NAMESPACE = "urn:nsfd:annotation:1"

_DEEPEST = 200  # elements within each other
_ONLY_DRAWN = ("layout", "render")
# After these, libsbml goes on without the part that it could not read.
_LOSSES = (
    libsbml.UnrecognizedElement,
    libsbml.InvalidMathElement,
    libsbml.DisallowedMathMLSymbol,
    libsbml.BadCsymbolDefinitionURLValue,
    libsbml.FailedMathMLReadOfDouble,
    libsbml.FailedMathMLReadOfInteger,
    libsbml.FailedMathMLReadOfExponential,
    libsbml.FailedMathMLReadOfRational,
    libsbml.BadMathML,
    libsbml.BadMathMLNodeType,
)


class Unsupported(Exception):
    """What an element holds that cannot be run."""

    def __init__(self, cause: str, element: Any = None, remedy: str = "") -> None:
        self.cause, self.remedy = cause, remedy or "Rewrite the model without it."
        self.line = element.getLine() if element is not None else None


def _check_xml(text: str, file: str) -> None:
    """Before libsbml sees it, which would expand entities and recurse without limit."""
    parser, depth = expat.ParserCreate(namespace_separator=" "), 0

    def refusal(cause: str, remedy: str) -> SpecError:
        return SpecError((), cause, remedy, Place(file, parser.CurrentLineNumber))

    def doctype(name: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if system or public or has_subset:
            raise refusal("XML entities and DTDs are not read", "Remove the DOCTYPE declaration.")

    def opened(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > _DEEPEST:
            raise refusal(f"elements are nested deeper than {_DEEPEST}", "Simplify the formula.")
        if depth == 1 and name.rpartition(" ")[2] != "sbml":
            raise refusal("this XML file is not SBML", "Its outermost element must be <sbml>.")
        for key, value in attributes.items() if depth == 1 else ():
            package = re.findall(r"/(\w+)/version\d+ required$", key)
            if package and value in ("true", "1") and package[0] not in _ONLY_DRAWN:
                cause = f"the SBML package '{package[0]}' is not supported"
                raise refusal(cause, "Convert the model to core SBML.")

    def closed(name: str) -> None:
        nonlocal depth
        depth -= 1

    parser.StartDoctypeDeclHandler = doctype
    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = f"not valid XML: {expat.ErrorString(error.code)}"
        raise SpecError((), cause, "Check the file.", Place(file, error.lineno)) from None


def _faults(document: Any) -> Iterator[Any]:
    for fault in map(document.getError, range(document.getNumErrors())):
        is_drawn = any(f"Package {name} " in fault.getMessage() for name in _ONLY_DRAWN)
        if fault.isFatal() or (fault.getErrorId() in _LOSSES and not is_drawn):
            yield fault


def opened(path: Path) -> Any:
    """The `SBMLDocument`, which owns its model."""
    text = decode(read_bytes(path, limits.DATA_BYTES)).lstrip()
    text = '<?xml version="1.0" encoding="UTF-8"?>' + re.sub(r"^<\?xml.*?\?>", "", text, flags=re.S)
    _check_xml(text, str(path))
    document = libsbml.readSBMLFromString(text)
    for fault in _faults(document):
        cause = f"not valid SBML: {shorten(fault.getShortMessage(), 200)}"
        raise SpecError((), cause, "Check the file.", Place(str(path), fault.getLine() or None))
    if document.getModel() is None or document.getLevel() < 2:
        cause = "it is of SBML Level 1" if document.getLevel() == 1 else "it holds no model"
        raise SpecError((), cause, "Give a model of Level 2 or 3.", Place(str(path)))
    return document


def annotated(model: Any, name: str) -> list[str]:
    """The ids under this name in the annotation that `nsfd export` writes."""
    notes = model.getAnnotation()
    for node in map(notes.getChild, range(notes.getNumChildren())) if notes is not None else ():
        if node.getURI() == NAMESPACE:
            return str(node.getAttrValue(name)).split()
    return []
