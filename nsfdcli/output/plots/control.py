"""The optimal controls, and the epidemic with and without them."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nsfdcli.output.plots.canvas import Canvas
from nsfdcli.output.plots.style import BLACK, GREY, drawable, line
from nsfdcli.studies.control.study import Control

_MOST_SHOWN = 5


def _shown(canvas: Canvas, study: Control) -> dict[str, list[int]]:
    """The spec's variables; or the infected; or else the first compartments."""
    model = study.problem.plain
    known = {*model.variable_names, *model.sums}
    names = [name for name in study.problem.spec.plot.variables if name in known]
    if not names and model.infected:
        return dict([model.infection])
    names = canvas.first(names or model.outline, _MOST_SHOWN, "variables")
    return {name: [*model.places(name)] for name in names}


def _controls(canvas: Canvas, axes: Axes, study: Control, names: list[str]) -> None:
    best = study.strategies[-1]
    for at in map(best.names.index, names):
        form = "steps-post" if best.optimum.schedule.in_steps[at] else "default"
        text = canvas.words.name(best.names[at])
        axes.plot(best.times, study.controls[:, at], label=text, drawstyle=form, **line(at))
    axes.set(xlabel=canvas.words.time, ylabel=canvas.words.axis(*names))


def overview(canvas: Canvas, study: Control) -> Figure:
    best, shown, words = study.strategies[-1], _shown(canvas, study), canvas.words
    alike: dict[str, list[str]] = {}
    for name in best.names:
        apart = canvas.spec.plot.panels
        alike.setdefault(name if apart else words.labels.unit(name), []).append(name)
    figure, panels = canvas.panels(len(alike) + len(shown), "optimal control")
    for axes, names in zip(panels, alike.values(), strict=False):
        _controls(canvas, axes, study, names)
    runs = (
        (study.uncontrolled, GREY, ":", "without control"),
        (best.outcome, BLACK, "-", "with control"),
    )
    for axes, (name, places) in zip(panels[len(alike) :], shown.items(), strict=True):
        for run, colour, dash, text in runs:
            values = drawable(run.states[:, places].sum(axis=1))
            axes.plot(best.times, values, color=colour, linestyle=dash, label=text)
        axes.set(xlabel=words.time, ylabel=words.axis(name))
        canvas.scale(axes)
    canvas.legend(figure, *panels)
    return figure
