"""A column that looks like time is used, or a note says that row order was."""

import io

import numpy as np
import pandas as pd
import pytest

import tsbreaks as tsb

YEARS = range(1970, 2020)
RISING = 0.5 * np.arange(50) + np.random.default_rng(0).standard_normal(50)


def newest_first(name, labels):
    return pd.DataFrame({name: list(labels), "y": RISING})[::-1].reset_index(drop=True)


@pytest.mark.parametrize(
    "spell",
    [
        lambda a: f"{a}-{(a + 1) % 100:02}",
        lambda a: f"{a}/{(a + 1) % 100:02}",
        lambda a: f"{a}–{a + 1}",
        lambda a: f"FY{a}",
        lambda a: f"FY {a}/{a + 1}",
    ],
)
def test_fiscal_years(spell):
    data = newest_first("year", map(spell, YEARS))
    read = tsb.read_table(io.StringIO(data.to_csv(index=False)))
    for form in (data, data.set_index("year"), read):
        fit = tsb.fit("y ~ trend", form)
        assert fit.params["trend"] == pytest.approx(0.5, abs=0.03)
        assert str(fit.resid.index[0]) == "1970"


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("year", range(1200, 1250)),
        ("Year", range(2513, 2563)),
        ("Jahr", YEARS),
        ("t", range(50)),
        ("fiscal_year", (f"{a % 100:02}/{(a + 1) % 100:02} FY" for a in YEARS)),
        ("when", (f"H{1 + i % 2} {1990 + i // 2}" for i in range(50))),
        ("date", [*map(str, YEARS[:-1]), "2019 (est.)"]),
    ],
)
def test_row_order_is_corrected_or_owned_up_to(name, labels):
    fit = tsb.fit("y ~ trend", newest_first(name, labels))
    assert any(f"{name!r}" in note and "row order" in note for note in fit.unit_root_test().notes)


def test_so_it_is_for_an_index():
    data = newest_first("when", (f"term {i}" for i in range(50))).set_index("when")
    assert "row order" in tsb.fit("y ~ trend", data).notes[0]


def test_a_counter_that_agrees_with_the_rows_needs_no_note():
    plain = tsb.fit("y ~ trend", {"y": RISING})
    assert tsb.fit("y ~ trend", {"t": range(50), "y": RISING}).notes == plain.notes


@pytest.fixture
def parts(road):
    index = road.index
    return pd.DataFrame({"year": index.year, "month": index.month, "y": road["drivers"].to_numpy()})


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data,
        lambda data: data.sample(frac=1, random_state=0),
        lambda data: data.set_index(["year", "month"]),
        lambda data: data.set_index("year"),
        lambda data: data.assign(
            month=pd.to_datetime(data["month"].astype(str), format="%m").dt.month_name()
        ),
        lambda data: data.rename(columns={"year": "Ano", "month": "Mês"}).astype(float),
    ],
)
def test_year_and_month(change, parts, road):
    terms = "trend + break(1981-12) + seasonal()"
    assert tsb.fit(f"y ~ {terms}", change(parts)).aic == tsb.fit(f"drivers ~ {terms}", road).aic


def test_year_and_quarter_or_day():
    quarters = pd.period_range("1990Q2", periods=50, freq="Q")
    data = {"year": quarters.year, "quarter": quarters.quarter, "y": RISING}
    assert tsb.fit("y ~ 1", data).resid.index.equals(quarters)
    days = pd.date_range("2020-12-05", periods=50)
    data = {"a": days.year, "b": days.month, "c": days.day, "y": RISING}
    assert list(tsb.fit("y ~ 1", data, time=["a", "b", "c"]).resid.index) == list(days)


def test_date_parts_stay_as_columns_but_are_not_series(parts):
    fit = tsb.fit("y ~ C(month)", parts)
    assert str(fit.predict({"year": [1985], "month": [1]}).index[0]) == "1985-01"
    assert tsb.screen("~ 1", parts).index.tolist() == ["y"]
    assert tsb.screen("y ~ 1", parts, by="month")["nobs"].tolist() == [16] * 12
    stacked = pd.concat([parts.assign(land=land) for land in "ab"])
    assert tsb.screen("y ~ 1", stacked, by="land")["nobs"].tolist() == [192] * 2


T = np.arange(48)
MONTHS = pd.period_range("2000-01", periods=48, freq="M")
FISCAL = [f"FY{2000 + t // 12}" for t in T]


@pytest.mark.parametrize("labels", [FISCAL, 2000 + T // 12])
def test_full_dates_win_over_the_year_beside_them(labels):
    data = pd.DataFrame({"year": labels, "date": MONTHS.to_timestamp(), "y": RISING[:48]})
    assert len(tsb.fit("y ~ seasonal()", data).params) == 12


@pytest.mark.parametrize(
    "columns", [{"fy": FISCAL}, {"yr": 2000 + T // 24, "mon": T // 2 % 12 + 1}]
)
def test_labels_that_repeat_leave_the_rows_in_order(columns):
    fit = tsb.fit("y ~ trend", pd.DataFrame({**columns, "y": RISING[:48]}))
    assert fit.model.response.tolist() == RISING[:48].tolist()
    assert "row order" in fit.notes[0]


@pytest.mark.parametrize("rows", [slice(None), slice(None, None, -1)])
def test_a_fiscal_year_beside_calendar_months_is_refused(rows):
    data = pd.DataFrame({"year": 2000 + T // 12, "month": (T + 3) % 12 + 1, "y": RISING[:48]})
    with pytest.raises(tsb.TsbreaksError, match="as a fiscal year does"):
        tsb.fit("y ~ trend", data[rows].reset_index(drop=True))


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("fyear", YEARS),
        ("Unnamed: 0", range(50)),
        ("ym", [200001 + 100 * (t // 12) + t % 12 for t in range(50)]),
        ("datadate", [20000101 + 10000 * (t // 12) + 100 * (t % 12) for t in range(50)]),
        ("ts", range(10**9, 10**9 + 50 * 86400, 86400)),
    ],
)
def test_a_falling_calendar_is_noted_under_any_name(name, labels):
    assert "row order" in tsb.fit("y ~ trend", newest_first(name, labels)).notes[0]


@pytest.mark.parametrize("name", ["t_bill", "10 year yield", "time_deposits", "t"])
def test_a_series_with_a_word_for_time_in_its_name_is_not_noted(name):
    data = pd.DataFrame({name: RISING, "month": np.arange(50) % 12 + 1, "y": RISING[::-1]})
    assert not any("row order" in note for note in tsb.fit("y ~ trend", data).notes)


def test_parts_of_a_date_are_not_taken_for_a_panel():
    data = pd.DataFrame({"year": 2000 + T // 24, "week": T % 24 + 1, "y": RISING[:48]})
    with pytest.raises(tsb.TsbreaksError, match="a full date of its own"):
        tsb.fit("y ~ trend", data)
