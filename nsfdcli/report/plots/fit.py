"""The data with the fitted model, above the residuals."""

from matplotlib.figure import Figure

from nsfdcli.report.plots.canvas import BLACK, BLUE, GREY, Canvas, drawable, label, legend
from nsfdcli.studies.fit import Fit

_MOST_COLUMNS = 6


def overview(canvas: Canvas, study: Fit) -> Figure:
    names, data = study.columns[:_MOST_COLUMNS], study.data
    figure = canvas.figure((3 + 4 * len(names), 5), "fit")
    panels = figure.subplots(2, len(names), sharex=True, squeeze=False, height_ratios=[3, 1])
    time = f"time (days; the start is {data.first_date:%Y-%m-%d})" if data.first_date else "time"
    for at, (name, (above, below)) in enumerate(zip(names, panels.T, strict=True)):
        times, values = study.curves[at]
        above.plot(times, drawable(values), color=BLUE, label="model")
        above.plot(data.times, data.values[:, at], "o", color=BLACK, label="data")
        above.set_ylabel(label(name, 40))
        below.axhline(0, color=GREY, linewidth=0.8)
        below.plot(data.times, study.residuals[:, at], "o", color=BLACK)
        below.set(
            xlabel=time, ylabel="residual" if study.kind == "squares" else "deviance\nresidual"
        )
    legend(figure, panels[0, 0])
    return figure
