"""YAML to plain data in which every scalar is still the text that was typed."""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from nsfdcli.spec import limits
from nsfdcli.spec.errors import Key, Place, SpecError, shorten
from nsfdcli.spec.formula import decimal_comma
from nsfdcli.spec.text import plain

_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_MERGE = "<<"
NULLS = ("null", "Null", "NULL", "~")
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass
class Document:
    """Data, and the place where each of its keys was typed."""

    data: Any
    places: dict[Key, Place] = field(default_factory=dict)

    def place(self, key: Key) -> Place:
        """The place of a key, or of the nearest section that holds it."""
        while key not in self.places:
            key = key[:-1]
        return self.places[key]

    def adopt(self, key: Key, other: "Document") -> None:
        """Take on the places of another document, whose data now lies under `key`."""
        self.places = {k: p for k, p in self.places.items() if k[: len(key)] != key}
        self.places |= {key + inner: place for inner, place in other.places.items()}


class _Reader:
    """Builds data from parser events, so that limits apply before anything large exists."""

    def __init__(self, text: str, file: str) -> None:
        self.file, self.lines = file, text.split("\n")
        self.events: Any = yaml.parse(text, Loader=_Loader)
        self.places: dict[Key, Place] = {(): Place(file)}
        self.anchors: dict[str | None, tuple[Any, int]] = {}
        self.count = 0
        # Every name is the user's to give, these too.
        self.nulls = [word for word in NULLS if not re.search(rf"\b{word} *:", text)]

    def place(self, mark: Any) -> Place:
        line = min(mark.line, len(self.lines) - 1)
        return Place(self.file, line + 1, shorten(self.lines[line].strip(), 160))

    def fail(self, key: Key, event: Any, cause: str, remedy: str) -> SpecError:
        return SpecError(key, cause, remedy, self.place(event.start_mark))

    def read(self) -> Any:
        roots = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                roots.append(self.value(next(self.events), ()))
                if len(roots) > 1 and roots.pop() is not None:
                    raise self.fail((), event, "a second document starts", "Use one file for each.")
        return roots[0] if roots else None

    def value(self, event: Any, key: Key) -> Any:
        before = self.count
        self.count += 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                remedy = "Define the anchor first; a formula cannot start with '*'."
                raise self.fail(key, event, f"the alias *{event.anchor} is unknown", remedy)
            self.count += self.anchors[event.anchor][1]
        if self.count > limits.YAML_VALUES or len(key) > limits.YAML_DEPTH:
            cause = (
                f"with its aliases the file passes the limit of {limits.YAML_VALUES:,} values "
                f"or of {limits.YAML_DEPTH} levels of nesting"
            )
            raise self.fail(key[:2], event, cause, "Simplify it.")
        if isinstance(event, yaml.AliasEvent):
            return self.anchors[event.anchor][0]
        result: Any
        if isinstance(event, yaml.ScalarEvent):
            result = event.value if event.value or event.style else None
        elif isinstance(event, yaml.SequenceStartEvent):
            result = self.sequence(key, bool(event.flow_style))
        else:
            result = self.mapping(key, bool(event.flow_style))
        if event.anchor:
            self.anchors[event.anchor] = result, self.count - before
        return result

    def sequence(self, key: Key, braces: bool) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            self.places[*key, len(items)] = self.place(event.start_mark)
            items.append(self.value(event, (*key, len(items))))
            for text in items[-2:-1]:
                if braces and isinstance(text, str) and text.count("(") > text.count(")"):
                    cause = "the commas of this formula split it inside [...]"
                    raise self.fail(key, event, cause, "Put the formula in quotes.")
        return items

    def mapping(self, key: Key, braces: bool) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.fail(key, event, "a key must be plain text", "Write 'name: value'.")
            name = plain(event.value).strip()
            if name in entries:
                cause = f"'{shorten(name)}' is given twice"
                remedy = f"Remove this one or the one on line {self.places[*key, name].line}."
                raise self.fail((*key, name), event, cause, remedy)
            self.places[*key, name] = self.place(event.start_mark)
            value = self.value(start := next(self.events), (*key, name))
            if braces and value is None:
                self.explain_stray(key, event, name, entries)
            is_null = getattr(start, "value", None) in self.nulls and not start.style
            entries[name] = None if is_null else value
        return self.merged(key, entries) if _MERGE in entries else entries

    def merged(self, key: Key, entries: dict[str, Any]) -> dict[str, Any]:
        """With the keys of `<<` that it lacks. Of several mappings there, the first has its way."""
        sources, place = entries.pop(_MERGE), self.places[*key, _MERGE]
        inherited: dict[str, Any] = {}
        for source in sources if isinstance(sources, list) else [sources]:
            if not isinstance(source, dict):
                raise SpecError(key, "'<<' takes a mapping", "Write '<<: *name'.", place)
            inherited |= {name: value for name, value in source.items() if name not in inherited}
        for name in inherited:
            self.places.setdefault((*key, name), place)
        dropped = {name for name in inherited if entries.get(name, "") is None}
        return {name: v for name, v in (inherited | entries).items() if name not in dropped}

    def explain_stray(self, key: Key, event: Any, name: str, entries: dict[str, Any]) -> None:
        """Inside braces YAML splits at every comma, which leaves keys with no value."""
        owner, text = next(reversed(entries.items()), ("", None))
        if isinstance(text, str) and text.count("(") > text.count(")"):
            cause = "the commas of this formula split it inside {...}"
            raise self.fail((*key, owner), event, cause, "Put the formula in quotes.")
        if isinstance(text, str) and text[-1:].isdigit() and name[:1].isdigit():
            slip = decimal_comma(shorten(text), shorten(name))
            raise self.fail((*key, owner), event, slip.cause, slip.remedy)
        if ":" in name or "=" in name:
            cause = f"'{shorten(name)}' has no value"
            raise self.fail(key, event, cause, "Write 'name: value', with a space after the colon.")

    def syntax_error(self, error: yaml.YAMLError) -> SpecError:
        mark = getattr(error, "problem_mark", None)
        if mark is None:
            cause = "the file holds characters that are not text"
            return SpecError((), cause, "Save it as plain text.", Place(self.file))
        if "\t" in self.lines[min(mark.line, len(self.lines) - 1)]:
            cause, remedy = "YAML does not allow a tab here", "Replace tabs with spaces."
        elif re.search("escape|hexdecimal|hexadecimal", getattr(error, "problem", "")):
            cause = "between double quotes, YAML takes a backslash to begin an escape"
            remedy = "Write the path in single quotes, or with forward slashes."
        elif re.search(r"[\[{].*\w\[", self.lines[min(mark.line, len(self.lines) - 1)]):
            cause = "inside {...} or [...], YAML does not allow a name such as I[old]"
            remedy = "Put it in quotes, or give each entry a line of its own."
        else:
            cause = f"not valid YAML: {getattr(error, 'problem', '')}"
            remedy = "Check the indentation, the brackets, and the space after each colon."
            opened = getattr(error, "context_mark", None)
            if opened is not None and opened.line != mark.line:
                remedy += f" The cause may be on line {opened.line + 1}."
        return SpecError((), cause, remedy, self.place(mark))


def read(text: str, file: str) -> Document:
    reader = _Reader(_SPACES.sub(" ", text), file)
    try:
        return Document(reader.read(), reader.places)
    except yaml.YAMLError as error:
        raise reader.syntax_error(error) from None
    except UnicodeError:
        raise SpecError((), "the text is not valid Unicode", "Retype it.", Place(file)) from None
