"""Forecasts and seasonal lags on calendars with gaps, trading hours and odd steps."""

import numpy as np
import pandas as pd
import pytest

import tsbreaks as tsb


def noise(index):
    return pd.Series(np.random.default_rng(0).standard_normal(len(index)), index)


def test_a_seasonal_lag_does_not_cross_a_dropped_period(road):
    data = road.drop(pd.Period("1984-11"))
    with pytest.raises(tsb.TsbreaksError, match="wrong season once 1984-11"):
        tsb.fit("drivers ~ 1", data, missing="drop", errors=(0, 1, 1, 0, 1, 1, 12))
    with pytest.raises(tsb.TsbreaksError, match="wrong season"):
        tsb.fit("drivers ~ 1", data, missing="drop").seasonal_unit_root_test()


def test_trading_hours_continue_on_the_next_trading_day():
    hours = pd.date_range("2024-01-01 12:00", "2024-01-26 13:00", freq="h")
    hours = hours[(hours.hour >= 9) & (hours.hour <= 16) & (hours.day_of_week < 5)]
    found = tsb.fit("y ~ seasonal(8)", 10 * hours.hour + noise(hours)).forecast(5)
    assert found.index[3] == pd.Timestamp("2024-01-29 09:00")
    assert found["mean"].tolist() == pytest.approx([140, 150, 160, 90, 100], abs=1)


def test_steps_of_several_days():
    days = pd.date_range("2024-01-01", periods=60, freq="3D")
    ahead = tsb.fit("y ~ trend", noise(days)).forecast(2).index
    assert (ahead - days[-1]).days.tolist() == [3, 6]


def test_weeks_keep_the_wall_clock():
    weeks = pd.date_range(end="2024-03-25", periods=40, freq="W-MON", tz="Europe/Lisbon")
    assert tsb.fit("y ~ 1", noise(weeks)).forecast(2).index.hour.tolist() == [0, 0]


def test_an_empty_weekend_is_not_forecast():
    days = pd.date_range("2024-01-01", "2024-03-31")
    ahead = tsb.fit("y ~ trend", noise(days).where(days.day_of_week < 5)).forecast(2).index
    assert ahead.day_name().tolist() == ["Monday", "Tuesday"]


def test_a_distant_date_is_not_one_step():
    fit = tsb.fit("y ~ trend", noise(pd.date_range("2024-01-01", periods=100)))
    with pytest.raises(tsb.TsbreaksError, match="jump"):
        fit.predict(pd.DataFrame({"x": [0]}, pd.to_datetime(["2025-04-10"])))


def test_a_step_beside_a_slope_break_has_no_long_run_effect(road):
    terms = "trend + break(1983-01, level, decay=0.5) + break(1983-01, slope)"
    assert "no limit" in str(tsb.fit(f"log(drivers) ~ {terms}", road))
