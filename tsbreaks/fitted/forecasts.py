"""A fit's noise, outliers and forecasts. Each hands over to the layers below."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from numbers import Integral
from typing import TYPE_CHECKING, Any

import pandas as pd

from tsbreaks.advice import Call, Option, Phrase
from tsbreaks.analyses.correlogram import Correlogram, correlogram
from tsbreaks.analyses.outliers import Outliers, find_outliers
from tsbreaks.errors import Absent, TsbreaksError, refuse_options
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.noise.process import Noise
from tsbreaks.fitted.estimates import Estimates
from tsbreaks.forecasting import inputs as forecast_inputs
from tsbreaks.forecasting.forecast import Forecast, forecast
from tsbreaks.formula.design import Design

if TYPE_CHECKING:
    from tsbreaks.fitted import Fit


class Forecasts(Estimates):
    @property
    def noise(self) -> Noise:
        """The noise of a fit with ``errors=``: orders, roots, weights and equation.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("flow ~ 1", tsb.datasets.load("nile"), errors=(1, 0, 0))
        >>> fit.noise.ar_roots.round(2).tolist()
        [1.98]
        """
        if self._estimate.noise is None:
            raise Absent(
                "This fit has no noise model. Fit with {} or {}.",
                Option("errors", Phrase("(p, d, q)", "p,d,q")),
                Option("errors", "auto"),
            )
        return self._estimate.noise

    def correlogram(self, nlags: int | None = None) -> Correlogram:
        """Autocorrelations and partial autocorrelations of the residuals, with Ljung-Box tests.

        Parameters
        ----------
        nlags : int, optional
            The last lag. By default 10 log10 T, or two seasonal cycles if that is more, but at
            most T/2.

        Returns
        -------
        DataFrame
            ``ac``, ``pac``, ``q`` and ``pvalue`` by lag. It prints with bars and bands. With
            ``errors=`` the residuals are standardised, and Q loses a degree of freedom for each
            ARMA coefficient, so the first p-values are NaN.

        References
        ----------
        Ljung and Box (1978), Biometrika 65.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> tsb.fit("flow ~ 1", tsb.datasets.load("nile")).correlogram(2).round(3)
                ac    pac       q  pvalue
        lag
        1    0.498  0.498  25.594     0.0
        2    0.385  0.181  40.987     0.0
        """
        return correlogram(self._estimate, nlags)

    def forecast(
        self,
        steps: int | str | date | pd.Period,
        *,
        alpha: float = 0.05,
        original_units: bool = False,
        noise: bool = True,
    ) -> Forecast:
        """Forecast the periods after the sample.

        Trends continue in their last regime, and seasons on the calendar. Lags of the response,
        as in an ARDL fit, take the forecasts. Other regressors need future values: use `predict`,
        or leave them in the data in rows where the response is empty.

        Parameters
        ----------
        steps : int or date
            How many periods, up to 10,000; or the last of them, such as "2030-12".
        alpha : float
            One minus the intervals' coverage.
        original_units : bool
            For a logged response, undo the logarithm. The mean is then the lognormal one.
        noise : bool
            Continue the noise of a fit without ``errors=``, unless it is white. False gives the
            textbook forecast of the terms alone.

        Returns
        -------
        DataFrame
            ``mean``, ``se``, ``lower`` and ``upper`` by date. The standard errors allow for the
            noise and for the estimated coefficients. Cautions print under the table, and are in
            ``attrs["notes"]``.

        References
        ----------
        Box and Jenkins (1970), Time Series Analysis: Forecasting and Control, chapter 5.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile"), errors=(1, 0, 0))
        >>> fit.forecast(2).round()
               mean     se  lower   upper
        date
        1971  832.0  128.0  578.0  1086.0
        1972  847.0  129.0  590.0  1104.0
        """
        self._refuse_correction()
        rows = forecast_inputs.ahead(self._design, self._model._data, self._model._context, steps)
        return forecast(self._estimate, rows, alpha, original_units, noise)

    def predict(
        self,
        new_data: Any = None,
        *,
        alpha: float = 0.05,
        original_units: bool = False,
        noise: bool = True,
    ) -> Forecast | pd.Series:
        """Forecast the periods after the sample, given the regressors' values in them.

        Parameters
        ----------
        new_data : DataFrame or mapping, optional
            A row for each period after the last one used, with the regressors' columns. If it has
            dates they must continue the sample's; for daily data they may skip holidays. A lead
            such as ``lag(x, -1)`` uses up the last rows.
        alpha, original_units, noise
            As in `forecast`.

        Returns
        -------
        DataFrame
            As from `forecast`. Without ``new_data``, the Series of `fittedvalues`, as in
            statsmodels and R.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("uk_road_casualties")
        >>> fit = tsb.fit("log(drivers) ~ seasonal(12) + log(petrol_price)", data, errors=(0, 1, 1))
        >>> ahead = fit.predict({"petrol_price": [0.12, 0.13]}, original_units=True)
        >>> ahead.index.astype(str).tolist()
        ['1985-01', '1985-02']
        """
        if new_data is None:
            given = {
                "alpha": None if alpha == 0.05 else alpha,
                "original_units": original_units or None,
                "noise": None if noise else noise,
            }
            refuse_options("the fitted values, only to new_data", **given)
            return self.fittedvalues
        if isinstance(new_data, Integral):
            raise TsbreaksError(
                "predict() takes the regressors' new values. For a number of periods use {}.",
                Call("forecast", new_data),
            )
        self._refuse_correction()
        rows = forecast_inputs.given(
            self._design, self._model._data, self._model._context, new_data
        )
        return forecast(self._estimate, rows, alpha, original_units, noise)

    def find_outliers(
        self,
        *,
        kinds: str | Sequence[str] | None = None,
        critical: float | None = None,
        decay: float = 0.7,
        errors: tuple[int, ...] | str | None = None,
    ) -> Outliers[Fit]:
        """Find outliers at unknown dates, and give the formula that includes them.

        The likeliest outlier is added and the model refitted until none is left. Those that
        are then too small are dropped.

        Parameters
        ----------
        kinds : str or list of {"additive", "level", "transient", "innovational"}, optional
            By default all four.
        critical : float, optional
            The size that an outlier's z ratio must exceed. By default Bonferroni's 5% bound
            over all dates and kinds, about 4.
        decay : float
            The rate at which a transient change dies away.
        errors : tuple or "auto", optional
            The noise. By default the fit's, or "auto" if it has none, since autocorrelation
            that is ignored looks like level shifts.

        Returns
        -------
        Outliers

        References
        ----------
        Tsay (1988), Journal of Forecasting 7. Chen and Liu (1993), JASA 88.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> tsb.fit("flow ~ 1", tsb.datasets.load("nile")).find_outliers().formula
        'flow ~ break(1898, level)'
        """
        if errors is None:
            errors = self._options["errors"] or "auto"
        return find_outliers(self._estimate, self._with_noise, kinds, critical, decay, errors)

    def _refuse_correction(self) -> None:
        if self._design.sample.correction:
            raise TsbreaksError(
                "This equation is for the changes, given the levels. To forecast, use a fit with "
                "{}, or a system's error-correction model.",
                Option("method", "ardl"),
            )

    def _with_noise(self, design: Design, errors: tuple[int, ...]) -> tuple[Fit, Estimate]:
        fit = self._model._with(design).fit(errors=errors)
        return fit, fit._estimate
