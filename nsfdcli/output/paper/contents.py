"""Puts the sections of a report together, each with its own warnings and notes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from nsfdcli.output.labels import Labels
from nsfdcli.output.paper.album import Album
from nsfdcli.output.paper.document import Document, Paragraph, Section
from nsfdcli.output.paper.mathematics import Mathematics
from nsfdcli.output.paper.page import Page
from nsfdcli.output.paper.sections import equations, flows, reproduction, values
from nsfdcli.output.paper.sections.results import RESULTS, caption
from nsfdcli.output.paper.stated import Stated
from nsfdcli.output.report import Report, not_drawn
from nsfdcli.output.reports.analyze import AnalyzeReport
from nsfdcli.progress import Progress, part
from nsfdcli.spec.errors import in_one_line
from nsfdcli.spec.load import Experiment
from nsfdcli.studies.analyze import Analysis, equilibrium_notes
from nsfdcli.studies.report import Part, Studies, studies

_COMPUTING = 0.7  # of the time; the rest is for the figures


def _sentence(reason: str) -> str:
    """With a capital, unless it starts with a key of the spec."""
    first = reason.partition(" ")[0]
    return reason[0].upper() + reason[1:] if first.isalpha() else reason


class _Composer:
    def __init__(self, found: Studies, drawn: bool) -> None:
        self.found, self.drawn, self.spec = found, drawn, found.experiment.spec
        self.state = Stated(found.model, Mathematics(Labels.of(self.spec, found.model)))
        self.album, self.sections = Album(self.spec, found.model), list[Section]()
        self._names = {*self.state.model.scope.names} - {"t", "pi"} | {*self.spec.record}
        self._names |= {letter for pair in self.state.indices.values() for letter in pair}

    @contextmanager
    def _section(self, name: str, title: str, part: Part) -> Iterator[tuple[Section, Page]]:
        section = Section(name, title, part.status, part.reason)
        page = Page(self.state.write, self._names)
        try:
            yield section, page
        except Exception as error:  # a fault in one section must not cost the others
            section.status, section.reason = "failed", f"{in_one_line(error)}."
        said = {note for earlier in self.sections for note in earlier.notes}
        section.notes = [note for note in dict.fromkeys(section.notes) if note not in said]
        if section.status == "failed":
            section.blocks.append(Paragraph([_sentence(section.reason)], "Failed"))
        elif section.reason:
            section.blocks.append(Paragraph(page.typeset(_sentence(section.reason)), "Skipped"))
        section.blocks += [
            *(Paragraph(page.typeset(each.message), "Warning") for each in section.cautions),
            *page.blocks,
            *(Paragraph(page.typeset(note), "Note") for note in section.notes),
        ]
        self.sections.append(section)

    @contextmanager
    def _drawing(self, section: Section) -> Iterator[None]:
        from nsfdcli.output.plots.canvas import styled

        try:
            with styled():
                yield
        except Exception as error:  # whatever Matplotlib or its settings raise
            section.cautions.append(not_drawn(error))

    def model(self) -> None:
        reason = flows.obstacle(self.state) if self.drawn else "no figures were asked for."
        drawable = Part("skipped" if reason else "ok", reason=reason)
        with self._section("flow-diagram", "Flow diagram", drawable) as (section, page):
            if not reason:
                with self._drawing(section):
                    flows.write(page, self.state, self.album, section.notes)
        with self._section("equations", "The equations", Part("ok")) as (section, page):
            section.cautions += self.found.cautions
            equations.write(page, self.state)
        with self._section("parameters", "Parameters", Part("ok")) as (section, page):
            values.write(page, self.state)

    def analysis(self, part: Part) -> None:
        study = part.study if isinstance(part.study, Analysis) else None
        of_rests = equilibrium_notes(study.model, study.equilibria) if study else []
        with self._section("reproduction-number", "Reproduction number", part) as (section, page):
            if study:
                section.results = AnalyzeReport(study).fields()
                del section.results["equilibria"]
                own = (each for each in study.cautions if each not in self.found.cautions)
                section.cautions += [each for each in own if each.code != "missed-equilibrium"]
                section.notes = [note for note in study.notes if note not in of_rests]
                self._reproduction(section, page, study)
        with self._section("equilibria", "Equilibria", part) as (section, page):
            if study and study.model.unsteady:
                section.status, section.reason = "skipped", of_rests[0]
            elif study:
                section.results = {"equilibria": AnalyzeReport(study).fields()["equilibria"]}
                section.cautions += [c for c in study.cautions if c.code == "missed-equilibrium"]
                section.notes = of_rests
                page.tell(
                    "The equilibria were sought numerically. The eigenvalues that decide their "
                    "stability are listed from the right."
                )
                AnalyzeReport(study).show_equilibria(page)

    def _reproduction(self, section: Section, page: Page, study: Analysis) -> None:
        if study.R0 is not None:
            reproduction.write(page, AnalyzeReport(study), self.found)
            return
        reasons = [note for note in section.notes if note.startswith("R0 is undefined")]
        section.notes = [note for note in section.notes if note not in reasons]
        section.status, section.reason = "skipped", "".join(reasons) or "R0 failed its check."
        page.facts(AnalyzeReport(study).thresholds())

    def result(self, name: str, part: Part) -> None:
        result = RESULTS[name]
        with self._section(result.name, result.title, part) as (section, page):
            if study := part.study:
                report = result.report(study)
                section.results, section.notes = report.fields(), study.notes
                section.cautions += [c for c in study.cautions if c not in self.found.cautions]
                result.write(page, report, self.spec)
                if self.drawn and type(report).draw is not Report.draw:
                    with self._drawing(section):
                        report.draw(self.album.canvas(page, study.notes, lambda n: [caption(n)]))


def compose(
    experiment: Experiment,
    drawn: bool = True,
    jobs: int | None = None,
    progress: Progress | None = None,
    begins: Callable[[str], None] | None = None,
) -> Document:
    """`begins` is told the name of each part of the work."""
    found = studies(experiment, drawn, jobs, part(progress, 0, _COMPUTING), begins)
    composer, spec = _Composer(found, drawn), experiment.spec
    if begins:
        begins("writing")
    composer.model()
    composer.analysis(found.parts["analyze"])
    for done, name in enumerate(names := [name for name in RESULTS if name in found.parts]):
        if progress:
            progress(_COMPUTING + (1 - _COMPUTING) * done / len(names))
        composer.result(name, found.parts[name])
    sections = composer.sections
    failed = [f"{s.name} failed: {s.reason.rstrip('.')}" for s in sections if s.status == "failed"]
    return Document(
        title=spec.plot.title if isinstance(spec.plot.title, str) else spec.name,
        description=(spec.description or experiment.model.description).strip(),
        sections=sections,
        files=composer.album.files,
        cautions=[*dict.fromkeys(each for section in sections for each in section.cautions)],
        failure=". ".join(f"The section {each}" for each in failed) or None,
    )
