"""Solutions in space: profiles and a space-time map on a line, snapshots on a rectangle."""

import io
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from nsfdcli.formulas.evaluate import Array
from nsfdcli.output.plots.canvas import WIDE, Canvas
from nsfdcli.output.plots.style import SEQUENTIAL, dashes, drawable, line
from nsfdcli.output.plots.words import value
from nsfdcli.studies.run.study import Run

_MOST_VARIABLES = 6
_MOST_FRAMES = 120
_DECADES = 12  # of a logarithmic axis; ahead of a front, values fall without end
_OFF_SCALE = 20  # times the smallest of the profiles compared


def _shown(canvas: Canvas, names: list[str]) -> list[str]:
    return canvas.first(names, _MOST_VARIABLES, "variables; plot.variables chooses others")


def _spread(run: Run, count: int) -> Array:
    return np.unique(np.linspace(0, len(run.solution.times) - 1, count).round().astype(int))


def _when(run: Run, frame: int) -> str:
    return f"$t$ = {value(run.solution.times[frame], 3)}"


def _range(values: Array) -> tuple[float, float]:
    shown = drawable(values)
    return float(np.nanmin(shown)), float(np.nanmax(shown))


def _snapshot(axes: Axes, grid: list[Array], field: Array, limits: tuple[float, float]) -> Any:
    (left, right), (bottom, top) = (axis[[0, -1]] for axis in grid)
    axes.grid(False)
    aspect: Any = "equal" if 0.25 < (right - left) / (top - bottom) < 4 else "auto"
    extent = (left, right, bottom, top)
    return axes.imshow(
        drawable(field).T,
        origin="lower",
        extent=extent,
        aspect=aspect,
        vmin=limits[0],
        vmax=limits[1],
    )


def on_line(canvas: Canvas, grid: list[Array], run: Run, names: list[str]) -> Figure:
    names, [x], frames = _shown(canvas, names), grid, _spread(run, 6)
    figure = canvas.figure((WIDE, 0.5 + 2.1 * len(names)), run.method.label)
    rows = figure.subplots(len(names), 2, squeeze=False)
    for (profiles, chart), name in zip(rows, names, strict=True):
        values = drawable(run[name])
        for at, frame in enumerate(frames):
            colour = colormaps[SEQUENTIAL](0.9 * at / max(len(frames) - 1, 1))
            profiles.plot(x, values[frame], color=colour, ls=dashes(at), label=_when(run, frame))
        profiles.set(xlabel=canvas.words.axis("x"), ylabel=canvas.words.axis(name))
        canvas.scale(profiles, _DECADES)
        chart.grid(False)
        figure.colorbar(
            chart.pcolormesh(x, run.solution.times, values, rasterized=True),
            label=canvas.words.axis(name),
        )
        chart.set(xlabel=canvas.words.axis("x"), ylabel=canvas.words.time)
    canvas.legend(figure, rows[0, 0])
    return figure


def on_rectangle(canvas: Canvas, grid: list[Array], run: Run, names: list[str]) -> Figure:
    names, frames = _shown(canvas, names), _spread(run, 4)
    figure = canvas.figure((WIDE, 0.7 + 1.5 * len(names)), run.method.label)
    rows = figure.subplots(len(names), len(frames), squeeze=False, sharex=True, sharey=True)
    for row, name in zip(rows, names, strict=True):
        limits = _range(run[name][frames])
        for axes, frame in zip(row, frames, strict=True):
            image = _snapshot(axes, grid, run[name][frame], limits)
            axes.set(
                title=_when(run, frame),
                xlabel=canvas.words.axis("x"),
                ylabel=canvas.words.axis("y"),
            )
            axes.label_outer()
        figure.colorbar(image, ax=row, label=canvas.words.axis(name), shrink=0.85)
    return figure


def compared(canvas: Canvas, grid: list[Array], runs: list[Run], names: list[str]) -> Figure:
    """Each scheme's last profile; on a rectangle, along the line through its middle."""
    figure, panels = canvas.panels(len(_shown(canvas, names)), "last saved profiles")
    for axes, name in zip(panels, names, strict=False):
        profiles = [run[name][-1].reshape(len(grid[0]), -1) for run in runs]
        profiles = [drawable(each[:, each.shape[1] // 2]) for each in profiles]
        sizes = [np.abs(np.nan_to_num(each, nan=np.inf)).max() for each in profiles]
        for at, (run, profile, size) in enumerate(zip(runs, profiles, sizes, strict=True)):
            lost = size > _OFF_SCALE * min(sizes) > 0
            text = f"{run.method.label}, {'off the scale' if lost else _when(run, -1)}"
            axes.plot(grid[0], profile * (np.nan if lost else 1), label=text, **line(at))
        axes.set(xlabel=canvas.words.axis("x"), ylabel=canvas.words.axis(name))
        canvas.scale(axes, _DECADES)
    canvas.legend(figure, *panels)
    return figure


def animate(canvas: Canvas, grid: list[Array], run: Run, names: list[str], file: str) -> None:
    figure, panels = canvas.panels(len(_shown(canvas, names)))
    figure.set_dpi(80)
    painter, artists, images = FigureCanvasAgg(figure), [], []
    for axes, name in zip(panels, names, strict=False):
        if len(grid) > 1:
            artists.append(_snapshot(axes, grid, run[name][0], _range(run[name])))
            figure.colorbar(artists[-1], label=canvas.words.axis(name))
            axes.set(xlabel=canvas.words.axis("x"), ylabel=canvas.words.axis("y"))
        else:
            artists += axes.plot(grid[0], run[name][0], **line(0))
            axes.set(
                xlabel=canvas.words.axis("x"),
                ylabel=canvas.words.axis(name),
                ylim=_range(run[name]),
            )
    for frame in _spread(run, _MOST_FRAMES):
        for axes, artist, name in zip(panels, artists, names, strict=False):
            values = drawable(run[name][frame])
            artist.set_data(*([values.T] if values.ndim > 1 else [grid[0], values]))
            axes.set_title(_when(run, frame))
        painter.draw()
        figure.set_layout_engine("none")
        images.append(Image.fromarray(np.array(painter.buffer_rgba())).convert("RGB"))
    out = io.BytesIO()
    images[0].save(out, "GIF", save_all=True, append_images=images[1:], duration=80, loop=0)
    canvas.store(file, out.getvalue())
