"""Makes a command of a function that turns one spec into a report."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import typer

from nsfdcli.commands.runner.flags import Flags
from nsfdcli.commands.runner.job import Command


def computing(
    name: str, example: str, writes: bool = True, report: str | None = None
) -> Callable[[Callable[..., Any]], Callable[..., None]]:
    """The function takes a `Job`, and any flags of its own after it.

    `report` is its file in `output/reports`, where that is not named as the command is.
    """

    def decorate(function: Callable[..., Any]) -> Callable[..., None]:
        def command(**given: Any) -> None:
            from nsfdcli.commands.runner.batch import Batch

            flags = Flags(**{field.name: given.pop(field.name) for field in fields(Flags)})
            bound = Command(
                name=name,
                example=example,
                report=report or name,
                compute=lambda job: function(job, **given),
                writes=writes,
            )
            raise typer.Exit(Batch(bound, flags).run())

        shared = inspect.signature(Flags).parameters.values()
        own = list(inspect.signature(function).parameters.values())[1:]
        vars(command)["__signature__"] = inspect.Signature([*shared, *own])
        command.__annotations__ = {entry.name: entry.annotation for entry in (*shared, *own)}
        command.__name__, command.__doc__ = name, function.__doc__
        return command

    return decorate
