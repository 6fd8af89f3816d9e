"""A fit's coefficients, residuals and summary."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from tsbreaks.advice import Option
from tsbreaks.analyses.fit_summary import fit_notes, summarise
from tsbreaks.analyses.search import Search, search_of
from tsbreaks.errors import Absent, check_between, check_flag
from tsbreaks.estimation import statistics
from tsbreaks.estimation.components import components, regimes
from tsbreaks.estimation.error_correction import ErrorCorrection
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.ols import ols, recursive_fit
from tsbreaks.formula import parser
from tsbreaks.formula.design import Design
from tsbreaks.formula.request import reopened
from tsbreaks.numerics.linalg import Array, gram
from tsbreaks.report.contract import Result
from tsbreaks.report.summary import Summary

if TYPE_CHECKING:
    from tsbreaks.fitted import Fit
    from tsbreaks.model import Model


class Estimates(Result):
    _answer = ("formula", "nobs", "break_dates", "params")

    def __init__(self, model: Model, estimate: Estimate, options: dict[str, Any]) -> None:
        self._model, self._estimate, self._options = model, estimate, options

    @property
    def _design(self) -> Design:
        return self._estimate.design

    def _refit(self, change: str | parser.Formula | Design) -> Fit:
        model, options = self._model._with(change), dict(self._options)
        regressors = model._design.as_relation(mixed=True).regressors
        if isinstance(options["order"], (tuple, list)):  # Each regressor keeps its own order.
            own = dict(zip(self._design.regressors, options["order"][1:], strict=True))
            others = (own.get(factor, max(options["order"])) for factor in regressors)
            options["order"] = (options["order"][0], *others)
        if options["method"] == "ardl" and model._design.cuts:  # It takes no estimated date.
            options |= {"method": "fmols", "order": None, "max_order": None}
        return model.fit(**options)

    def _by_term(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self._estimate.names, name=name, copy=True)

    def _by_date(self, values: Array, name: str) -> pd.Series:
        """An estimator may have lost the first few dates."""
        index = self._design.sample.index
        return pd.Series(values, index[len(index) - len(values) :], name=name, copy=True)

    @property
    def model(self) -> Model:
        """The model, with its ``design`` and ``response``."""
        return self._model._with(self._design)

    @property
    def formula(self) -> str:
        """The formula's text."""
        return self._design.formula.text

    @property
    def params(self) -> pd.Series:
        """The coefficients."""
        return self._by_term(self._estimate.params, "params")

    @property
    def bse(self) -> pd.Series:
        """Their standard errors, which allow for the error of any estimated break date."""
        return self._by_term(self._estimate.bse, "bse")

    @property
    def tvalues(self) -> pd.Series:
        """Their t ratios."""
        return self._by_term(statistics.t_ratios(self._estimate), "tvalues")

    @property
    def pvalues(self) -> pd.Series:
        """Their two-sided p-values; NaN for a break whose date was estimated."""
        return self._by_term(statistics.p_values(self._estimate), "pvalues")

    @property
    def resid(self) -> pd.Series:
        """The residuals; with ARIMA errors or an ARDL model, the one-step forecast errors."""
        return self._by_date(self._estimate.resid, "resid")

    @property
    def fittedvalues(self) -> pd.Series:
        """The response less the residuals."""
        resid = self._estimate.resid
        return self._by_date(self._design.y[-len(resid) :] - resid, "fittedvalues")

    @property
    def nobs(self) -> int:
        """The number of observations in the sample."""
        return self._design.nobs

    @property
    def df_resid(self) -> int:
        """Residuals less coefficients."""
        return len(self._estimate.resid) - self._estimate.coefficients

    @property
    def df_model(self) -> int:
        """Coefficients, less one if the formula holds a constant."""
        differenced = bool(self._estimate.noise and self._estimate.noise.differencing)
        return self._estimate.coefficients - (self._design.has_constant and not differenced)

    @property
    def ssr(self) -> float:
        """The sum of squared residuals."""
        return float(self._estimate.resid @ self._estimate.resid)

    @property
    def rsquared(self) -> float:
        """R², about the mean if the formula holds a constant. After ARDL, that of the levels."""
        return statistics.fit_statistics(self._estimate)["rsquared"]

    @property
    def rsquared_adj(self) -> float:
        """Adjusted R²."""
        return statistics.fit_statistics(self._estimate)["rsquared_adj"]

    @property
    def llf(self) -> float:
        """The Gaussian log likelihood; NaN for FM-OLS and DOLS, which have none."""
        return float(self._estimate.llf)

    @property
    def aic(self) -> float:
        """Akaike's criterion. An estimated date counts as a parameter."""
        return statistics.fit_statistics(self._estimate)["aic"]

    @property
    def bic(self) -> float:
        """Schwarz's criterion. An estimated date counts as a parameter."""
        return statistics.fit_statistics(self._estimate)["bic"]

    @property
    def _short_run(self) -> ErrorCorrection:
        if self._estimate.short_run is None:
            raise Absent("Only a fit with {} has this.", Option("method", "ardl"))
        return self._estimate.short_run

    @property
    def order(self) -> tuple[int, ...]:
        """For an ARDL fit: the lags of the response, and of each regressor."""
        return self._short_run.orders.orders

    @property
    def adjustment(self) -> pd.Series:
        """For an ARDL fit: the speed of adjustment's ``coefficient``, ``se`` and ``half_life``."""
        return self._short_run.adjustment

    @property
    def short_run(self) -> pd.DataFrame:
        """For an ARDL fit: the error-correction equation's ``coefficient``, ``se`` and ``t``."""
        return self._short_run.table

    @property
    def break_dates(self) -> tuple[Any, ...]:
        """The last period of each old regime, for known and estimated breaks."""
        return self._design.dates(self._design.break_cuts)

    @property
    def notes(self) -> tuple[str, ...]:
        """The cautions that the summary prints."""
        return tuple(dict.fromkeys(fit_notes(self._estimate)))

    @property
    def search(self) -> Search:
        """What ``?`` or ``maybe()`` chose: the ``events``, and the ``alternatives``."""
        if (found := search_of(self._estimate)) is None:
            raise Absent("Only a fit of a formula with ? or maybe() has this.")
        return found

    def to_dict(self) -> dict[str, Any]:
        """The answer, the ``notes`` and the ``table``; and the ``search``, if there was one."""
        found = search_of(self._estimate)
        return super().to_dict() | ({"search": found.to_dict()} if found else {})

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the coefficients.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> tsb.fit("flow ~ 1", tsb.datasets.load("nile")).cov_params().round(1)
                   Intercept
        Intercept      286.4
        """
        names = self._estimate.names
        return pd.DataFrame(gram(self._estimate.root), names, names)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals for the coefficients.

        Parameters
        ----------
        alpha : float
            One minus the coverage.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, a row for each coefficient. They are NaN for a break whose date
            was estimated, since the search picks the date at which the change is largest.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> tsb.fit("flow ~ 1", tsb.datasets.load("nile")).conf_int().round(1)
                   lower  upper
        Intercept  885.8  952.9
        """
        ends = statistics.intervals(self._estimate, check_between("alpha", alpha, 0, 1))
        return pd.DataFrame(ends.T, self._estimate.names, ["lower", "upper"])

    def tidy(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """The coefficients as one table.

        Parameters
        ----------
        alpha : float
            One minus the coverage of the intervals.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``statistic``, ``pvalue``, ``lower`` and ``upper``, by term.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> tsb.fit("flow ~ 1", tsb.datasets.load("nile")).tidy().round(1)
                   estimate    se  statistic  pvalue  lower  upper
        term
        Intercept     919.4  16.9       54.3     0.0  885.8  952.9
        """
        columns = {"estimate": self.params, "se": self.bse, "statistic": self.tvalues}
        table = pd.DataFrame(columns).assign(pvalue=self.pvalues, **self.conf_int(alpha))
        return table.rename_axis("term")

    def to_frame(self) -> pd.DataFrame:
        """The table of `tidy`."""
        return self.tidy()

    def regimes(self) -> pd.DataFrame:
        """The fitted trend between breaks.

        Returns
        -------
        DataFrame
            Each regime's ``start``, ``end``, ``nobs``, the ``level`` at its start, the average
            ``slope`` a period and, for a logged response with dates, the ``growth`` a year.
            Beside other series, those leave out the series' effects, so ``level`` is an intercept;
            each series then has a column with its coefficient in the regime.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile"))
        >>> fit.regimes().round({"level": 1})
               start   end  nobs   level  slope
        regime
        1       1871  1898    28  1097.8    0.0
        2       1899  1970    72   850.0    0.0
        """
        return regimes(self._estimate)

    def components(self) -> pd.DataFrame:
        """Split the response into parts that add up to it.

        Returns
        -------
        DataFrame
            ``trend``, ``seasonal`` and ``remainder``; also ``outliers`` and ``regressors`` if the
            formula has them, and the smoothed ``level`` after ``errors="local-level"``.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("drivers ~ trend + seasonal(12)", tsb.datasets.load("uk_road_casualties"))
        >>> list(fit.components())
        ['trend', 'seasonal', 'remainder']
        """
        return components(self._estimate)

    @property
    def _recursive(self) -> tuple[pd.Series, pd.DataFrame]:
        design = self._short_run.equation.design if self._estimate.short_run else self._design
        return recursive_fit(design, ols(design).params)

    def recursive_residuals(self) -> pd.Series:
        """Standardised one-step forecast errors of least squares; after ARDL, of its equation.

        They start after the first window in which every coefficient is identified.

        References
        ----------
        Brown, Durbin and Evans (1975), Journal of the Royal Statistical Society B 37.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile"))
        >>> str(fit.recursive_residuals().index[0])
        '1900'
        """
        return self._recursive[0]

    def recursive_params(self) -> pd.DataFrame:
        """The least-squares coefficients from the data up to each date.

        After ARDL they are those of the error-correction equation.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("flow ~ 1", tsb.datasets.load("nile"))
        >>> fit.recursive_params()["Intercept"].head(2).round().tolist()
        [1120.0, 1140.0]
        """
        return self._recursive[1]

    def update(self, formula: str) -> Fit:
        """Fit a changed formula to the same data, with the same options.

        Parameters
        ----------
        formula : str
            A dot stands for the old side: ``". ~ . + trend"``, ``"log(.) ~ . - break(1898)"``.
            Terms that a search chose still count as chosen. A change with ``?`` or ``maybe()``
            searches afresh, and its dots stand for the formula as it was asked for.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("flow ~ trend", tsb.datasets.load("nile"))
        >>> fit.update("log(.) ~ . - trend + break(1898)").formula
        'log(flow) ~ break(1898)'
        """
        design = self._design
        old = design.search.request if design.search else design.formula
        return self._refit(reopened(old, formula) or parser.update(design.formula, formula))

    def summary(self, *, seasonals: bool = False, classical: bool = False) -> Summary:
        """The formula, sample, regimes, coefficients, fit statistics and residual checks.

        If the residuals of least squares are not white noise, the estimates of ``errors="auto"``
        come first, and the textbook's standard errors and p-values are left out.

        Parameters
        ----------
        seasonals : bool
            Show each seasonal coefficient, rather than one line for all.
        classical : bool
            Show the textbook's table whatever the residuals are.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> print(tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile")).summary())
        Least squares: flow
        ===================
        Formula      flow ~ break(1898)
        Sample       1871 to 1970, 100 observations
        Break        1898 | 1899
        ...
        """
        return summarise(
            self._estimate, check_flag("seasonals", seasonals), check_flag("classical", classical)
        )


def estimate_of(fit: Estimates) -> Estimate:
    """What a fit hands over to, for the layers above it."""
    return fit._estimate
