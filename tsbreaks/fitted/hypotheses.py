"""A fit's hypothesis tests. Each hands over to the layers below."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from tsbreaks.fitted.estimates import Estimates
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.options import PValue
from tsbreaks.hypotheses.procedure import Procedure
from tsbreaks.hypotheses.rows import options_of
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.report.result import TestResult


class Hypotheses(Estimates):
    def _prepare(self, family: str, arguments: dict[str, Any]) -> Procedure:
        """The test that a method asks for with these ``locals()``."""
        row = registry.find(family, arguments.get("method"))
        return row.prepare(self._estimate, options_of(arguments))

    def _test(self, family: str, arguments: dict[str, Any]) -> TestResult:
        return self._prepare(family, arguments).result()

    def stationarity_test(
        self,
        method: str = "kpss",
        *,
        lags: int | str | None = None,
        lrv: str | LongRunVariance | None = None,
        boundary: float | None = None,
        leads_lags: int | None = None,
        trim: float | None = None,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
        **others: Any,
    ) -> TestResult:
        """Test the null hypothesis that the series is stationary around the formula's terms.

        The formula chooses the test: KPSS; Busetti-Harvey with known breaks; Kurozumi with
        estimated ones; Shin with other series.

        Parameters
        ----------
        method : {"kpss", "simplified", "robust", "inf"}
            "simplified" adds up the regimes' statistics. "robust" keeps its size when the noise
            is persistent. "inf" is the minimum over the dates of a ``break(?)``.
        lags : int or {"auto", "short", "long"}, optional
            Lags in the long-run variance. By default "auto", the Hobijn-Franses-Ooms rule.
        lrv : {"bartlett", "parzen", "qs", "epanechnikov", "plugin", "iid"} or LongRunVariance
            Its kernel, Bartlett by default, or the whole estimator.
        boundary : float, optional
            For "robust": the persistence beyond which noise counts as non-stationary.
        leads_lags : int, optional
            With other series: leads and lags of their changes.
        trim : float, optional
            For "inf": the share of the sample left out at each end. By default the fit's.
        pvalue, draws, seed
            As in `unit_root_test`.

        Returns
        -------
        TestResult

        References
        ----------
        Nyblom and Mäkeläinen (1983), JASA 78. Kwiatkowski, Phillips, Schmidt and Shin (1992),
        Journal of Econometrics 54. Busetti and Harvey (2001, 2003), Journal of Time Series
        Analysis 22 and 24. Kurozumi (2002), Journal of Econometrics 108.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile"))
        >>> result = fit.stationarity_test(lags=6)
        >>> result.name, round(result.statistic, 4), result.reject()
        ('Busetti-Harvey', 0.0902, False)
        """
        return self._test("stationarity", locals())

    def unit_root_test(
        self,
        method: str = "adf",
        *,
        statistic: str | None = None,
        lags: int | str | None = None,
        max_lags: int | None = None,
        sample: str = "full",
        outlier: str | None = None,
        lrv: str | LongRunVariance | None = None,
        perron_qu: bool = False,
        trim: float | None = None,
        lag_search: str | None = None,
        window: float | None = None,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
        **others: Any,
    ) -> TestResult:
        """Test the null hypothesis of a unit root, against stationarity around the formula's terms.

        The formula chooses the test: ADF; Perron with known breaks; Franses-Haldrup with pulses;
        Zivot-Andrews with ``break(?)``; Lumsdaine-Papell with ``breaks(2)``; Engle-Granger or
        Gregory-Hansen with other series. With estimated dates, "dfgls", "ers", "ng-perron" and
        "union" allow the breaks under the null hypothesis too.

        Parameters
        ----------
        method : {"adf", "pp", "dfgls", "ers", "ng-perron", "union", "lm", "robust", ...}
            "robust" is ADF by Huber's M-estimator, which gains power from fat tails; its p-value is
            always the bootstrap's. "recursive" and "rolling" take the least t ratio of growing or
            of rolling windows. After ``?`` or
            ``maybe()``, "search" repeats the search in each bootstrap draw; "adf" becomes that
            test if it would not hold itself.
        statistic : str, optional
            For "adf": "tau" (the default), "phi1", "phi2", "phi3", "t-intercept" or "t-trend".
            For "pp": "tau" or "rho". For "ng-perron": "mza", "mzt", "msb" or "mpt".
        lags : int or {"aic", "bic", "maic", "mbic", "t-stat"}, optional
            Lagged differences. By default "aic", and "maic" after GLS detrending. For "pp", lags
            in the long-run variance, by default ⌈12 (T/100)^¼⌉.
        max_lags : int, optional
            The most that a rule may choose; by default about 12 (T/100)^¼.
        sample : {"full", "common"}
            Refit the chosen lags on all their rows, or keep the rows that ``max_lags`` leaves.
        outlier : {"ao", "io"}, optional
            Whether breaks take effect at once or gradually. By default "ao" for known dates and
            "io" for estimated ones.
        lrv : str or LongRunVariance, optional
            For "pp": the long-run variance.
        perron_qu : bool
            After GLS detrending, choose the lags on least-squares residuals.
        trim : float, optional
            The share of the sample that a search leaves out at each end. By default the fit's.
        lag_search : {"once", "each"}, optional
            In a search, choose the lags once without the break (the default), or at each date.
        window : float or int, optional
            For "recursive" the shortest window, by default 1/4 of the sample; for "rolling" its
            length, by default 1/3. A share, or a number of rows. These choose the lags by "bic".
        pvalue : {"standard", "bootstrap"}
            The null distribution for Gaussian shocks of constant variance, or one rebuilt from
            this series' own shocks. The statistic is the same.
        draws : int, optional
            The size of the bootstrap, by default 999 if that is quick. For the standard p-value,
            simulate with so many draws, in place of any response surface or table.
        seed : int, optional
            Of those draws. Without one, a call still always gives the same answer.

        Returns
        -------
        TestResult

        References
        ----------
        Dickey and Fuller (1979), JASA 74, and (1981), Econometrica 49. Phillips and Perron
        (1988), Biometrika 75. Perron (1989), Econometrica 57. Zivot and Andrews (1992) and
        Banerjee, Lumsdaine and Stock (1992), JBES 10.
        Franses and Haldrup (1994), JBES 12. Elliott, Rothenberg and Stock (1996), Econometrica
        64. Lumsdaine and Papell (1997) and Lee and Strazicich (2003), Review of Economics and
        Statistics 79 and 85. Ng and Perron (2001), Econometrica 69. Carrion-i-Silvestre, Kim and
        Perron (2009) and Harvey, Leybourne and Taylor (2009), Econometric Theory 25.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("nelson_plosser")
        >>> fit = tsb.fit("log(real_gnp) ~ trend + break(1929, level)", data)
        >>> result = fit.unit_root_test(lags=8, outlier="io")
        >>> result.name, round(result.statistic, 2), result.reject()
        ('Perron', -5.03, True)
        """
        return self._test("unit_root", locals())

    def cointegration_test(
        self,
        method: str | None = None,
        *,
        statistic: str | None = None,
        lags: int | str | None = None,
        max_lags: int | None = None,
        sample: str = "full",
        lrv: str | LongRunVariance | None = None,
        leads_lags: int | None = None,
        case: int | None = None,
        trim: float | None = None,
        lag_search: str | None = None,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
        **others: Any,
    ) -> TestResult:
        """Test whether the formula is a long-run relation between integrated series.

        Parameters
        ----------
        method : {"engle-granger", "phillips-ouliaris", "bounds", "shin", "hansen", "hao"}
            By default "engle-granger", and "bounds" after an ARDL fit. The first three have no
            cointegration as their null hypothesis; the first two become Gregory-Hansen's tests
            with ``break(?)``. The others have cointegration as theirs; "hao" allows a level shift
            at an unknown date.
        statistic : {"adf", "zt", "za", "f", "t"}, optional
            By default "adf" for "engle-granger", "zt" for "phillips-ouliaris" and "f" for "bounds".
        case : {1, 2, 3, 4, 5}, optional
            For "bounds". By default ``0``, ``1`` and ``trend`` are cases 1, 3 and 5. That test
            also takes ``order`` and ``max_order``, by default those of the fit.
        lags : int or str, optional
            For "adf", lagged differences as in `unit_root_test`; otherwise lags in the long-run
            variance.
        max_lags, sample, trim, lag_search, pvalue, draws, seed
            As in `unit_root_test`.
        lrv, leads_lags
            As in `stationarity_test`.

        Returns
        -------
        TestResult

        References
        ----------
        Engle and Granger (1987) and Phillips and Ouliaris (1990), Econometrica 55 and 58. Hansen
        (1992), JBES 10. Shin (1994), Econometric Theory 10. Gregory and Hansen (1996), Journal
        of Econometrics 70. Hao (1996), Econometric Reviews 15. Pesaran, Shin and Smith (2001),
        Journal of Applied Econometrics 16.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("us_income_expenditure")
        >>> result = tsb.fit("log(expenditure) ~ log(income)", data).cointegration_test(lags=2)
        >>> result.name, round(result.statistic, 3), round(result.pvalue, 3)
        ('Engle-Granger', -2.061, 0.497)
        """
        if method is None and self._estimate.short_run:
            method = "bounds"
        return self._test("cointegration", locals())

    def term_test(
        self,
        term: str | Sequence[str],
        *,
        trim: float | tuple[float, float] | None = None,
        pvalue: PValue | None = None,
        draws: int | None = None,
        seed: int | None = None,
    ) -> TestResult:
        """Test whether a term can be dropped, be the noise stationary or integrated.

        Parameters
        ----------
        term : str or list of str
            A term of the formula, such as ``"trend"`` or ``"break(?)"``; one of its
            coefficients, such as ``"break(1981-12)[slope]"``; or several together.
        trim : float or pair of float, optional
            For an estimated break, the shortest regime as a share of the sample; by default the
            fit's. The second of a pair is for the last regime.
        pvalue : {"bootstrap", "standard"}, optional
            By default a bootstrap, which allows for a changing variance and heavy tails.
            "standard" draws Gaussian shocks.
        draws, seed
            As in `unit_root_test`.

        Returns
        -------
        TestResult
            For one coefficient in a formula with known dates, ``details`` has its ``estimate``
            and a 95% ``conf_int``; for the trend of a logarithm also ``growth`` a year and
            ``growth_conf_int``.

        References
        ----------
        For the problem, Harvey, Leybourne and Taylor (2007), Journal of Econometrics 141, and
        Perron and Yabu (2009), Journal of Econometrics 151 and JBES 27. For the restricted
        likelihood near a unit root, Chen and Deo (2009), Journal of Time Series Analysis 30.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("log(real_gnp) ~ trend", tsb.datasets.load("nelson_plosser"))
        >>> result = fit.term_test("trend")
        >>> result.reject(), round(100 * result.details["growth"], 1)
        (True, 3.1)
        """
        return self._test("term", locals())

    def wald_test(
        self,
        restrictions: str | Sequence[str],
        *,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> TestResult:
        """Test linear restrictions on the coefficients.

        Parameters
        ----------
        restrictions : str or list of str
            In the coefficients' names, such as ``"trend = 0"`` or ``"a = b, c = 1"``.
        pvalue, draws, seed
            As in `unit_root_test`.

        Returns
        -------
        TestResult
            An F test with classical standard errors, and a chi-square test otherwise.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile"))
        >>> round(fit.wald_test("break(1898) = 0").statistic, 2)
        75.93
        """
        return self._test("wald", locals())
