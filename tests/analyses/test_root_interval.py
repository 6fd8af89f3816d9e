"""The interval for the root and the half-life."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import noise, share
from scipy.stats import norm

import tsbreaks as tsb
from tsbreaks.analyses.root_interval import half_life
from tsbreaks.nulls.distribution import Empirical
from tsbreaks.nulls.inversion import Family


def test_inverting_a_normal_mean_gives_the_textbook_interval():
    shares = np.arange(1, 10_000) / 10_000

    def at(mean):
        return 3.0, Empirical(norm.ppf(shares, mean + 0.5), shares, "a biased estimate")

    middle, interval = Family.around([3], 0.7, (-10, 10), at, 0.05).summary(0.05)
    assert (middle, *interval) == pytest.approx((2.5, 2.5 - 1.96, 2.5 + 1.96), abs=1e-3)


def test_against_andrews_exact_method():
    """The oracle inverts the least-squares root's quantiles, simulated for Gaussian AR(1)."""
    y, rng = noise(np.random.default_rng(3), 150, [0.85]), np.random.default_rng(0)

    def root(x):
        now, before = (v - v.mean(axis=-1, keepdims=True) for v in (x[..., 1:], x[..., :-1]))
        return (now * before).sum(axis=-1) / (before**2).sum(axis=-1)

    grid = np.linspace(0.6, 0.99, 14)
    series = (np.array([noise(rng, 150, [r]) for _ in range(1500)]) for r in grid)
    quantiles = np.array([np.quantile(root(x), [0.975, 0.5, 0.025]) for x in series])
    expected = [np.interp(root(y), column, grid) for column in quantiles.T]
    found = tsb.fit("y ~ 1", y).persistence(lags=0, draws=1999)
    lower, upper = found.root_interval
    assert [lower, found.unbiased_root, upper] == pytest.approx(expected, abs=0.015)
    lives = [math.log(0.5) / math.log(r) for r in (lower, upper)]
    assert list(found.half_life_interval) == pytest.approx(lives)


def test_an_interval_that_reaches_one_has_no_end(nelson_plosser):
    found = tsb.fit("log(real_gnp) ~ trend", nelson_plosser).persistence()
    assert (found.root_interval[1], found.half_life_interval[1]) == (1, math.inf)
    assert "no upper end" in " ".join(str(found).split())
    assert found.to_dict()["half_life_interval"][1] is None
    steps, response = found.plot(steps=30).lines[0].get_data()
    assert response[0] == 1
    assert steps[np.argmax(response <= 0.5)] == math.ceil(found.unbiased_half_life)


@settings(max_examples=5)
@given(jump=st.floats(-1e3, 1e3), scale=st.sampled_from([-1e-6, 1e6]))
def test_the_formulas_terms_do_not_matter(jump, scale):
    y, t = noise(np.random.default_rng(1), 80, [0.8, 0.4]), np.arange(80)
    first, second = (
        tsb.fit("y ~ trend + break(obs=30)", each).persistence()
        for each in (y, scale * (y + jump * (t >= 30) + t))
    )
    assert second.root_interval == pytest.approx(first.root_interval)
    assert second.half_life_interval == pytest.approx(first.half_life_interval)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("root", "process"),
    [
        (0.5, {"roots": [0.5]}),
        (0.94, {"roots": [0.9, 0.4]}),
        (0.9, {"roots": [0.9], "kind": "calming"}),
        (0.97, {"roots": [0.97], "kind": "student"}),
        (1, {"roots": [1]}),
        (1, {"roots": [1], "ma": -0.5}),
    ],
)
def test_it_covers_around_a_drift_and_a_break(root, process):
    def covers(rng):
        y = noise(rng, 120, **process) + np.arange(120)
        lower, upper = tsb.fit("y ~ trend + break(obs=60)", y).persistence().root_interval
        return lower <= root <= upper

    # An MA term that goes unnoticed leaves too few lags, which costs about four points.
    assert (0.87 if "ma" in process else 0.89) < share(covers, 300) < 0.995


def test_the_diagnosis_has_the_same_interval(nile):
    fit = tsb.fit("flow ~ break(1898)", nile)
    lower, upper = fit.persistence().root_interval
    assert f"Shocks: The root is from {lower:.2f} to {upper:.2f}" in str(fit.diagnose())


def test_an_inconclusive_verdict_says_what_is_ruled_out():
    fits = (tsb.fit("y ~ 1", noise(np.random.default_rng(seed), 60, [0.85])) for seed in range(20))
    open_ended = (fit.diagnose() for fit in fits if fit.persistence().root_interval[1] == 1)
    found = next(d for d in open_ended if d.verdict == "inconclusive")
    assert "do rule out a root below" in found.reading


def test_a_series_too_short_for_a_bootstrap_keeps_its_tests():
    found = tsb.fit("y ~ 1", noise(np.random.default_rng(0), 10)).persistence(lags=0)
    assert np.isnan(found.root_interval).all()
    assert any("no interval" in note for note in found.notes)


def test_the_half_life_rises_with_the_root():
    lives = [half_life(np.array([root - 1])) for root in (-0.5, 0, 0.001, 0.25, 0.5)]
    assert lives == pytest.approx([0, 0, np.log(0.5) / np.log(0.001), 0.5, 1])


def test_the_conclusion_does_not_contradict_the_interval(nile):
    found = tsb.fit("flow ~ break(1898)", nile).persistence()
    assert found.root_interval[1] < 0.5
    assert "By the root's interval, shocks fade" in str(found)
