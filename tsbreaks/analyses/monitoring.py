"""A fitted model, watched on the data that follow its sample."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tsbreaks.data.observations import Observations
from tsbreaks.forecasting import inputs as forecast_inputs
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses import registry
from tsbreaks.hypotheses.monitoring import MonitorTest, Watched, check_watchable
from tsbreaks.hypotheses.rows import by_method
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Fields, Paragraph, Table, notes, number
from tsbreaks.report.plots import canvas
from tsbreaks.report.result import SeveralTests, TestResult, shown_pvalue
from tsbreaks.report.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Monitoring(SeveralTests):
    """What `Fit.monitor` returns.

    Attributes
    ----------
    alarm : date or None
        The first period in which the path is beyond its boundary. The change came before it.
    test : TestResult
        Its p-value is the least ``alpha`` at which there would have been an alarm by now.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> nile = tsb.datasets.load("nile")
    >>> found = tsb.fit("flow ~ 1", nile[:"1895"]).monitor(nile["1896":"1900"])
    >>> found.alarm is None, found.to_frame().columns.tolist()
    (True, ['path', 'boundary'])
    """

    _answer = ()

    alarm: Any
    test: TestResult
    _procedure: MonitorTest

    @property
    def _leading(self) -> TestResult:
        return self.test

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions that apply to these data."""
        return self.test.notes

    def to_dict(self) -> dict[str, Any]:
        """That of `test`, with the ``alarm`` and the path as ``table``."""
        return super().to_dict() | {"alarm": None if self.alarm is None else words.date(self.alarm)}

    def to_frame(self) -> pd.DataFrame:
        """The path and its boundary, by date."""
        return pd.concat([self.test.details["path"], self.test.details["boundary"]], axis=1)

    def plot(self, *, ax: Axes | None = None, notes: bool = True) -> Axes:
        """Draw the path, its boundary and any alarm. Needs the ``plot`` extra.

        The ``notes`` are printed beneath, unless that is False.
        """
        return canvas.noted(self.test.plot(ax=ax, notes=False), self.notes, notes)

    def summary(self) -> Summary:
        """The alarm; and the bootstrap's too, if the errors are not Gaussian white noise."""
        test, level = self.test, self._procedure.level

        def said(alarm: Any) -> str:
            return "no alarm so far" if alarm is None else f"an alarm in {words.date(alarm)}"

        verdict = f"There is {said(self.alarm)}."
        if self.alarm is not None:
            verdict += " That is when a change became clear, not when it happened."
        opinion = test._second_opinion and test._second_opinion()
        if opinion and opinion.distribution:
            other = self._procedure.alarm(opinion.distribution.ppf(1 - level))
            verdict += (
                f" These data have {words.joined(opinion.reasons)}. The bootstrap allows for that, "
                "and "
            )
            verdict += (
                "agrees."
                if other == self.alarm
                else f"gives {said(other)}. It is the one to trust."
            )
        given = "The" if test._bootstrap else "If the errors are white noise, the"
        critical = number(test.null_distribution.ppf(1 - level))
        blocks: list[Block] = [
            Fields([("H0", test.null), *test._setting]),
            Table(
                ["Statistic", "p-value", f"{100 * level:g}% value"],
                [[number(test.statistic), shown_pvalue(test), critical]],
                labels=0,
            ),
            Paragraph(
                f"{given} chance of any false alarm over the whole horizon is {100 * level:g}%. "
                f"Null distribution: {test.null_distribution.source}."
            ),
            Paragraph(verdict, "Conclusion"),
            *notes(test.notes),
        ]
        return Summary(f"{test.name} monitoring", blocks)


def monitor(
    design: Design,
    data: Observations,
    context: Mapping[str, Any],
    new_data: Any,
    method: str,
    options: Mapping[str, Any],
) -> Monitoring:
    row = by_method(registry.TESTS, "monitor", method)
    check_watchable(design)
    future = forecast_inputs.given(design, data, context, new_data, observed=True)
    # A trend goes on through the periods without data, as it does in a forecast.
    kept = np.append(np.ones(design.nobs, dtype=bool), future.shown)
    matrix = design.extended(future.calendar, future.values)[:, kept]
    y = future.values[forecast_inputs.response_factor(design)][kept]
    dates = future.calendar.index[kept][design.nobs :]
    procedure = row.prepare(Watched(design, matrix, y, dates, future.notes), options)
    assert isinstance(procedure, MonitorTest)
    test = procedure.result()
    return Monitoring(test.details["alarm"], test, procedure)
