"""Dates written as text, and time stamps that stand for periods."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsbreaks.data.dates import looks_like_dates, parse_dates, to_periods
from tsbreaks.errors import TsbreaksError

SPELLINGS = {
    "1988": ["1988", 1988, 1988.0, " 1988 ", "YR1988", "1988 [YR1988]", "1988年"],
    "1988Q3": [
        *("1988Q3", "1988 Q3", "1988-q3", "Q3 1988", "Q3/1988", "3T1988", "3Q88", "1988 T3"),
        *("3º trimestre 1988", "1988.III", "3rd quarter 1988", pd.Period("1988Q3")),
    ],
    "1979-03": [
        *("1979-03", "1979.03", "1979:03", "1979/3", "03/1979", "1979M03", "1979m3", 197903),
        *("março 1979", "mar/1979", "Mar-79", "1979 MAR", "März 1979", "marzo de 1979"),
        *("1979年3月", "1979–03"),
    ],
    "2004-09-26": [
        *("2004-09-26", "2004/9/26", "26.09.2004", "9/26/2004", "26/09/04", 20040926),
        *("26 Sep 2004", "26-SEP-04", "26sep2004", "Sunday, September 26th, 2004"),
        *("26 de setembro de 2004", "2004-09-26T00:00:00Z", dt.date(2004, 9, 26)),
    ],
    "2004-09-26 15:30:00": ["2004-09-26T15:30", "9/26/2004 3:30 PM", "26.09.2004 15:30:00+02:00"],
}


@pytest.mark.parametrize(
    ("value", "expected"), [(value, key) for key, values in SPELLINGS.items() for value in values]
)
def test_spellings(value, expected):
    (parsed,) = parse_dates([value])
    assert parsed == (pd.Period(expected) if len(expected) < 10 else pd.Timestamp(expected))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["1953.09", "1953.10", "1953.11"], ["1953-09", "1953-10", "1953-11"]),
        ([1953.01, 1953.1, 1953.11], ["1953-01", "1953-10", "1953-11"]),
        (["1953.1", "1953.9", "1953.10"], ["1953-01", "1953-09", "1953-10"]),
        (["1988:3", "1988:4", "1989:1"], ["1988Q3", "1988Q4", "1989Q1"]),
        ([1988.0, 1988.25, 1988.5], ["1988Q1", "1988Q2", "1988Q3"]),
        (["1988", "1988.083", "1988.167"], ["1988-01", "1988-02", "1988-03"]),
        (["Jan-45", "Jan-70", "Jan-02"], ["1945-01", "1970-01", "2002-01"]),
        (["2001", "1999", "2001"], ["2001", "1999", "2001"]),
    ],
)
def test_the_column_settles_what_one_value_cannot(values, expected):
    assert list(parse_dates(values).astype(str)) == expected


def test_day_and_month_order():
    values = ["01/02/2020", "03/02/2020"]
    with pytest.raises(TsbreaksError, match=r"'01/02/2020' may be .*dayfirst="):
        parse_dates(values)
    assert list(parse_dates(values, dayfirst=True).day) == [1, 3]
    assert list(parse_dates(values, dayfirst=False).month) == [1, 3]
    assert list(parse_dates([*values, "13/02/2020"]).day) == [1, 3, 13]
    assert parse_dates(["2020-01-02T00:00Z"], dayfirst=True)[0].month == 1


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
def test_first_days_of_months_show_their_order(form):
    stamps = pd.date_range("2019-01-01", periods=14, freq="MS")
    assert list(parse_dates(stamps.strftime(form))) == list(stamps)
    with pytest.raises(TsbreaksError, match="dayfirst="):
        parse_dates(stamps[:12].strftime(form))


def test_summer_time():
    closes = parse_dates(["2021-03-12 00:00-05:00", "2021-03-15 00:00-04:00"])
    assert list(closes.astype(str)) == ["2021-03-12", "2021-03-15"]
    hours = parse_dates(
        ["2021-10-31 01:00+02:00", "2021-10-31 02:00+02:00", "2021-10-31 02:00+01:00"]
    )
    assert list(hours.hour) == [23, 0, 1]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["2020-01", "2020-13"], "'2020-13' is not a date"),
        (["2021-02-28", "2021-02-29"], "'2021-02-29' is not a date"),
        (["1990", "total"], "'total' is not a date"),
        (["1990", None], "row 2 is missing"),
        (["1990", "1990Q1"], "mix frequencies"),
        (["13/01/2020", "01/14/2020"], "the same way"),
        (["20-12-30", "20-12-31", "21-01-04"], "two-digit year"),
        ([f"Jan-{year:02}" for year in range(100)], "four digits"),
        (["12-Jan", "13-Jan", "14-Jan"], "day with no year"),
        ([], "no dates"),
    ],
)
def test_refusals(values, message):
    with pytest.raises(TsbreaksError, match=message):
        parse_dates(values)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["01/02/2020", "01/03/2020"], True),
        (pd.Series([None, "1990Q1", "1990Q2"], index=[7, 8, 9], dtype="string"), True),
        (pd.Index([1990, 1991]), True),
        ([1120, 1160], False),
        ([1.5, 2.5], False),
        (["May", "June"], False),
        ([[1], {}], False),
        ([], False),
    ],
)
def test_looks_like_dates(values, expected):
    assert looks_like_dates(values) is expected


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
@pytest.mark.parametrize("freq", ["MS", "ME", "BMS", "BME", "QS", "QE", "QS-FEB", "YS", "YE-JUN"])
def test_stamps_that_are_periods(freq, zone):
    rows = np.array([9, 0, 1, 1, 2, 5, 3, 30])
    stamps = pd.date_range("1965-01-01", periods=40, freq=freq)[rows]
    expected = stamps.to_period(freq.lstrip("B")[0])
    assert to_periods(stamps.tz_localize(zone)).equals(expected)


@pytest.mark.parametrize("freq", ["D", "B", "W", "2W", "4W", "h", "6MS"])
def test_stamps_that_are_not_periods(freq):
    assert to_periods(pd.date_range("2020-01-31", periods=40, freq=freq)) is None


PIECES = ["1988", "2020", "01", "1", "13", "31", "00", "99", "Q", "M", "W", "jan", "iv", "T", "pm"]
NEAR_DATES = st.lists(st.sampled_from([*PIECES, *"-/.:, +Z²٣"]), max_size=9).map("".join)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.lists(NEAR_DATES | st.text(max_size=12) | st.floats() | st.integers(), max_size=3),
    st.sampled_from([None, True, False]),
)
def test_any_values_give_dates_or_our_error(values, dayfirst):
    assert looks_like_dates(values) in (True, False)
    try:
        parsed = parse_dates(values, dayfirst=dayfirst)
    except TsbreaksError:
        return
    assert len(parsed) == len(values)
    assert not parsed.hasnans


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    st.lists(st.dates(dt.date(1000, 1, 1), dt.date(2999, 12, 31)), min_size=1, max_size=5),
    st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y"]),
)
def test_days_survive_being_written_and_read(days, form):
    assert list(parse_dates([day.strftime(form) for day in days], dayfirst=True).date) == days
