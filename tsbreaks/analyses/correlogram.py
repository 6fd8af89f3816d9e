"""Autocorrelations of the residuals, with the Ljung-Box test at each lag."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError, check_integer
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.statistics import even_shocks
from tsbreaks.nulls.checks import ljung_box
from tsbreaks.numerics.correlations import autocorrelations, partial_autocorrelations
from tsbreaks.report.blocks import Paragraph, fixed, probability
from tsbreaks.report.contract import ResultFrame
from tsbreaks.report.summary import Summary

_COLUMNS = ["ac", "pac", "q", "pvalue"]
_HALF_WIDTH = 10


class Correlogram(ResultFrame):
    """What `Fit.correlogram` returns: a DataFrame that prints with bars and bands.

    ``attrs`` holds the ``title``, ``nobs``, the half-width of the 95% ``band`` for white noise,
    and ``notes``. Anything derived from it is a plain DataFrame.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> table = tsb.fit("flow ~ 1", tsb.datasets.load("nile")).correlogram(2)
    >>> round(table.attrs["band"], 3)
    0.196
    """

    _title = "Correlogram of the residuals"

    def __repr__(self) -> str:
        if list(self.columns) != _COLUMNS or "band" not in self.attrs:
            return super().__repr__()
        band, title = self.attrs["band"], self.attrs["title"]
        row = "{:>3} {:^21} {:>6} {:^21} {:>6} {:>8} {:>8}".format
        lines = [row("Lag", "Autocorrelation", "AC", "Partial", "PAC", "Q", "p-value")]
        for lag, (ac, pac, q, pvalue) in zip(self.index, self.to_numpy(), strict=True):
            bars = [cell for r in (ac, pac) for cell in (_bar(r, band), fixed(r, 3).text)]
            lines.append(row(lag, *bars, fixed(q).text, probability(pvalue).text).rstrip())
        legend = f"The colons mark the 95% band for white noise, +/-{band:.3f}; # is beyond it."
        return "\n".join([title, "=" * len(title), *lines, "", legend, *self.attrs["notes"]])

    def summary(self) -> Summary:
        """The table, what its columns are, and its notes."""
        table, *cautions = super().summary()._blocks
        legend = Paragraph(
            "ac and pac are the autocorrelation and the partial one. q is Ljung and Box's "
            "statistic up to that lag, with its p-value."
        )
        return Summary(self._title, [table, legend, *cautions])

    def _repr_html_(self) -> None:
        """Notebooks fall back on the text, which has the bars."""


def _bar(value: float, band: float) -> str:
    """A bar inside the band stops short of its edge, and one beyond it covers the edge."""
    cells = [" "] * (2 * _HALF_WIDTH + 1)
    edge = min(max(round(band * _HALF_WIDTH), 1), _HALF_WIDTH)
    cells[_HALF_WIDTH - edge] = cells[_HALF_WIDTH + edge] = ":"
    cells[_HALF_WIDTH] = "|"
    beyond, length = abs(value) > band, round(min(1, abs(value)) * _HALF_WIDTH)
    for i in range(1, (max(length, edge) if beyond else min(length, edge - 1)) + 1):
        cells[_HALF_WIDTH + (i if value > 0 else -i)] = "#" if beyond else "*"
    return "".join(cells)


def correlogram(estimate: Estimate, nlags: Any) -> Correlogram:
    e = even_shocks(estimate)
    most = min(len(e) - 1, limits.LAGS)
    if nlags is None:
        period = estimate.design.calendar.natural_period or 0
        nlags = min(max(int(10 * np.log10(len(e))), 2 * period), len(e) // 2, most)
    nlags = check_integer("nlags", nlags, 1, most)
    fitted = estimate.noise.arma_parameters if estimate.noise else 0
    ac = autocorrelations(e, nlags)
    if not np.isfinite(ac).all():
        raise TsbreaksError("The residuals are constant, so they have no autocorrelations.")
    values = (ac, partial_autocorrelations(ac), *ljung_box(ac, len(e), fitted))
    table = Correlogram(
        dict(zip(_COLUMNS, values, strict=True)), index=pd.RangeIndex(1, nlags + 1, name="lag")
    )
    notes = (
        [f"Q has lag - {fitted} degrees of freedom, for the ARMA coefficients."] if fitted else []
    )
    title = f"Correlogram of the residuals: {estimate.design.response}"
    band = float(1.959963984540054 / np.sqrt(len(e)))
    table.attrs.update(title=title, nobs=len(e), band=band, notes=tuple(notes))
    return table
