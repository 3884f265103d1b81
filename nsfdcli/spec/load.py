"""From a file name to a validated spec with its model resolved."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nsfdcli.spec import bundled, limits
from nsfdcli.spec.document import Document, read
from nsfdcli.spec.errors import Key, Place, SpecError, shorten, suggest
from nsfdcli.spec.overrides import Overrides
from nsfdcli.spec.schema import ModelSpec, Spec
from nsfdcli.spec.text import decode, read_bytes
from nsfdcli.spec.validation import validate


@dataclass(frozen=True)
class Experiment:
    """A validated spec, and where each part of it came from."""

    spec: Spec
    model: ModelSpec
    builtin: str | None
    folder: Path
    document: Document
    typed_keys: frozenset[Key] = frozenset()
    # The files of values by group, each with its full path. A worker elsewhere cannot read them.
    files: dict[str, tuple[str, bytes]] = field(default_factory=dict)

    @contextmanager
    def located(self) -> Iterator[None]:
        """Give any `SpecError` raised inside its file and line."""
        with _located(self.document):
            yield

    def from_flag(self, key: Key) -> bool:
        return key in self.document.places and self.document.places[key].line is None

    def declares(self, key: Key) -> bool:
        """Whether the spec's or the model's file has this key, whatever the flags did to it."""
        return key in self.typed_keys or ("model", *key) in self.typed_keys

    def as_data(self) -> dict[str, Any]:
        """The spec as data that loads again, with the model's defaults filled in."""
        options: dict[str, Any] = {"mode": "json", "by_alias": True, "exclude_unset": True}
        data = self.spec.model_dump(**options)
        defaults = self.model.model_dump(**options)
        replaced = {*self.spec.define}
        inherited = {k: v for k, v in defaults.get("parameters", {}).items() if k not in replaced}
        data["parameters"] = inherited | data.get("parameters", {})
        if self.spec.initial is None and not self.spec.history and "initial" in defaults:
            data["initial"] = defaults["initial"]
        return data | {"model": self.builtin or data["model"]}


@contextmanager
def _located(document: Document) -> Iterator[None]:
    try:
        yield
    except SpecError as error:
        key = error.key
        if key[:2] == ("scheme", 0) and key[:2] not in document.places:
            key = ("scheme", *key[2:])
        error.place = error.place or document.place(key)
        raise


def read_file(path: Path) -> Document:
    document = read(decode(read_bytes(path, limits.FILE_BYTES)), str(path))
    if not isinstance(document.data, dict):
        cause = "the file is empty" if document.data is None else "expected 'key: value' lines"
        raise SpecError((), cause, "'nsfd init seir' writes an example.", Place(str(path)))
    return document


def find(source: str) -> Path:
    """The file of that name, or else the bundled config."""
    configs = bundled.configs()
    if os.path.exists(source) and not os.path.isdir(source):
        return Path(source)
    if source.lower() in configs:
        return configs[source.lower()]
    known = [*configs, *(path.name for path in Path().glob("*.y*ml"))]
    remedy = suggest(source, known, "'nsfd list' shows the bundled configs.")
    raise SpecError((), "there is no such file or bundled config", remedy, Place(source))


def _inline_model(document: Document, folder: Path) -> str | None:
    """Replace a model's name or path by its content. Returns the name of a built-in one."""
    name, models = document.data.get("model"), bundled.models()
    if not isinstance(name, str):
        return None
    builtin = name.strip().lower() if name.strip().lower() in models else None
    if builtin is None and not os.path.isfile(folder / name):
        cause = f"'{shorten(name)}' is neither a built-in model nor a file"
        raise SpecError(("model",), cause, suggest(name, models))
    content = read_file(models[builtin] if builtin else folder / name)
    if set(content.data) == {"model"}:
        inner = {key[1:]: place for key, place in content.places.items() if key}
        content = Document(content.data["model"], inner)
    named_at = document.place(("model",))
    document.data["model"] = content.data
    document.adopt(("model",), Document(None, {(): named_at}) if builtin else content)
    return builtin


def _files(spec: Spec, model: ModelSpec, folder: Path, home: Path) -> dict[str, tuple[str, bytes]]:
    """A path is relative to the file that holds it: the model's is in the folder `home`."""
    sections: list[tuple[Key, Path, Any]] = [
        *(
            (("model", n), home, getattr(model, n))
            for n in ("parameters", "initial", "disease_free")
        ),
        *(((n,), folder, getattr(spec, n)) for n in ("parameters", "initial", "history")),
    ]
    found: dict[str, tuple[str, bytes]] = {}
    for key, base, section in sections if model.groups else ():
        tables = {name: entry for name, entry in (section or {}).items() if isinstance(entry, dict)}
        for name, text in (
            (name, text) for name, entry in tables.items() for text in entry.values()
        ):
            if not isinstance(text, str):
                continue
            path = base / text
            if not os.path.isfile(path):
                remedy = "Give a list with a value for each group, or the path of a file."
                raise SpecError(
                    (*key, name), f"there is no file '{shorten(str(path), 200)}'", remedy
                )
            if found.get(text, (str(path),))[0] != str(path):
                raise SpecError((*key, name), f"two files are called '{text}'", "Rename one.")
            found[text] = str(path), read_bytes(path, limits.DATA_BYTES)
    return found


def resolve(document: Document, path: Path, overrides: Overrides | None = None) -> Experiment:
    with _located(document):
        builtin = _inline_model(document, path.parent)
        typed_keys = frozenset(document.places)
        if overrides:
            overrides.apply(document)
            builtin = _inline_model(document, path.parent) or builtin
        if any(key[0] == "model" and len(key) > 1 for key in document.places if key):
            builtin = None
        data = {key: value for key, value in document.data.items() if value is not None}
        spec = validate(Spec, data | {"name": data.get("name") or path.stem})
        if not isinstance(spec.model, ModelSpec):
            raise SpecError(("model",), "a model file cannot name another", "Give the model here.")
        written_in = document.place(("model", "groups"))
        home = Path(written_in.file).parent if written_in.line else path.parent
        return Experiment(
            spec=spec,
            model=spec.model,
            builtin=builtin,
            folder=path.parent,
            document=document,
            typed_keys=typed_keys,
            files=_files(spec, spec.model, path.parent, home),
        )


def load(source: str | Path, overrides: Overrides | None = None) -> Experiment:
    path = find(str(source))
    return resolve(read_file(path), path, overrides)
