"""A fit's tests of a constant variance."""

from __future__ import annotations

from typing import Literal

from tsbreaks.analyses.variance_breaks import VarianceBreaks, find_variance_breaks
from tsbreaks.fitted.hypotheses import Hypotheses
from tsbreaks.hypotheses.options import (
    BandwidthRule,
    PValue,
)
from tsbreaks.hypotheses.variance import VarianceTest
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.report.result import TestResult


class Variance(Hypotheses):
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
        procedure = self._prepare("variance", options | {"method": method})
        assert isinstance(procedure, VarianceTest)
        return find_variance_breaks(procedure, alpha)
