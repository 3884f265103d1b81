"""The data of a fit, on the model's clock."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from nsfdcli.models.evaluate import Array
from nsfdcli.spec import cells
from nsfdcli.spec.errors import Key, SpecError
from nsfdcli.spec.sheets import Sheet, read_columns
from nsfdcli.spec.studies import FitSpec


@dataclass(frozen=True)
class Observations:
    times: Array  # in order
    values: Array  # by time and observed column; NaN where a cell is empty
    first_date: datetime | None  # at the model's start


def _times(sheet: Sheet, fit: FitSpec, start: float) -> tuple[Array, datetime | None]:
    days = cells.dates(sheet, fit.time, fit.date_format)
    if days is None:
        if fit.start_date:
            raise SpecError(
                ("fit", "start_date"), f"'{fit.time}' holds no dates", "Remove this key."
            )
        return np.array(cells.numbers(sheet, fit.time, "For dates, set fit.date_format.")), None
    try:
        first = (
            datetime.fromisoformat(fit.start_date).replace(tzinfo=None)
            if fit.start_date
            else min(filter(None, days))
        )
    except ValueError:
        raise SpecError(
            ("fit", "start_date"), "this is not a date", "Write it as 1978-01-21."
        ) from None
    return start + np.array(
        [(day - first).total_seconds() / 86400 if day else np.nan for day in days]
    ), first


def observations(fit: FitSpec, folder: Path, start: float) -> Observations:
    path = folder / fit.data
    if not path.is_file():
        raise SpecError(
            ("fit", "data"), f"there is no file {path}", "Paths start from the spec's folder."
        )
    wanted: dict[str, Key] = {fit.time: ("fit", "time")}
    sheet = read_columns(path, wanted | {name: ("fit", "observe", name) for name in fit.observe})
    if not sheet.lines:
        raise SpecError(
            ("fit", "data"), f"{path.name} has no rows below its header", "Add the data."
        )
    times, first = _times(sheet, fit, start)
    values = np.array([cells.numbers(sheet, name) for name in fit.observe]).T
    faults = [
        (
            np.isnan(times) & np.isfinite(values).any(axis=1),
            f"'{fit.time}' is empty",
            "Fill it in.",
        ),
        (times < start, f"its time is before the start, {start:g}", "Change time.start."),
        (
            (values < 0).any(axis=1) & (fit.loss != "squares"),
            "a count is negative",
            "Correct it, or fit by squares.",
        ),
    ]
    for rows, cause, remedy in faults:
        if rows.any():
            raise sheet.error(int(rows.argmax()), cause, remedy)
    order = np.argsort(times, kind="stable")[: np.isfinite(times).sum()]
    return Observations(times[order], values[order], first)
