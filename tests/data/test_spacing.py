"""Forecast dates and seasons, against pandas' own ranges."""

import numpy as np
import pandas as pd
import pytest

import tsbreaks as tsb

STAMPS = (  # noqa: SIM905
    "YS 2YE YS-JUL BYE QS 2QS QE-NOV 2QE BQE BQS MS ME 2MS 2ME 4MS 5ME 6MS 6ME BME BMS 2BME 6BMS "
    "SMS SME SMS-16 WOM-3FRI W 2W 4W-WED D 2D 3D 10D B 2B 3B 4B h 2h 7h 36h 90min 25min s 100ms "
    "250us"
).split()  # fmt: skip


def noise(index):
    return pd.Series(np.random.default_rng(0).standard_normal(len(index)), index)


@pytest.mark.parametrize("freq", STAMPS)
@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_forecast_stamps(freq, declared, zone):
    index = pd.date_range("2021-03-24", periods=50, freq=freq, tz=zone)
    sample = index[:43] if declared else pd.DatetimeIndex(list(index[:43]))
    assert list(tsb.fit("y ~ trend", noise(sample)).forecast(7).index) == list(index[43:])


@pytest.mark.parametrize(
    "freq", ["Y", "2Y", "Q", "2Q", "4Q", "M", "2M", "3M", "6M", "W", "2W", "2D", "h"]
)
def test_forecast_periods(freq):
    index = pd.period_range("1990-05-02", periods=45, freq=freq)
    assert list(tsb.fit("y ~ trend", noise(index[:40])).forecast(5).index) == list(index[40:])


@pytest.mark.parametrize(
    ("freq", "nobs", "period", "peak"),
    [
        ("6MS", 40, 2, lambda index: index.month == 8),
        ("2QE", 40, 2, lambda index: index.month == 9),
        ("2MS", 60, 6, lambda index: index.month == 4),
        ("SMS", 100, 24, lambda index: (index.month == 5) & (index.day == 15)),
        ("SME", 100, 24, lambda index: (index.month == 2) & (index.day > 15)),
        ("W", 1200, 52, lambda index: index.isocalendar()["week"].to_numpy() == 20),
        ("h", 3000, 24, lambda index: index.hour == 8),
        ("30min", 4000, 48, lambda index: (index.hour == 8) & (index.minute == 30)),
        ("bh", 400, 8, lambda index: index.hour == 11),
    ],
)
def test_the_dates_give_the_seasons(freq, nobs, period, peak):
    index = pd.date_range("2000-02-01", periods=nobs + period, freq=freq, tz="Europe/Berlin")
    y = 100 * peak(index) + noise(index)
    fit = tsb.fit("y ~ seasonal()", y[:nobs])
    assert len(fit.params) == period
    assert fit.resid.std() < 1.2
    assert np.abs(fit.forecast(period)["mean"] - y[nobs:]).max() < 6


def test_a_skipped_half_year_shifts_no_season():
    index = pd.date_range("2000-01-01", periods=40, freq="6MS").delete(11)
    y = 100 * (index.month == 7) + noise(index)
    with pytest.raises(tsb.TsbreaksError, match="skip"):
        tsb.fit("y ~ seasonal()", y)
    assert tsb.fit("y ~ seasonal()", y, missing="drop").resid.std() < 1.2


def test_seasons_below_one_second():
    index = pd.date_range("2021-01-10", periods=400, freq="100ms")
    y = 10 * (np.arange(400) % 4 == 0) + noise(index)
    assert tsb.fit("y ~ seasonal(4)", y).aic == pytest.approx(
        tsb.fit("y ~ seasonal(4)", y.to_numpy()).aic
    )


def test_a_year_of_365_days_does_not_drift():
    index = pd.date_range("1960-01-01", "2020-12-31")
    y = 100 * np.cos(2 * np.pi * index.day_of_year.to_numpy() / 365.25) + noise(index)
    assert tsb.fit("y ~ seasonal(365, harmonics=1)", y).resid.std() < 1.3


def test_twelve_days_are_not_months():
    fit = tsb.fit("y ~ seasonal(12)", noise(pd.date_range("2021-01-01", periods=99)))
    assert "every 12 days" in fit.notes[0]


def test_text_stamps_over_a_clock_change_say_that_they_became_utc():
    index = pd.date_range("2021-03-20", "2021-04-05", freq="h", tz="Europe/Berlin")
    data = {"time": index.astype(str), "y": noise(index).to_numpy()}
    assert any("UTC" in note for note in tsb.fit("y ~ seasonal(24)", data).notes)


@pytest.mark.parametrize(
    ("freq", "last", "steps"),
    [
        ("MS", "2004-12", 20),
        ("ME", "2030-12", 332),
        ("MS", "2004", 20),
        ("QS", pd.Period("2012Q1"), 9),
        ("B", "2000-03-01", 3),
        ("h", "2000-01-02 18:00", 3),
        ("W", pd.Timestamp("2000-10-15"), 2),
    ],
)
def test_a_forecast_up_to_a_date(freq, last, steps):
    fit = tsb.fit("y ~ 1", noise(pd.date_range("2000-01-01", periods=40, freq=freq)))
    assert len(fit.forecast(last)) == steps


@pytest.mark.parametrize("last", ["1970", "1900", "1800", "soon"])
def test_a_forecast_must_end_after_the_sample(last, nile):
    with pytest.raises(tsb.TsbreaksError, match=r"after the sample|not a date"):
        tsb.fit("flow ~ 1", nile).forecast(last)
