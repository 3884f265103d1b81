import json
from enum import StrEnum
from typing import Annotated

from typer import Argument, Option


class Topic(StrEnum):
    SCHEMES = "schemes"
    MODELS = "models"
    CONFIGS = "configs"


def command(
    topic: Annotated[Topic | None, Argument(help="List only these.", case_sensitive=False)] = None,
    as_json: Annotated[bool, Option("--json", help="Print one line of JSON.")] = False,
) -> None:
    """List the schemes, the built-in models and the bundled configs."""
    from nsfdcli.output.catalogue import catalogue, show
    from nsfdcli.output.console import Terminal

    screen = Terminal()
    chosen = {name: entries for name, entries in catalogue().items() if topic in (None, name)}
    if as_json:
        screen.verbatim(json.dumps(chosen))
        return
    for name, entries in chosen.items():
        show(screen, name, entries)
