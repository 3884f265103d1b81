from typing import Annotated

from typer import Argument, Exit

from nsfdcli.commands.runner.flags import complete_spec


def command(
    name: Annotated[str, Argument(help="A bundled config.", autocompletion=complete_spec)],
    file: Annotated[str | None, Argument(help="A file or folder. Default: NAME.yaml.")] = None,
) -> None:
    """Copy a bundled config, with any data that it reads, as a start for your own."""
    from nsfdcli.output.console import Terminal
    from nsfdcli.spec.errors import SpecError
    from nsfdcli.spec.starter import copy_config

    try:
        written = copy_config(name, file)
    except SpecError as error:
        Terminal(errors=True).refusal(error)
        raise Exit(2) from None
    Terminal().say(f"Wrote {', '.join(map(str, written))}. Next: nsfd validate {written[0]}")
