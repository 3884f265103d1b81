"""Copies a bundled config for a user to edit."""

import os
from pathlib import Path

from nsfdcli.spec import bundled
from nsfdcli.spec.errors import Place, SpecError, shorten, suggest
from nsfdcli.spec.load import read_file


def copy_config(name: str, target: str | None) -> list[Path]:
    """Returns the files written. No existing file is ever replaced."""
    configs = bundled.configs()
    source = configs.get(name.lower().removesuffix(".yaml"))
    if source is None:
        remedy = suggest(name, configs, "'nsfd list configs' shows them.")
        raise SpecError((), f"'{shorten(name)}' is not a bundled config", remedy)
    folder = target is None or target.endswith(("/", os.sep)) or os.path.isdir(target)
    copied = Path(target or "") / source.name if folder else Path(target or "")
    copies = {copied: source.read_bytes()}
    sections = read_file(source).data
    named = [table.get("file") for table in sections.get("tables", {}).values()]
    for data in filter(None, [sections.get("fit", {}).get("data"), *named]):
        content, copy = (source.parent / data).read_bytes(), copied.parent / data
        if not os.path.isfile(copy) or copy.read_bytes() != content:
            copies[copy] = content
    for path in copies:
        if os.path.lexists(path):
            remedy = "Move it away, or name another file after the config."
            raise SpecError((), "the file exists already", remedy, Place(str(path)))
    for path, content in copies.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        except OSError as error:
            cause = f"cannot be written ({error.strerror})"
            raise SpecError((), cause, "Name another file.", Place(str(path))) from None
    return list(copies)
