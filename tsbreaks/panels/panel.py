"""`fit_panel`, and what it returns."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from tsbreaks.advice import first_line
from tsbreaks.bulk.many import ManySeries
from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.design import TRIM
from tsbreaks.hypotheses.options import BandwidthRule, LagRule, PValue
from tsbreaks.hypotheses.rows import prepared
from tsbreaks.numerics.linalg import residualize
from tsbreaks.numerics.long_run import LongRunVariance
from tsbreaks.panels.diagnosis import PanelDiagnosis, diagnose
from tsbreaks.panels.fisher import FisherOptions, FisherTest
from tsbreaks.panels.procedure import UnitOptions
from tsbreaks.panels.rows import TESTS
from tsbreaks.panels.units import Units, gather
from tsbreaks.report import words
from tsbreaks.report.blocks import (
    Block,
    Cell,
    Fields,
    Paragraph,
    Table,
    count,
    notes,
    number,
    probability,
)
from tsbreaks.report.contract import Result
from tsbreaks.report.plots import canvas
from tsbreaks.report.plots import series as plots
from tsbreaks.report.result import TestResult
from tsbreaks.report.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = 60  # units, in a summary or a plot


class Panel(Result):
    """One formula on many units, as `tsbreaks.fit_panel` returns it. Printing it shows the units.

    Every unit has its own coefficients. Each test's ``details`` hold a table of the ``units``,
    and those that it ``excluded``.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> panel = tsb.fit_panel("real_rate ~ 1", tsb.datasets.load("parity"), by="unit")
    >>> panel.to_frame().loc["GBR", "nobs"].item(), panel.excluded
    (104, {})
    """

    _answer = ("excluded",)

    def __init__(self, units: Units) -> None:
        self._units = units

    @property
    def excluded(self) -> dict[Hashable, str]:
        """The units that could not be fitted, each with the reason."""
        return self._units.reasons

    @cached_property
    def _own(self) -> FisherTest | str:
        """Each unit's own unit-root test, or why there is none."""
        try:
            return FisherTest(self._units, FisherOptions())
        except TsbreaksError as error:
            return first_line(error)

    @property
    def notes(self) -> tuple[str, ...]:
        """Which units are left out, and how the data were read."""
        if isinstance(self._own, str):
            return (*self._units.notes, "The units have no tests of their own. " + self._own)
        return tuple(self._own.units.notes)

    def to_frame(self) -> pd.DataFrame:
        """A row for each unit: its span, and its own unit-root test with an adjusted p-value."""
        spans = self._units.table({} for _ in self._units.groups)
        if isinstance(self._own, str):
            return spans.assign(statistic=math.nan, pvalue=math.nan, pvalue_fdr=math.nan)
        return pd.concat([spans, self._own.unit_table().iloc[:, 3:].reindex(spans.index)], axis=1)

    def _test(self, family: str, arguments: dict[str, Any]) -> TestResult:
        return prepared(TESTS, family, self._units, arguments).result()

    def unit_root_test(
        self,
        method: Literal["ips", "fisher", "llc", "cips"] = "ips",
        *,
        lags: int | LagRule | None = None,
        max_lags: int | None = None,
        test: str | None = None,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
        **others: Any,
    ) -> TestResult:
        """Test the null hypothesis that every unit has a unit root.

        Parameters
        ----------
        method : {"ips", "fisher", "llc", "cips"}
            Im-Pesaran-Shin; Fisher's combination of p-values; Levin-Lin-Chu; or Pesaran's CIPS,
            which alone allows for a common factor. Levin-Lin-Chu needs a balanced panel.
        lags, max_lags
            Lagged differences in each unit. By default BIC chooses up to 4 (T/100)^¼.
        test : str, optional
            For "fisher": any test for one series, named as in `tsbreaks.screen`; by default "adf".
            Its options may follow, and its null hypothesis is then the one that is tested.
        pvalue : {"standard", "bootstrap"}
            The bootstrap gives all units the same random sign at a date, and so keeps their
            dependence.
        draws, seed
            As in `Fit.unit_root_test`.

        Returns
        -------
        TestResult

        References
        ----------
        Maddala and Wu (1999), Oxford Bulletin of Economics and Statistics 61. Levin, Lin and Chu
        (2002) and Im, Pesaran and Shin (2003), Journal of Econometrics 108 and 115. Pesaran
        (2007), Journal of Applied Econometrics 22.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> panel = tsb.fit_panel("real_rate ~ 1", tsb.datasets.load("parity"), by="unit")
        >>> round(panel.unit_root_test(lags=2).details["t_bar"], 3)
        -1.682
        """
        return self._test("unit_root", locals())

    def stationarity_test(
        self,
        *,
        lags: int | BandwidthRule | None = None,
        lrv: str | LongRunVariance | None = None,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> TestResult:
        """Test the null hypothesis that every unit is stationary around the formula's terms.

        Parameters
        ----------
        lags, lrv
            Each unit's long-run variance, as in `Fit.stationarity_test`, but "short" by default.
        pvalue, draws, seed
            As in `unit_root_test`. Autocorrelated errors need the bootstrap.

        Returns
        -------
        TestResult

        References
        ----------
        Hadri (2000), Econometrics Journal 3.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> panel = tsb.fit_panel("real_rate ~ 1", tsb.datasets.load("parity"), by="unit")
        >>> round(panel.stationarity_test(lags=0).statistic, 2)
        62.85
        """
        return self._test("stationarity", locals())

    def dependence_test(
        self,
        *,
        residuals: Literal["adf", "levels"] = "adf",
        lags: int | LagRule | None = None,
        max_lags: int | None = None,
        pvalue: PValue = "standard",
        draws: int | None = None,
        seed: int | None = None,
    ) -> TestResult:
        """Test the null hypothesis that the units' shocks are uncorrelated.

        Parameters
        ----------
        residuals : {"adf", "levels"}
            Those of each unit's ADF regression; or those on the terms alone, for white noise.
        lags, max_lags, pvalue, draws, seed
            As in `unit_root_test`. Here the bootstrap gives each unit signs of its own.

        Returns
        -------
        TestResult
            Its ``details`` hold the ``mean_correlation``.

        References
        ----------
        Pesaran (2004), Cambridge Working Papers in Economics 0435.

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> panel = tsb.fit_panel("real_rate ~ 1", tsb.datasets.load("parity"), by="unit")
        >>> round(panel.dependence_test(residuals="levels").statistic, 2)
        68.77
        """
        return self._test("dependence", locals())

    def diagnose(
        self,
        *,
        alpha: float = 0.05,
        lags: int | LagRule | None = None,
        max_lags: int | None = None,
        pvalue: PValue | None = None,
        draws: int | None = None,
        seed: int | None = None,
    ) -> PanelDiagnosis:
        """Say whether the units move together, whether some are stationary, and which.

        Parameters
        ----------
        alpha : float
            The level of each test, and the false-discovery rate among the units that are named.
        lags, max_lags, draws, seed
            As in `unit_root_test`.
        pvalue : {"bootstrap", "standard"}, optional
            By default a bootstrap, up to 30,000 observations in all.

        Returns
        -------
        PanelDiagnosis

        Examples
        --------
        >>> import tsbreaks as tsb
        >>> panel = tsb.fit_panel("real_rate ~ 1", tsb.datasets.load("parity"), by="unit")
        >>> list(panel.diagnose(draws=99).tests)
        ['dependence', 'unit root', 'cips']
        """
        options = UnitOptions(lags=lags, max_lags=max_lags, pvalue=pvalue, draws=draws, seed=seed)
        return diagnose(self._units, alpha, options)

    def plot(self, *, ax: Axes | None = None, notes: bool = True) -> Axes:
        """Draw up to 60 units less their terms, and the mean of all. Needs the ``plot`` extra.

        The ``notes`` are printed beneath, unless that is False.
        """
        units = self._units
        frames = [
            pd.DataFrame(residualize(g.y, g.design.known.basis).T, g.design.calendar.index, g.items)
            for g in units.groups
        ]
        return canvas.noted(
            plots.units(ax, units.formula, pd.concat(frames, axis=1).reindex(units.dates), _SHOWN),
            self.notes,
            notes,
        )

    def summary(self) -> Summary:
        """The units, their spans, and each one's own unit-root test."""
        table = self.to_frame()
        rows: list[list[Cell]] = [
            [
                words.series_name(label),
                words.date(start),
                words.date(end),
                count(nobs),
                number(value),
                probability(p),
                probability(fdr),
            ]
            for label, start, end, nobs, value, p, fdr in table.head(_SHOWN).itertuples()
        ]
        headers, legend = ["Unit", "From", "To", "Obs."], []
        if not isinstance(self._own, str):
            single = self._own.tests[0]
            headers += [single.claim(single.statistic).name, "p-value", "FDR p"]
            legend.append(
                "Each p-value is for that unit alone. FDR p is adjusted for false discoveries."
            )
        if len(table) > _SHOWN:
            legend.append(f"These are the first {_SHOWN} units; to_frame() has all.")
        blocks: list[Block] = [
            Fields(self._units.heading),
            Table(headers, [row[: len(headers)] for row in rows], labels=3),
            *([Paragraph(" ".join(legend))] if legend else []),
            *notes(self.notes),
        ]
        return Summary("Panel", blocks)


def fit_panel(
    formula: str,
    data: Any,
    *,
    by: Any = None,
    time: str | None = None,
    missing: str = "raise",
    trim: float = TRIM,
    context: Mapping[str, Any] | None = None,
    start: Any = None,
    end: Any = None,
) -> Panel:
    """Fit one formula to each unit of a panel, for tests that pool them.

    Parameters
    ----------
    formula : str
        With ``by``, an ordinary formula. If each column is a unit, leave out the response or write
        a dot for it: ``"~ trend"``, ``"log(.) ~ trend"``.
    data : DataFrame
    by : str or list of str, optional
        The column that names the unit of each row.
    time, missing, trim, context, start, end
        As for `Model`.

    Returns
    -------
    Panel

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> panel = tsb.fit_panel("real_rate ~ 1", tsb.datasets.load("parity"), by="unit")
    >>> round(panel.unit_root_test("cips", lags=2).statistic, 3)
    -1.774
    """
    many = ManySeries.read(formula, data, by, time, missing, trim, context, span=(start, end))
    return Panel(gather(many, formula))
