"""A fit's test for bubbles."""

from __future__ import annotations

from typing import Literal

from tsbreaks.fitted.hypotheses import Hypotheses
from tsbreaks.hypotheses.options import (
    LagRule,
    PValue,
)
from tsbreaks.report.result import TestResult


class Bubbles(Hypotheses):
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
