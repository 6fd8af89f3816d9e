"""Canova and Hansen's test."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tsbreaks as tsb

FEW = {"draws": 200}


def noise(nobs, seed=0):
    return np.random.default_rng(seed).standard_normal(nobs)


def test_drift_is_seen_in_weekly_data_and_at_one_frequency():
    y = noise((11, 52)).cumsum(axis=0).ravel()
    assert (
        tsb.fit("diff(y) ~ seasonal(52)", y)
        .seasonal_stationarity_test(**FEW)
        .tests["joint"]
        .reject()
    )
    y = noise(240) + noise(240, 1).cumsum() * np.cos(np.arange(240) * np.pi / 6)
    assert tsb.fit("y ~ seasonal(12)", y).seasonal_stationarity_test().verdict in (
        "drifting",
        "conflicting",
    )


@pytest.mark.parametrize(
    ("form", "expected"),
    [  # R's uroot 2.1-2: ch.test(diff(y), type = "trigonometric" or "dummy", NW.order = 4)
        ("trig", [1.564144322, 1.39208934, 1.981095611]),
        ("dummy", [0.3106926686, 1.561738578, 1.211528791, 0.1895165205, 2.042895761]),
    ],
)
def test_canova_hansen_as_in_uroot(form, expected, consumption):
    fit = tsb.fit("diff(log_consumption) ~ seasonal(4)", consumption)
    found = fit.seasonal_stationarity_test(form=form, lags=4, **FEW)
    assert_allclose(found.to_frame()["statistic"], expected)
    assert found.verdict == "drifting"
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_canova_and_hansens_table():
    table = tsb.fit("y ~ seasonal(4)", noise(3000)).seasonal_stationarity_test().to_frame()
    assert_allclose(table["critical_5"], [0.749, 0.470, 1.01], atol=0.012)


def test_a_fixed_pattern_and_its_harmonics():
    y = noise(240) + 3 * np.cos(np.arange(240) * np.pi / 6)
    found = tsb.fit("y ~ seasonal(12, harmonics=2)", y).seasonal_stationarity_test(draws=500)
    assert (list(found.tests), found.verdict) == (["1/12", "1/6", "joint"], "fixed")
