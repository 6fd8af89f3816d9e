"""The short run of a fit that estimates a long-run relation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from tsbreaks.advice import Option
from tsbreaks.analyses.multipliers import multipliers
from tsbreaks.analyses.responses import Bands, Responses
from tsbreaks.errors import TsbreaksError, refuse_options
from tsbreaks.estimation.equations import second_step, unused
from tsbreaks.fitted.hypotheses import Hypotheses
from tsbreaks.hypotheses.options import PValue
from tsbreaks.hypotheses.testable import check_testable
from tsbreaks.report.result import TestResult

if TYPE_CHECKING:
    from tsbreaks.fitted import Fit


class Relations(Hypotheses):
    def ecm(self, *, lags: int | None = None, cov: Literal["ols", "hc1", "hac"] = "ols") -> Fit:
        """The error-correction equation of an ARDL, FM-OLS or DOLS fit, by least squares.

        After ARDL it is the equation that was fitted, with the lagged levels. Otherwise it has
        ``lag(ect)``, the relation's residual in the last period. Its residual and stability tests
        rebuild those terms in each draw.

        Parameters
        ----------
        lags : int, optional
            After FM-OLS or DOLS: the lagged changes of each series. By default AIC chooses up to 3.
        cov : {"ols", "hc1", "hac"}
            As in `tsbreaks.fit`.

        Returns
        -------
        Fit

        References
        ----------
        Engle and Granger (1987), Econometrica 55. Pesaran, Shin and Smith (2001), Journal of
        Applied Econometrics 16.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> fit = tsb.fit("lrm ~ lry + ibo", tsb.datasets.load("denmark"), method="fmols")
        >>> fit.ecm(lags=0).formula
        'diff(lrm) ~ lag(ect) + diff(lry) + diff(ibo)'
        """
        estimate, model = self._estimate, self._model
        if not estimate.long_run:
            raise TsbreaksError(
                "An error-correction equation follows from a long-run relation. Fit one with {}, "
                "{} or {}.",
                *(Option("method", method) for method in ("ardl", "fmols", "dols")),
            )
        check_testable(self._design)
        if estimate.short_run:
            refuse_options("an ARDL fit, whose orders are set", lags=lags)
            equation = estimate.short_run.equation
        else:
            equation = second_step(self._design, estimate.resid, unused("ect", model._data), lags)
        return model._of(equation, model._data, model._context).fit(cov=cov)

    def symmetry_test(
        self,
        method: Literal["long-run", "short-run"] = "long-run",
        *,
        series: str | Sequence[str] | None = None,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
        **others: Any,
    ) -> TestResult:
        """Test that ``pos(x)`` and ``neg(x)`` have the same effect, in the ARDL model.

        Parameters
        ----------
        method : {"long-run", "short-run"}
            Their long-run coefficients; or the sums of the coefficients on their changes.
        series : str or list of str, optional
            The x to test; by default all together.
        pvalue, draws, seed
            As in `unit_root_test`. The standard p-value is simulated, with any choice of orders.
        **others
            ``order`` and ``max_order``, in place of the fit's.

        Returns
        -------
        TestResult

        References
        ----------
        Shin, Yu and Greenwood-Nimmo (2014), in Festschrift in Honor of Peter Schmidt.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("denmark")
        >>> fit = tsb.fit("lrm ~ lry + pos(ibo) + neg(ibo)", data, method="ardl", order=1)
        >>> fit.symmetry_test().reject()
        False
        """
        return self._test("symmetry", locals())

    def multipliers(
        self,
        steps: int = 20,
        *,
        alpha: float = 0.05,
        draws: int | None = None,
        seed: int | None = None,
    ) -> Responses:
        """For an ARDL fit: the response's path after a lasting change of one in each regressor.

        Parameters
        ----------
        steps : int
            The last step, up to 1,000. The change comes at step 0.
        alpha : float
            One less the bands' coverage.
        draws, seed : int, optional
            Of the wild bootstrap behind the bands; by default 999 draws.

        Returns
        -------
        Responses
            For ``pos(x) + neg(x)`` it has a rise, a fall, and their sum, the asymmetry.

        References
        ----------
        Shin, Yu and Greenwood-Nimmo (2014), in Festschrift in Honor of Peter Schmidt.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("denmark")
        >>> tsb.fit("lrm ~ pos(ibo) + neg(ibo)", data, method="ardl").multipliers(12).shocks
        ('ibo rises', 'ibo falls', 'ibo asymmetry')
        """
        if not self._estimate.short_run:
            raise TsbreaksError("Multipliers are those of a fit with {}.", Option("method", "ardl"))
        return multipliers(self._estimate, steps, Bands.of(alpha, draws, seed))
