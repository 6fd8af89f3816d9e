"""The search for a formula: its arithmetic, what it finds, and what it refuses."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.signal import lfilter

import tsbreaks as tsb
from tsbreaks import limits, parallel
from tsbreaks.estimation.search import scouts
from tsbreaks.estimation.search.scores import Products, Scores
from tsbreaks.estimation.search.terms import Offer, Terms

T = np.arange(160)
QUARTERS = pd.period_range("1980Q1", periods=160, freq="Q")


def noise(root, seed=0, nobs=160, theta=0.0):
    return lfilter([1, theta], [1, -root], np.random.default_rng(seed).standard_normal(nobs))


def found(y, formula="y ~ ?", kinds=("level", "slope", "pulse")):
    events = tsb.fit(formula, y).search.events
    pairs = zip(events["kind"], events["date"], strict=True)
    return [(kind, date) for kind, date in pairs if kind in kinds]


def scores_of(y, noises, scales, kept, offers=()):
    terms = Terms(kept, [Offer(columns) for columns in offers], free=True)
    return Scores(Products(terms, scouts.Filters(noises, 0, scales)), y)


def covariance(noise, scales):
    """Of the noise's values, from its moving average on shocks that start long before."""
    (r1,), (r2,) = noise.partials
    early = 0 if r1 == 1 else 1500
    ar = [1, -r1 * (1 - r2), -r2]
    if r1 == 1:  # Only its changes have a past, and a constant takes in what that has summed to.
        early, ar = 1500, [1, r2]
    sd = np.append(np.full(early, scales[0]), scales)
    psi = lfilter([1, noise.centres[0, 2]], ar, np.arange(len(sd)) == 0)
    loadings = np.tril(toeplitz(psi))[early:] * sd
    if r1 == 1:
        loadings = loadings.cumsum(axis=0)
    return loadings @ loadings.T


def log_likelihood(y, kept, added, small, sigma):
    """The definition in the module's text, with the prior of each size."""
    x, inverse = np.vstack([kept, *added]), np.linalg.inv(sigma)
    information = x @ inverse @ x.T
    beta = np.linalg.solve(information, x @ inverse @ y)
    rss, df = (y - beta @ x) @ inverse @ (y - beta @ x), len(y) - len(kept)
    sizes = np.log(np.square(small) + beta[len(kept) :] ** 2 * df / rss).sum()
    logs = np.linalg.slogdet(sigma)[1] + np.linalg.slogdet(information)[1]
    return -(logs + df * np.log(rss) + sizes) / 2


@pytest.mark.parametrize("which", [0, 6, 8, 10, 13, 16, 19, 23, 26])
def test_a_score_is_the_restricted_likelihood(which):
    t, one = np.arange(40), scouts.net().at(slice(which, which + 1))
    y, scales = noise(0.6, nobs=40) + 2 * (t >= 15), np.where(t < 25, 1, 2.5) + 3 * (t == 8)
    kept = np.array([np.ones(40), np.cos(t)])
    scores = scores_of(y, one, scales, kept)
    added = [t == 30, t >= 15, t + 1, np.maximum(t - 21, 0)]
    sigma = covariance(one, scales)
    expected = log_likelihood(y, kept, added, [1, 1, 0.02, 0.05], sigma)
    assert scores.fit((30, 55, 80, 102)).logs - one.log_prior == pytest.approx(expected, abs=1e-5)
    bare = log_likelihood(y, kept, [], [], sigma)
    assert scores.fit(()).logs - one.log_prior == pytest.approx(bare, abs=1e-5)


@pytest.mark.parametrize("seasonal", [0.0, 0.6])
def test_running_sums_give_every_columns_products(seasonal):
    t = np.arange(30)
    terms = Terms(np.ones((1, 30)), [Offer(np.array([np.sin(t), np.cos(t)]))], free=True)
    filters = scouts.Filters(scouts.net(seasonal), 4, np.where(t < 12, 3.0, 1.0))
    products, y = Products(terms, filters), noise(0.5, nobs=30)
    crosses, _ = products.of(y)
    for column in range(crosses.shape[1]):
        z = terms.values(column)
        square, plus, minus = (products.of(v)[1] for v in (z, z + y, z - y))
        assert products.squares[:, column] == pytest.approx(square, abs=1e-6)
        assert crosses[:, column] == pytest.approx((plus - minus) / 4, abs=1e-6)


def test_a_scan_gives_the_scores_of_single_formulas():
    y, net = noise(0.4, nobs=50), scouts.net()
    scores = scores_of(y, net.at(~net.integrated), np.ones(50), np.ones((1, 50)))
    scan = scores.additions(())
    for term in [*range(50), *range(52, 99), 100]:
        assert scan[term] == pytest.approx(scores((term,)))
    scores = scores_of(y, net.at(slice(3, 4)), np.ones(50), np.ones((1, 50)))
    assert scores.replacements((70,), [70])[0][80] == pytest.approx(scores((80,)))


@pytest.mark.parametrize(
    ("y", "events"),
    [
        (noise(0.5) + 6 * (T > 60), [("level", 60)]),
        (noise(1) + 9 * (T > 60), [("level", 60)]),
        (noise(0.5) + 10 * (T == 30) - 7 * (T > 100), [("pulse", 30), ("level", 100)]),
        (noise(0) + 7 * (T // 20 % 2), [("level", 19 + 20 * j) for j in range(7)]),
        (noise(0) + 8 * (T == 159), [("pulse", 159)]),
        (noise(0, 1) + 10 * (T > 157), [("level", 157)]),
        (noise(0, 1) + 8 * (T % 19 == 10), [("pulse", date) for date in range(10, 160, 19)]),
        (noise(0.5) + 0.05 * T, []),
        (noise(1), []),
    ],
)
def test_it_finds_the_events_that_were_put_in(y, events):
    assert found(y) == events


@pytest.mark.parametrize(("count", "rows"), [(8, 25), (12, 50), (18, 100)])
def test_many_shifts_do_not_pass_for_a_walk(count, rows):
    t = np.arange((count + 1) * rows)
    kinds, dates = zip(*found(noise(0, 1, len(t)) + 4 * (t // rows % 2)), strict=True)
    assert set(kinds) == {"level"}
    assert dates == pytest.approx(np.arange(1, count + 1) * rows - 1, abs=2)


@pytest.mark.parametrize(
    "y",
    [
        np.random.default_rng(0).choice([0, 0.25, -0.25], 120, p=[0.9, 0.05, 0.05]).cumsum(),
        np.random.default_rng(0).poisson(0.05, 200),
    ],
    ids=["a policy rate", "rare counts"],
)
def test_a_series_that_is_mostly_still_gets_no_events(y):
    fit = tsb.fit("y ~ ?", y)
    assert not fit.break_dates
    assert "pulse" not in fit.formula
    assert any("Every move would stand out" in note for note in fit.notes)


def test_hours_have_their_week():
    t = np.arange(1680)
    y = noise(0, nobs=1680) + 3 * np.sin(2 * np.pi * t / 24) + 3 * np.sin(2 * np.pi * t / 168)
    fit = tsb.fit("y ~ ?", pd.DataFrame({"y": y}, pd.date_range("2024", periods=1680, freq="h")))
    assert fit.formula == "y ~ seasonal(24) + seasonal(168, harmonics=6)"


def test_a_sample_too_short_for_seasons_says_so(road):
    assert any("too short to look for" in note for note in tsb.fit("drivers ~ ?", road[:30]).notes)


def test_an_offered_trend_is_the_searchs_own():
    assert tsb.fit("y ~ maybe(trend)", noise(0, 1) + 0.01 * T).formula == "y ~ trend"
    y = noise(0, 1) + 0.1 * T + (T > 59) * (5 + 0.2 * (T - 59))
    fit = tsb.fit("y ~ maybe(trend) + maybe(break(59))", y)
    assert fit.formula == "y ~ trend + break(59, level) + break(59, slope)"


def test_the_nile(nile):
    """Cobb (1978) dates the fall after 1898; the regimes' means are 1097.75 and 849.97."""
    fit = tsb.fit("flow ~ ?", nile)
    (event,) = fit.search.events.itertuples()
    assert (fit.formula, event.kind, str(event.date)) == ("flow ~ break(1898)", "level", "1898")
    assert event.effect == pytest.approx(849.97 - 1097.75, abs=0.01)
    assert event.first <= event.date <= event.last
    assert "1898 | 1899  the level falls by 247.8" in str(fit)


def test_the_real_interest_rate_is_not_lost_in_a_change_of_variance(interest):
    """Bai and Perron (2003) have 1972Q3 and 1980Q3. The variance rises with the first."""
    events = tsb.fit("rate ~ ?", interest).search.events.set_index("kind")
    levels = events.loc["level"]
    for date in map(pd.Period, ("1972Q3", "1980Q3")):
        assert ((levels["first"] <= date) & (date <= levels["last"])).any()
    assert events.loc["variance", "effect"] > 1.5


def test_the_seat_belt_law(road):
    """Harvey and Durbin (1986) find a fall of about a fifth from February 1983."""
    fit = tsb.fit("maybe(log(drivers)) ~ ?", road)
    assert fit.formula == "log(drivers) ~ seasonal(12) + break(1983-01)"
    assert np.exp(fit.search.events["effect"].item()) == pytest.approx(0.8, abs=0.03)
    assert any("The choice is close" in note for note in fit.notes)


def test_a_level_and_a_slope_at_one_date_are_one_break():
    y = pd.Series(noise(0.2) + (T > 79) * (12 + 0.5 * (T - 79)), QUARTERS, name="y")
    fit = tsb.fit("y ~ ?", y)
    assert fit.formula == "y ~ trend + break(1999Q4)"
    assert fit.search.events["effect"].tolist() == pytest.approx([12, 0.5], rel=0.1)


def test_a_change_of_variance_is_an_event_and_no_break():
    search = tsb.fit("y ~ ?", np.cumsum(noise(0) * np.where(T < 60, 5, 1))).search
    (event,) = search.events.itertuples()
    assert (event.kind, event.first <= 59 <= event.last) == ("variance", True)
    assert event.effect == pytest.approx(0.2, rel=0.25)


def test_under_a_unit_root_a_shift_is_called_a_shock():
    assert "one large shock" in str(tsb.fit("y ~ ?", noise(1) + 9 * (T > 60)).search)
    assert "shock" not in str(tsb.fit("y ~ ?", noise(0) + 9 * (T > 60)).search)


def test_many_large_shocks_are_heavy_tails():
    shocks = noise(0, nobs=400)
    shocks[10::25] = 7 * (-1) ** np.arange(16)
    search = tsb.fit("y ~ ?", lfilter([1], [1, -0.6], shocks)).search
    assert search.events.empty
    assert any("unusually large shocks" in note for note in search.notes)


@pytest.mark.parametrize(
    ("y", "formula"),
    [
        (np.exp(0.02 * T + 0.03 * noise(1)), "log(y) ~ trend"),
        (30 + T + noise(1), "y ~ trend"),
        (noise(1) + np.resize([1, -0.5, 0.3, -0.8], 160), "y ~ seasonal(4)"),
    ],
)
def test_it_chooses_the_scale_the_trend_and_the_seasons(y, formula):
    assert tsb.fit("maybe(log(y)) ~ ?", pd.DataFrame({"y": y}, QUARTERS)).formula == formula


def test_a_series_without_a_logarithm_says_so():
    assert any("no logarithm" in note for note in tsb.fit("maybe(log(y)) ~ ?", noise(0)).notes)


@given(st.integers(0, 50), st.sampled_from([-1e-9, 7.3, 1e12]), st.floats(-1e3, 1e3))
@settings(max_examples=6)
def test_units_level_and_sign_do_not_matter(seed, scale, level):
    y = noise(0.7, seed) + 4 * (T > 70) + 6 * (T == 20)
    first, second = (tsb.fit("y ~ ?", each).search for each in (y, scale * (y + level)))
    assert (first.formula, first.weight) == (second.formula, pytest.approx(second.weight, 1e-4))


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_nor_do_they_to_the_choice_of_logarithms(scale, nile):
    weights = [tsb.fit("maybe(log10(flow)) ~ ?", s * nile).search.weight for s in (1, scale)]
    assert weights[0] == pytest.approx(weights[1])


def test_stated_terms_and_regressors_stay():
    x = noise(0, 5)
    data = pd.DataFrame({"y": noise(0.3) + 2 * x + 6 * (T > 60), "x": x, "z": noise(0, 6)})
    fit = tsb.fit("y ~ z + pulse(obs=9) + maybe(x) + ?", data)
    assert fit.formula == "y ~ z + pulse(obs=9) + x + break(60)"
    assert fit.pvalues.isna().tolist() == [False, False, False, True, True]


def test_a_trend_that_is_found_gives_a_stated_break_no_slope():
    fit = tsb.fit("y ~ break(60) + ?", noise(0) + 0.2 * T + 5 * (T > 60))
    assert fit.formula == "y ~ trend + break(60, level)"
    fit = tsb.fit("y ~ break(60) + ?", noise(0) + 0.3 * np.maximum(T - 60, 0))
    assert fit.formula == "y ~ trend + break(60, level) + break(60, slope)"


def test_a_stated_date_is_found_more_easily():
    series = [noise(0, seed) + 0.6 * (T > 79) for seed in range(20)]
    offered = [found(y, "y ~ maybe(break(79)) + ?") == [("level", 79)] for y in series]
    assert np.mean(offered) >= np.mean([bool(found(y)) for y in series]) + 0.25


def test_offers_alone_are_searched_as_trying_them_all_would():
    y = noise(0.3) + 3 * (T > 39) - 3 * (T > 119) + 8 * (T == 99)
    true, false = ["break(39)", "pulse(99)", "break(119)"], ["break(79)", "pulse(10)"]
    for order in itertools.islice(itertools.permutations(true + false), 0, 120, 37):
        fit = tsb.fit("y ~ " + " + ".join(f"maybe({term})" for term in order), y)
        assert set(fit.formula[4:].split(" + ")) == set(true)


@pytest.mark.parametrize(
    "index",
    [
        QUARTERS,
        pd.date_range("2020-01-01", periods=160, freq="h"),
        pd.date_range("2020-01-06", periods=160, freq="B"),
        pd.RangeIndex(1801, 1961),
    ],
    ids=["quarters", "hours", "weekdays", "years"],
)
def test_the_chosen_formula_refits_to_the_same(index):
    data = pd.DataFrame({"y": noise(0.2) + 0.1 * T + 8 * (T > 60) + 9 * (T == 100)}, index)
    fit = tsb.fit("y ~ ?", data)
    assert fit.search.events["date"].tolist() == [index[60], index[100]]
    assert tsb.fit(fit.formula, data).params.to_dict() == pytest.approx(fit.params.to_dict())


def test_the_runners_up_are_distinct_and_in_order(road):
    search = tsb.fit("maybe(log(drivers)) ~ ?", road).search
    table = search.alternatives
    assert list(table) == ["formula", "noise", "weight"]
    assert pd.Index([search.formula, *table["formula"]]).is_unique
    assert table["weight"].is_monotonic_decreasing
    assert table["weight"].max() <= search.weight <= 1 - table["weight"].sum() + 1e-12


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("flow ~ 0 + ?", "needs the intercept"),
        ("flow ~ ?:trend", "terms of their own"),
        ("flow ~ maybe(trend):pulse(1900)", "terms of their own"),
        ("flow ~ maybe()", "takes one term"),
        ("flow ~ maybe(trend + pulse(1900))", "takes one term"),
        ("flow ~ trend + maybe(trend)", "in the formula already"),
        ("maybe(flow) ~ ?", "only the scale"),
        ("flow ~ break(?) + ?", "a search of its own"),
        ("flow ~ pulse(1913, decay=?) + ?", "known shape"),
        ("flow ~ lag(flow) + ?", "own lags"),
        ("flow ~ maybe(break(1700))", "outside the sample"),
        ("flow ~ " + " + ".join(f"maybe(pulse({1880 + i}))" for i in range(51)), "at most 50"),
    ],
)
def test_formulas_that_are_refused(formula, message, nile):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit(formula, nile)


def test_series_that_are_refused(nile):
    assert tsb.fit("flow ~ ?", nile[:15]).nobs == 15
    for y, message in (
        (nile["flow"].to_numpy()[:14], "at least 15 observations"),
        (noise(0, nobs=limits.FORMULA_SEARCH_NOBS + 1), "at most 50,000"),
        (np.ones(50), "is constant"),
        (1.0 * (T > 29), r"reached y ~ break\(29\).*fitted exactly"),
    ):
        with pytest.raises(tsb.TsbreaksError, match=message):
            tsb.fit("y ~ ?", y)


def test_systems_and_panels_need_a_stated_formula():
    data = pd.DataFrame({"a": noise(1), "b": noise(1, 1)})
    for call, formula in ((tsb.fit_system, "a + b ~ ?"), (tsb.fit_panel, "~ maybe(trend)")):
        with pytest.raises(tsb.TsbreaksError, match="needs a stated formula"):
            call(formula, data)


def test_a_users_own_function_may_still_be_called_maybe(nile):
    assert tsb.fit("maybe(flow) ~ 1", nile, context={"maybe": np.sqrt}).params.item() < 40


def test_a_slow_search_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(parallel, "PATIENCE", -1)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True, raising=False)
    tsb.fit("y ~ ?", noise(0))
    assert "Searching" in capsys.readouterr().err


def test_a_long_series():
    t = np.arange(6000)
    y = noise(0.7, nobs=6000) + 8 * (t > 2000) + 0.01 * np.maximum(t - 4000, 0)
    (level, date), (slope, kink) = found(y)
    assert (level, date, slope, kink) == ("level", 2000, "slope", pytest.approx(4000, abs=60))


SHOCKS = {
    "Gaussian": lambda rng: rng.standard_normal(160),
    "calming": lambda rng: rng.standard_normal(160) * np.where(T < 50, 3, 1),
    "a turbulent spell": lambda rng: rng.standard_normal(160) * np.where(abs(T - 80) < 20, 3, 1),
}


@pytest.mark.slow
@pytest.mark.parametrize("root", [0, 0.5, 0.9, 1])
@pytest.mark.parametrize("shocks", SHOCKS)
def test_a_false_break_is_rare(root, shocks):
    rng = np.random.default_rng(0)
    series = (lfilter([1], [1, -root], SHOCKS[shocks](rng)) + 0.05 * T for _ in range(100))
    assert np.mean([bool(found(y, kinds=("level", "slope"))) for y in series]) <= 0.12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("root", "kind", "effect"),
    [(0.5, "level", 3 * (T > 60)), (1, "level", 6 * (T > 60)), (1, "slope", np.maximum(T - 60, 0))],
)
def test_a_true_break_is_found_and_its_range_holds(root, kind, effect):
    tables = [tsb.fit("y ~ ?", noise(root, seed) + effect).search.events for seed in range(100)]
    right = [table.iloc[0] for table in tables if table["kind"].tolist() == [kind]]
    assert len(right) >= 80
    assert np.mean([event["first"] <= 60 <= event["last"] for event in right]) >= 0.9
