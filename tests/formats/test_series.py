import io
import random
from datetime import date, datetime, timedelta

import openpyxl
import pytest

from nsfdcli.formats.dates.column import Dates, Hints
from nsfdcli.formats.series import Request, read_series
from nsfdcli.formats.summary import summary
from nsfdcli.spec.errors import SpecError

COUNTS = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]
DAYS = [date(2019, 12, 25) + timedelta(day) for day in range(14)]
CLEAN = list(enumerate(COUNTS))


def rows(line):
    each = enumerate(zip(DAYS, COUNTS, strict=True))
    return "".join(line.format(d=d, k=k, j=k + 1, n=n, m=n // 7) + "\n" for k, (d, n) in each)


PLAIN = "day,cases\n" + rows("{d},{n}")
LONG = "day,region,cases\n" + rows("{d},north,{n}\n{d},south,{m}")
LISTED = ",".join(map(str, COUNTS))
DATES = ",".join(map(str, DAYS))
WIDE = f"Province,Country,Lat,{DATES}\nIsles,North,41.8{',1' * 14}\n,North,52.1,{LISTED}\n"


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in content:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


SHEET = [("day", "cases"), *zip(DAYS, COUNTS, strict=True)]
DRAFT = [("day", "cases"), *((day, 1) for day in DAYS)]


@pytest.fixture
def read(tmp_path):
    def read(content, column="cases", date_format=None, near=None, **options):
        path = tmp_path / "data"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        hints = Hints("fit", date_format, near)
        request = Request("day", {column: ("fit", "observe")}, hints, **options)
        return read_series(path, request, path.read_bytes())

    return read


def points(series):
    times = series.times
    if isinstance(times, Dates):
        times = [(moment - min(times.moments)) / timedelta(1) for moment in times.moments]
    return sorted(zip([time - min(times) for time in times], series.values[0], strict=True))


READ = {
    "total": PLAIN + "Total,1559\n",
    "total first": PLAIN.replace("cases\n", "cases\nAll days,1559\n"),
    "total without a label": PLAIN + ",1559\n",
    "total in another column": "ward,day,cases\n" + rows("a,{d},{n}") + "Sum,,1559\n",
    "footnotes": PLAIN + "\n* provisional\nSource: the school, 1978, table 2\n1 Counted at noon\n",
    "aligned footnotes": "day cases\n" + rows("{k} {n}") + "Total 1559\n1 Counted at noon daily\n",
    "headings": PLAIN.replace("2020-01-01", "Second week,\n2020-01-01"),
    "header again": PLAIN.replace("2020-01-01", "day,cases\n2020-01-01"),
    "comments": "# made by hand\n" + PLAIN.replace("2020-01-01", "# a holiday\n2020-01-01"),
    "ditto marks": "day,house,cases\n" + rows('{d},",{n}').replace('"', "East", 1),
    "stray quote": "day,note,cases\n" + rows("{d},x,{n}").replace("x", '"late', 1),
    "two-line cell": "day,note,cases\n" + rows("{d},x,{n}").replace("x", '"a\nb"', 1),
    "numpy": "# day cases deaths\n" + rows("{k:.18e} {n:.18e} {m:.18e}"),
    "numpy with commas": "# day,cases\n" + rows("{k},{n}"),
    "write.table": '"day" "cases"\n' + rows('"{j}" {k} {n}'),
    "write.csv": '"","day","cases"\n' + rows('"{j}",{d},{n}'),
    "printed frame": "   day  cases\n" + rows("{k}  {d}  {n}"),
    "markdown": "| day | cases |\n|---|---|\n" + rows("| {d} | {n} |"),
    "title with the names": "New cases by day\nday\tcases\n" + rows("{d}\t{n}"),
    "units": "day,cases\n(date),(persons)\n" + rows("{d},{n}"),
    "two rows": "day,Influenza,\n,cases,deaths\n" + rows("{d},{n},{m}"),
    "zone": "day,cases\n" + rows("{d}T00:00:00.000+01:00,{n}"),
    "twelve hours": "day,cases\n" + rows("{d:%m/%d/%Y} 12:00:00 AM,{n}"),
    "weekday": "day,cases\n" + rows("{d:%a %d %b %Y},{n}"),
    "no year": "day,cases\n" + rows("{d:%d %b},{n}"),
    "compact": "day,cases\n" + rows("{d:%Y%m%d},{n}"),
    "transposed": f"day,{DATES}\ndeaths{',1' * 14}\ncases,{LISTED}\n",
    "wide with day numbers": f"place,{','.join(map(str, range(14)))},Total\nnorth,{LISTED},1559\n",
    "two rows of times": f"week,{','.join(map(str, range(14)))[::-1]}\nday,{DATES}\ncases,{LISTED}",
    "numbered footnotes": "day,cases\n" + rows("{k},{n}") + "1,Provisional\n2 Revised\n",
    "hidden sheet": workbook(hidden=DRAFT, final=SHEET),
    "wide sheet": workbook(a=[("Cases",), ("place", *DAYS), ("north", *COUNTS)]),
}


@pytest.mark.parametrize("case", READ)
def test_a_file_gives_what_its_clean_form_does(read, case):
    assert points(read(READ[case])) == CLEAN


@pytest.mark.parametrize(
    "content, options",
    [
        (LONG, {"where": {"Region": "North"}}),
        (LONG.replace("north", "07"), {"where": {"region": "7"}}),
        (WIDE, {"where": {"Province": "", "Country": "North"}}),
        (workbook(draft=DRAFT, final=SHEET), {"sheet": "final"}),
        (workbook(draft=DRAFT, hidden=SHEET), {"sheet": "hidden"}),
        ("day;cases\n" + rows("{d:%d.%m};{n}"), {"date_format": "%d.%m"}),
        ("day,Age 10–18 (m²)\n" + rows("{d},{n}"), {"column": "Age 10-18 (m^(2))"}),
        (",cases,cases\n,sum,mean\nday,,\n" + rows("{d},{n},1"), {"column": "cases sum"}),
        (",A,,B,\nday,cases,dead,cases,dead\n" + rows("{d},1,1,{n},1"), {"column": "B cases"}),
    ],
    ids=range(9),
)
def test_keys_that_say_what_is_meant(read, content, options):
    assert points(read(content, **options)) == CLEAN


def series_of(*times):
    return "day,cases\n" + "".join(f"{time},{at}\n" for at, time in enumerate(times))


@pytest.mark.parametrize(
    "times, days",
    [
        (["2020-W52", "2020-W53", "2021-W01"], [0, 7, 14]),
        (["2020-01", "2020-02", "2020-03"], [0, 31, 60]),
        (["Dec 2020", "Jan 2021", "Feb 2021"], [0, 31, 62]),
        (["30-Dec-68", "31-Dec-68", "01-Jan-69"], [0, 1, 2]),
        (["31/12/99", "01/01/00", "13/01/00"], [0, 1, 13]),
        (["2020-03-28T00:00+01:00", "2020-03-29T00:00+01:00", "2020-03-30T00:00+02:00"], [0, 1, 2]),
        (["2020-03-01T00:00Z", "2020-03-01T13:00+01:00", "2020-03-02T00:00Z"], [0, 0.5, 1]),
        (["0.25", "0.50", "1.75"], [0, 0.25, 1.5]),
    ],
)
def test_times(read, times, days):
    assert points(read(series_of(*times))) == list(zip(days, range(3), strict=True))


REFUSED = {
    "two regions": (LONG, "differ in 'region' ('north', 'south')"),
    "a row twice": (PLAIN + "2019-12-26,8\n", "row 16: '2019-12-26' in 'day' comes twice"),
    "hidden total": ("day,cases\n" + rows("{k},{n}") + "14,1559\n", "sum of all before"),
    "no time": (PLAIN + ",12\n", "row 16: 'day' is empty"),
    "last date mistyped": (PLAIN + "Jna 8 2020,12\n", "row 16"),
    "blank in aligned": ("day cases dead\n1 2 0\n2   1\n3 4 1\n", "row 3: it has fewer cells"),
    "sorted header": ("1,5\n2,6\nday,cases\n3,7\n", "looks like data"),
    "day and month": (series_of("22.01", "23.01", "24.01"), "number or a date"),
    "weeks that restart": (series_of(51, 52, 1, 2), "begin again"),
    "year and week": (series_of(202052, 202053, 202101), '"%G%V"'),
    "weekdays": (series_of("Mon", "Tue", "Wed"), "which week"),
    "wrong weekday": (series_of("Mon 2 Mar 2020", "Mon 3 Mar 2020"), "weekday of"),
    "thousands": ("day\tcases\n1\t760\n2\t2.250\n", "fit.decimal"),
    "half converted": (
        workbook(a=[("day", "cases"), (datetime(2020, 12, 3), 1), ("13/03/2020", 2)]),
        "converted only some",
    ),
    "two sheets": (workbook(draft=DRAFT, final=SHEET), "draft, final"),
    "only a hidden sheet": (workbook(notes=[("x",)], hidden=SHEET), "hidden sheet"),
    "marked date": (f"place,{DATES}*\nnorth,{LISTED}", "'2020-01-07*' is not a time"),
    "unnamed times": (f"n,{','.join(map(str, range(14)))}\nend,{DATES}\nx,{LISTED}", "neither"),
    "columns swapped": ("day,cases,dead\n1,5,0\nday,dead,cases\n2,0,7\n", "another header"),
    "unquoted thousands": ("day,cases,note\n1,977\n2,1,255\n", "'1,255' may be one number"),
    "wide": (WIDE, "differ in 'Province'"),
    "misspelt, and not wide": ("place,day,csaes,dead\nnorth,1,3,8\n", "Did you mean 'csaes'?"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_doubtful_file_is_refused_with_its_cause(read, case):
    content, said = REFUSED[case]
    with pytest.raises(SpecError) as caught:
        read(content)
    assert said in str(caught.value)


@pytest.mark.parametrize(
    "content, where, said",
    [
        (LONG, {"region": "nort"}, "Did you mean 'north'?"),
        (LONG, {"regoin": "north"}, "Did you mean 'region'?"),
        ("region,day,cases\nn,1,1\n,2,2\ns,1,3\n,2,4\n", {"region": "n"}, "as in the row above"),
    ],
)
def test_a_choice_that_cannot_be_made(read, content, where, said):
    with pytest.raises(SpecError, match=said.replace("?", r"\?")):
        read(content, where=where)


def test_the_decimal_mark_and_replicates_can_be_given(read):
    content = "day\tcases\n1\t760\n1\t2.250\n"
    assert read(content, decimal=",", replicates=True).values == [[760, 2250]]
    assert read(content, decimal=".", replicates=True).values == [[760, 2.25]]


def test_what_was_read_and_skipped_is_said(read):
    content = workbook(final=[("Influenza",), *SHEET, (date(2020, 1, 8), "NA"), ("Total", 1559)])
    assert summary(read(content)).sentences() == (
        "Read rows 3 to 17 of sheet 'final' of data: 15 times from 2019-12-25 to 2020-01-08. "
        "Skipped row 1 (above the header); row 18 (a total); 1 empty cell."
    )


@pytest.mark.parametrize("seed", range(60))
def test_random_layouts(read, seed):
    choose = random.Random(seed)
    gap = choose.choice([",", ";", "\t", " | ", "   "])
    form = choose.choice(["{k}", "{d}", "{d:%d/%m/%Y}", "{d:%d-%b-%y}", "{d}T06:00:00Z"])
    columns = [("day", form, "Total"), ("cases", "{n}", "1559"), ("dead", "{m}", "217")]
    columns += [("ward", "east", "all")] * choose.randrange(2)
    choose.shuffle(columns)
    header, line, total = (gap.join(part) for part in zip(*columns, strict=True))
    body = rows(line).splitlines()[:: choose.choice([1, -1])]
    above = choose.sample(["Cases by day", "# exported", ""], choose.randrange(3))
    below = choose.sample([total, "Source: ward books, 2020", ""], choose.randrange(3))
    text = choose.choice(["\n", "\r\n"]).join([*above, header, *body, *below])
    assert points(read(text.encode(choose.choice(["utf-8", "utf-8-sig", "utf-16"])))) == CLEAN
