"""The arguments that every computing command takes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from nsfdcli.spec import bundled


def complete_spec(incomplete: str) -> list[str]:
    folder = Path(incomplete + "_").parent
    files = [str(path) for path in sorted(folder.glob("*.y*ml"))]
    return [name for name in (*files, *bundled.configs()) if name.startswith(incomplete)]


def _complete_scheme(incomplete: str) -> list[str]:
    from nsfdcli.schemes.registry import schemes

    return sorted({scheme.name for scheme in schemes() if scheme.name.startswith(incomplete)})


@dataclass(frozen=True)
class Flags:
    specs: Annotated[
        list[str] | None,
        Argument(
            metavar="[SPEC]...",
            help="YAML files or bundled configs. Default: config.yaml, or else an example.",
            autocompletion=complete_spec,
        ),
    ] = None
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where files go. Default: outputs/NAME.")
    ] = None
    json: Annotated[bool, Option("--json", help="Print one line of JSON for each spec.")] = False
    no_plot: Annotated[bool, Option("--no-plot", help="Draw no figures.")] = False
    quiet: Annotated[bool, Option("--quiet", help="Print only warnings and errors.")] = False
    strict: Annotated[bool, Option("--strict", help="Exit 3 if there are warnings.")] = False
    scheme: Annotated[
        str | None,
        Option(metavar="NAME", help="Use this scheme.", autocompletion=_complete_scheme),
    ] = None
    step: Annotated[str | None, Option(metavar="H", help="Use this time step.")] = None
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change a key, as in time.end=50, or a parameter, as in beta=0.3. Repeatable.",
        ),
    ] = None


Jobs = Annotated[
    int | None, Option(min=1, max=4096, metavar="N", help="Threads to use. Default: all cores.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Resume = Annotated[bool, Option("--resume", help="Go on with an interrupted run.")]


Force = Annotated[bool, Option("--force", help="Replace the file if it exists.")]
