"""Long memory: the estimates of d, their intervals and tests, and Qu's test."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import noise, share
from scipy.signal import lfilter
from scipy.special import binom

import tsbreaks as tsb
from tsbreaks.numerics.memory import exact_local_whittle

FEW = {"draws": 200}


def fractional(rng, nobs, d, kind="gaussian"):
    weights = (-1.0) ** np.arange(nobs) * binom(-d + 1e-12, np.arange(nobs))
    return lfilter(weights, [1], noise(rng, nobs, kind=kind))


def test_local_whittle_against_gretl(nile):
    result = tsb.fit("flow ~ 1", nile).memory_test("local-whittle", bandwidth=19, **FEW)
    assert result.details["d"] == pytest.approx(0.40297076, abs=1e-5)  # gretl 2022c, fractint


@pytest.mark.parametrize(
    ("formula", "data", "value"),
    [  # pyelw 1.0.2: TwoStepELW(trend_order=0 or 1).fit(y, m=int(T**0.65))
        ("flow ~ 1", "nile", 0.4458867),
        ("~ 1", "us_real_interest", 0.7618418),
        ("log(cpi) ~ trend", "nelson_plosser", 1.1675150),
        ("log(real_gnp) ~ trend", "nelson_plosser", 1.0013339),
    ],
)
def test_exact_local_whittle_against_pyelw(formula, data, value):
    result = tsb.fit(formula, tsb.datasets.load(data)).memory_test(**FEW)
    assert result.statistic == result.details["d"] == pytest.approx(value, abs=1e-4)


def test_qu_from_its_definition(nile):
    result = tsb.fit("flow ~ 1", nile).memory_test("qu", bandwidth=40, **FEW)
    y, angles = nile["flow"].to_numpy(), 2 * np.pi * np.arange(1, 41) / 100
    scaled = np.abs(np.exp(1j * np.outer(angles, np.arange(100))) @ y) ** 2
    scaled *= angles ** (2 * result.details["d"])
    nu = np.log(angles) - np.log(angles).mean()
    sums = [nu[:j] @ (scaled[:j] / scaled.mean() - 1) for j in range(2, 41)]
    assert sums[-1] == pytest.approx(0, abs=1e-8)  # The first-order condition for d.
    assert result.statistic == pytest.approx(np.abs(sums).max() / np.linalg.norm(nu))


def test_qus_critical_values_are_near_the_published_limit():
    """Qu (2011), as in R's LongMemoryTS: 1.252 at 5% with a trimming of 0.02.

    The limit is neared slowly: with 540 frequencies the value is 1.15.
    """
    y = np.random.default_rng(0).standard_normal(8000)
    result = tsb.fit("y ~ 1", y).memory_test("qu", bandwidth=3900, draws=2000)
    assert result.critical_values[0.05] == pytest.approx(1.252, rel=0.03)


@given(jump=st.floats(-1e3, 1e3), scale=st.sampled_from([-1e-6, 1e6]), d=st.sampled_from([0.2, 1]))
def test_the_formulas_terms_do_not_matter(jump, scale, d):
    y, t = fractional(np.random.default_rng(1), 80, d), np.arange(80)
    moved = scale * (y + jump * (t >= 30) + t + 9 * (t == 50))
    formula = "y ~ trend + break(obs=30, level) + pulse(obs=51)"
    first, second = (tsb.fit(formula, each).memory_test(**FEW).details for each in (y, moved))
    assert (second["d"], *second["interval"]) == pytest.approx(
        (first["d"], *first["interval"]), abs=1e-4
    )


def test_the_niles_memory_is_its_break(nile):
    plain, broken = (tsb.fit(f"flow ~ {t}", nile).memory_test() for t in ("1", "break(1898)"))
    assert 0 < plain.details["interval"][0] < plain.details["interval"][1] < 1
    assert broken.details["interval"][0] < 0 < broken.details["interval"][1]
    assert broken.details["unbiased"] > broken.details["d"]  # Removing terms lowers the estimate.
    assert tsb.fit("flow ~ 1", nile).memory_test(d=1).pvalue == plain.details["pvalues"][1]


def test_the_plot_is_d_against_the_bandwidth(nile):
    result = tsb.fit("flow ~ 1", nile).memory_test(**FEW)
    counts, estimates = result.plot().lines[0].get_data()
    assert estimates[list(counts).index(19)] == result.statistic


@pytest.mark.parametrize("d", [0, 0.3, 0.7, 1])
@pytest.mark.parametrize("count", [25, pytest.param(300, marks=pytest.mark.slow)])
def test_the_interval_covers_around_a_drift_and_a_shift(d, count):
    def covers(rng):
        y = fractional(rng, 200, d) + np.arange(200) + 5 * (np.arange(200) >= 80)
        lower, upper = (
            tsb.fit("y ~ trend + break(obs=80, level)", y).memory_test(**FEW).details["interval"]
        )
        return lower <= d <= upper

    assert share(covers, count) > 0.93 - 2.5 * np.sqrt(0.05 / count)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("d", "process", "most"),
    [
        (0, {"kind": "calming"}, 0.09),
        (1, {"roots": [1], "kind": "calming"}, 0.09),
        (0, {"roots": [0.5]}, 0.12),
        (1, {"roots": [1], "ma": -0.5}, 0.17),
    ],
)
def test_the_bootstrap_allows_for_the_short_run(d, process, most):
    """Without a short run in the draws, the last two are rejected more than half the time."""
    tests = {"t": {"test": "memory", "d": d, "pvalue": "bootstrap", "draws": 199}}
    rng = np.random.default_rng(0)
    data = {f"y{i}": noise(rng, 200, **process) for i in range(300)}
    assert (tsb.screen("~ 1", data, tests=tests)["t_pvalue"] < 0.05).mean() < most


@pytest.mark.slow
def test_qu_tells_shifts_from_memory():
    count = 300
    seeds = iter(range(2 * count))

    def rejects(y):
        # With one seed, all the series would share the error of one small simulation.
        return tsb.fit("y ~ 1", y).memory_test("qu", seed=next(seeds), **FEW).reject()

    def shifting(rng):
        """A few shifts. With many more, it is a noisy random walk, which H0 allows."""
        return noise(rng, 1000) + np.repeat([0, 1, 0, 1, 0], rng.multinomial(1000, [0.2] * 5))

    assert share(lambda rng: rejects(fractional(rng, 1000, 0.4)), count) < 0.06 + 3 * np.sqrt(
        0.05 / count
    )
    assert share(lambda rng: rejects(shifting(rng)), count) > 0.7


@pytest.mark.parametrize(
    ("formula", "rows", "options", "message"),
    [
        ("flow ~ 1", 20, {}, "too few"),
        ("flow ~ 1", 100, {"bandwidth": 60}, "needs at least 124 observations"),
        ("flow ~ 1", 100, {"bandwidth": 0.65}, "whole number"),
        ("flow ~ 1", 100, {"d": 0.5}, "from 0 to 1"),
        ("flow ~ 1", 100, {"method": "qu", "d": 1}, "does not apply"),
        ("flow ~ break(?)", 100, {}, "estimated break"),
        ("flow ~ ?", 100, {}, "a search chose"),
    ],
)
def test_refusals(formula, rows, options, message, nile):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit(formula, nile[:rows]).memory_test(**options)


def test_the_exact_estimate_leaves_a_poor_start():
    """The tapered changes cannot see a line, whose d by the exact objective is near one."""
    fit = tsb.fit("y ~ 1", np.arange(200) + np.random.default_rng(2).standard_normal(200))
    (d,) = exact_local_whittle(fit._design.y[None], fit._design.deterministics, 31)
    assert d == pytest.approx(0.96, abs=0.02)


@pytest.mark.parametrize("method", ["exact-whittle", "local-whittle", "qu"])
def test_what_no_d_describes_is_refused(method):
    e = np.random.default_rng(1).standard_normal(200)
    growing = 1.05 ** np.arange(200) * (e / 1.05 ** np.arange(200)).cumsum()
    for terms, y, message in [
        ("1", np.arange(200) + e, "has a trend"),
        ("1", growing, "explosive"),
        ("0", 900 + e, "Add an intercept"),
    ]:
        with pytest.raises(tsb.TsbreaksError, match=message):
            tsb.fit(f"y ~ {terms}", y).memory_test(method, **FEW)


def test_the_plain_estimate_says_nothing_beyond_one():
    for seed in range(6):
        walk = np.random.default_rng(seed).standard_normal(200).cumsum()
        result = tsb.fit("y ~ 1", walk).memory_test("local-whittle", **FEW)
        assert 0.75 < result.details["interval"][1] <= 1
        assert not result.details["unbiased"] > 1
        assert "Above ¾" in str(result)


def test_a_small_alpha_gets_the_draws_that_it_needs(nile):
    result = tsb.fit("flow ~ 1", nile).memory_test("local-whittle", d=1, alpha=0.001)
    assert "10,000 draws" in " ".join(str(result).split())
    assert result.reject(0.001)


def test_a_panel_does_not_print_a_bootstrap_of_bootstraps():
    data = tsb.datasets.load("parity").query("unit < 'C'")
    panel = tsb.fit_panel("real_rate ~ 1", data, by="unit")
    result = panel.unit_root_test("fisher", test="unit_root:robust", draws=200)
    assert "Bootstrap p" not in str(result)
