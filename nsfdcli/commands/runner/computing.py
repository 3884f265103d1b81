"""Makes a command of a function that turns one spec into a report."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import typer

from nsfdcli.commands.runner.flags import Flags
from nsfdcli.commands.runner.job import Command, Loader

Decorator = Callable[[Callable[..., Any]], Callable[..., None]]


def _joined(bare: Command, function: Callable[..., Any], takes_specs: bool) -> Callable[..., None]:
    """The function's own arguments and flags, with the shared ones."""
    own = list(inspect.signature(function).parameters.values())[1:]
    shared = list(inspect.signature(Flags).parameters.values())[0 if takes_specs else 1 :]

    def command(**given: Any) -> None:
        from nsfdcli.commands.runner.batch import Batch

        flags = Flags(**{entry.name: given.pop(entry.name) for entry in shared})
        if not takes_specs:
            flags = replace(flags, specs=[given[own[0].name]])
        raise typer.Exit(Batch(bare, lambda job: function(job, **given), flags).run())

    entries = [*shared, *own] if takes_specs else [*own, *shared]
    vars(command)["__signature__"] = inspect.Signature(entries)
    command.__annotations__ = {entry.name: entry.annotation for entry in entries}
    command.__name__, command.__doc__ = bare.name, function.__doc__
    return command


def computing(name: str, example: str, writes: bool = True, report: str | None = None) -> Decorator:
    """The function takes a `Job`, and any flags of its own after it.

    `report` is its module in `output`, where that is not `reports.NAME`.
    """
    bare = Command(name, report or f"reports.{name}", writes, example)
    return lambda function: _joined(bare, function, takes_specs=True)


def converting(name: str, load: Loader | None = None) -> Decorator:
    """As `computing`, for one source, which is the function's argument after the `Job`."""
    bare = Command(name, "reports.conversion", writes=False, load=load)
    return lambda function: _joined(bare, function, takes_specs=False)
