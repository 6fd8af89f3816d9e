"""The vector error-correction model of a given rank."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from tsbreaks.analyses.responses import Bands, Responses
from tsbreaks.data.observations import Observations
from tsbreaks.errors import (
    TsbreaksError,
    as_list,
    check_between,
    check_choice,
    check_integer,
    refuse_options,
)
from tsbreaks.fitted import Fit
from tsbreaks.forecasting import inputs as forecast_inputs
from tsbreaks.forecasting.forecast import Forecast
from tsbreaks.hypotheses.options import PValue
from tsbreaks.hypotheses.rows import prepared
from tsbreaks.numerics.linalg import Array, orthonormal, residualize
from tsbreaks.report.contract import Result
from tsbreaks.report.plots import canvas, panels
from tsbreaks.report.plots import series as plots
from tsbreaks.report.result import TestResult
from tsbreaks.report.summary import Summary
from tsbreaks.systems import forecasts, impulses, vecm_summary
from tsbreaks.systems.equations import one_equation
from tsbreaks.systems.model import SystemModel
from tsbreaks.systems.ranked import Ranked
from tsbreaks.systems.rows import TESTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Vecm(Result):
    """An error-correction model, as `System.vecm` returns it. Printing it shows its summary.

    Each relation has a coefficient of one on one of the first ``rank`` series, and zero on the
    others of those. `beta_se` and `alpha_se` are asymptotic, and the summary widens them by a
    bootstrap; both take the rank as known.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> data = tsb.datasets.load("denmark")
    >>> model = tsb.fit_system("lrm + lry + ibo + ide ~ seasonal(4)", data, order=2).vecm(1)
    >>> model.equations
    ('lrm = 1.033 lry - 5.207 ibo + 4.216 ide + 6.060',)
    """

    _answer = ("rank", "equations")

    def __init__(
        self, model: SystemModel, rank: Any, data: Observations, context: Mapping[str, Any]
    ) -> None:
        self._data, self._context = data, context
        self._rank = check_integer("rank", rank, 0, len(model.names))
        self._model = model.for_rank(self._rank)
        self._ranked = Ranked(self._model, self._rank)
        self._fit = self._ranked.fit

    def _by_relation(self, values: Array, index: Any) -> pd.DataFrame:
        names = [f"relation {i}" for i in range(1, self._rank + 1)]
        return pd.DataFrame(values, index, names, copy=True)

    @property
    def rank(self) -> int:
        """The number of relations."""
        return self._rank

    @property
    def beta(self) -> pd.DataFrame:
        """The relations, a column each: their coefficients on the series and restricted terms."""
        return self._by_relation(self._fit.beta, self._model.level_names)

    @property
    def alpha(self) -> pd.DataFrame:
        """How each series responds to a unit of each relation's disequilibrium."""
        return self._by_relation(self._fit.alpha, self._model.names)

    @property
    def beta_se(self) -> pd.DataFrame:
        """The asymptotic errors of `beta`; zero where the normalisation sets a coefficient."""
        return self._by_relation(
            self._ranked.errors[: len(self._fit.beta)], self._model.level_names
        )

    @property
    def alpha_se(self) -> pd.DataFrame:
        """The asymptotic errors of `alpha`."""
        return self._by_relation(self._ranked.errors[len(self._fit.beta) :], self._model.names)

    @property
    def short_run(self) -> pd.DataFrame:
        """The coefficients on the free terms and lagged changes, a column for each equation."""
        model = self._model
        return pd.DataFrame(self._ranked.short_run, model.short_run_names, model.names)

    @property
    def short_run_se(self) -> pd.DataFrame:
        """Their errors: those of least squares on each equation, given the relations."""
        model = self._model
        errors = self._ranked.short_run_errors
        return pd.DataFrame(errors, model.short_run_names, model.names, copy=True)

    @property
    def resid(self) -> pd.DataFrame:
        """The residuals, a column for each equation."""
        index = self._model.design.sample.index[self._model.order :]
        return pd.DataFrame(self._fit.residuals.T, index, self._model.names, copy=True)

    @property
    def relations(self) -> pd.DataFrame:
        """Each relation's disequilibrium, by date, less its fit on any free terms."""
        model, free, values = self._model, self._model.terms[1], self._ranked.gaps
        terms = model.design.matrix[[i for i, lag in free if lag is None]]
        values = residualize(values, orthonormal(terms)) if self._rank else values
        return self._by_relation(values.T, model.design.sample.index)

    @property
    def equations(self) -> tuple[str, ...]:
        """Each relation, solved for its series. Free terms, such as seasons, are not shown."""
        return vecm_summary.equations(self._ranked)

    def _test(self, family: str, arguments: dict[str, Any]) -> TestResult:
        return prepared(TESTS, family, self._ranked, arguments).result()

    def restriction_test(
        self,
        restrictions: str | Sequence[str],
        *,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> TestResult:
        """Test linear restrictions that hold in every relation.

        Parameters
        ----------
        restrictions : str or list of str
            In the names of the rows of `beta`, such as ``"ibo = -ide"`` or ``"trend = 0"``. With
            one relation they may hold numbers, as in ``"lry = -1"``.
        pvalue, draws, seed
            As in `System.rank_test`.

        Returns
        -------
        TestResult

        References
        ----------
        Johansen and Juselius (1990), Oxford Bulletin of Economics and Statistics 52.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("denmark")
        >>> model = tsb.fit_system("lrm + lry + ibo + ide ~ seasonal(4)", data, order=2).vecm(1)
        >>> round(model.restriction_test("lry = -1").statistic, 2)
        0.04
        """
        return self._test("restriction", locals())

    def exogeneity_test(
        self,
        series: str | Sequence[str],
        *,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> TestResult:
        """Test that some series are weakly exogenous: that they adjust to no relation.

        Parameters
        ----------
        series : str or list of str
            As the formula spells them.
        pvalue, draws, seed
            As in `System.rank_test`.

        Returns
        -------
        TestResult

        References
        ----------
        Johansen and Juselius (1990), Oxford Bulletin of Economics and Statistics 52.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("denmark")
        >>> model = tsb.fit_system("lrm + lry + ibo + ide ~ seasonal(4)", data, order=2).vecm(1)
        >>> model.exogeneity_test("lrm").reject(), model.exogeneity_test("ibo").reject()
        (True, False)
        """
        return self._test("exogeneity", locals())

    def forecast(self, steps: Any, *, alpha: float = 0.05) -> Forecast:
        """Forecast every series, with intervals that allow for the estimated coefficients.

        Parameters
        ----------
        steps : int or date
            How many periods, or the last of them. The future values of a fixed or exogenous
            series must be in the data.
        alpha : float
            One less the intervals' coverage.

        Returns
        -------
        DataFrame
            Under each series' name, its ``mean``, ``se``, ``lower`` and ``upper``.
            ``attrs["noise_se"]`` has the errors if the coefficients were known.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("denmark")
        >>> model = tsb.fit_system("lrm + lry + ibo + ide ~ seasonal(4)", data, order=2).vecm(1)
        >>> model.forecast(4)["lrm"].columns.tolist()
        ['mean', 'se', 'lower', 'upper']
        """
        design, alpha = self._model.design, check_between("alpha", alpha, 0, 1)
        future = forecast_inputs.ahead(design, self._data, self._context, steps, predicts=False)
        return forecasts.forecast(self._ranked, future, alpha)

    def impulse_responses(
        self,
        steps: int = 20,
        *,
        kind: impulses.Kind = "orthogonal",
        ordering: Sequence[str] | None = None,
        cumulative: bool = False,
        alpha: float = 0.05,
        draws: int | None = None,
        seed: int | None = None,
    ) -> Responses:
        """How each series answers a shock to each, with bands.

        Parameters
        ----------
        steps : int
            The last step, up to 1,000. The shock comes at step 0.
        kind : {"orthogonal", "generalised", "unit"}
            One standard deviation, which moves no earlier series on impact; the same with the other
            shocks moving as they tend to, in any ordering; or one unit in one equation. The
            shocks' covariance divides by the rows, at any rank.
        ordering : list of str, optional
            For orthogonal shocks; by default that of the formula.
        cumulative : bool
            Sum the responses, as for the levels of a system in changes.
        alpha : float
            One less the bands' coverage at each step.
        draws, seed : int, optional
            Of the wild bootstrap, by default 999. Each draw is estimated afresh at this rank.

        Returns
        -------
        Responses

        References
        ----------
        Lütkepohl and Reimers (1992), Journal of Economic Dynamics and Control 16. Pesaran and Shin
        (1998), Economics Letters 58.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("denmark")
        >>> model = tsb.fit_system("lrm + lry + ibo ~ 1", data, order=2).vecm(1)
        >>> table = model.impulse_responses(8, kind="unit").to_frame()
        >>> round(table.query("shock == 'lry' and response == 'lrm'")["value"].iloc[1], 3).item()
        0.278
        """
        bands = Bands.of(alpha, draws, seed)
        return impulses.impulse_responses(self._ranked, steps, kind, ordering, cumulative, bands)

    def variance_decomposition(
        self,
        steps: int = 20,
        *,
        kind: Literal["orthogonal", "generalised"] = "orthogonal",
        ordering: Sequence[str] | None = None,
        alpha: float = 0.05,
        draws: int | None = None,
        seed: int | None = None,
    ) -> Responses:
        """Each shock's share in the variance of each series' forecast errors, with bands.

        Parameters
        ----------
        steps : int
            The longest horizon. Step 1 is the error one period ahead.
        kind, ordering, alpha, draws, seed
            As in `impulse_responses`. Generalised shares do not sum to one.

        Returns
        -------
        Responses

        References
        ----------
        Lütkepohl (2005), New Introduction to Multiple Time Series Analysis, section 2.3. Pesaran
        and Shin (1998), Economics Letters 58.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> model = tsb.fit_system("lrm + lry + ibo ~ 1", tsb.datasets.load("denmark")).vecm(1)
        >>> model.variance_decomposition(8).to_frame().loc[0, "share"].round(3).item()
        1.0
        """
        bands = Bands.of(alpha, draws, seed)
        return impulses.variance_decomposition(self._ranked, steps, kind, ordering, bands)

    def ecm(self, series: str) -> Fit:
        """One series' equation as an ordinary fit, for its residual and stability tests.

        Parameters
        ----------
        series : str
            As the formula spells it.

        Returns
        -------
        Fit
            Its ``lag(ect1)``, ``lag(ect2)``, ... are the relations, which it takes as known. Their
            errors are widened as in this model's summary.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> data = tsb.datasets.load("denmark")
        >>> tsb.fit_system("lrm + ibo ~ 1", data, order=2).vecm(1).ecm("lrm").formula
        'diff(lrm) ~ 0 + lag(ect1) + lag(diff(lrm), 1) + lag(diff(ibo), 1)'
        """
        names, named = self._model.names, as_list(series)
        place = names.index(check_choice("series", named[0] if len(named) == 1 else series, names))
        return one_equation(self._ranked, place, self._data, self._context)

    def plot(
        self,
        kind: Literal["relations", "forecast"] = "relations",
        *,
        steps: int | None = None,
        alpha: float | None = None,
        ax: Axes | None = None,
        notes: bool = True,
    ) -> Axes:
        """Draw the model. Needs the ``plot`` extra.

        Parameters
        ----------
        kind : {"relations", "forecast"}
            Each relation, which should look stationary; or each series with its forecasts.
        steps, alpha : optional
            As in `forecast`; by default a tenth of the sample, and 0.05.
        ax : matplotlib Axes, optional
            By default those of a new figure.
        notes : bool
            Print the notes beneath.

        Returns
        -------
        matplotlib Axes
        """
        model, design = self._model, self._model.design
        if check_choice("kind", kind, ["relations", "forecast"]) == "forecast":
            alpha = 0.05 if alpha is None else alpha
            ahead = self.forecast(
                max(design.nobs // 10, 2) if steps is None else steps, alpha=alpha
            )
            dates = design.calendar.extended(len(ahead)).index[design.nobs :]
            observed = pd.DataFrame(model.y.T, design.calendar.index, model.names)
            title = f"Forecasts with {100 * (1 - alpha):g}% intervals: {design.formula.text}"
            ax = panels.forecasts(ax, title, observed, ahead.set_axis(dates))
            return canvas.noted(ax, ahead.notes, notes)
        refuse_options("the 'relations' plot", steps=steps, alpha=alpha)
        if not self._rank:
            raise TsbreaksError("With rank 0 there is no relation to draw.")
        lines = dict(zip(self.equations, self.relations.to_numpy().T, strict=True))
        return canvas.noted(
            plots.relations(ax, design.formula.text, design.calendar, design.break_cuts, lines),
            self.notes,
            notes,
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each element of β and α: its ``estimate``, asymptotic ``se``, and the
        ``bootstrap_se`` that the summary prints."""
        model = self._model
        rows = [*(("beta", n) for n in model.level_names), *(("alpha", n) for n in model.names)]
        labels = [(*row, i) for row in rows for i in range(1, self._rank + 1)]
        return pd.DataFrame(labels, columns=["matrix", "term", "relation"]).assign(
            estimate=np.vstack([self._fit.beta, self._fit.alpha]).ravel(),
            se=self._ranked.errors.ravel(),
            bootstrap_se=(self._ranked.errors * self._ranked.widening).ravel(),
        )

    def summary(self) -> Summary:
        """The relations, the adjustment to them, the short run, and checks of the residuals."""
        return vecm_summary.summarise(self._ranked)

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions that apply to these data."""
        return vecm_summary.vecm_notes(self._ranked)
