"""Marks the times of events."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from nsfdcli.output.plots.style import GREY

_MOST_LINES = 40
_TICK = 0.03  # of the height


def mark_events(axes: Axes, times: Sequence[float]) -> None:
    """A faint line at each; or where there are many, a tick on the time axis."""
    distinct = np.unique(times)
    if len(distinct):
        top, style = (1, ":") if len(distinct) <= _MOST_LINES else (_TICK, "-")
        lines = axes.vlines(distinct, 0, top, GREY, transform=axes.get_xaxis_transform())
        lines.set(label="event", linewidth=0.7, linestyle=style, zorder=1)
