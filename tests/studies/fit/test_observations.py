import io
from datetime import date

import numpy as np
import openpyxl
import pytest
from pytest import approx

from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.studies import FitSpec
from nsfdcli.studies.fit.observations import observations


def read(folder, content, **options):
    (folder / "data").write_bytes(content if isinstance(content, bytes) else content.encode())
    section = FitSpec(
        data="data", time="day", observe={"in_bed": "I"}, estimate={"a": [0, 1]}, **options
    )
    found = observations(section, folder, 0)
    return np.column_stack([found.times, found.values])


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (
        ["Title"],
        [],
        ["Day", "In bed"],
        [date(2020, 2, 3), 1200],
        [date(2020, 2, 1), 1.5],
    ):
        sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "day,in_bed\n0,1.5\n2,1200\n",
        "in_bed\tx\tday\n1200\t\t2\n\n1.5\t\t0",
        "day,in_bed\r\n0,1.5\r\n2,1200\r\n,\r\n".encode("utf-16"),
        "Grippe, école\r\n\r\n Day ;IN_BED\r\n0;1,5\r\n2,0;1.200\r\n".encode("cp1252"),
        'day,in_bed\n0,1.5\n2,"1,200"',
        "day;in_bed\n0;1,5\n2;1\u00a0200",
        "day   in_bed\n0   1.5\n2   1.2e3",
        "day,in_bed\n2020-02-28,1.5\n2020-03-01,1200",
        "day,in_bed\n30/01/2020,1.5\n01/02/2020,1200",
        "day,in_bed\n1/30/2020,1.5\n2/1/2020,1200",
        "day,in_bed\n30 Jan 2020,1.5\n1 Feb 2020,1200",
        workbook(),
    ],
    ids=range(12),
)
def test_data_as_people_have_it(tmp_path, content):
    assert read(tmp_path, content).tolist() == [[0, 1.5], [2, 1200]]


def test_empty_cells_are_skipped(tmp_path):
    found = read(tmp_path, "day,in_bed\n1,NA\n2\n3,4")
    assert found[:, 1] == approx([np.nan, np.nan, 4], nan_ok=True)


def test_a_date_format_and_a_start_date(tmp_path):
    options = {"date_format": "%d/%m/%Y", "start_date": "2020-01-31"}
    assert read(tmp_path, "day,in_bed\n01/02/2020,1\n02/02/2020,2", **options)[:, 0].tolist() == [
        1,
        2,
    ]


@pytest.mark.parametrize(
    "content, said",
    [
        ("day,inbed\n1,2", "Did you mean 'inbed'?"),
        ("day,in_bed\n1,2\n2,many", "row 3: 'many' in 'in_bed' is not a number"),
        ("day,in_bed\n1,2\n,3", "row 3: 'day' is empty"),
        ("day,in_bed\n-1,2", "before the start"),
        ("day,in_bed\n1,2,5", "more cells"),
        ('day,in_bed\n1,"2,500"', "decimals or thousands"),
        ("day,in_bed\n01/02/2020,1\n02/02/2020,2", "ambiguous"),
        ("day,in_bed\n2020-02-01,1\n2020-02-31,2", "row 3"),
        ("day,in_bed,in_bed\n1,2,3", "two columns"),
        ("day,in_bed\n", "no rows"),
        ("", "no header"),
        (b"PK\x03\x04broken", "xlsx"),
    ],
)
def test_refusals(tmp_path, content, said):
    with pytest.raises(SpecError) as caught:
        read(tmp_path, content)
    assert said in str(caught.value)
