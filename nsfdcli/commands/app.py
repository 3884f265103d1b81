"""The `nsfd` command. Each subcommand imports what it needs only when it runs."""

import gc
import importlib
import os
import signal
import sys
import warnings
from contextlib import suppress
from typing import Annotated, Any

import typer

from nsfdcli.version import __version__

_COMMANDS = {
    "Simulate": ["run", "convergence-table"],
    "Analyse": ["analyze", "bifurcation", "audit", "derive"],
    "Many runs": ["sweep", "sensitivity", "fit", "control"],
    "Write up": ["report"],
    "Specs": ["validate", "list", "init", "schema", "import", "export"],
}
_SIGNALLED = 128  # a shell's exit code after a signal is this plus the signal's number
_INTERRUPTED = 130  # by Ctrl-C

app = typer.Typer(name="nsfd", no_args_is_help=True, pretty_exceptions_enable=False)
for panel, names in _COMMANDS.items():
    for name in names:
        module = importlib.import_module(f"nsfdcli.commands.{name.replace('-', '_')}")
        app.command(name, rich_help_panel=panel)(module.command)


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"nsfd {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _nsfd(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Dynamically consistent schemes and analysis for any compartment model, from one YAML file."""


def _stop(number: int, _: object) -> None:
    """A batch system's SIGTERM unwinds like Ctrl-C, which removes half-written files."""
    raise SystemExit(_SIGNALLED + number)


def _unraisable(details: Any) -> None:
    """A signal that arrives inside one of the compiler's callbacks cannot unwind."""
    if isinstance(details.exc_value, KeyboardInterrupt | SystemExit):
        os._exit(getattr(details.exc_value, "code", _INTERRUPTED))
    sys.__unraisablehook__(details)


def main() -> None:
    # The matrices here are small: BLAS threads would only slow the start and crowd the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.pop("MPLBACKEND", None)  # a notebook's; no figure here opens a window
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    # Results are checked for overflow where they are made, and reported in their own words.
    warnings.simplefilter("ignore", RuntimeWarning)
    sys.unraisablehook = _unraisable
    signal.signal(signal.SIGTERM, _stop)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        app(prog_name="nsfd")
    except KeyboardInterrupt:
        os._exit(_INTERRUPTED)
    except OSError as error:  # as when the output goes to a full disk
        with suppress(OSError):
            print(f"error: nothing more can be printed: {error}", file=sys.stderr)
        raise SystemExit(1) from None
    except SystemExit as leaving:
        if isinstance(leaving.code, int) and leaving.code > _SIGNALLED:
            os._exit(leaving.code)  # without waiting for a thread that is compiling
        raise
    finally:
        gc.freeze()  # collecting every object at exit only takes time
        for stream in filter(None, (sys.stdout, sys.stderr)):
            try:
                stream.flush()
            except OSError:  # the reader has gone, and Python would complain at exit
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
