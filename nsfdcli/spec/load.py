"""From a file name to a validated spec with its model resolved."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from nsfdcli.spec import bundled, foreign, limits
from nsfdcli.spec.document import Document, read
from nsfdcli.spec.errors import Key, Place, SpecError, shorten, suggest
from nsfdcli.spec.lifting import lift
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
    # The files of tables and of values by group, with their paths. A worker cannot read them.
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


class _Origin(NamedTuple):
    builtin: str | None = None
    sbml: tuple[foreign.Foreign, Path] | None = None


def _inline_model(document: Document, folder: Path, sbml: foreign.Reader | None) -> _Origin | None:
    """Replace a model's name or path by its content."""
    name, models = document.data.get("model"), bundled.models()
    if not isinstance(name, str):
        return None
    builtin = name.strip().lower() if name.strip().lower() in models else None
    if builtin is None and not os.path.isfile(folder / name):
        cause = f"'{shorten(name)}' is neither a built-in model nor a file"
        raise SpecError(("model",), cause, suggest(name, models))
    if sbml and foreign.is_xml(path := folder / name):
        found = sbml(path)
        document.data["model"] = found.sections["model"]
        document.adopt(("model",), Document(None, {(): Place(str(path))}))
        return _Origin(sbml=(found, path))
    content = read_file(models[builtin] if builtin else folder / name)
    if set(content.data) == {"model"}:
        inner = {key[1:]: place for key, place in content.places.items() if key}
        content = Document(content.data["model"], inner)
    named_at = document.place(("model",))
    document.data["model"] = content.data
    document.adopt(("model",), Document(None, {(): named_at}) if builtin else content)
    return _Origin(builtin)


class _NamedFile(NamedTuple):
    key: Key
    text: str
    path: Path
    remedy: str  # if it is missing


def _named_files(spec: Spec, model: ModelSpec, folder: Path, home: Path) -> Iterator[_NamedFile]:
    """A path is relative to the file that holds it: the model's is in the folder `home`."""
    sections: list[tuple[Key, Path, Any]] = [
        *(
            (("model", n), home, getattr(model, n))
            for n in ("parameters", "initial", "disease_free")
        ),
        *(((n,), folder, getattr(spec, n)) for n in ("parameters", "initial", "history")),
    ]
    remedy = "Give a list with a value for each group, or the path of a file."
    for key, base, section in sections if model.groups else ():
        for name, entry in (section or {}).items():
            for text in entry.values() if isinstance(entry, dict) else ():
                if isinstance(text, str):
                    yield _NamedFile((*key, name), text, base / text, remedy)
    for name, table in spec.tables.items():
        if table.file:
            remedy = "Paths start from the spec's folder."
            yield _NamedFile(("tables", name, "file"), table.file, folder / table.file, remedy)


def _files(named: Iterable[_NamedFile]) -> dict[str, tuple[str, bytes]]:
    found: dict[str, tuple[str, bytes]] = {}
    for key, text, path, remedy in named:
        if not os.path.isfile(path):
            raise SpecError(key, f"there is no file '{shorten(str(path), 200)}'", remedy)
        if found.get(text, (str(path),))[0] != str(path):
            raise SpecError(key, f"two files are called '{text}'", "Rename one.")
        found[text] = str(path), read_bytes(path, limits.DATA_BYTES)
    return found


def resolve(
    document: Document,
    path: Path,
    overrides: Overrides | None = None,
    sbml: foreign.Reader | None = None,
) -> Experiment:
    """`sbml` reads a model in that format, which takes packages that lie below this one."""
    with _located(document):
        origin = _inline_model(document, path.parent, sbml) or _Origin()
        lift(document, path.parent)
        typed_keys = frozenset(document.places)
        if overrides:
            overrides.apply(document)
            origin = _inline_model(document, path.parent, sbml) or origin
            lift(document, path.parent)
        if origin.sbml:
            foreign.rename(document.data, origin.sbml[0])
            foreign.join(document, *origin.sbml)
        builtin = origin.builtin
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
            files=_files(_named_files(spec, spec.model, path.parent, home)),
        )


def load(
    source: str | Path, overrides: Overrides | None = None, sbml: foreign.Reader | None = None
) -> Experiment:
    path = find(str(source))
    if foreign.is_xml(path):
        remedy = f"Write 'model: {path.name}' in a spec, or make one with 'nsfd import'."
        raise SpecError((), "this is a model, and not a spec", remedy, Place(str(path)))
    return resolve(read_file(path), path, overrides, sbml)
