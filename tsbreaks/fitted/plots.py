"""A fit's plots. Each hands its numbers to ``report.plots``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

from tsbreaks.analyses.fit_summary import design_cautions
from tsbreaks.errors import TsbreaksError, check_between, check_choice, check_flag, refuse_options
from tsbreaks.estimation.break_dates import date_intervals
from tsbreaks.estimation.components import components
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.noise.local_level import LocalLevel
from tsbreaks.estimation.noise.of_fit import trusted
from tsbreaks.estimation.ols import ols, recursive_errors
from tsbreaks.estimation.statistics import quantile
from tsbreaks.fitted.estimates import Estimates
from tsbreaks.numerics.long_run import ANDREWS_MONAHAN, LongRunVariance
from tsbreaks.report.plots import canvas, panels, series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tsbreaks.fitted import Fit

# Each kind of plot, and the options that it takes.
KINDS = {
    "trend": ("adjusted", "alpha"),
    "components": (),
    "residuals": (),
    "correlogram": ("nlags", "alpha"),
    "forecast": ("steps", "alpha"),
    "recursive": ("alpha",),
    "multipliers": ("steps", "alpha"),
}
# The first recursive estimates are wild, and would flatten the rest. This share is not drawn.
_SETTLING = 0.1
_MOST_PANELS = 24


class Plots(Estimates):
    def plot(
        self,
        kind: str = "trend",
        *,
        adjusted: bool = False,
        nlags: int | None = None,
        steps: int | None = None,
        alpha: float | None = None,
        ax: Axes | None = None,
        notes: bool = True,
    ) -> Axes:
        """Draw the fit. Needs the ``plot`` extra.

        Parameters
        ----------
        kind : {"trend", "components", "residuals", "correlogram", "forecast", "recursive",
               "multipliers"}
            "trend" is the series with its fitted trend, its breaks, and intervals for estimated
            dates. "recursive" has each coefficient from the data up to each date. "multipliers"
            is for an ARDL fit. Several panels lie inside the axes, as their ``child_axes``.
        adjusted : bool
            For "trend": take the fitted seasonal effects out of the series.
        nlags : int, optional
            For "correlogram": the number of lags.
        steps : int, optional
            For "forecast", by default a tenth of the sample; for "multipliers", 20.
        alpha : float, optional
            One minus the coverage of the intervals or the band; by default 0.05.
        ax : matplotlib Axes, optional
            By default those of a new figure.
        notes : bool
            Print the notes on the data, the breaks or the forecasts beneath.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> ax = tsb.fit("flow ~ break(?)", tsb.datasets.load("nile")).plot()
        >>> [text.get_text() for text in ax.texts]
        ['1898 | 1899']
        """
        allowed = KINDS[check_choice("kind", kind, KINDS)]
        given = {"adjusted": check_flag("adjusted", adjusted) or None, "alpha": alpha}
        given |= {"nlags": nlags, "steps": steps}
        refuse_options(f"the {kind!r} plot", **{k: v for k, v in given.items() if k not in allowed})
        alpha = 0.05 if alpha is None else check_between("alpha", alpha, 0, 1)
        ax, own = self._draw(kind, ax, adjusted, nlags, steps, alpha)
        return canvas.noted(ax, [*design_cautions(self._estimate), *own], notes)

    def _draw(
        self, kind: str, ax: Axes | None, adjusted: bool, nlags: Any, steps: Any, alpha: float
    ) -> tuple[Axes, tuple[str, ...]]:
        """The plot, and the notes on what it alone shows."""
        fit = cast("Fit", self)
        if kind == "trend":
            hac = None if self._options["cov"] == "ols" else ANDREWS_MONAHAN
            return self._plot_trend(ax, adjusted, alpha, hac), ()
        if kind == "components":
            return series.components(ax, drawn(self._estimate, whole=False), self.components()), ()
        if kind == "residuals":
            resid = self.resid
            dates = self._design.calendar.index[-len(resid) :]
            return series.residuals(ax, drawn(self._estimate), resid.set_axis(dates)), ()
        if kind == "correlogram":
            table = fit.correlogram(nlags)
            return series.correlogram(ax, table, len(self.resid), alpha, self.formula), table.notes
        if kind == "recursive":
            return self._plot_recursive(ax, alpha)
        if kind == "multipliers":
            paths = fit.multipliers(20 if steps is None else steps, alpha=alpha)
            return paths.plot(ax=ax, notes=False), (paths._legend, *paths.notes)
        ahead = fit.forecast(max(self.nobs // 10, 2) if steps is None else steps, alpha=alpha)
        dates = self._design.calendar.extended(len(ahead)).index[self.nobs :]
        return series.forecast(ax, drawn(self._estimate), ahead.set_axis(dates), alpha), ahead.notes

    def _plot_recursive(self, ax: Axes | None, alpha: float) -> tuple[Axes, tuple[str, ...]]:
        """Seasonal coefficients are left out. Bands are drawn only where classical errors hold."""
        design = self._short_run.equation.design if self._estimate.short_run else self._design
        residuals, params = self._recursive
        rows = len(residuals) - max(round(_SETTLING * len(residuals)), 2)
        shown = [i for i, column in enumerate(design.columns) if "seasonal" not in column.parts]
        if rows < 2 or not 0 < len(shown) <= _MOST_PANELS:
            raise TsbreaksError(
                f"This plot needs from 1 to {_MOST_PANELS} coefficients besides the seasons', and "
                "a few observations after the last term is identified."
            )
        plain = ols(design)
        reach, note = None, "There are no bands, since the errors of least squares do not hold."
        if trusted(plain) is plain and not design.found_dates:
            errors = recursive_errors(design, residuals.to_numpy(), rows)
            reach = quantile(plain, alpha) * errors[:, shown]
            note = (
                f"The {100 * (1 - alpha):g}% bands hold at each date, and are no test of stability."
            )
        params = params.iloc[-rows:, shown].set_axis(design.calendar.index[-rows:])
        title = f"Recursive least squares: {design.formula.text}"
        return panels.recursive(ax, title, params, reach), (note,)

    def _plot_trend(
        self, ax: Axes | None, adjusted: bool, alpha: float, hac: LongRunVariance | None
    ) -> Axes:
        labels = (
            "Seasonally adjusted" if adjusted else "Observed",
            "Fitted" if "regressors" in self.components() else "Fitted trend",
        )
        intervals, _ = date_intervals(self._design, alpha, hac)
        if self._design.search and self._design.search.rivals and alpha == 0.05:
            found = (event for event in self._design.search.dated if event.kind != "pulse")
            intervals = [(event.start - event.early, event.start + event.late) for event in found]
        fitted, noise, band = drawn(self._estimate, adjusted=adjusted), self._estimate.noise, None
        if isinstance(noise, LocalLevel):
            labels = labels[0], "Smoothed level"
            band = quantile(self._estimate, alpha) * noise.level_se.to_numpy()
        return series.trend(ax, fitted, labels, intervals, alpha, band)


def drawn(estimate: Estimate, *, adjusted: bool = False, whole: bool = True) -> series.Fitted:
    """The series and its trend, which if ``whole`` takes in outliers and regressors."""
    design, parts = estimate.design, components(estimate)
    if adjusted and not parts["seasonal"].any():
        raise TsbreaksError("There is nothing to adjust: add seasonal() to the formula.")
    line = parts.drop(columns=["seasonal", "remainder"]).sum(axis=1)
    if whole and any(getattr(estimate.noise, "differencing", ())) and "level" not in parts:
        line += parts["remainder"].mean()  # Differencing leaves the level unestimated.
    return series.Fitted(
        design.formula.text,
        design.response,
        design.calendar,
        design.y - adjusted * parts["seasonal"].to_numpy(),
        (line if whole else parts["trend"]).to_numpy(),
        design.break_cuts,
    )
