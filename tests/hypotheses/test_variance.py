"""Tests of a constant variance, and the search for its breaks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import walks

import tsbreaks as tsb
from tsbreaks.analyses.variance_breaks import _refined

FEW = {"draws": 200}


def noise(nobs, seed=0):
    return np.random.default_rng(seed).standard_normal(nobs)


def flat(result):
    return " ".join(str(result).split())


def test_variance_statistics_by_their_definitions():
    y = noise(150) * np.repeat([1, 2], 75)
    squares = (y - y.mean()) ** 2
    centred, fit = squares - squares.mean(), tsb.fit("y ~ 1", y)
    peak = np.abs(centred.cumsum()).max()
    omega = sum(
        (1 - abs(j) / 5) * centred[abs(j) :] @ centred[: 150 - abs(j)] for j in range(-4, 5)
    )
    assert fit.variance_test(lags=4, **FEW).statistic == pytest.approx(peak / np.sqrt(omega))
    plain = fit.variance_test("inclan-tiao")
    assert plain.statistic == pytest.approx(peak / squares.mean() / np.sqrt(300))


@pytest.mark.parametrize(("nobs", "expected"), [(100, 1.27), (500, 1.33), (5000, 1.358)])
def test_inclan_and_tiaos_table(nobs, expected):
    """Inclán and Tiao (1994), table 1, and its limit."""
    result = tsb.fit("y ~ 1", noise(nobs)).variance_test("inclan-tiao")
    assert result.critical_values[0.05] == pytest.approx(expected, abs=0.025)


def test_variance_regimes():
    found = tsb.fit("y ~ 1", noise(900, 1) * np.repeat([1, 3, 1.5], 300)).find_variance_breaks(
        alpha=0.01
    )
    assert_allclose(found.break_dates, [299, 599], atol=12)
    assert_allclose(found.to_frame()["sd"], [1, 3, 1.5], rtol=0.12)
    assert "2 breaks" in flat(found)
    assert "Break in variance" in found.plot().get_legend_handles_labels()[1]
    assert tsb.fit("y ~ 1", noise(900)).find_variance_breaks().break_dates == ()


def test_a_search_that_cycles_stops():
    peaks = iter([40, 60] * 100)
    assert _refined(lambda start, stop: next(peaks), [50], 100)[1] is False


def test_a_crisis_is_not_hidden_by_its_own_end():
    found = tsb.fit("y ~ 1", noise(300, 1) * np.repeat([1, 10, 1], 100)).find_variance_breaks()
    assert not found.test.reject()
    assert_allclose(found.break_dates, [99, 199], atol=4)


def test_a_flat_stretch_gets_a_second_opinion():
    y = 100 + np.cumsum(noise(200) * (np.arange(200) >= 80))
    assert "bootstrap disagrees" in flat(tsb.fit("y ~ 1", y).unit_root_test("rolling"))


def test_a_walk_is_named_as_unfit_for_the_variance_test():
    assert "Test diff(y)" in tsb.fit("y ~ 1", walks(200)).variance_test(**FEW).notes[0]
