"""Copies a bundled config for a user to edit."""

from pathlib import Path

from nsfdcli.spec import bundled
from nsfdcli.spec.errors import Place, SpecError, shorten, suggest
from nsfdcli.spec.load import read_file


def copy_config(name: str, target: Path | None) -> list[Path]:
    """Returns the files written. No existing file is ever replaced."""
    configs = bundled.configs()
    source = configs.get(name.lower().removesuffix(".yaml"))
    if source is None:
        remedy = suggest(name, configs, "'nsfd list configs' shows them.")
        raise SpecError((), f"'{shorten(name)}' is not a bundled config", remedy)
    target = target or Path(source.name)
    copies = {target: source.read_bytes()}
    if data := read_file(source).data.get("fit", {}).get("data"):
        content, copy = (source.parent / data).read_bytes(), target.parent / data
        if not copy.is_file() or copy.read_bytes() != content:
            copies[copy] = content
    for path in copies:
        if path.exists():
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
