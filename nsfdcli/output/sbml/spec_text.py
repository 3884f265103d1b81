"""An SBML model as the text of a spec, laid out as a person would write it."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from nsfdcli.formats.sbml.translation import Translation
from nsfdcli.spec.errors import shorten
from nsfdcli.spec.fields import listed

_PLAIN = re.compile(r"-?[\w(][\w ()*/^+\-<>=!.,]*", re.ASCII)


def _words(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _scalar(value: Any) -> str:
    is_plain = isinstance(value, str) and _PLAIN.fullmatch(value)
    return value if is_plain else json.dumps(value, ensure_ascii=False)


def _entries(entries: Mapping[str, Any], indent: str, titles: Mapping[str, str]) -> Iterator[str]:
    for name, value in entries.items():
        title = shorten(_words(titles.get(name, "")), 100)
        yield f"{indent}{name}: {_scalar(value)}" + (f"  # {title}" if title else "")


def _model(model: Mapping[str, Any], titles: Mapping[str, str]) -> Iterator[str]:
    yield "model:"
    for key, part in model.items():
        if key == "signed" and part is True:
            yield "  signed: true  # its values may turn negative; if they cannot, remove this"
        elif key == "description":
            yield f"  description: {_scalar(_words(part))}"
        elif key == "flows":
            yield "  flows:"
            yield from (line for flow in part for line in _entries(flow, "    - ", {}))
        elif isinstance(part, list):
            yield f"  {key}: [{', '.join(map(_scalar, part))}]"
        elif not isinstance(part, dict):
            yield f"  {key}: {_scalar(part)}"
        else:
            yield f"  {key}:" if part else f"  {key}: {{}}"
            yield from _entries(part, "    ", {} if key == "equations" else titles)
        if key == "compartments" and "infected" not in model:
            yield "  # infected: []  # list the compartments that carry infection, to get R0"


def _event(event: Mapping[str, Any]) -> Iterator[str]:
    first, *rest = _entries({k: part for k, part in event.items() if k != "set"}, "    ", {})
    yield from (f"  - {first.lstrip()}", *rest, "    set:")
    yield from _entries(event["set"], "      ", {})


def spec_text(sections: Mapping[str, Any], found: Translation, source: str) -> str:
    """`sections` are those that were found, with the user's changes."""
    lines = [f"# From {_words(source)}."]
    lines += [f"# Its id '{shorten(id)}' is {name} here." for id, name in found.renamed.items()]
    for key, part in sections.items():
        if key == "model":
            lines += _model(part, found.titles)
        elif key == "events" and part:
            lines += ["events:", *(line for event in listed(part) for line in _event(event))]
        elif isinstance(part, dict):
            remarks = {"end": "SBML gives none; choose your own"} if key == "time" else {}
            lines += [f"{key}:", *_entries(part, "  ", remarks)]
        else:
            lines.append(f"{key}: {_scalar(part)}")
    return "\n".join([*lines, ""])
