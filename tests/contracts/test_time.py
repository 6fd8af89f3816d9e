"""One rule for time: a panel, `screen`, the command and new rows treat it as a single fit does."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from oracles import walks

import tsbreaks as tsb
from tsbreaks.cli import main

IPS = {"lags": 0, "draws": 200}


def stacked(name="year", times=range(1980, 2020), units="abcde"):
    wide = walks(len(times), names=" ".join(units))
    parts = [pd.DataFrame({"unit": u, name: list(times), "y": wide[u]}) for u in units]
    return pd.concat(parts, ignore_index=True)


def panel(data, **options):
    return tsb.fit_panel("y ~ 1", data, by="unit", **options)


def screened(data, **options):
    return tsb.screen("y ~ 1", data, by="unit", tests={"adf": {"lags": 0}}, **options)


def everywhere(data, **options):
    """The notes of each kind of result on these data."""
    fitted, table = panel(data, **options), screened(data, **options)
    results = [fitted, fitted.unit_root_test(**IPS), fitted.stationarity_test(draws=200)]
    results += [fitted.dependence_test(), fitted.diagnose(draws=99)]
    return [*(" ".join(result.notes) for result in results), " ".join(table.attrs["notes"])]


SHUFFLES = {
    "shuffled": lambda data: data.sample(frac=1, random_state=0),
    "shuffled and renumbered": lambda data: data.sample(frac=1, random_state=0, ignore_index=True),
    "newest first": lambda data: data[::-1].reset_index(drop=True),
}


@pytest.mark.parametrize("shuffle", SHUFFLES)
@pytest.mark.parametrize("name", ["time", "t", "wave", "Period", "year"])
def test_a_column_that_counts_the_periods_puts_them_in_order(name, shuffle):
    data = stacked(name, range(1, 41))
    mixed = SHUFFLES[shuffle](data)
    right = panel(data, time=name).unit_root_test(**IPS)
    assert panel(mixed).unit_root_test(**IPS).statistic == pytest.approx(right.statistic)
    expected = screened(data, time=name)["adf_statistic"]
    assert screened(mixed)["adf_statistic"].sort_index().to_numpy() == pytest.approx(expected)
    single = tsb.fit("y ~ 1", mixed[mixed["unit"] == "a"]).unit_root_test(lags=0)
    assert single.statistic == pytest.approx(expected["a"])


def test_and_every_result_says_so():
    for notes in everywhere(SHUFFLES["newest first"](stacked("time", range(1, 41)))):
        assert "'time' counts the periods" in notes


def test_another_counter_out_of_order_is_refused_or_noted():
    data = stacked("visit", range(1, 41))
    for call in (panel, screened):
        with pytest.raises(tsb.TsbreaksError, match="unclear which order"):
            call(SHUFFLES["shuffled"](data))
    for notes in everywhere(SHUFFLES["shuffled and renumbered"](data)):
        assert "'visit' was not read as dates" in notes


def test_rows_that_were_sorted_by_a_counter_keep_that_order():
    data = stacked("visit", range(1, 41))
    resorted = SHUFFLES["shuffled and renumbered"](data).sort_values(["unit", "visit"])
    assert screened(resorted)["adf_statistic"].equals(screened(data)["adf_statistic"])


def test_a_counter_aligns_units_that_start_apart():
    data = stacked("t", range(1, 41))
    data["t"] += 10 * (data["unit"] == "b")
    assert panel(data).to_frame()["start"].tolist() == [1, 11, 1, 1, 1]


def test_early_years_are_years():
    year = np.arange(622, 722)
    data = pd.DataFrame({"year": year, "y": walks(100)["y"]})
    assert tsb.fit("y ~ break(640)", data).aic == tsb.fit("y ~ break(obs=19)", data).aic
    ahead = tsb.fit("y ~ year", data).predict({"year": [723, 722]})
    assert ahead.index.tolist() == [722, 723]


def test_a_counter_beside_the_rows_leaves_their_labels():
    assert tsb.fit("y ~ log(t)", walks(30).assign(t=range(1, 31))).resid.index[0] == 0


def test_the_date_of_the_last_update_is_not_time():
    data = stacked("TIME_PERIOD").assign(
        updated=lambda d: "2024-03-0" + d["unit"].map(ord).mod(9).astype(str)
    )
    assert str(screened(data)["start"].iloc[0]) == "1980"
    assert tsb.fit("y ~ 1", walks(30).assign(updated="2024-03-01")).nobs == 30


@pytest.mark.parametrize("holed", ["b", "bcde"])
def test_closed_gaps_are_told_with_their_units(holed):
    data = stacked()
    data = data[~(data["unit"].isin(list(holed)) & data["year"].between(1995, 1999))]
    for notes in everywhere(data, missing="drop"):
        assert f"In {', '.join(holed)}: 5 periods without data" in notes
    assert screened(data, missing="drop")["notes"].str.contains("dropped").sum() == len(holed)


@pytest.mark.parametrize("blank", [None, " "])
def test_rows_without_a_unit_are_left_out(blank):
    data = stacked().replace({"unit": {"c": blank}})
    assert panel(data).to_frame().index.tolist() == screened(data).index.tolist() == list("abde")
    for notes in everywhere(data):
        assert "40 rows were left out, since their 'unit' is missing" in notes


def test_screen_has_the_notes_of_a_single_fit():
    data = stacked().drop(range(40, 47))
    data.loc[[0, 1, 119], "y"] = np.nan
    for unit, notes in screened(data)["notes"].items():
        single = tsb.fit("y ~ 1", data[data["unit"] == unit]).unit_root_test(lags=0)
        assert notes == " ".join(note for note in single.notes if "p-value" not in note)


@pytest.mark.parametrize("mode", ["--screen", "--panel"])
def test_the_command_tells_of_closed_gaps(mode, tmp_path, capsys):
    stacked().drop(range(50, 55)).to_csv(tmp_path / "a.csv", index=False)
    assert main([str(tmp_path / "a.csv"), "y ~ 1", "--by", "unit", "--missing", "drop", mode]) == 0
    assert "In b: 5 periods without data" in capsys.readouterr().out


def test_the_table_of_screen_can_be_stored(nelson_plosser):
    table = tsb.screen("~ trend + break(1929)", nelson_plosser.iloc[:, :3])
    assert table["start"].iloc[0] == pd.Period("1909")
    assert json.loads(table.reset_index().to_json())["unit_root_dates"]["0"] == ["1929"]
    pytest.importorskip("pyarrow")
    back = pd.read_parquet(io.BytesIO(table.to_parquet()))
    assert back["start"].iloc[0] == "1909"
    assert back["unit_root_pvalue"].equals(table["unit_root_pvalue"])


@pytest.mark.parametrize(
    ("dates", "other", "words"),
    [
        (
            pd.date_range("2000", periods=40, freq="MS"),
            pd.date_range("2000", periods=40, freq="QS"),
            "quarterly",
        ),
        (range(1980, 2020), range(1940, 2020, 2), "2 years apart"),
        (pd.date_range("2000", periods=40, freq="W"), pd.bdate_range("2000", periods=40), "daily"),
    ],
)
def test_a_unit_of_another_frequency_is_left_out_and_named(dates, other, words):
    fitted = panel(
        pd.concat([stacked("date", other, "z"), stacked("date", dates)], ignore_index=True)
    )
    assert list(fitted.excluded) == ["z"]
    assert f"The dates are {words}" in " ".join(fitted.unit_root_test(**IPS).notes)


@pytest.fixture
def monthly():
    data = walks(101).diff().dropna()
    data["y"] += 2 * data["x"] + 3 * (np.arange(100) >= 80)
    return data.set_axis(pd.period_range("2000-01", periods=100, freq="M"))


def path(fit, rows):
    return fit.monitor(rows, draws=200).to_frame()["path"]


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("start", [0, 45])
def test_the_history_is_not_new(monthly, dated, start):
    data = monthly if dated else monthly.reset_index(drop=True)
    fit, both = tsb.fit("y ~ trend + x", data[:60]), data[start:].reset_index(drop=not dated)
    assert path(fit, both).equals(path(fit, data[60:]))
    assert f"{60 - start} rows of the sample" in str(fit.monitor(both, draws=200).test.notes)
    for call in (fit.monitor, fit.predict):
        with pytest.raises(tsb.TsbreaksError, match="rows of the sample itself"):
            call(data[:60])


def test_a_scenario_may_repeat_the_last_values(monthly):
    fit = tsb.fit("y ~ x", monthly)
    assert len(fit.predict({"x": monthly["x"].tail(12).to_numpy()})) == 12


def test_a_ragged_edge_is_trimmed(monthly):
    fit, new = tsb.fit("y ~ x", monthly[:60]), monthly[60:].copy()
    new.iloc[-2:, :2] = np.nan
    assert path(fit, new).equals(path(fit, new[:-2]))
    assert fit.predict(new).equals(fit.predict(new[:-2]))
    assert "2 at the end" in fit.predict(new).attrs["notes"][0]


@pytest.mark.parametrize(
    "hole", [lambda d: d.drop(d.index[5]), lambda d: d.drop(d.index[5]).reindex(d.index)]
)
def test_holes_in_new_rows_follow_the_fits_option(monthly, hole):
    new, formula = hole(monthly[60:]), "y ~ x + seasonal(12)"
    strict = tsb.fit(formula, monthly[:60])
    for call in (strict.monitor, strict.predict):
        with pytest.raises(tsb.TsbreaksError, match=r'2005-06.*missing="drop"'):
            call(new)
    fit = tsb.fit(formula, monthly[:60], missing="drop")
    expected = strict.predict(monthly[60:]).drop(monthly.index[65])
    assert fit.predict(new).equals(expected)
    errors = (monthly["y"] - expected["mean"]).dropna()
    sums = errors.cumsum() / np.sqrt(60 * fit.ssr / fit.df_resid)
    pd.testing.assert_series_equal(path(fit, new), sums, check_names=False, check_freq=False)


def test_empty_new_days_are_holidays():
    data = walks(91).diff().dropna().set_axis(pd.bdate_range("2020-01-01", periods=90))
    fit, new = tsb.fit("y ~ lag(y)", data[:60]), data[60:].drop(data.index[70])
    assert path(fit, new.reindex(data.index[60:])).equals(path(fit, new))


def test_dates_that_restart_each_year_go_on_as_in_a_fit():
    days = [
        pd.Timestamp(y, 1, 1) + pd.Timedelta(days=16 * k)
        for y in range(2005, 2011)
        for k in range(23)
    ]
    data = walks(139).diff().dropna().set_axis(pd.DatetimeIndex(days))
    fit = tsb.fit("y ~ x + seasonal(23, harmonics=1)", data[:92])
    assert path(fit, data[92:]).index.equals(data.index[92:])
    assert fit.predict(data[92:]).index.equals(data.index[92:])
    with pytest.raises(tsb.TsbreaksError, match="without gaps"):
        fit.monitor(data[95:])


@pytest.mark.parametrize("dated", [True, False])
def test_one_row(monthly, dated):
    data = monthly if dated else monthly.reset_index(drop=True)
    fit = tsb.fit("y ~ x + z", data[:60])
    for row in (data.iloc[60], data.iloc[60].to_dict()):
        assert fit.predict(row).equals(fit.predict(data[60:61]))
        assert path(fit, row).equals(path(fit, data[60:61]))


def test_years_of_two_digits_run_past_the_century():
    y = walks(60)["y"].to_numpy()
    dated = tsb.fit("y ~ 1", pd.DataFrame({"y": y, "year": np.arange(1960, 2020) % 100}))
    assert dated.unit_root_test().statistic == tsb.fit("y ~ 1", y).unit_root_test().statistic


def test_a_gap_in_a_counter_and_a_missing_key_are_told():
    data = stacked("wave", range(1, 41))
    assert "'wave' skips" in " ".join(panel(data[~data["wave"].between(10, 14)]).notes)
    data = data.assign(unit=data["unit"].mask(data["unit"] == "a"), sector="all")
    notes = tsb.fit_panel("y ~ 1", data, by=["unit", "sector"]).notes
    assert "'unit' is missing in 40 rows" in " ".join(notes)


def test_dates_in_text_may_differ_in_frequency_between_units():
    months, quarters = (pd.period_range("2000", periods=60, freq=f).astype(str) for f in "MQ")
    data = pd.concat([stacked("date", months), stacked("date", quarters, "q")], ignore_index=True)
    result = panel(data).unit_root_test(**IPS)
    assert result.statistic == panel(data[:300]).unit_root_test(**IPS).statistic
    assert "frequency" in " ".join(result.notes)
    assert len(screened(data)) == 6


def test_the_command_takes_a_counter_for_time(tmp_path, capsys):
    y = walks(40)["y"].to_numpy()
    pd.DataFrame({"wave": np.arange(1, 41), "y": y})[::-1].to_csv(tmp_path / "a.csv", index=False)
    assert main([str(tmp_path / "a.csv"), "y ~ 1", "--test", "adf", "--time", "wave"]) == 0
    assert f"{tsb.fit('y ~ 1', y).unit_root_test().statistic:.4g}" in capsys.readouterr().out


TRENDING = pd.DataFrame({"y": np.arange(100) + np.random.default_rng(3).standard_normal(100)})


@pytest.mark.parametrize(
    "given",
    [TRENDING, TRENDING.astype("float32"), TRENDING.add(0.01 * (TRENDING.index == 58), axis=0)],
    ids=["from before the sample", "in single precision", "revised"],
)
def test_the_history_is_known_in_any_copy(given):
    fit = tsb.fit("y ~ trend", TRENDING[20:60].reset_index(drop=True))
    expected = fit.monitor(TRENDING[60:].reset_index(drop=True), draws=200).statistic
    assert fit.monitor(given, draws=200).statistic == pytest.approx(expected, rel=1e-4)


def test_a_monitored_trend_goes_on_through_a_gap():
    data = TRENDING.set_axis(pd.period_range("2000-01", periods=100, freq="M"))
    fit = tsb.fit("y ~ trend", data[:60], missing="drop")
    assert fit.monitor(data[60:].drop(data.index[70:74]), draws=200).alarm is None
