"""A fit's tests of its residuals."""

from __future__ import annotations

from typing import Literal

from tsbreaks.analyses.residual_tests import ResidualTests, residual_tests
from tsbreaks.fitted.hypotheses import Hypotheses
from tsbreaks.hypotheses.options import Options, PValue
from tsbreaks.report.result import TestResult

Method = Literal[
    "breusch-godfrey", "ljung-box", "breusch-pagan", "white", "arch", "reset", "jarque-bera"
]


class Residuals(Hypotheses):
    def residual_test(
        self,
        method: Method = "breusch-godfrey",
        *,
        lags: int | None = None,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> TestResult:
        """Test the residuals: for a relation those of its `ecm`, and after ``errors=`` the shocks.

        Parameters
        ----------
        method : str
            Against autocorrelation, "breusch-godfrey" or "ljung-box". Against a changing variance,
            "breusch-pagan" in Koenker's form, "white" with cross-products, or "arch". Against
            curvature, "reset" with squares and cubes. Against non-normality, "jarque-bera".
        lags : int, optional
            By default four, or for Breusch-Godfrey twelve in monthly data, and for Ljung-Box ten
            or two years up to 24; fewer in a short sample.
        pvalue, draws, seed
            As in `unit_root_test`. The bootstrap allows for the faults that are not tested.

        Returns
        -------
        TestResult

        References
        ----------
        Godfrey (1978), Econometrica 46. Ljung and Box (1978), Biometrika 65. Koenker (1981),
        Journal of Econometrics 17. White (1980), Econometrica 48. Engle (1982), Econometrica 50.
        Ramsey (1969), Journal of the Royal Statistical Society B 31. Jarque and Bera (1980),
        Economics Letters 6.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("diff(lrm) ~ diff(lry) + diff(ibo)", tsb.datasets.load("denmark"))
        >>> round(fit.residual_test("breusch-godfrey", lags=4).statistic, 2)
        15.54
        """
        return self._test("residual", locals())

    def residual_tests(
        self,
        *,
        lags: int | None = None,
        pvalue: PValue | None = None,
        draws: int | None = None,
        seed: int | None = None,
    ) -> ResidualTests:
        """Run every method of `residual_test` that suits this fit.

        Parameters
        ----------
        lags : int, optional
            For the three tests that have lags.
        pvalue, draws, seed
            As in `unit_root_test`; by default the bootstrap's, except after ``errors=``.

        Returns
        -------
        ResidualTests

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("diff(lrm) ~ diff(lry) + diff(ibo)", tsb.datasets.load("denmark"))
        >>> fit.residual_tests().rejected
        ('breusch-godfrey', 'ljung-box')
        """
        return residual_tests(self._estimate, lags, Options(pvalue=pvalue, draws=draws, seed=seed))
