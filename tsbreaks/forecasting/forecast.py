"""Forecasts of the formula's terms and of the noise, with intervals."""

from __future__ import annotations

import html
import textwrap
from dataclasses import replace
from typing import Any

import numpy as np

from tsbreaks.advice import Option, Phrase, say
from tsbreaks.errors import TsbreaksError, check_between, check_flag, listing, refuse_options
from tsbreaks.estimation import statistics
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.interventions import NOT_CONVERGED
from tsbreaks.estimation.noise.arima import NEAR_UNIT_ROOT
from tsbreaks.estimation.noise.auto import automatic
from tsbreaks.estimation.noise.ensemble import Ensemble
from tsbreaks.estimation.noise.of_fit import around, keeps_coefficients, model_of
from tsbreaks.estimation.noise.weighing import NoiseModel
from tsbreaks.estimation.noise.wording import kind_of
from tsbreaks.estimation.trimming import fit_trim_notes
from tsbreaks.forecasting.inputs import Future
from tsbreaks.forecasting.paths import outlook
from tsbreaks.formula.factors import CurvedTrend, Fourier
from tsbreaks.numerics.linalg import Array
from tsbreaks.report.blocks import Paragraph
from tsbreaks.report.contract import ResultFrame
from tsbreaks.report.summary import Summary

_BEYOND_ONE_SD = 0.3173


class Forecast(ResultFrame):
    """What `Fit.forecast` and `Fit.predict` return: a DataFrame that prints its notes.

    The columns are ``mean``, ``se``, ``lower`` and ``upper``. ``attrs`` holds the ``notes``,
    ``alpha``, the ``response`` that is forecast, and ``noise_se``: the standard errors if the
    coefficients were known, in the units of the formula.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile")).forecast(1).attrs["alpha"]
    0.05
    """

    _title = "Forecasts"

    @property
    def _constructor(self) -> type[Forecast]:
        return Forecast

    def summary(self) -> Summary:
        """The table, what it is of, and its notes."""
        table, *cautions = super().summary()._blocks
        if "alpha" not in self.attrs:  # pandas drops them in some operations.
            return Summary(self._title, [table, *cautions])
        legend = Paragraph(
            f"The mean is the forecast, se its standard error, and lower and upper the ends of a "
            f"{100 * (1 - self.attrs['alpha']):g}% interval."
        )
        tables = [table]
        if self.columns.nlevels > 1:  # A system's.
            each = {
                name: ResultFrame.summary(self[name])._blocks[0] for name in self.columns.unique(0)
            }
            tables = [replace(own, title=name) for name, own in each.items()]  # type: ignore[type-var]
        title = f"Forecasts of {self.attrs['response']}"
        return Summary(title, [*tables, legend, *cautions], [table, legend, *cautions])

    def _notes(self) -> list[str]:
        return [f"Note: {note}" for note in self.notes]

    def __repr__(self) -> str:
        notes = (textwrap.fill(note, 80, subsequent_indent="  ") for note in self._notes())
        return "\n".join([super().__repr__(), *notes])

    def _repr_html_(self) -> str | None:
        table = super()._repr_html_()
        return table and table + "".join(f"<p>{html.escape(note)}</p>" for note in self._notes())


def forecast(
    estimate: Estimate, future: Future, alpha: Any, original_units: Any, noise: Any = True
) -> Forecast:
    design, alpha = estimate.design, check_between("alpha", alpha, 0, 1)
    assert design.formula.response is not None
    base = design.formula.response.log_base
    if check_flag("original_units", original_units) and not base:
        raise TsbreaksError(
            f"original_units= undoes a logarithm, but the response is {design.response}. "
            + say(
                "Leave it out; for levels from differences, fit the level with {}.",
                Option("errors", Phrase("(p, 1, q)", "p,1,q")),
            )
        )
    if not check_flag("noise", noise) and estimate.noise:
        refuse_options(say("a fit with {}", Option("errors")), noise=noise)
    if not noise and estimate.short_run:
        refuse_options("an ARDL fit, whose lags are its model of the noise", noise=noise)
    estimate, ensemble, noise_notes = _with_noise(estimate, noise)
    with np.errstate(all="ignore"):
        ahead = outlook(estimate, future, ensemble)
        lower, upper = ahead.spread.interval(alpha)
        columns = {"mean": ahead.mean, "se": ahead.se, "lower": lower, "upper": upper}
        name, notes = design.response, [*future.notes, *noise_notes, *_cautions(estimate, future)]
        if original_units and base:
            if ensemble:  # The rare, wide noises would rule a lognormal mean.
                columns["se"] = np.ptp(ahead.spread.interval(_BEYOND_ONE_SD), axis=0) / 2
            columns = _unlogged(columns, base)
            if (columns["mean"] > columns["upper"]).any():
                notes.append(
                    "Far ahead the mean lies beyond the interval, since rare paths rule it. Report "
                    "the interval, or the forecast of the logarithm."
                )
            name = name[name.index("(") + 1 : -1].strip()
            notes.append(
                f"In the units of {name}, mean and se are those of a lognormal distribution, so "
                "the mean lies above the median and the interval is not symmetric."
            )
    table = Forecast(columns, index=future.index)[future.shown]
    if (bad := np.flatnonzero(~np.isfinite(table.to_numpy()).all(axis=1))).size:
        raise TsbreaksError(
            f"The forecasts overflow at step {bad[0] + 1:,}. Ask for fewer steps"
            f"{', or leave out original_units=' if original_units else ''}."
        )
    known = tuple(ahead.noise_se[future.shown].tolist())
    table.attrs.update(notes=tuple(notes), alpha=alpha, response=name, noise_se=known)
    return table


def _with_noise(estimate: Estimate, wanted: bool) -> tuple[Estimate, Ensemble | None, list[str]]:
    """The estimate to forecast from, any noises to average over, and what to say of them."""
    if estimate.noise:
        return estimate, estimate.noise._ensemble(), statistics.unexplained(estimate)
    if estimate.short_run:
        return estimate, None, statistics.unexplained(estimate)
    try:
        model = model_of(estimate)
        if model.is_white:
            return estimate, None, []
        if not wanted:
            return estimate, None, [_ignored(model)]
        notes = [f"These forecasts continue the noise, which is most likely {kind_of(model)}."]
        if model.spells.cuts:
            since = estimate.design.calendar.label(model.spells.cuts[-1])
            notes[0] += f" The shocks keep the size that they have had since {since}."
        if keeps_coefficients(estimate):
            return estimate, around(estimate, model), notes
        estimate = automatic(estimate.design)
    except TsbreaksError as error:
        return estimate, None, [say("These forecasts take the noise to be white. {}", error)]
    return estimate, estimate.noise._ensemble(), notes + statistics.unexplained(estimate)


def _ignored(model: NoiseModel) -> str:
    if model.may_be_integrated:
        return (
            "The residuals look integrated, or nearly so. These intervals are then too narrow, and "
            "the forecasts ignore where the series last stood."
        )
    return "The residuals are not white noise, so these intervals may be too narrow or too wide."


def _unlogged(columns: dict[str, Array], base: float) -> dict[str, Array]:
    variance = (columns["se"] * np.log(base)) ** 2
    mean = base ** columns["mean"] * np.exp(variance / 2)
    ends = {name: base ** columns[name] for name in ("lower", "upper")}
    return {"mean": mean, "se": mean * np.sqrt(np.expm1(variance)), **ends}


def _cautions(estimate: Estimate, future: Future) -> list[str]:
    design = estimate.design
    found = [note for note in estimate.notes if note in (NOT_CONVERGED, NEAR_UNIT_ROOT)]
    if estimate.noise and (order := estimate.noise._order).s:
        found += design.calendar.check_cycle(order.s, f"{order} noise")
    if design.calendar.skipped() and not design.sample.keeps_time:
        found.append("Periods dropped from the sample count neither in the trend nor as lags.")
    steps = len(future.index)
    year = getattr(design.calendar.index[-1], "year", design.calendar.index[-1])
    if design.calendar.per_year and not future.given and 0 < steps - year <= 100:
        found.append(f'This is {steps:,} periods ahead. For the year, write "{steps}" in quotes.')
    if future.given:
        found.append(f"The intervals take the future values of {listing(future.given)} as certain.")
    if design.cuts:
        found.append("The intervals allow for the estimated break dates, but for no new break.")
        found += fit_trim_notes(design)
    if design.formula.factors(Fourier):
        found.append(
            "fourier() describes change inside the sample. Beyond it the waves simply repeat, "
            "which the data say nothing about."
        )
    for factor in design.formula.factors(CurvedTrend):
        found.append(
            f"{factor.text} describes the trend inside the sample. The intervals take it to go on "
            "as it ends, though it bent before."
        )
    return found
