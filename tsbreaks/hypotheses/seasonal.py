"""Unit roots at seasonal frequencies."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError, check_choice, check_integer
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Seasonal
from tsbreaks.hypotheses.lags import lag_notes, lag_row, plan_lags
from tsbreaks.hypotheses.procedure import Procedure, require_known_terms
from tsbreaks.nulls.simulated import check_draws, null_law
from tsbreaks.nulls.tails import tail_probability
from tsbreaks.nulls.unit_root import SeasonalNull
from tsbreaks.numerics.seasonal import frequencies, hegy, seasonal_controls, seasonal_spare
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Cell, Fields, Paragraph, Table, notes, number
from tsbreaks.report.result import TestResult, results_frame, shown_pvalue
from tsbreaks.report.summary import Reportable, Summary
from tsbreaks.report.words import design_notes

_JOINT = {"seasonal": "every seasonal frequency", "all": "every frequency"}


@dataclass(frozen=True, eq=False, repr=False)
class SeasonalUnitRoots(Reportable):
    """The HEGY tests, as `Fit.seasonal_unit_root_test` returns them.

    Attributes
    ----------
    tests : dict of str to TestResult
        By frequency in cycles an observation ("0", "1/12", ..., "1/2"), then the joint tests
        "seasonal" and "all".
    period, lags : int

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> fit = tsb.fit("log_income ~ trend + seasonal(4)", tsb.datasets.load("uk_consumption"))
    >>> fit.seasonal_unit_root_test(lags=1).tests["0"].reject()
    False
    """

    tests: dict[str, TestResult]
    period: int
    lags: int

    def to_frame(self) -> pd.DataFrame:
        """A row a frequency."""
        return results_frame(self.tests, "frequency")

    def summary(self) -> Summary:
        """A row a frequency, and those at which a unit root stands."""
        first = self.tests["0"]
        rows: list[list[Cell]] = [
            [
                name,
                "" if name in ("0", *_JOINT) else f"{float(1 / Fraction(name)):.3g}",
                result._symbol,
                number(result.statistic),
                shown_pvalue(result),
                number(result.critical_values[0.05]),
            ]
            for name, result in self.tests.items()
        ]
        standing = [n for n, r in self.tests.items() if n not in _JOINT and not r.reject()]
        verdict = "At the 5% level a unit root is rejected at every frequency."
        if standing:
            verdict = f"At the 5% level a unit root is not rejected at {words.joined(standing)}."
        hypotheses = [("H0", "a unit root at the frequency"), ("H1", "no unit root there")]
        blocks: list[Block] = [
            Fields([*hypotheses, *first._setting]),
            Table(
                ["Frequency", "Cycle", "Test", "Statistic", "p-value", "5% value"], rows, labels=3
            ),
            Paragraph(f"Null distributions: {first.null_distribution.source}."),
            Paragraph(verdict, "Conclusion"),
            *notes(first.notes),
        ]
        return Summary("HEGY seasonal unit-root test", blocks)


def _period(design: Design, period: Any) -> int:
    if period is None:
        stated = [factor.period for factor in design.formula.factors(Seasonal) if factor.period]
        period = stated[0] if stated else design.calendar.natural_period
        if not period or period % 1:
            raise TsbreaksError(
                "The data imply no whole seasonal period. Give one, as in period=12."
            )
        period = int(period)
    return check_integer("period", period, 2, limits.LAGS)


def seasonal_unit_root_test(
    design: Design, period: Any, lags: Any, max_lags: Any, draws: Any
) -> SeasonalUnitRoots:
    require_known_terms(design, "seasonal_unit_root_test()")
    period, draws, terms = _period(design, period), check_draws(draws), design.deterministics
    if isinstance(lags, str):
        check_choice("lags", lags, ["aic", "bic", "t-stat"])
    holidays = design.calendar.check_cycle(period, "The HEGY test")
    controls = seasonal_controls(terms, period)
    rule = plan_lags(
        lags, max_lags, None, design.nobs, lambda k: seasonal_spare(controls, period, k)
    )
    with np.errstate(all="ignore"):
        values, (chosen,) = hegy(design.y[None], terms, period, rule)
    if not np.isfinite(list(values.values())).all():
        raise TsbreaksError(Procedure.undefined)

    cautions = [*design_notes(design), *holidays, *lag_notes(rule, chosen)]
    if not terms.has("seasonal", "fixed"):
        cautions.append(
            "The formula has no seasonal term, so a fixed seasonal pattern would look like "
            f"seasonal unit roots. Add seasonal({period})."
        )
    tests, single = {}, frequencies(period)
    for key, (statistic,) in values.items():
        name = key if key in _JOINT else str(Fraction(int(key), period))
        where = _JOINT.get(key, f"frequency {name}")
        law = null_law(SeasonalNull(terms, period, rule), key, draws)
        symbol, tail = ("t", "lower") if len(single.get(key, ())) == 1 else ("F", "upper")
        tests[name] = TestResult(
            name="HEGY",
            statistic=float(statistic),
            pvalue=float(tail_probability(law, statistic, tail)),
            null=f"{design.response} has a unit root at {where}",
            alternative=f"{design.response} does not have a unit root at {where}",
            null_distribution=law,
            tail=tail,
            nobs=int(design.nobs - period - chosen),
            lags=int(chosen),
            break_dates=design.dates(design.break_cuts),
            notes=tuple(cautions),
            _family="seasonal unit-root test",
            _symbol=symbol,
            _setting=(*words.heading(design), *words.break_rows(design, ()), lag_row(rule, chosen)),
        )
    return SeasonalUnitRoots(tests, period, int(chosen))
