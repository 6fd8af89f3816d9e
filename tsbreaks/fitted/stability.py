"""Whether a fit's coefficients change: inside its sample, and after it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from tsbreaks.advice import Call, Option, say
from tsbreaks.analyses.find_breaks import Breaks, find_breaks
from tsbreaks.analyses.monitoring import Monitoring, monitor
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.break_dates import MAX_BREAKS
from tsbreaks.fitted.hypotheses import Hypotheses
from tsbreaks.hypotheses.options import (
    BaiPerronOptions,
    PValue,
)
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.report.result import TestResult

if TYPE_CHECKING:
    from tsbreaks.fitted import Fit

_STATIC = say(
    "This searches the static regression, without the ARDL's lags, in which slow adjustment can "
    "pass for breaks. For the error-correction equation, use {}.",
    Call("stability_test"),
)


class Stability(Hypotheses):
    def stability_test(
        self,
        method: str = "supf",
        *,
        at: Any = None,
        terms: str | Sequence[str] | None = None,
        trim: float | None = None,
        window: float | None = None,
        lags: int | str | None = None,
        lrv: str | LongRunVariance | None = None,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
        **others: Any,
    ) -> TestResult:
        """Test the null hypothesis that the coefficients are constant.

        After FM-OLS or DOLS these are the tests for integrated regressors: Hansen's sup F, mean F
        and Lc, Hao's exp F, and the Hao-Inder CUSUM. After ARDL they test the error-correction
        equation, whose terms are named as in `short_run`.

        Parameters
        ----------
        method : str
            "supf", "avef" or "expf" for a break at an unknown date, "chow" at a known one;
            "cusum", "cusumsq" or "ols-cusum" on residuals; "ols-mosum" or "rec-mosum" for a change
            that passes; "fluctuation", "nyblom" or "hansen" for gradual change.
        at : date, optional
            For "chow": the last period of the old regime, spelled as in a formula.
        terms : str or list of str, optional
            The terms whose coefficients may change. By default all but breaks and outliers.
        trim : float, optional
            The share of the sample left out at each end. By default the fit's.
        window : float or int, optional
            For a MOSUM: a share of the residuals, by default 0.15, or a number of them.
        lags, lrv : optional
            A long-run variance, as in `stationarity_test`, to allow for serial correlation. By
            default none ("iid") after least squares, and the fit's own after FM-OLS or DOLS.
        pvalue, draws, seed
            As in `unit_root_test`.

        Returns
        -------
        TestResult
            Its ``details`` hold the whole ``path`` and its 5% ``boundary``.

        References
        ----------
        Chow (1960), Andrews (1993), Andrews and Ploberger (1994) and Ploberger and Krämer
        (1992), Econometrica 28, 61, 62 and 60. Brown, Durbin and Evans (1975), JRSS B 37. Nyblom
        (1989), JASA 84. Hansen (1992), Journal of Policy Modeling 14, and JBES 10. Bauer and Hackl
        (1978), Technometrics 20. Chu, Hornik and Kuan (1995), Biometrika 82.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> result = tsb.fit("flow ~ 1", tsb.datasets.load("nile")).stability_test()
        >>> round(result.statistic, 2), str(result.break_dates[0]), result.reject()
        (75.93, '1898', True)
        """
        return self._test("stability", locals())

    def find_breaks(
        self,
        *,
        select: Literal["bic", "lwz", "sequential", "robust"] = "bic",
        max_breaks: int = MAX_BREAKS,
        trim: float | tuple[float, float] | None = None,
        terms: str | Sequence[str] | None = None,
        cov: Literal["ols", "hac"] | None = None,
        alpha: float = 0.05,
        pvalue: PValue | None = None,
        draws: int | None = None,
        seed: int | None = None,
    ) -> Breaks[Fit]:
        """Find how many breaks there are and when; by default by Bai and Perron's method.

        Parameters
        ----------
        select : {"bic", "lwz", "sequential", "robust"}
            Choose the number by an information criterion, or by testing for one more at a time.
            Only "robust", which repeats `term_test`, allows for persistent or integrated noise.
        max_breaks : int
            The most to consider.
        trim : float or pair of float, optional
            The shortest regime, as a share of the sample. By default the fit's. With "robust",
            the second of a pair is for the last regime.
        terms : str or list of str, optional
            The terms whose coefficients break. By default the intercept and the trend.
        cov : {"ols", "hac"}, optional
            Whether tests and intervals allow for autocorrelation and heteroskedasticity. By
            default the fit's.
        alpha : float
            The level of the sequential tests.
        pvalue, draws, seed
            As in `unit_root_test`.

        Returns
        -------
        Breaks

        References
        ----------
        Bai and Perron (1998), Econometrica 66, and (2003), Journal of Applied Econometrics 18.
        Kejriwal and Perron (2010), Journal of Time Series Analysis 31.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> found = tsb.fit("rate ~ 1", tsb.datasets.load("us_real_interest")).find_breaks()
        >>> [str(date) for date in found.break_dates], found.fit.formula
        (['1972Q3', '1980Q3'], 'rate ~ breaks(2)')
        """
        if cov is None and select != "robust":
            cov = "ols" if self._options["cov"] == "ols" else "hac"
        options = BaiPerronOptions(
            max_breaks=max_breaks,
            trim=trim,
            terms=terms,
            cov=cov,
            pvalue=pvalue,
            draws=draws,
            seed=seed,
        )
        static = (_STATIC,) if self._estimate.short_run else ()
        return find_breaks(self._design, options, select, alpha, self._refit, static)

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
        options: dict[str, Any] = {"window": window, "horizon": horizon, "alpha": alpha}
        options |= {"pvalue": pvalue, "draws": draws, "seed": seed}
        model = self._model
        return monitor(self._design, model._data, model._context, new_data, method, options)
