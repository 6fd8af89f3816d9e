"""A fit's tests of its seasonal pattern."""

from __future__ import annotations

from typing import Literal

from tsbreaks.analyses.seasonal_stationarity import SeasonalStationarity, seasonal_stationarity
from tsbreaks.analyses.seasonal_unit_roots import SeasonalUnitRoots, seasonal_unit_roots
from tsbreaks.fitted.hypotheses import Hypotheses
from tsbreaks.hypotheses.options import (
    BandwidthRule,
    LagRule,
    PValue,
)
from tsbreaks.numerics.long_run import LongRunVariance


class Seasons(Hypotheses):
    def seasonal_unit_root_test(
        self,
        *,
        period: int | None = None,
        lags: int | LagRule | None = None,
        max_lags: int | None = None,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> SeasonalUnitRoots:
        """Test for a unit root at each seasonal frequency (HEGY).

        Parameters
        ----------
        period : int, optional
            By default that of the formula's ``seasonal`` term, or of the dates.
        lags, max_lags
            As in `unit_root_test`; the rules are "aic", "bic" and "t-stat".
        pvalue, draws, seed
            As in `unit_root_test`.

        Returns
        -------
        SeasonalUnitRoots

        References
        ----------
        Hylleberg, Engle, Granger and Yoo (1990) and Beaulieu and Miron (1993), Journal of
        Econometrics 44 and 55.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("uk_consumption")
        >>> fit = tsb.fit("log_consumption ~ trend + seasonal(4)", data)
        >>> list(fit.seasonal_unit_root_test(lags=1).tests)
        ['0', '1/4', '1/2', 'seasonal', 'all']
        """
        return seasonal_unit_roots(self._prepare("seasonal_unit_root", locals()))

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
        return seasonal_stationarity(self._prepare("seasonal_stationarity", locals()))
