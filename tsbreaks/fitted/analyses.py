"""A fit's procedures of several steps. Each hands over to the layers below."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tsbreaks.analyses.diagnose_relation import diagnose_relation
from tsbreaks.analyses.diagnose_series import diagnose
from tsbreaks.analyses.diagnosis import Diagnosis
from tsbreaks.analyses.drop1 import Terms, drop1
from tsbreaks.analyses.integration_order import IntegrationOrder, integration_order
from tsbreaks.analyses.select_deterministics import Selection, select_deterministics
from tsbreaks.fitted.estimates import Estimates
from tsbreaks.hypotheses.options import (
    AdfOptions,
    LagRule,
    Options,
    PValue,
)

if TYPE_CHECKING:
    pass


class Analyses(Estimates):
    def diagnose(
        self,
        *,
        alpha: float = 0.05,
        pvalue: PValue | None = None,
        draws: int | None = None,
        seed: int | None = None,
    ) -> Diagnosis:
        """Say whether the series is stationary, or the series are cointegrated, on one page.

        Runs a unit-root test and the robust stationarity test, checks that the outcome survives
        other lags, looks for residual problems and unmodelled breaks, and suggests the next call.
        After ``?`` or ``maybe()``, the unit-root test repeats the search in each of its draws.

        Parameters
        ----------
        alpha : float
            The level of each test.
        pvalue : {"bootstrap", "standard"}, optional
            With "bootstrap", the default up to 30,000 observations, the unit-root test is the union
            of ADF and DF-GLS. "standard" uses ADF, and p-values that assume Gaussian shocks.
        draws, seed
            As in `unit_root_test`.

        Returns
        -------
        Diagnosis

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile")).diagnose().verdict
        'stationary'
        """
        shared = Options(pvalue=pvalue, draws=draws, seed=seed)
        if self._design.regressors and not self._design.rests_on_search:
            return diagnose_relation(self._estimate, alpha, shared)
        return diagnose(self._design, alpha, shared)

    def drop1(
        self,
        *,
        alpha: float = 0.05,
        pvalue: PValue | None = None,
        draws: int | None = None,
        seed: int | None = None,
    ) -> Terms:
        """Run `term_test` on every term, each beside all the others.

        Parameters
        ----------
        alpha : float
            The level at which the summary calls a term needed.
        pvalue, draws, seed
            As in `term_test`.

        Returns
        -------
        Terms

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> found = tsb.fit("flow ~ break(?)", tsb.datasets.load("nile")).drop1()
        >>> found.tests["break(?)"].reject()
        True
        """
        return drop1(self._design, Options(pvalue=pvalue, draws=draws, seed=seed), alpha)

    def integration_order(
        self,
        *,
        max_order: int = 3,
        lags: int | LagRule | None = None,
        max_lags: int | None = None,
        alpha: float = 0.05,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> IntegrationOrder:
        """Count the unit roots, testing from the highest order down.

        Parameters
        ----------
        max_order : int
            The order at which testing starts.
        lags, max_lags
            As in `unit_root_test`, for lags of the highest difference. By default BIC chooses in
            each step, or AIC if the differences have a negative MA term.
        alpha : float
            The level of each test.
        pvalue, draws, seed
            As in `unit_root_test`.

        Returns
        -------
        IntegrationOrder

        References
        ----------
        Dickey and Pantula (1987), Journal of Business and Economic Statistics 5.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("nelson_plosser")
        >>> tsb.fit("log(real_gnp) ~ trend", data).integration_order().order
        1
        """
        return integration_order(
            self._design,
            AdfOptions(lags=lags, max_lags=max_lags, pvalue=pvalue, draws=draws, seed=seed),
            max_order,
            alpha,
        )

    def select_deterministics(
        self,
        *,
        lags: int | LagRule | None = None,
        max_lags: int | None = None,
        alpha: float = 0.05,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> Selection:
        """Decide between a trend, an intercept and neither, while testing for a unit root.

        Parameters
        ----------
        lags, max_lags
            As in `unit_root_test`.
        alpha : float
            The level of each test.
        pvalue, draws, seed
            As in `unit_root_test`.

        Returns
        -------
        Selection

        References
        ----------
        Dolado, Jenkinson and Sosvilla-Rivero (1990), Journal of Economic Surveys 4.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("nelson_plosser")
        >>> chosen = tsb.fit("log(industrial_production) ~ 1", data).select_deterministics()
        >>> chosen.formula, chosen.unit_root
        ('log(industrial_production) ~ 1', True)
        """
        return select_deterministics(
            self._design,
            AdfOptions(lags=lags, max_lags=max_lags, pvalue=pvalue, draws=draws, seed=seed),
            alpha,
        )
