"""What portals put around a table: dates of revision, totals, other frequencies and more tables."""

import datetime as dt
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import tsbreaks as tsb

NAN = np.nan
YEARS = range(2001, 2007)
MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


def read(text, **options):
    return tsb.read_table(io.StringIO(text), **options)


def notes(frame):
    return " ".join(frame.attrs["notes"])


def check(frame, first, **columns):
    assert str(frame.index[0]) == first
    assert list(frame) == list(columns)
    for name, values in columns.items():
        np.testing.assert_array_equal(frame[name], values)


def cells(start, stop):
    return ",".join(map(str, range(start, stop)))


STAMPS = {
    "constant": lambda unit, year: "2024-05-13",
    "with a time": lambda unit, year: "13/05/24 11:00:00",
    "nearly constant": lambda unit, year: "2024-05-13" if year < 2006 else "2024-08-20",
    "one for each unit": lambda unit, year: f"2024-05-{unit + 1:02}",
    "sometimes missing": lambda unit, year: "2024-05-13" if year > 2002 else "",
}


@pytest.mark.parametrize("stamp", STAMPS)
@pytest.mark.parametrize("heading", ["Last update", "when", "Date"])
@pytest.mark.parametrize("units", [1, 20])
@pytest.mark.parametrize("time", [None, "year"])
def test_a_date_of_revision_is_not_time(stamp, heading, units, time):
    rows = [
        f"{year},{year - 2000 + unit}.5,,{STAMPS[stamp](unit, year)},{100 + unit},0.5"
        for year in YEARS
        for unit in range(units)
    ]
    frame = read("\n".join([f"year,x,status,{heading},firm,z", *rows]), time=time)
    first = frame[frame["firm"] == 100]
    assert list(first.index.astype(str)) == list(map(str, YEARS))
    assert list(first["x"]) == [1.5, 2.5, 3.5, 4.5, 5.5, 6.5]
    assert heading in frame
    assert ("by='firm'" in notes(frame)) == (units > 1)


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("released,year,x\n2002-03-14,2001,1\n2003-03-20,2002,2\n2004-04-02,2003,3", "2001"),
        ("seen,fy,x\n2024-05-13,2001,1\n2024-05-13,2002,2\n2024-05-13,2003,3", "2001"),
        (
            "seen,year,month,x\n2024-05-13,2001,11,1\n2024-05-13,2001,12,2\n2024-06-13,2002,1,3",
            "2001-11",
        ),
        (
            "seen,when,x\n2024-05-13,2001-11,1\n2024-05-13,2001-12,2\n2024-05-13,2002-01,3",
            "2001-11",
        ),
        ("seen,x\n2024-05-13,1\n2024-05-13,2\n2024-05-13,3", "0"),
        ("name,seen,2001,2002,2003\nx,2024-05-13,1,2,3\ny,2024-05-13,4,5,6", "2001"),
        ("name,seen,2001,2002,2003\nx,2024-05-13,1,2,3\ny,2024-06-20,4,5,6", "2001"),
        ("name,2001,2002,2003,updated\nx,1,2,3,2024-05-13\ny,4,5,6,2024-06-20", "2001"),
        ("released,x\n2002-03-14,1\n2002-03-20,2\n2002-04-02,3", "2002-03-14 00:00:00"),
        ("date,2024-01,2024-02,2024-03\n2001Q1,1,1,1\n2001Q2,2,2,2\n2001Q3,3,3,3", "2001Q1"),
    ],
)
def test_time_among_other_dates(text, first):
    frame = read(text)
    assert str(frame.index[0]) == first
    assert list(frame.select_dtypes("number").iloc[:, 0]) == [1, 2, 3]


def test_a_named_column_of_dates_is_taken_as_it_is():
    text = "year,x,seen,y\n2001,1,2002-03-14,4\n2002,2,2003-03-20,5\n2003,3,2004-04-02,6\n"
    assert list(read(text, time="year")) == ["x", "seen", "y"]


MIXED = {
    "in words": "s,2001,Q3 2001,Q4 2001,2002,Q1 2002\nx,10,1,2,20,3\n",
    "in codes": "s,2001,2002,2001Q3,2001Q4,2001M12,2002Q1,2002M1\nx,10,20,1,2,7,3,8\n",
    "with half-years": "s,2001,2001-S2,2001-Q3,2001-Q4,2002,2002-Q1\nx,10,9,1,2,20,3\n",
    "newest first": "s,2002Q1,2002,2001Q4,2001Q3,2001\nx,3,20,2,1,10\n",
    "in two rows": "s,2001,2002,2001,,2002\n,,,Q3,Q4,Q1\nx,10,20,1,2,3\n",
    "years before their quarters": "s,2001,Q3,Q4,2002,Q1\nx,10,1,2,20,3\n",
    "years after their quarters": "s,Q3,Q4,2001,Q1,2002\nx,1,2,10,3,20\n",
    "as R's names": "s,X2001,X2001Q3,X2001Q4,X2002,X2002Q1\nx,10,1,2,20,3\n",
}


@pytest.mark.parametrize("name", MIXED)
def test_years_among_their_quarters_across_the_top(name):
    with pytest.raises(tsb.TsbreaksError, match="frequency="):
        read(MIXED[name])
    check(read(MIXED[name], frequency="quarterly"), "2001Q3", x=[1, 2, 3])
    check(read(MIXED[name], frequency="annual"), "2001", x=[10, 20])


def test_years_among_months_that_are_numbers_or_days():
    numbers = "s,2001,200111,200112,2002,200201\nx,10,1,2,20,3\n"
    check(read(numbers, frequency="monthly"), "2001-11", x=[1, 2, 3])
    days = [dt.date(2001, 11, 1), dt.date(2001, 12, 1), dt.date(2002, 1, 1)]
    file = io.BytesIO()
    pd.DataFrame([[1, 2, 10, 3]], ["x"], [*days[:2], 2001, days[2]]).to_excel(file)
    check(tsb.read_table(io.BytesIO(file.getvalue()), frequency="monthly"), "2001-11", x=[1, 2, 3])


def test_values_that_look_like_years_are_no_header():
    text = "when,a,b\n2001-01,1995,2001\n2001-02,1996,2002\nSource: us\n"
    check(read(text), "2001-01", a=[1995, 1996], b=[2001, 2002])
    check(read("s,2001,2002,2003\nx,1200,1300,1500\n"), "2001", x=[1200, 1300, 1500])


def test_totals_and_flags_among_the_dates_are_named():
    frame = read(",2001,,,2002,\n,Q3,Q4,Total,Q1,Total\nx,1,2,3,3,3\n")
    check(frame, "2001Q3", x=[1, 2, 3])
    assert "'Total'" in notes(frame)
    check(read("s,Y2001,Y2001F,Y2002,Y2002F\nx,1,A,2,E\n"), "2001", x=[1, 2])


GRIDS = {
    "after": f"Year,{MONTHS},Avg,Dec,HALF1\n2001,{cells(1, 13)},7,,4\n2002,{cells(13, 25)},9,2,5",
    "before": f"Year,Total,{MONTHS}\n2001,1978,{cells(1, 13)}\n2002,2222,{cells(13, 25)}",
    "quarters": f"Year,{MONTHS},Q1,Q2,Q3,Q4\n2001,{cells(1, 17)}\n2002,{cells(13, 29)}",
    "among": (
        f"Year,{MONTHS.replace('Jun', 'Jun,H1')}\n2001,{cells(1, 7)},0,{cells(7, 13)}\n"
        f"2002,{cells(13, 19)},0,{cells(19, 25)}"
    ),
    "numbered": f"id,Year,{cells(1, 13)},Sum\nA,2001,{cells(1, 14)}\nA,2002,{cells(13, 26)}",
    "no heading": f"Year;{MONTHS}\n2001,{cells(1, 14)}\n2002,{cells(13, 26)}".replace(",", ";"),
    "spaced": f"Year,{MONTHS}\n2001,{cells(1, 14)}\n2002,{cells(13, 26)}".replace(",", " "),
    "years as floats": f"Year,{MONTHS},Avg\n2001.0,{cells(1, 14)}\n2002.0,{cells(13, 26)}",
    "a last row": f"Year,{MONTHS}\n2001,{cells(1, 13)}\n2002,{cells(13, 25)}\nMean,{cells(7, 19)}",
    "months down": ",2001,2002\n"
    + "".join(f"{name},{n}.0,{n + 12}.0\n" for n, name in enumerate(MONTHS.split(","), 1))
    + "Q4,11,23\nAnnual,6.5,18.5\n",
}


@pytest.mark.parametrize("name", GRIDS)
def test_totals_in_a_grid_are_left_out_with_a_note(name):
    frame = read(GRIDS[name])
    check(frame, "2001-01", value=range(1, 25))
    assert "Left out" in notes(frame) or "Skipped" in notes(frame)


def test_a_grid_of_several_series():
    text = (
        "site,Year,Q1,Q2,Q3,Q4,Sum\nA,2001,1,2,3,4,10\nA,2002,5,6,7,8,26\n"
        "B,2001,0,0,0,1,1\nB,2002,0,0,0,2,2\n"
    )
    assert "by='site'" in notes(read(text))
    check(read(text, where={"site": "A"}), "2001Q1", site=["A"] * 8, value=range(1, 9))


STACKED = {
    "the same header": "Prices\n,a\n2001-01,1\n2001-02,2\n\nVolumes\n,a\n2001-01,3\n2001-02,4\n",
    "other headers": "Prices\nt,a\n2001-01,1\n2001-02,2\nVolumes\nt,b,c\n2001-01,3,0\n2001-02,4,0",
    "one header": "Prices\nmonth,a\n2001-01,1\n2001-02,2\nVolumes\n2001-01,3\n2001-02,4\n",
    "other dates": "Prices\ndate a\n2001-01 1\n2001-02 2\nVolumes\ndate b\n2001-03 3\n2001-04 4\n",
    "across": "Prices\ns,2001-01,2001-02\na,1,2\n\nVolumes\nt,2001-01,2001-02\na,3,4\n",
    "aligned": (
        "  Prices of 5 goods\n          a     b\n2001-01 1.0   0.5\n2001-02 2.0   0.5\n\n"
        "  Volumes\n          a     b\n2001-01 3.0   0.5\n2001-02 4.0   0.5\n\nCopyright 2020 Us\n"
    ),
}


@pytest.mark.parametrize("name", STACKED)
def test_tables_one_below_another(name):
    frame = read(STACKED[name])
    check(frame[["a"]], "2001-01", a=[1, 2])
    assert "2 ('Volumes')" in notes(frame)
    for table in (2, "2", "Volumes", "volu"):
        assert list(read(STACKED[name], table=table).iloc[:, 0]) == [3, 4]


def test_choosing_among_stacked_tables():
    text = (
        STACKED["the same header"]
        + "\nYearly prices\nyear,a\n2001,5\n2002,6\n\nSums\nyear,a\n2001,7\n2002,8"
    )
    check(read(text, frequency="monthly"), "2001-01", a=[1, 2])
    check(read(text, frequency="annual"), "2001", a=[5, 6])
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("a.csv", text)
    check(tsb.read_table(io.BytesIO(file.getvalue()), table="Sums"), "2001", a=[7, 8])
    for table, message in [(5, "none of"), ("Volumen", "Did you mean 'Volumes'"), ("s", "several")]:
        with pytest.raises(tsb.TsbreaksError, match=message):
            read(text, table=table)
    with pytest.raises(tsb.TsbreaksError, match="one table"):
        read("year,a\n2001,1\n2002,2\n", table=2)


def test_a_first_table_of_another_shape_is_not_taken_for_titles():
    lower = "".join(f"A,2001-{month:02},1.5,2\n" for month in range(1, 13))
    text = f"year,x\n2001,1\n2002,2\n2003,3\n\nland,month,y,z\n{lower}"
    check(read(text), "2001", x=[1, 2, 3])
    assert len(read(text, frequency="monthly")) == 12


def test_half_years_and_annual_means_among_months():
    rows = "2001,M12,1\n2001,S02,9\n2001,Annual average,8\n2002,M01,2\n2002,S01,9\n"
    frame = read(f"year,period,x\n{rows}", frequency="monthly")
    check(frame, "2001-12", x=[1, 2])
    assert "half-years" in notes(frame)
    check(read("Year,Months,x\n2001,December,1.5\n2002,January,2.5\n"), "2001-12", x=[1.5, 2.5])


def test_stacked_grids():
    wider = "Year,Q1,Q2,Q3,Q4\n2001,1,2,3,4\n2002,5,6,7,8\nYear,Sum,Q1,Q2,Q3,Q4\n2003,4,1,1,1,1"
    check(read(wider), "2001Q1", value=range(1, 9))
    grid = "Series Id:,{}\nYears:,2001 to 2002\nYear,Q1,Q2,Q3,Q4\n2001,{}\n2002,{}\n\n"
    text = grid.format("AB", cells(1, 5), cells(5, 9)) + grid.format("CD", *[cells(1, 5)] * 2)
    check(read(text), "2001Q1", value=range(1, 9))
    check(read(text, table="CD"), "2001Q1", value=[1, 2, 3, 4] * 2)


def test_the_parts_of_one_table_are_joined():
    wrapped = "s,2001,2002,2003\na,1,2,3\nb,0,0,0\n\ns,2004,2005\na,4,5\nb,1,1\n"
    check(read(wrapped), "2001", a=range(1, 6), b=[0, 0, 0, 1, 1])
    check(read("s,2001,2002\na,1,2\ns,2001,2002\nb,3,4\n"), "2001", a=[1, 2], b=[3, 4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,a\n2001,1\n2002,2\nyear,a\n2003,3\n20O4,4\n2005,5\n", "Line 6: '20O4'"),
        ("year,a\n2001,1\n2002,2\nsee,note\n2003,3\n2004,4\n", "Line 4: 'see'"),
        ("year,a\n2001,1\n2002,2\n2001,3\n2002,4\n", "Line 4 repeats"),
        ("A\nx,y\n1.5,2\n2.5,3\nB\nx,y\n1.5,2\n2.5,3\n", "Line 6 starts another table"),
        (",a,,,b,,\ns,2001,2002,2003,2001,2002,2003\nA,1.5,2,3,4,5,6\n", "Line 2 .* repeats"),
        ("year,a\n2001,1,5\n2002,2,25\n", "Line 2 has 3 cells"),
        ("when,a\n2001,1,5\n2002,2,25\n", "Line 2 has 3 cells"),
        ("year,a\n2001,1,234.5\n2002,2,345.5\n", "Line 2 has 3 cells"),
        ("year;a\n2001;1\n2002;2;7\n2003;3\n", "Line 3 has 3 cells"),
    ],
)
def test_a_fault_is_not_taken_for_a_layout(text, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Mês\t\n01/2001\t1.5\t%\n02/2001\t2.5\t%\n", ["value", "value_2"]),
        (
            "Local\tMês\t\nSul\t01/2001\t1.5\t%\nSul\t02/2001\t2.5\t%\n",
            ["Local", "value", "value_2"],
        ),
        ("Local\tMês\tx\nSul\t01/2001\t1.5\t%\nSul\t02/2001\t2.5\t%\n", ["Local", "x", "value"]),
        ("date,x\n2001-01,1.5,7.5\n2001-02,2.5,8.5\n", ["x", "value"]),
        ("date,x\n2001-01,1.5\n2001-02,2.5,provisional\n", ["x", "value"]),
        ("Prices\nx;y\n2001-01;1.5;7\n2001-02;2.5;8\n", ["x", "y"]),
        ("x,y\n2001-01,1.5,7.5\n2001-02,2.5,8.5\n", ["x", "y"]),
    ],
)
def test_a_header_shorter_than_its_rows(text, names):
    frame = read(text)
    assert list(frame) == names
    assert str(frame.index[0]) == "2001-01"
    assert list(frame.select_dtypes("number").iloc[:, 0]) == [1.5, 2.5]
    assert "no heading" in notes(frame)


def test_dates_across_with_nothing_over_the_names():
    check(read("2001\t2002\t2003\nx\t1\t2\t3\n"), "2001", x=[1, 2, 3])


def test_a_short_header_over_a_year_and_a_month_lacks_its_last_name():
    rows = [f"{year},{month},{month}.5,99.5" for year in YEARS for month in range(1, 13)]
    assert read("\n".join(["year,month,sales", *rows]))["sales"].iloc[0] == 1.5


@pytest.mark.parametrize(("second", "rows"), [("Table 2: Imports", 6), ("Exports (continued)", 12)])
def test_a_new_title_starts_a_new_table(second, rows):
    first, later = (["Year,Value", *(f"{year + n},1.5" for year in YEARS)] for n in (0, 6))
    assert len(read("\n".join(["Table 1: Exports", *first, "", second, *later]))) == rows


def test_a_grid_of_fiscal_years_is_monthly():
    header = "Year,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Jan,Feb,Mar,Total"
    values = np.arange(72).reshape(6, 12)
    rows = [f"{y}-{y - 1999:02},{','.join(map(str, values[y - 2001]))},999" for y in YEARS]
    check(read("\n".join([header, *rows])), "2001-04", value=values.ravel())
