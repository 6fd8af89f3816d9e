"""The correlogram, ARIMA errors and interventions.

R's numbers are from stats::arima(method = "ML", optim.control = list(reltol = 1e-13)), with
y = log(Seatbelts[, "drivers"]), law = Seatbelts[, "law"] and pp = log(Seatbelts[, "PetrolPrice"]).
"""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import solve_triangular, toeplitz
from scipy.signal import lfilter

import tsbreaks as tsb
from tsbreaks.numerics import likelihood
from tsbreaks.numerics.arma import Order, error_variances, extrapolate, whiten

NILE = tsb.datasets.load("nile")
ROADS = tsb.datasets.load("uk_road_casualties")


def words(result):
    return " ".join(str(result).split())


def test_correlogram_matches_r():
    table = tsb.fit("flow ~ 1", NILE).correlogram(3)
    # acf(Nile, 3); pacf(Nile, 3); Box.test(Nile, 3, "Ljung")
    assert_allclose(table["ac"], [0.4984081841, 0.3845769039, 0.3278604375], rtol=1e-9)
    assert_allclose(table["pac"], [0.4984081841, 0.1811710054, 0.1108969931], rtol=1e-9)
    assert table.loc[3, "q"] == pytest.approx(52.29077358)
    assert ": |#####" in str(table)
    assert max(map(len, str(table).splitlines())) <= 80


def test_correlogram_charges_for_the_arma_coefficients():
    table = tsb.fit("flow ~ 1", NILE, errors=(1, 0, 1)).correlogram(10)
    # Box.test(residuals(arima(Nile, c(1, 0, 1))), 10, "Ljung", fitdf = 2)
    assert_allclose(table.loc[10, ["q", "pvalue"]], [10.00482053, 0.2646877404], rtol=1e-4)
    assert table["pvalue"].isna().tolist() == [True] * 2 + [False] * 8


@pytest.mark.parametrize(
    ("formula", "data", "errors", "llf", "params", "bse"),
    [
        (  # arima(Nile, c(1, 0, 1))
            "flow ~ 1",
            NILE,
            (1, 0, 1),
            -637.0387845,
            [920.695022, 0.8610360921, -0.5176831264],
            [46.66542441, 0.1066558685, 0.190785319],
        ),
        (  # arima(Nile, c(1, 1, 1), xreg = 1:100)
            "flow ~ trend",
            NILE,
            (1, 1, 1),
            -629.8185241,
            [-2.882910453, 0.2707195732, -0.9054451171],
            [2.016627696, 0.1175940865, 0.05765062192],
        ),
        (  # arima(Nile, c(2, 0, 0), xreg = 1:100 > 28)
            "flow ~ break(1898)",
            NILE,
            (2, 0, 0),
            -624.4863145,
            [1098.378876, -248.798781, 0.1645572493, -0.03244260391],
            [27.03737345, 31.85860267, 0.09974162707, 0.09993907278],
        ),
        (  # arima(y, c(0, 1, 1), c(0, 1, 1), xreg = cbind(law, pp))
            "log(drivers) ~ seasonal(12) + break(1983-01) + log(petrol_price)",
            ROADS,
            (0, 1, 1, 0, 1, 1, 12),
            200.7133363,
            [-0.2461287823, -0.2983844557, -0.7757106161, -0.8481790097],
            [0.04778763399, 0.09837214102, 0.06807588093, 0.07515019769],
        ),
    ],
)
def test_arima_matches_r(formula, data, errors, llf, params, bse):
    fit = tsb.fit(formula, data, errors=errors)
    # R starts differenced noise from a large but finite variance, and its Hessian is coarser.
    assert fit.llf == pytest.approx(llf, abs=1e-3)
    assert_allclose(fit.params, params, rtol=1e-4)
    assert_allclose(fit.bse, bse, rtol=2e-3)
    assert fit.noise.converged


@pytest.mark.parametrize(
    "order", [Order(2, 0, 0), Order(0, 0, 3), Order(3, 0, 1), Order(1, 0, 1, 1, 0, 1, 4)]
)
@pytest.mark.parametrize("nobs", [9, 30])
def test_whitening_and_forecasts_equal_dense_algebra(order, nobs):
    rng, steps = np.random.default_rng(nobs), 8
    process = order.process(order.from_partials(rng.uniform(-0.8, 0.8, order.size)))
    psi = lfilter(process.ma, process.ar, np.eye(1, 3000)[0])
    covariance = toeplitz([psi[h:] @ psi[: 3000 - h] for h in range(nobs + steps)])
    y, lower = rng.standard_normal(nobs), np.linalg.cholesky(covariance)
    shocks = solve_triangular(lower[:nobs, :nobs], y, lower=True)
    assert_allclose(whiten(y[None], process)[0][0], shocks, atol=1e-8)
    (mean,), unknown = extrapolate(y[None], process, steps)
    assert_allclose(mean, lower[nobs:, :nobs] @ shocks, atol=1e-8)
    variances = (lower[nobs:, nobs:] ** 2).sum(axis=1)
    assert_allclose(error_variances(psi[:steps], unknown), variances, rtol=1e-8)


def test_white_noise_errors_are_least_squares():
    plain, white = (tsb.fit("flow ~ trend", NILE, errors=e) for e in (None, (0, 0, 0)))
    assert_allclose([*white.params, white.llf, white.aic], [*plain.params, plain.llf, plain.aic])
    assert_allclose(white.forecast(3), plain.forecast(3, noise=False))


def test_the_three_forms_agree():
    noise = tsb.fit("flow ~ 1", NILE, errors=(1, 0, 1)).noise
    # ARMAtoMA(0.8610360921, -0.5176831264, 3)
    assert_allclose(noise.psi_weights(3), [1, 0.3433529657, 0.2956392958, 0.2545561039], rtol=1e-4)
    noise = tsb.fit("flow ~ 1", NILE, errors=(1, 1, 1)).noise
    product = np.convolve(noise.psi_weights(9), np.append(1, -noise.pi_weights(9)))
    assert_allclose(product[:10], np.eye(10)[0], atol=1e-12)
    assert noise.differencing == (1,)


def lecture_series(seed):
    return lfilter([1], [1, -1.8, 0.8], np.random.default_rng(seed).standard_normal(400))[100:]


def test_the_lectures_example_is_identified():
    fit = tsb.fit("y ~ 1", lecture_series(0), errors="auto")
    assert fit.noise.order == (1, 1, 0)
    assert fit.params["ar.L1"] == pytest.approx(0.8, abs=0.07)  # Two standard errors.
    assert fit.noise.ar_roots[0] == pytest.approx(1 / fit.params["ar.L1"])


@pytest.mark.slow
def test_the_lectures_example_is_usually_identified():
    fits = [tsb.fit("y ~ 1", lecture_series(seed), errors="auto") for seed in range(25)]
    rates = [fit.params["ar.L1"] for fit in fits if fit.noise.order == (1, 1, 0)]
    print(f"identified {len(rates)} of 25, mean {np.mean(rates):.3f}")
    assert len(rates) >= 20
    assert np.mean(rates) == pytest.approx(0.8, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("formula", ["y ~ x", "y ~ break(37) * x", "y ~ x + lag(x)", "y ~ C(g)"])
@pytest.mark.parametrize("d", [0, 1])
def test_auto_finds_d_beside_regressors(formula, d):
    rng, right = np.random.default_rng(d), 0
    x, g = rng.standard_normal(100).cumsum(), rng.choice(list("abc"), 100)
    for _ in range(40):
        y = lfilter([1], np.poly([1] * d), rng.standard_normal(100)) + 5 * x * ("x" in formula)
        right += tsb.fit(formula, {"y": y, "x": x, "g": g}, errors="auto").noise.order[1] == d
    print(formula, d, right)
    assert right >= 32


def test_differencing_removes_terms_and_says_so():
    fit = tsb.fit("log(drivers) ~ trend + seasonal(12)", ROADS, errors=(0, 1, 0, 0, 1, 0, 12))
    assert fit.params.empty
    assert "Differencing removes Intercept, trend, seasonal(12)" in words(fit)
    assert len(fit.resid) == 192 - 13
    assert fit.regimes()[["level", "slope"]].isna().all(axis=None)
    parts = fit.components()
    assert_allclose(parts.sum(axis=1), np.log(ROADS["drivers"]))
    assert parts["remainder"].mean() == pytest.approx(0, abs=1e-10)


def test_compare_knows_when_likelihoods_are_comparable():
    plain, ar, walk = (tsb.fit("flow ~ 1", NILE, errors=e) for e in (None, (1, 0, 0), (0, 1, 1)))
    assert not any("differencing" in note for note in tsb.compare([plain, ar]).notes)
    assert any("differencing" in note for note in tsb.compare([ar, walk]).notes)


def test_estimated_decay_matches_nls():
    fit = tsb.fit("flow ~ break(1896, level, decay=?)", NILE)
    # s = pmax(1:100 - 26, 0); nls(Nile ~ a + w * (1 - d^s) / (1 - d))
    assert_allclose(fit.params, [1101.7610017276, -103.7695889785, 0.5871198512], rtol=1e-5)
    assert_allclose(fit.bse, [25.3936727478, 62.5604555376, 0.2453492186], rtol=1e-5)
    assert fit.aic == pytest.approx(2 * 626.9800358 + 2 * 3)
    assert f"decay=?) {-103.7695889785 / (1 - 0.5871198512):.1f}" in words(fit)


def test_responses_with_noise_match_r():
    # optimize() over d of arima(Nile, c(1, 0, 0), xreg = (1 - d^s) / (1 - d))$loglik
    fit = tsb.fit("flow ~ break(1896, level, decay=?)", NILE, errors=(1, 0, 0))
    assert_allclose(fit.params, [1102.267976, -105.2230599, 0.1588288963, 0.5827489466], rtol=1e-5)
    assert fit.llf == pytest.approx(-625.7000765)
    # The same over p, with xreg = p^(t - 43) from t = 43 and the AR coefficient fixed at p.
    fit = tsb.fit("flow ~ pulse(1913, innovational)", NILE, errors=(1, 0, 0))
    assert_allclose(fit.params, [926.6193685713, -374.1566059527, 0.4808247999], rtol=1e-5)
    assert fit.llf == pytest.approx(-636.6058185)


def test_long_run_effect_of_a_shock_to_integrated_noise():
    fit = tsb.fit("flow ~ pulse(1913, innovational)", NILE, errors=(1, 1, 1))
    omega, phi, theta = fit.params
    gradient = np.array([1 + theta, omega * (1 + theta) / (1 - phi), omega]) / (1 - phi)
    _, effect, error = fit._estimate.tables[0].rows[0]
    assert effect.value == pytest.approx(omega * fit.noise.psi_weights(500).iloc[-1])
    assert error.value == pytest.approx(np.sqrt(gradient @ fit.cov_params() @ gradient))


def test_doubtful_maxima_are_said(monkeypatch):
    noise = np.random.default_rng(3).standard_normal(100)
    assert "MA root is on or close" in words(tsb.fit("y ~ 1", noise, errors=(0, 2, 1)))
    assert "AR root is close" in words(tsb.fit("y ~ 1", lecture_series(1), errors=(1, 0, 0)))
    assert "edge of its range" in words(tsb.fit("flow ~ break(1898, level, decay=?)", NILE))

    from scipy import optimize

    search = optimize.least_squares
    monkeypatch.setattr(likelihood, "_ITERATIONS", 1)
    monkeypatch.setattr(
        optimize, "least_squares", lambda *a, **k: search(*a, **{**k, "max_nfev": 1})
    )
    fit = tsb.fit("y ~ 1", lecture_series(1), errors=(2, 0, 1))
    assert not fit.noise.converged
    assert "did not converge" in words(fit)
    assert "did not converge" in words(fit.forecast(1))


@settings(max_examples=3, deadline=None, derandomize=True)
@given(
    change=st.sampled_from([(1e12, 0), (1e-18, 0), (1, 1e9), (-3, 50)]),
    errors=st.sampled_from([(1, 0, 1), (0, 1, 1)]),
)
def test_level_and_units_do_not_matter(change, errors):
    (scale, shift), formula = change, "flow ~ pulse(1899, decay=?)"
    fit, other = (tsb.fit(formula, d, errors=errors) for d in (NILE, NILE * scale + shift))
    assert_allclose(other.params.iloc[-2:], fit.params.iloc[-2:], rtol=1e-5)
    assert other.llf + len(fit.resid) * np.log(abs(scale)) == pytest.approx(fit.llf, abs=1e-5)
    ahead, moved = fit.forecast(3), other.forecast(3)
    assert_allclose((moved["mean"] - shift) / scale, ahead["mean"], rtol=1e-5)
    assert_allclose(moved["se"] / abs(scale), ahead["se"], rtol=1e-5)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("flow ~ 1", {"errors": (1, 0)}, r"takes \(p, d, q\)"),
        ("flow ~ 1", {"errors": "aut"}, "Did you mean 'auto'"),
        ("flow ~ 1", {"errors": (1.5, 0, 0)}, "p must be a whole number"),
        ("flow ~ 1", {"errors": (0, 9, 0)}, "from 0 to 3"),
        ("flow ~ 1", {"errors": (0, 0, 0, 1, 0, 0, 1)}, "period s"),
        ("flow ~ 1", {"errors": (4, 0, 0, 1, 0, 0, 4)}, "in both"),
        ("flow ~ 1", {"errors": (20, 0, 20)}, "the limits"),
        ("flow ~ 1", {"errors": (0, 0, 0, 1, 1, 0, 52)}, "needs at least"),
        ("flow ~ 1", {"errors": (0, 0, 0, 0, 1, 0, 100)}, "needs at least"),
        ("flow ~ break(?)", {"errors": (0, 1, 1)}, 'errors="auto"'),
        ("flow ~ lag(flow)", {"errors": "auto"}, "give the orders"),
        ("flow ~ pulse(1913, innovational)", {}, "needs errors="),
        ("flow ~ pulse(1913, innovational):trend", {"errors": (1, 0, 0)}, "cannot interact"),
        ("flow ~ pulse(1970, decay=?)", {}, "cannot tell this decay"),
        ("I(0 * flow + 3) ~ 1", {"errors": (0, 1, 1)}, "is constant"),
    ],
)
def test_refusals(formula, options, message):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit(formula, NILE, **options)


def test_an_exact_response_is_refused():
    y = pd.Series(np.append(np.zeros(10), 0.5 ** np.arange(30)), name="y")
    with pytest.raises(tsb.TsbreaksError, match="fitted exactly"):
        tsb.fit("y ~ pulse(10, decay=0.5)", y, errors=(1, 0, 0))


def test_no_extra_is_needed(monkeypatch):
    monkeypatch.setitem(sys.modules, "statsmodels", None)
    assert tsb.fit("flow ~ 1", NILE, errors=(1, 0, 1)).noise.converged


def test_importing_stays_light():
    heavy = "{'statsmodels', 'scipy.stats', 'scipy.optimize', 'scipy.signal'}"
    code = f"import sys, tsbreaks; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
