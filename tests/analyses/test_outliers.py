"""The search for outliers at unknown dates."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import tsbreaks as tsb

NILE = tsb.datasets.load("nile")
# The rate at which each kind fades. The noise is AR(1) with -0.5, so that no two look alike.
RATES = {"additive": 0.0, "level": 1.0, "transient": 0.7, "innovational": -0.5}


def series(seed, planted=(), nobs=150, ar=(1, 0.5), size=7):
    y = lfilter([1], ar, np.random.default_rng(seed).standard_normal(nobs + 50))[50:]
    for start, kind in planted:
        y[start:] += size * RATES[kind] ** np.arange(nobs - start)
    return y


def found_in(y, errors=(1, 0, 0), **options):
    frame = tsb.fit("y ~ 1", y, errors=errors).find_outliers(**options).to_frame()
    return list(zip(frame["start"], frame["kind"], strict=True))


def test_the_niles_shift_is_where_cobb_found_it():
    # Cobb (1978) dates the change after 1898.
    found = tsb.fit("flow ~ 1", NILE).find_outliers()
    assert found.formula == "flow ~ break(1898, level)"
    assert "1898 | 1899  level shift" in str(found)
    assert_allclose(tsb.fit(found.formula, NILE, errors=found.errors).params, found.fit.params)
    assert any("found by a search" in note for note in found.fit.notes)
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_one_of_each_kind_in_one_series():
    planted = list(zip((25, 60, 90, 125), RATES, strict=True))
    assert found_in(series(0, planted, size=9)) == planted


def test_a_long_series_is_screened():
    planted = [(400, "transient"), (2500, "level")]
    assert found_in(series(1, planted, nobs=3000)) == planted


def test_a_clean_series_gives_an_empty_table():
    found = tsb.fit("y ~ 1", series(2), errors=(1, 0, 0)).find_outliers()
    assert found.formula == "y ~ 1"
    assert found.to_frame().empty
    assert "No outlier" in str(found)


def test_a_jump_in_a_random_walk_is_a_level_shift():
    assert found_in(series(3, [(70, "level")], ar=(1, -1)), (0, 1, 0)) == [(70, "level")]


def test_both_ends_and_known_outliers():
    y = series(4, [(0, "additive"), (80, "additive"), (149, "additive")], ar=[1])
    data = pd.Series(y, pd.period_range("2000Q1", periods=150, freq="Q"), name="y")
    found = tsb.fit("y ~ pulse(2020Q1)", data).find_outliers(errors=(0, 0, 0))
    assert found.formula == "y ~ pulse(2020Q1) + pulse(2000Q1) + pulse(2037Q2)"
    assert any("last observation" in note for note in found.notes)


def test_many_outliers_do_not_hide_each_other():
    planted = [(start, "additive") for start in range(8, 150, 12)]
    assert found_in(series(5, planted, ar=[1], size=9), (0, 0, 0), kinds="additive") == planted


@settings(max_examples=3, deadline=None, derandomize=True)
@given(st.sampled_from([(1e12, 0), (-1e-18, 0), (1, 1e9)]))
def test_level_and_units_do_not_matter(change):
    planted = [(40, "transient")]
    assert found_in(series(6, planted) * change[0] + change[1]) == planted


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (100, {"kinds": "levels"}, "Did you mean 'level'"),
        (100, {"kinds": []}, "Choose from"),
        (100, {"critical": 0.05}, "critical must be"),
        (100, {"decay": 1}, "decay must be"),
        (12, {"errors": (0, 0, 0)}, "at least 17 observations"),
    ],
)
def test_refusals(rows, options, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit("flow ~ 1", NILE[:rows]).find_outliers(**options)


def test_a_series_that_is_nothing_but_outliers_is_refused():
    with pytest.raises(tsb.TsbreaksError, match="outliers found so far"):
        found_in(np.eye(60)[10] + 3 * np.eye(60)[30], (0, 0, 0), kinds="additive")


@pytest.mark.slow
@pytest.mark.parametrize("kind", RATES)
def test_planted_outliers_are_found(kind):
    results = [found_in(series(seed, [(70, kind)], size=6)) for seed in range(25)]
    dated = sum(any(start == 70 for start, _ in found) for found in results)
    named = sum((70, kind) in found for found in results)
    print(kind, dated, named)
    assert dated >= 23
    assert named >= 20


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ar", "errors"), [([1], (0, 0, 0)), ([1, -0.6], (1, 0, 0)), ([1, -1.5, 0.5], (1, 1, 0))]
)
def test_clean_series_rarely_get_one(ar, errors):
    alarms = sum(bool(found_in(series(seed, ar=ar), errors)) for seed in range(60))
    print(errors, alarms)
    assert alarms <= 6
