"""How long a fit's shocks last: the root, long memory, and changes in persistence."""

from __future__ import annotations

from typing import Literal

from tsbreaks.analyses.persistence import Persistence, persistence
from tsbreaks.fitted.hypotheses import Hypotheses
from tsbreaks.hypotheses.options import GlsOptions, LagRule, PValue
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.report.result import TestResult


class Shocks(Hypotheses):
    def persistence(
        self,
        *,
        lags: int | LagRule | None = None,
        max_lags: int | None = None,
        sample: Literal["full", "common"] = "full",
        lrv: str | LongRunVariance | None = None,
        alpha: float = 0.05,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> Persistence:
        """Measure how long shocks last: the root and the half-life, with intervals.

        Two tests also class the series as having a unit root, locally persistent, or stationary.

        Parameters
        ----------
        lags, max_lags, sample
            As in `unit_root_test`. By default the interval has BIC's lags, or MAIC's if the changes
            have a negative MA term; and DF-GLS has MAIC's.
        lrv : str or LongRunVariance, optional
            For the corrected root and the Q test. By default the Epanechnikov kernel with
            Schwert's short bandwidth.
        alpha : float
            The level of each test, and one less the intervals' coverage.
        pvalue, draws, seed
            As in `unit_root_test`. The intervals are always a bootstrap's, by default of 399 draws
            at each root.

        Returns
        -------
        Persistence

        References
        ----------
        Hansen (1999), Review of Economics and Statistics 81. Phillips, Moon and Xiao (2001),
        Econometric Theory 17. Lima and Xiao (2007), Journal of Macroeconomics 29.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("nelson_plosser")
        >>> tsb.fit("log(real_gnp) ~ trend", data).persistence().half_life_interval[1]
        inf
        """
        options = GlsOptions(
            lags=lags, max_lags=max_lags, pvalue=pvalue, draws=draws, seed=seed, sample=sample
        )
        return persistence(self._design, options, lrv, alpha)

    def memory_test(
        self,
        method: Literal["exact-whittle", "local-whittle", "qu"] = "exact-whittle",
        *,
        bandwidth: int | None = None,
        d: int | None = None,
        alpha: float | None = None,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> TestResult:
        """Estimate and test the fractional order of integration d, around the formula's terms.

        This d is 0 for short memory and 1 for a unit root. It is not `Persistence.d`, which
        restates an autoregressive root.

        Parameters
        ----------
        method : {"exact-whittle", "local-whittle", "qu"}
            The first estimate holds for any d, and the second below ¾. "qu" tests whether what
            looks like long memory comes from level shifts.
        bandwidth : int, optional
            How many of the lowest frequencies to use. By default T^0.65, and T^0.7 for "qu".
        d : {0, 1}, optional
            The null hypothesis of ``pvalue``; by default 0.
        alpha : float, optional
            One less the interval's coverage; by default 0.05.
        pvalue, draws, seed
            As in `unit_root_test`. Both kinds are simulated with the series' short-run dynamics.

        Returns
        -------
        TestResult
            Its ``details`` hold the estimate ``d``, the median-``unbiased`` one, the ``interval``,
            the ``pvalues`` of d = 0 and d = 1, and the estimate ``by_bandwidth``, which it plots.

        References
        ----------
        Robinson (1995), Annals of Statistics 23. Shimotsu (2010), Econometric Theory 26. Qu (2011),
        Journal of Business and Economic Statistics 29.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("flow ~ 1", tsb.datasets.load("nile"))
        >>> round(fit.memory_test("local-whittle", bandwidth=19).details["d"], 3)
        0.403
        """
        return self._test("memory", locals())

    def persistence_change_test(
        self,
        *,
        trim: float | None = None,
        pvalue: PValue = "bootstrap",
        draws: int | None = None,
        seed: int | None = None,
    ) -> TestResult:
        """Test the null hypothesis that the series is I(0) throughout, or I(1) throughout.

        Parameters
        ----------
        trim : float, optional
            The shortest side of a date, as a share of the sample; by default 0.2.
        pvalue, draws, seed
            As in `unit_root_test`. The default is the bootstrap, since the standard p-value takes a
            change in variance for one in persistence.

        Returns
        -------
        TestResult
            Its ``details`` hold the ``direction`` and the ``date`` of a change.

        References
        ----------
        Kim (2000), Journal of Econometrics 95. Busetti and Taylor (2004), Journal of Econometrics
        123. Harvey, Leybourne and Taylor (2006), Journal of Econometrics 134.

        Examples
        --------
        >>> import numpy as np, tsbreaks as tsb
        >>> e = np.random.default_rng(0).normal(size=200)
        >>> result = tsb.fit("y ~ 1", np.r_[e[:100], e[100:].cumsum()]).persistence_change_test()
        >>> result.reject(), result.details["direction"]
        (True, 'I(0) to I(1)')
        """
        return self._test("persistence_change", locals())
