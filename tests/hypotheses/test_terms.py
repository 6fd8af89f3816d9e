"""Tests of terms, dates and unit roots that hold whatever the persistence of the noise."""

import numpy as np
import pandas as pd
import pytest
from oracles import walks
from scipy.signal import lfilter

import tsbreaks as tsb
from tsbreaks.analyses.nested import nested_tests, supported
from tsbreaks.cli import main
from tsbreaks.hypotheses.options import Options
from tsbreaks.numerics.breaks.scan import Breaking
from tsbreaks.numerics.gls import Gls, root_grid

T = np.arange(1.0, 121)
LINE = np.array([np.ones(120), T])
FEW = {"draws": 199}


def noise(root, seed=0, nobs=120):
    return lfilter([1], [1, -root], np.random.default_rng(seed).standard_normal(nobs))


def whitened(rows, root):
    """By the definition: the covariance of AR(1) noise, and its Cholesky factor."""
    lags = np.abs(np.subtract.outer(*[np.arange(rows.shape[-1])] * 2))
    return np.linalg.solve(np.linalg.cholesky(root**lags / (1 - root**2)), rows.T).T


def gls_rss(y, columns, root):
    rows = whitened(np.vstack([columns, y]), root)
    return np.linalg.lstsq(rows[:-1].T, rows[-1], rcond=None)[1].item()


def deviance(y, columns, full):
    """Minus twice the restricted log likelihood (Harville 1977), at its best root."""

    def at(root):
        x = whitened(full, root)
        penalty = np.linalg.slogdet(x @ x.T)[1] - np.log(1 - root**2)
        return (len(y) - len(full)) * np.log(gls_rss(y, columns, root)) + penalty

    return min(map(at, root_grid(len(y))))


@pytest.mark.parametrize("root", [0, 0.7, 1])
def test_the_statistic_is_the_restricted_likelihood_ratio(root):
    y, full = noise(root) + 0.02 * T, np.vstack([LINE, T > 50, np.maximum(T - 50, 0)])
    result = tsb.fit("y ~ trend + break(obs=50)", y).term_test("break(obs=50)", **FEW)
    assert result.statistic == pytest.approx(deviance(y, LINE, full) - deviance(y, full, full))


@pytest.mark.parametrize(("level", "slope"), [(True, True), (True, False), (False, True)])
def test_the_scan_equals_a_refit_at_each_date(level, slope):
    y, dates = noise(0.9), np.array([18, 60, 102])
    gls, breaking = Gls(np.linalg.qr(LINE.T)[0].T), Breaking.trend(120, level, slope)
    scanned = list(gls.scan(y[None], breaking, dates))
    for i in (0, 10, -1):
        broken = (
            np.vstack([LINE, *[d < T] * level, *[np.maximum(T - d, 0)] * slope]) for d in dates
        )
        assert scanned[i][0] == pytest.approx([gls_rss(y, x, gls.roots[i]) for x in broken])


def test_the_estimate_is_statsmodels_gls_at_that_root(nile):
    sm = pytest.importorskip("statsmodels.api")
    fit = tsb.fit("flow ~ trend", nile)
    details = fit.term_test("trend", **FEW).details
    sigma = details["root"] ** np.abs(np.subtract.outer(np.arange(100), np.arange(100)))
    peer = sm.GLS(nile["flow"].to_numpy(), fit.model.design.to_numpy(), sigma).fit()
    assert details["estimate"] == pytest.approx(peer.params[1])


@pytest.mark.parametrize("root", [0.3, 1])
def test_the_interval_holds_the_values_that_are_not_rejected(root):
    y = noise(root) + 0.3 * T
    result = tsb.fit("y ~ trend", y).term_test("trend")
    for end in result.details["conf_int"]:
        moved = tsb.fit("y ~ trend", y - end * T).term_test("trend")
        assert moved.statistic == pytest.approx(result.critical_values[0.05])
        assert moved.pvalue == pytest.approx(0.05)


def test_growth_a_year():
    y = pd.Series(
        10 ** (0.002 * T + 0.001 * noise(0.5)), pd.period_range("1990-01", periods=120, freq="M")
    )
    details = tsb.fit("log10(y) ~ trend", y).term_test("trend", **FEW).details
    low, high = details["growth_conf_int"]
    assert low < 10**0.024 - 1 < high < low + 0.002


def test_a_kink_in_a_random_walk_is_no_jump_and_no_outlier():
    y = (noise(0) + 6 * (T < 30) + 12 * ((T >= 30) & (T <= 60))).cumsum()
    fit = tsb.fit("y ~ trend + break(obs=60)", y)
    assert fit.pvalues["break(obs=60)[level]"] < 0.001
    assert "drop1()" in str(fit)
    assert not fit.term_test("break(obs=60)[level]", **FEW).reject()
    assert fit.term_test("break(obs=60)[slope]", **FEW).reject()
    assert not any("59 | 60" in note for note in fit.diagnose(draws=99).notes)


@pytest.mark.parametrize(
    ("formula", "term", "message"),
    [
        ("trend", "Intercept", "no level"),
        ("0 + trend", "trend", "Add an intercept"),
        ("trend", "trnd", "Did you mean 'trend'"),
        ("trend + x", "trend", r"write it in fixed\(\)"),
        ("trend + lag(y)", "trend", "Remove the lags"),
        ("breaks(?)", "breaks(?)", "chosen from the data"),
        ("trend + breaks(2)", "trend", "as a whole"),
        ("break(?) * seasonal(4)", "break(?)", "only the level and the slope|as a whole"),
    ],
)
def test_refusals(formula, term, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit(f"y ~ {formula}", walks(80)).term_test(term)


def test_drop1_is_each_terms_own_test(capsys):
    y = noise(0.3) + 0.05 * T + 9 * (T == 70)
    fit = tsb.fit("y ~ trend + seasonal(4) + pulse(obs=70)", y)
    table = fit.drop1(**FEW).to_frame()
    assert (table["pvalue"] < 0.05).tolist() == [True, False, True]
    assert table["pvalue"].tolist() == [fit.term_test(term, **FEW).pvalue for term in table.index]
    assert table.loc["trend", "lower"] < 0.05 < table.loc["trend", "upper"]
    assert main(["nile", "flow ~ trend + break(1898, level)", "--test", "drop1"]) == 0
    assert "do not show at 5% a need for trend" in capsys.readouterr().out


def test_a_diagnosis_names_terms_that_are_spare_or_missing():
    spare = tsb.fit("y ~ trend", noise(0.3)).diagnose(**FEW)
    assert any("a need for trend" in note for note in spare.notes)
    drifting = tsb.fit("y ~ 1", noise(1) + T).diagnose(**FEW)
    assert any("+ trend" in text for text in drifting.suggestions)
    kinked = tsb.fit("y ~ trend", noise(1) + 2 * np.maximum(T - 60, 0)).diagnose(**FEW)
    assert any("break(?" in text for text in kinked.suggestions)


def test_the_niles_break_is_proposed(nile):
    assert 'the formula "flow ~ break(?)"' in tsb.fit("flow ~ 1", nile).diagnose().suggestions


def test_a_comparison_says_which_formula_the_data_support(nile):
    formulas = ["flow ~ 1", "flow ~ break(?)", "flow ~ trend + break(?)"]
    table = tsb.compare(formulas, nile, draws=200)
    tests = table.term_tests().set_index(["restricted", "full"])["pvalue"]
    assert tests["(1)", "(2)"] == table.fits["(2)"].term_test("break(?)", draws=200).pvalue
    assert tests["(1)"].max() < 0.05 < tests["(2)"].min()
    assert len(tests) == 3
    assert "the data support (2)." in str(table)
    assert "prefers (2)" in tsb.compare(["flow ~ trend", "flow ~ break(1898)"], nile).conclusion


def test_a_wide_comparison_has_no_empty_rows_and_stars_on_request(nile):
    table = tsb.compare([f"flow ~ pulse({year})" for year in range(1911, 1917)], nile, draws=200)
    assert str(table).count("\npulse(1911)") == 1
    assert "***" in str(table.summary(stars=True))
    assert "*" not in str(table)


@pytest.mark.parametrize("root", [0.5, 1])
def test_robust_breaks_are_dated_in_stationary_and_in_integrated_noise(root):
    found = tsb.fit("y ~ 1", noise(root) + 12 * ((T > 40) & (T <= 80))).find_breaks(
        select="robust", **FEW
    )
    assert found.break_dates == found.fit.break_dates == (39, 79)
    assert found.conf_int().to_numpy().tolist() == [[39] * 3, [79] * 3]
    assert found.tests["LR(3|2)"].pvalue > 0.05
    assert "allow for a unit root" in str(found)


@pytest.mark.parametrize("draws", [99, 199])
def test_breaks_that_hide_each_other_are_found(draws):
    found = tsb.fit("y ~ 1", noise(0) + 8 * ((T - 1) // 30 % 2)).find_breaks(
        select="robust", draws=draws
    )
    assert found.break_dates == (29, 59, 89)


def test_two_offsetting_breaks_are_needed():
    y = noise(0) + 3 * ((T > 40) & (T <= 80))
    designs = {k: tsb.fit(f"y ~ {k}", y)._design for k in ("1", "break(?)", "breaks(2)")}
    tests = nested_tests(designs, Options(pvalue="bootstrap", draws=99))
    assert tests["1", "breaks(2)"].reject()
    assert not tests["1", "break(?)"].reject()
    assert 'support "breaks(2)"' in supported(list(designs), tests, str)


def test_a_pair_of_trims_reaches_a_recent_break():
    fit = tsb.fit("y ~ 1", noise(0.3) + 6 * (T > 112))
    assert fit.find_breaks(select="robust", trim=(0.15, 0.05), **FEW).break_dates == (111,)
    with pytest.raises(tsb.TsbreaksError, match="take a pair"):
        fit.find_breaks(trim=(0.15, 0.05))


def test_hac_tests_of_a_break_carry_a_caution():
    fit = tsb.fit("y ~ break(obs=60)", noise(0), cov="hac")
    for notes in (fit.notes, fit.wald_test("break(obs=60) = 0").notes):
        assert any("reject too often" in note for note in notes)


@pytest.mark.parametrize("method", ["dfgls", "ng-perron", "ers"])
def test_at_an_estimated_date_the_statistic_is_that_of_the_known_date(method):
    y, options = noise(1) + 9 * (T > 45), {"lags": 1, "draws": 200}
    result = tsb.fit("y ~ break(?)", y).unit_root_test(method, **options)
    known = tsb.fit("y ~ break(obs=45)", y).unit_root_test(method, **options)
    assert result.break_dates == (44,)
    assert result.statistic == pytest.approx(known.statistic)


def rate(formula, test, replications=300, **process):
    tests = {"t": test}
    table = tsb.simulate(formula, nobs=120, tests=tests, replications=replications, **process)
    return table["rejection_rate"].item()


PROCESSES = {
    "white": {},
    "persistent": {"ar": 0.9},
    "walk": {"integrated": 1},
    "variance falls": {"ar": 0.5, "sd_ratio": 0.3, "sd_at": 0.3},
    "GARCH walk": {"integrated": 1, "shocks": "garch"},
}


@pytest.mark.slow
@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize(
    "term", ["trend", "break(obs=60)", "break(?)", "pulse(obs=60)", "seasonal(4)"]
)
def test_size(term, process):
    test = {"test": "term", "term": term, **FEW}
    assert rate(f"y ~ trend + {term}", test, **PROCESSES[process]) < 0.11


@pytest.mark.slow
@pytest.mark.parametrize("term", ["break(obs=60)", "break(?)"])
@pytest.mark.parametrize(
    "effect", [{"ar": 0.5, "level_shift": 3.5}, {"integrated": 1, "slope_shift": 1}]
)
def test_power(term, effect):
    assert rate(f"y ~ trend + {term}", {"test": "term", "term": term, **FEW}, **effect) > 0.7


@pytest.mark.slow
@pytest.mark.parametrize("terms", ["break(?)", "breaks(2)"])
@pytest.mark.parametrize("effect", [{}, {"level_shift": 8}, {"slope_shift": 1}])
def test_a_unit_root_with_a_break_is_not_rejected(terms, effect):
    test = {"test": "dfgls", "draws": 1000}
    assert rate(f"y ~ trend + {terms}", test, integrated=1, break_at=0.35, **effect) < 0.1


@pytest.mark.slow
def test_a_noisy_walk_is_seldom_given_a_break():
    series = (lfilter([1, -0.8], [1, -1], noise(0, seed)) for seed in range(120))
    found = [tsb.fit("y ~ trend", y).diagnose(**FEW).suggestions for y in series]
    assert np.mean([any("?" in text for text in texts) for texts in found]) < 0.2


@pytest.mark.slow
def test_but_stationary_noise_around_one_is():
    assert rate("y ~ trend + break(?)", {"test": "dfgls"}, ar=0.6, slope_shift=1) > 0.55


@pytest.mark.slow
@pytest.mark.parametrize(
    ("root", "effect"), [(0.5, 4 * (T > 60)), (1, 1.5 * np.maximum(T - 60, 0))]
)
def test_the_interval_of_a_robust_date_covers(root, effect):
    fits = (tsb.fit("y ~ trend", noise(root, seed) + effect) for seed in range(150))
    spans = [fit.find_breaks(select="robust", max_breaks=1, draws=99).conf_int() for fit in fits]
    assert np.mean([s["lower"][1] <= 59 <= s["upper"][1] for s in spans if len(s)]) > 0.9
