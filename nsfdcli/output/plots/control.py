"""The optimal controls, and the epidemic with and without them."""

from matplotlib.figure import Figure

from nsfdcli.output.plots.canvas import BLACK, GREY, Canvas, drawable, label, legend, line
from nsfdcli.studies.control.study import Control

_MOST_SHOWN = 5


def _shown(study: Control) -> dict[str, list[int]]:
    """The spec's variables; or the infected; or else the first compartments."""
    model = study.problem.plain
    known = {*model.variable_names, *model.sums}
    names = [name for name in study.problem.spec.plot.variables if name in known]
    if not names and model.infected:
        return dict([model.infection])
    return {name: [*model.places(name)] for name in (names or model.outline)[:_MOST_SHOWN]}


def overview(canvas: Canvas, study: Control) -> Figure:
    best, shown = study.strategies[-1], _shown(study)
    figure, [first, *others] = canvas.panels(1 + len(shown), "optimal control")
    for at, is_stepped in enumerate(best.optimum.schedule.in_steps):
        look = line(at, dashed=True)
        look["drawstyle"] = "steps-post" if is_stepped else "default"
        first.plot(best.times, study.controls[:, at], label=label(best.names[at], 32), **look)
    first.set(xlabel="time", ylabel="control")
    for axes, (name, places) in zip(others, shown.items(), strict=True):
        runs = (
            (study.uncontrolled, GREY, "--", "without control"),
            (best.outcome, BLACK, "-", "with control"),
        )
        for run, colour, dash, text in runs:
            values = drawable(run.states[:, places].sum(axis=1))
            axes.plot(best.times, values, color=colour, linestyle=dash, label=text)
        axes.set(xlabel="time", ylabel=label(name, 30))
        if study.problem.spec.plot.log:
            axes.set_yscale("log", nonpositive="mask")
    legend(figure, first, *others)
    return figure
