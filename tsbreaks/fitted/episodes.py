"""A fit's tests for bubbles, a changing variance and drifting seasons; and its monitoring."""

from __future__ import annotations

from typing import Any, Literal

from tsbreaks.advice import Option
from tsbreaks.analyses.monitoring import Monitoring, monitor
from tsbreaks.analyses.seasonal_stationarity import SeasonalStationarity, seasonal_stationarity
from tsbreaks.analyses.variance_breaks import VarianceBreaks, find_variance_breaks
from tsbreaks.errors import TsbreaksError
from tsbreaks.fitted.hypotheses import Hypotheses
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.episodes.variance import VarianceTest
from tsbreaks.hypotheses.options import (
    BandwidthRule,
    LagRule,
    MonitorOptions,
    PValue,
    SeasonOptions,
)
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.report.result import TestResult


class Episodes(Hypotheses):
    def bubble_test(
        self,
        method: Literal["gsadf", "sadf"] = "gsadf",
        *,
        lags: int | LagRule = 0,
        max_lags: int | None = None,
        window: float | None = None,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> TestResult:
        """Test the null hypothesis of a unit root, against growth that is explosive for a time.

        Parameters
        ----------
        method : {"gsadf", "sadf"}
            The largest ADF t ratio of all windows, or of those that start with the sample.
        lags, max_lags
            As in `unit_root_test`. A rule chooses once, on the whole sample.
        window : float or int, optional
            The shortest window, as a share of the sample or a number of the regression's rows. By
            default the share is 0.01 + 1.8/√T.
        pvalue, draws, seed
            As in `unit_root_test`. Use the bootstrap if the variance changes, the series drifts
            or its changes are autocorrelated.

        Returns
        -------
        TestResult
            Its ``details`` hold the ``path``, its ``boundary``, and the ``episodes`` as pairs of
            their first and last dates. There are none unless the test rejects at 5%. Each has
            one of the ``directions``, "rise" or "fall".

        References
        ----------
        Phillips, Wu and Yu (2011) and Phillips, Shi and Yu (2015), International Economic Review
        52 and 56. Harvey, Leybourne, Sollis and Taylor (2016), Journal of Empirical Finance 38.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> result = tsb.fit("stock_prices ~ 1", tsb.datasets.load("nelson_plosser")).bubble_test()
        >>> result.reject(), [str(date) for date in result.details["episodes"][0]]
        (True, ['1928', '1929'])
        """
        return self._test("bubble", locals())

    def variance_test(
        self,
        method: Literal["kappa2", "inclan-tiao"] = "kappa2",
        *,
        lags: int | BandwidthRule | None = None,
        lrv: str | LongRunVariance | None = None,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> TestResult:
        """Test the null hypothesis that the errors, which must be stationary, have one variance.

        Parameters
        ----------
        method : {"kappa2", "inclan-tiao"}
            κ₂ allows for fat tails and clustering. The other needs independent normal errors.
        lags, lrv
            The long-run variance of the squares, as in `stationarity_test`. ``lags=0`` gives κ₁.
        pvalue, draws, seed
            As in `unit_root_test`.

        Returns
        -------
        TestResult
            Its ``details`` hold the ``path``, and the ``date`` of its peak.

        References
        ----------
        Inclán and Tiao (1994), JASA 89. Sansó, Aragó and Carrion (2004), Revista de Economía
        Financiera 4.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("nelson_plosser")
        >>> tsb.fit("diff(log(cpi)) ~ 1", data).variance_test().name
        'Sansó-Aragó-Carrion'
        """
        return self._test("variance", locals())

    def find_variance_breaks(
        self,
        method: Literal["kappa2", "inclan-tiao"] = "kappa2",
        *,
        lags: int | BandwidthRule | None = None,
        lrv: str | LongRunVariance | None = None,
        alpha: float = 0.05,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> VarianceBreaks:
        """Date the changes in the errors' variance, by testing one stretch after another (ICSS).

        Parameters
        ----------
        method, lags, lrv, pvalue, draws, seed
            As in `variance_test`.
        alpha : float
            The level of each test.

        Returns
        -------
        VarianceBreaks

        References
        ----------
        Inclán and Tiao (1994), JASA 89.

        Examples
        --------
        >>> import numpy as np, tsbreaks as tsb
        >>> y = np.random.default_rng(0).normal(size=300) * np.repeat([1, 3], [200, 100])
        >>> len(tsb.fit("y ~ 1", y).find_variance_breaks().break_dates)
        1
        """
        options = {"lags": lags, "lrv": lrv, "pvalue": pvalue, "draws": draws, "seed": seed}
        procedure = registry.prepare(self._design, "variance", method, self._shared, **options)
        assert isinstance(procedure, VarianceTest)
        return find_variance_breaks(procedure, alpha)

    def seasonal_stationarity_test(
        self,
        *,
        form: Literal["trig", "dummy"] = "trig",
        period: int | None = None,
        lags: int | BandwidthRule | None = None,
        lrv: str | LongRunVariance | None = None,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> SeasonalStationarity:
        """Test the null hypothesis that the formula's seasonal pattern is fixed (Canova-Hansen).

        The errors must have no unit root at frequency zero: use ``diff(y)``, or add ``lag(y)``.

        Parameters
        ----------
        form : {"trig", "dummy"}
            A test for each frequency, or for each season.
        period : int, optional
            By default that of the formula's ``seasonal`` term.
        lags, lrv
            As in `stationarity_test`. By default period × (T/100)^¼ lags; fewer for long periods.
        pvalue, draws, seed
            As in `unit_root_test`.

        Returns
        -------
        SeasonalStationarity

        References
        ----------
        Canova and Hansen (1995), JBES 13.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("uk_consumption")
        >>> fit = tsb.fit("diff(log_consumption) ~ seasonal(4)", data)
        >>> fit.seasonal_stationarity_test(lags=4).to_frame()["statistic"].round(3).to_dict()
        {'1/4': 1.564, '1/2': 1.392, 'joint': 1.981}
        """
        options = SeasonOptions(
            form=form, period=period, lags=lags, lrv=lrv, pvalue=pvalue, draws=draws, seed=seed
        )
        return seasonal_stationarity(self._design, options)

    def monitor(
        self,
        new_data: Any,
        method: Literal["ols-cusum", "ols-mosum"] = "ols-cusum",
        *,
        window: float | None = None,
        horizon: float = 10,
        alpha: float = 0.05,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> Monitoring:
        """Say whether this least-squares fit has broken down since its sample ended.

        Parameters
        ----------
        new_data : DataFrame or Series
            All the rows since then, with the response. More rows never move an earlier alarm.
        method : {"ols-cusum", "ols-mosum"}
            Cumulative sums of the errors see an early change sooner, and moving sums a late one.
        window : float or int, optional
            For "ols-mosum": a share of the fit's sample, by default 0.5, or a number of rows.
        horizon : float
            Watching ends when the fit's rows and the new ones are so many times the fit's.
        alpha : float
            The chance of any false alarm until then.
        pvalue, draws, seed
            As in `unit_root_test`. The bootstrap allows for autocorrelated errors and fat tails.

        Returns
        -------
        Monitoring

        References
        ----------
        Chu, Stinchcombe and White (1996), Econometrica 64. Zeileis, Leisch, Kleiber and Hornik
        (2005), Journal of Applied Econometrics 20.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> nile = tsb.datasets.load("nile")
        >>> str(tsb.fit("flow ~ 1", nile[:"1895"]).monitor(nile["1896":], "ols-mosum").alarm)
        '1906'
        """
        if self._options["method"] != "ols" or self._options["errors"] is not None:
            raise TsbreaksError(
                "Monitoring watches a least-squares fit. Leave out {} and {}; for autocorrelated "
                "errors, monitor with {}.",
                Option("method"),
                Option("errors"),
                Option("pvalue", "bootstrap"),
            )
        options = MonitorOptions(
            method=method,
            window=window,
            horizon=horizon,
            alpha=alpha,
            pvalue=pvalue,
            draws=draws,
            seed=seed,
        )
        return monitor(self._design, self._model._data, self._model._context, new_data, options)
