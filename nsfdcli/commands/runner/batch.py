"""Takes each spec through loading, computing and reporting, and settles the exit code."""

import importlib
import json
import os
import time
from collections.abc import Callable
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import Any

from nsfdcli.commands.runner.flags import Flags
from nsfdcli.commands.runner.job import Command, Job
from nsfdcli.engine.kernel import Stopwatch
from nsfdcli.models.sbml import read_sbml
from nsfdcli.output.console import Terminal
from nsfdcli.output.files import Folder, folder_name
from nsfdcli.output.record import header, record_of
from nsfdcli.output.report import Report, not_drawn
from nsfdcli.spec import bundled
from nsfdcli.spec.errors import ComputationError, Place, SpecError
from nsfdcli.spec.load import Experiment, load
from nsfdcli.spec.overrides import Overrides

DONE, FAILED, BAD_INPUT, WARNED = 0, 1, 2, 3
_WORST_FIRST = (BAD_INPUT, FAILED, WARNED, DONE)


def _top_level(name: str) -> str:
    """A file's name, or that of the outermost folder that holds it."""
    top, slash, _ = name.partition("/")
    return top + slash


class Batch:
    def __init__(
        self, command: Command, compute: Callable[[Job], Report[Any]], flags: Flags
    ) -> None:
        self.command, self.compute, self.flags = command, compute, flags
        self.out, self.errors = Terminal(), Terminal(errors=True)
        self.talkative = not (flags.json or flags.quiet)
        self._folders: set[str] = set()

    def run(self) -> int:
        codes = [self._guarded(source) for source in self.flags.specs or [self._default()]]
        return min(codes, key=_WORST_FIRST.index)

    def _default(self) -> str:
        if os.path.exists("config.yaml"):
            return "config.yaml"
        example = self.command.example
        message = f"There is no config.yaml here, so this is the bundled example '{example}'."
        self.errors.say(message)
        return str(bundled.configs()[example])

    def _print(self, record: dict[str, Any]) -> None:
        if self.flags.json:
            self.out.verbatim(json.dumps(record, allow_nan=False))

    def _guarded(self, source: str) -> int:
        """Whatever becomes of one spec, the next one runs."""
        try:
            return self._one(source)
        except SpecError as error:
            self.errors.refusal(error)
            status, code, message = "invalid", BAD_INPUT, str(error)
        except (ComputationError, MemoryError, OSError) as error:
            cause = "there is not enough memory" if isinstance(error, MemoryError) else error
            if isinstance(error, OSError):
                cause = f"the results could not be written: {error}"
            status, code, message = "failed", FAILED, f"{source}: {cause}"
            self.errors.labelled("error", "bold red", message)
        self._print(
            header(self.command.name, status) | {"source": source, "error": message, "warnings": []}
        )
        return code

    def _folder(self, name: str) -> Path:
        """One folder for each spec, even where two have the same name."""
        if self.flags.out and len(self.flags.specs or ()) < 2:
            path = self.flags.out
        else:
            stem = folder_name(name)
            names = chain([stem], (f"{stem}-{number}" for number in count(2)))
            unique = next(name for name in names if name.casefold() not in self._folders)
            self._folders.add(unique.casefold())
            path = (self.flags.out or Path("outputs")) / unique
        nearest = next(p for p in (path, *path.absolute().parents) if os.path.exists(p))
        if self._writes and not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
            cause = f"'{nearest}' is not a folder that can be written to"
            raise SpecError((), cause, "Choose another with --out.", Place(str(path)))
        return path

    @property
    def _writes(self) -> bool:
        return self.command.writes or self.flags.out is not None

    def _one(self, source: str) -> int:
        flags, began, compiled = self.flags, time.perf_counter(), Stopwatch.compiling
        overrides = Overrides(flags.settings or (), flags.scheme, flags.step)
        experiment = (self.command.load or partial(load, sbml=read_sbml))(source, overrides)
        name = experiment.spec.name
        # The report imports its study. Loading those is no part of solving.
        importlib.import_module(f"nsfdcli.output.{self.command.report}")
        folder, solving = Folder(self._folder(name), self.command.name), time.perf_counter()
        with experiment.located(), self.errors.progress(name, not flags.quiet) as progress:
            try:
                tell = partial(self.errors.labelled, "note", "cyan")
                report = self.compute(
                    Job(experiment, progress, flags, folder.path, tell, self._stage)
                )
            except ComputationError as error:
                failed = {"error": str(error), "spec": experiment.as_data(), "warnings": []}
                if self._writes:  # in place of an earlier run's results
                    folder.publish(header(self.command.name, "failed") | failed | {"files": {}})
                raise
        compiled = Stopwatch.compiling - compiled
        seconds = {"compile": compiled, "solve": max(0, time.perf_counter() - solving - compiled)}
        study = report.study
        try:
            self._write(report, experiment, folder)
            seconds["total"] = time.perf_counter() - began
            record = record_of(report, experiment, folder, seconds)
            if self._writes:
                folder.publish(record)
            for path in study.leftovers:
                path.unlink(missing_ok=True)
        finally:
            folder.discard()
        self._print(record)
        self._tell(report, experiment, folder.path, list(record["files"]))
        if study.failure:
            return FAILED
        return WARNED if study.cautions and flags.strict else DONE

    def _stage(self, name: str) -> None:
        if self.talkative:
            self.errors.stage(name)

    def _write(self, report: Report[Any], experiment: Experiment, folder: Folder) -> None:
        if self._writes:
            report.write(folder)
        if self.command.writes and not self.flags.no_plot and type(report).draw is not Report.draw:
            try:
                from nsfdcli.output.plots.canvas import Canvas, styled

                canvas = Canvas(folder.store, experiment.spec, report.model, report.study.notes)
                with styled():
                    report.draw(canvas)
            except Exception as error:  # whatever Matplotlib or its settings raise
                report.study.cautions.append(not_drawn(error))

    def _tell(
        self, report: Report[Any], experiment: Experiment, path: Path, files: list[str]
    ) -> None:
        study, spec = report.study, experiment.spec
        if self.talkative:
            if self.command.writes:
                self.out.heading(": ".join(filter(None, [spec.name, spec.description.strip()])))
            report.show(self.out)
            for note in dict.fromkeys(study.notes):
                self.out.labelled("note", "cyan", note)
        whose = f"{spec.name}: " if len(self.flags.specs or ()) > 1 else ""
        for caution in study.cautions:
            self.errors.labelled(f"warning ({caution.code})", "yellow", whose + caution.message)
        if study.failure:
            self.errors.labelled("error", "bold red", f"{spec.name}: {study.failure}.")
        if self.talkative and self.command.writes:
            written = [*dict.fromkeys(map(_top_level, files)), f"{self.command.name}.json"]
            self.out.say(f"\nWrote {path}{os.sep}: {', '.join(written)}\n")
