"""``by=`` and ``where=``: from files of unit by indicator to a long panel."""

import io

import numpy as np
import pytest

import tsbreaks as tsb

NAN = np.nan
VALUES = {
    ("Peru", "gdp"): [1.5, 2.5, 4],
    ("Peru", "cpi"): [10, 30, 20],
    ("Chad", "gdp"): [5.5, 3, 7],
    ("Chad", "cpi"): [40, 60, 55],
}
CODES = {"Peru": "604", "Chad": "148", "gdp": "11", "cpi": "12"}
UNITS = {"gdp": "$", "cpi": "%"}


def read(text, **options):
    return tsb.read_table(io.StringIO(text), **options)


def notes(frame):
    return " ".join(frame.attrs["notes"])


def wide(header, pattern):
    rows = (
        pattern.format(land=land, item=item, id=CODES[land], code=CODES[item], unit=UNITS[item])
        + "".join(f",{value}" for value in values)
        for (land, item), values in VALUES.items()
    )
    return "\n".join([f"{header},2001,2002,2003", *rows])


def long(header, pattern):
    rows = (
        pattern.format(
            land=land, item=item, id=CODES[land], code=CODES[item], unit=UNITS[item], year=year, x=x
        )
        for (land, item), values in VALUES.items()
        for year, x in enumerate(values, 2001)
    )
    return "\n".join([header, *rows])


LONG = long("land,item,year,x", "{land},{item},{year},{x}")
WIDE = wide("land,item", "{land},{item}")
FILES = {
    "wide": WIDE,
    "wide, with codes": wide("id,code,Unit,item,land", "{id},{code},{unit},{item},{land}"),
    "names given once": WIDE.replace("Peru,cpi", ",cpi").replace("Chad,cpi", ",cpi"),
    "keys in one cell": wide('"freq,item,land\\TIME"', '"A,{item},{land}"'),
    "keys named below": WIDE.replace("land,item", "TIME,TIME").replace("3\n", "3\nland,item\n", 1),
    "units and a total": WIDE.replace("3\n", "3\n,,(a),(a),(a)\n", 1) + "\nTotal,,57,96,86",
    "names last": "\n".join(
        ",".join([*line.split(",")[2:], *line.split(",")[:2]]) for line in WIDE.split("\n")
    ),
    "long": LONG,
    "long, with codes": long(
        "Land Code,land,Unit,Item Code,item,Year Code,Year,Value,Flag,updated",
        "{id},{land},{unit},{code},{item},{year},{year},{x},f{x},2024-05-13",
    ),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("by", ["land", ["land"]])
def test_each_indicator_becomes_a_column(name, by):
    frame = read(FILES[name], by=by)
    assert list(frame.select_dtypes("number")) == ["gdp", "cpi"]
    assert list(frame.index.astype(str)) == ["2001", "2001", "2002", "2002", "2003", "2003"]
    for (land, item), values in VALUES.items():
        assert list(frame.loc[frame["land"] == land, item]) == values


@pytest.mark.parametrize("name", FILES)
def test_one_indicator_keeps_the_name_of_its_values(name):
    column = {"long": "x", "long, with codes": "Value"}.get(name, "value")
    frame = read(FILES[name], by="land", where={"item": "cpi"})
    assert list(frame[column]) == [10, 40, 30, 60, 20, 55]
    assert len(read(FILES[name], by=["land", "item"])[column]) == 12
    assert list(read(FILES[name], where={"land": "Chad", "item": "gdp"})[column]) == [5.5, 3, 7]


def test_what_is_left_out_is_named():
    frame = read(FILES["long, with codes"], by="land")
    assert all(f"'{name}'" in notes(frame) for name in ("Land Code", "Year Code", "Flag"))
    assert frame.attrs["labels"]["gdp"] == "gdp, $"
    assert "by='land'" in notes(read(WIDE))


def test_indicators_of_several_keys_and_values():
    text = "land,item,unit,2001,2002\nA,gdp,usd,1,2\nA,gdp,pct,3,4\nA,cpi,pct,5,6\nB,gdp,usd,7,8\n"
    frame = read(text, by="land")
    assert list(frame) == ["land", "gdp_usd", "gdp_pct", "cpi_pct"]
    np.testing.assert_array_equal(frame["cpi_pct"], [5, NAN, 6, NAN])
    frame = read(long("land,item,year,low,high", "{land},{item},{year},{x},1{x}"), by="land")
    assert list(frame) == ["land", "low_gdp", "low_cpi", "high_gdp", "high_cpi"]


def test_rows_of_flags_are_left_out():
    text = "land,kind,2001,2002\nA,Value,1,2\nA,Status,K,\nB,Value,3,4\nB,Status,,\n"
    frame = read(text, by="land")
    assert list(frame["value"]) == [1, 3, 2, 4]
    assert "'Status'" in notes(frame)


def test_sections_name_the_units():
    text = "item,2001,2002\nPeru\ngdp,1,2\ncpi,3,4\nChad\ngdp,5,6\ncpi,7,8\n"
    assert read(text, by="section").iloc[1].tolist() == ["Chad", 5, 7]


def test_a_code_for_a_missing_value_shows_within_its_indicator():
    text = "land,item,2001,2002,2003\nA,rate,1,9999,2\nA,pop,9000,20000,30000\nB,rate,3,1,2\n"
    assert read(text, by="land")["rate"].max() == 3


def test_the_panel_can_be_fitted_and_screened():
    draws = np.random.default_rng(0).standard_normal((6, 40)).round(3)
    names = [f"{land},{item}" for land in "ABC" for item in ("y", "x")]
    rows = [",".join([name, *map(str, row)]) for name, row in zip(names, draws, strict=True)]
    frame = read(
        "\n".join([",".join(["land,item", *map(str, range(1981, 2021))]), *rows]), by="land"
    )
    found = tsb.screen("y ~ 1", frame, by="land", tests=["unit_root"])["unit_root_statistic"]
    assert found["B"] == pytest.approx(tsb.fit("y ~ 1", draws[2]).unit_root_test().statistic)
    assert tsb.fit_panel("y ~ 1", frame, by="land").unit_root_test().pvalue < 0.01


def test_where_comes_before_the_dates_are_read():
    text = "freq,id,date,x\nA,056,2001,9\nQ,056,2001Q1,1\nQ,056,2001Q2,2\nQ,7,2001Q1,?!\n"
    assert list(read(text, where={"freq": "Q", "id": 56})["x"]) == [1, 2]
    assert len(read(LONG, where={"land": ["Peru", "Chad"], "item": "gdp"})) == 6


@pytest.mark.parametrize("text", [WIDE, LONG])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "Land"}, "by= names 'Land'.*Did you mean 'land'"),
        ({"where": {"lnad": "Peru"}}, "Did you mean 'land'"),
        ({"where": {"land": "peru"}}, "Did you mean 'Peru'.*'Chad'"),
        ({"where": {"date": 2001}}, "gives the dates"),
        ({"where": {"land": []}}, "needs a value"),
        ({"where": "land=Peru"}, "must be a dict"),
        ({"by": True}, "by must be text"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        read(text, **options)


def test_a_series_given_twice_is_refused():
    with pytest.raises(tsb.TsbreaksError, match="Line 6 repeats the date 2001 of line 2"):
        read(WIDE + "\nPeru,gdp,0,0,0", by="land")
    with pytest.raises(tsb.TsbreaksError, match="Line 14 repeats the date 2001 of line 2"):
        read(LONG + "\nPeru,gdp,2001,0", by="land")
