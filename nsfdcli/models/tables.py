"""A spec's tables, as formulas of t."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np

from nsfdcli.formats.dates.column import Dates, Hints, start_date
from nsfdcli.formats.series import Request, Series, read_series
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Expr
from nsfdcli.formulas.tables import in_lines, in_steps
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.events import TableSpec
from nsfdcli.spec.load import Experiment


@dataclass(frozen=True)
class TimeTable:
    formula: Expr
    times: Array
    values: Array
    is_stepped: bool
    first_day: datetime | None = None  # at the model's start, if the table has dates
    remark: str = ""  # on how its file was read


@lru_cache(maxsize=16)
def _series(name: str, text: str, near: datetime | None, path: str, content: bytes) -> Series:
    """A command builds its model several times. `text` is the table's section, as JSON."""
    given, key = TableSpec.model_validate_json(text), ("tables", name)
    request = Request(
        time=str(given.time),
        values={str(given.value): (*key, "value")},
        hints=Hints(".".join(key), given.date_format, near),
        where=given.where,
        sheet=given.sheet,
        decimal=given.decimal,
        replicates=None,
    )
    return read_series(Path(path), request, content)


def _from_file(
    name: str, given: TableSpec, series: Series, first_day: datetime | None, origin: float
) -> TimeTable:
    values, remarks = np.array(series.values[0]), []
    if isinstance(dates := series.times, Dates):
        assert first_day is not None
        times = origin + np.array([(day - first_day) / timedelta(days=1) for day in dates.moments])
        remarks.append(f"time is in days, with t = {origin:g} on {dates.shown(first_day)}")
    elif given.start_date:
        key = ("tables", name, "start_date")
        raise SpecError(key, f"'{given.time}' holds no dates", "Remove this key.")
    else:
        times, first_day = np.array(dates), None
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        raise SpecError(("tables", name, "value"), "this column has no numbers", "Add some.")
    if empty := len(values) - len(known):
        remarks.append(f"{empty:,} of {len(values):,} rows have no value, and are passed over")
    order = known[np.argsort(times[known])]
    remark = f"In the table {name}, {'; '.join(remarks)}." if remarks else ""
    table = _table(name, given, times[order], values[order])
    return replace(table, first_day=first_day, remark=remark)


def _table(name: str, given: TableSpec, times: Array, values: Array) -> TimeTable:
    is_stepped = given.between == "steps"
    formula = (in_steps if is_stepped else in_lines)(name, times, values)
    return TimeTable(formula, times, values, is_stepped)


def tables_of(experiment: Experiment, origin: float) -> dict[str, TimeTable]:
    """Tables with dates share one calendar, unless they name their own `start_date`."""
    spec, read = experiment.spec, dict[str, Series]()
    own = {n: start_date(("tables", n, "start_date"), t.start_date) for n, t in spec.tables.items()}
    of_fit = start_date(("fit", "start_date"), spec.fit.start_date) if spec.fit else None
    common = of_fit or next(filter(None, own.values()), None)
    for name, given in spec.tables.items():
        if given.file:
            text, file = given.model_dump_json(), experiment.files[given.file]
            read[name] = _series(name, text, own[name] or common, *file)
    dated = [each.times for each in read.values() if isinstance(each.times, Dates)]
    common = common or min((min(dates.moments) for dates in dated), default=None)
    found = {}
    for name, given in spec.tables.items():
        if name in read:
            found[name] = _from_file(name, given, read[name], own[name] or common, origin)
        else:
            times, values = np.array(given.time, float), np.array(given.value, float)
            found[name] = _table(name, given, times, values)
    return found
