"""Unit-root tests with estimated break dates, and what all tests with a search share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError, check_between, check_choice
from tsbreaks.formula.design import Design
from tsbreaks.inference.estimation import date_breaks
from tsbreaks.inference.lags import lag_notes, lag_row, plan_lags
from tsbreaks.inference.procedure import Description, Outcome, Procedure
from tsbreaks.inference.trimming import trim_notes
from tsbreaks.inference.unit_root import FORMS, UnitRootTest, regression_table, require_trend
from tsbreaks.nulls.distribution import Distribution
from tsbreaks.nulls.search import UnitRootSearchNull, search_cost
from tsbreaks.nulls.simulated import null_law
from tsbreaks.numerics import unit_root
from tsbreaks.numerics.dickey_fuller import Controls, Lags
from tsbreaks.numerics.linalg import Array, batches
from tsbreaks.numerics.scan import count_candidates
from tsbreaks.numerics.search import UNIT_ROOT_SEARCHES, Found, Search
from tsbreaks.report.blocks import Cell


def check_trim(trim: Any, design: Design) -> float:
    return design.trim if trim is None else check_between("trim", trim, 0, 0.5)


def plan_search(
    design: Design,
    trim: Any,
    lag_search: Any = None,
    *,
    most: int,
    instead: str,
    light: bool = False,
) -> Search:
    """The search that the formula asks for. A ``light`` one takes series of any length."""
    factor = design.formula.estimated
    assert factor is not None
    if factor.count is None:
        raise TsbreaksError(
            "With breaks(?) the number of breaks was chosen from the data, and no null "
            f"distribution allows for that. State it: breaks({max(len(design.cuts), 1)})."
        )
    if factor.count > most:
        raise TsbreaksError(
            f"This test is defined for at most {most} estimated break{'s' * (most > 1)}. {instead}"
        )
    columns, breaking = design.moving
    if any(column.parts and column.kind != "regressor" for column in columns):
        raise TsbreaksError(
            "In this test an estimated break shifts the level, the trend or a regressor's slope. "
            f"Remove the other interactions with {factor.text}, or give its date."
        )
    if not design.known.has_constant or (breaking.ramp and not design.formula.has_trend):
        raise TsbreaksError(
            "A search needs an intercept, and trend too if the slope breaks. Add them to the "
            "formula, or give the date."
        )
    each = check_choice("lag_search", lag_search or "once", ["once", "each"]) == "each"
    known = tuple(tau / design.nobs for tau in design.known.break_cuts)
    level = any(not column.parts for column in columns)
    search = Search(factor.count, level, breaking.ramp, check_trim(trim, design), known, each)

    allowed = search.dates(design.nobs)
    dates = len(allowed)
    tried = int(count_candidates(allowed, 2, search.gap)) if search.count == 2 else dates
    if dates < 2 * search.count * search.gap:
        raise TsbreaksError(
            f"With trim={search.trim:g}, {design.nobs} observations leave only {dates} candidate "
            f"dates; the search needs {2 * search.count * search.gap}. Lower trim=."
        )
    if tried > limits.SEARCH_CANDIDATES:
        raise TsbreaksError(
            f"This search has {tried:,} candidates; the limit is {limits.SEARCH_CANDIDATES:,}. "
            "Aggregate the data, raise trim=, or use fewer breaks."
        )
    if design.nobs > limits.SEARCH_NOBS and (each or not light):
        raise TsbreaksError(
            f"This search takes at most {limits.SEARCH_NOBS:,} observations, the limit; there "
            f"are {design.nobs:,}. Aggregate the data, or give the date."
        )
    return search


def check_search_cost(design: Design, search: Search, lags: Lags, width: int | None) -> None:
    if search.each and not lags.rule:
        raise TsbreaksError("lag_search= changes how lags are chosen, so lags= must be a rule.")
    minutes = search_cost(design.known.deterministics, search, lags, width) / 60e6
    if minutes > limits.SEARCH_MINUTES:
        raise TsbreaksError(
            f"This search would take about {minutes:,.0f} minutes; the limit is "
            f"{limits.SEARCH_MINUTES}. Use fewer lags or breaks, or aggregate the data."
        )


def in_batches(find: Callable[[Array], Found], y: Array, cells: float) -> Found:
    parts = [find(y[part]) for part in batches(len(y), cells)]
    # Every candidate's statistic is kept for a single series only.
    fields = zip(
        *(part._replace(path=part.path[:, : 0 if len(y) > 1 else None]) for part in parts),
        strict=True,
    )
    return Found(*map(np.concatenate, fields))


def path_details(design: Design, dates: Array, path: Array, name: str) -> dict[str, Any]:
    """The statistic at each date of a single break."""
    if len(path) != len(dates):
        return {}
    return {"path": lambda: pd.Series(path, design.calendar.index[dates - 1], name=name)}


def search_row(design: Design, dates: Array) -> tuple[str, Cell]:
    return "Searched", design.calendar.span(int(dates[0]) - 1, int(dates[-1]))


def search_lag_row(lags: Lags, search: Search, chosen: int) -> tuple[str, Cell]:
    return lag_row(lags, chosen, ", at each date" if search.each else ", once, without the break")


def search_notes(design: Design, search: Search, outcome: Outcome) -> list[str]:
    assert outcome.cuts is not None
    return trim_notes(design, design.moving[1], outcome.cuts[0], search.trim, between=False)


def searched_spare(controls: Controls, search: Search, width: int) -> Callable[[int], int]:
    return lambda k: controls.spare(k) - search.count * width


class BreakSearchTest(UnitRootTest):
    """The least t ratio over all dates: Zivot-Andrews and its relatives."""

    symbol = "min tau"

    def __init__(
        self,
        design: Design,
        method: str,
        *,
        lags: Any,
        max_lags: Any,
        sample: Any,
        outlier: Any,
        trim: Any,
        lag_search: Any,
        draws: Any,
    ) -> None:
        super().__init__(design, draws)
        self.form = "lm" if method == "lm" else check_choice("outlier", outlier or "io", FORMS)
        one_step = self.form == "io"
        self.search = search = plan_search(
            design,
            trim,
            lag_search,
            most=limits.BREAKS if one_step and lag_search != "each" else 2,
            instead="For more, use unit_root_test() with its defaults.",
            light=one_step,
        )
        if self.form == "lm":
            require_trend(design)
            if not search.level:
                raise TsbreaksError(
                    "The LM test needs a level shift. Use break(?) or break(?, level), or "
                    "unit_root_test('adf') for a break in the slope alone."
                )
        self.name = {
            "io": ["Zivot-Andrews", "Lumsdaine-Papell", "Kapetanios"][min(search.count, 3) - 1],
            "ao": "Vogelsang-Perron" if search.count == 1 else "Two-break Vogelsang-Perron",
            "lm": "Lee-Strazicich",
        }[self.form]
        if self.form != "lm":
            self.null += ", and no break" if not search.known else ", and no further break"
        controls = unit_root.controls_for(self.terms, "io")
        spare = searched_spare(controls, search, search.level + search.slope)
        self.lags = plan_lags(lags, max_lags, sample, design.nobs, spare)
        check_search_cost(
            design, search, self.lags, None if one_step else len(self.terms.kinds) + 2
        )

    def run(self, y: Array) -> Outcome:
        find, nobs = UNIT_ROOT_SEARCHES[self.form], self.design.nobs
        cells = nobs**2 / 4 if self.search.count == 2 else nobs * (self.lags.most + 4)
        found = in_batches(lambda part: find(part, self.terms, self.search, self.lags), y, cells)
        return Outcome(found.statistic, found.lags, cuts=found.cuts, extras={"path": found.path})

    def law(self, outcome: Outcome, item: int) -> Distribution:
        experiment = UnitRootSearchNull(self.terms, self.form, self.search, self.lags)
        return null_law(experiment, "tau", self.draws)

    def describe(self, outcome: Outcome) -> Description:
        assert outcome.lags is not None
        assert outcome.cuts is not None
        design, chosen = self.design, int(outcome.lags[0])
        dates = self.search.dates(design.nobs, nearest=self.form == "lm")
        setting = [search_row(design, dates), search_lag_row(self.lags, self.search, chosen)]
        cuts = tuple(outcome.cuts[0].tolist())
        details = {"regression": lambda: self._regression(cuts, chosen), "max_lags": self.lags.most}
        if self.search.count == 1:
            details |= path_details(design, dates, outcome.extras["path"][0], "tau")
        notes = lag_notes(self.lags, chosen) + search_notes(design, self.search, outcome)
        if self.form != "lm":
            setting.insert(1, ("Form", FORMS[self.form]))
            if self.law(outcome, 0).cdf(outcome.statistic[0]) < 0.1:
                notes.append(
                    "A unit root with a large break can also make this test reject. "
                    "unit_root_test('lm') allows level shifts under H0."
                )
        if cuts != design.cuts:
            notes.append(
                "The test reports the dates least favourable to a unit root. The fit's "
                "least-squares dates differ, and estimate the breaks better."
            )
        nobs = design.nobs - 1 - (self.lags.most if self.lags.common else chosen)
        return Description(nobs, setting, details, notes)

    def _regression(self, cuts: tuple[int, ...], chosen: int) -> pd.DataFrame:
        y, terms = self.design.y[None], replace(self.design, cuts=cuts).deterministics
        if self.form == "lm":
            series, controls = unit_root.score_detrend(y, terms)
        else:
            series = unit_root.detrend(y, terms, self.form)
            controls = unit_root.controls_for(terms, self.form)
            if self.form == "io":  # A searched break has no dummy of its own.
                controls = replace(controls, impulses=self.terms.shifts)
        return regression_table(series[0], controls, self.lags, chosen)


class AtEstimatedDates(Procedure):
    """A test of stationary residuals at each series' least-squares dates.

    Under that null a real break is dated so precisely that the law for known dates holds.
    """

    shared_law = False

    def __init__(self, design: Design, make: Callable[[Design], Procedure]) -> None:
        self.design, self.make = design, make
        self.own = own = make(design)
        classical = own.name in ("Busetti-Harvey", "KPSS", "Nyblom-Mäkeläinen")
        self.name = "Kurozumi" if classical else own.name
        self.family, self.symbol, self.tail = own.family, own.symbol, own.tail
        self.null, self.alternative, self.undefined = own.null, own.alternative, own.undefined

    def run(self, y: Array) -> Outcome:
        runs: list[tuple[Procedure, Outcome]] = []
        for series in y:
            procedure = self.own
            try:
                if not np.array_equal(series, self.design.y):
                    procedure = self.make(date_breaks(self.design.with_response(series)))
                runs.append((procedure, procedure.run(series[None])))
            except TsbreaksError:
                if len(y) == 1:
                    raise
                runs.append((self.own, self.own.run(np.zeros_like(series)[None])))

        def gathered(name: str) -> Any:
            values = [getattr(outcome, name) for _, outcome in runs]
            return None if values[0] is None else np.concatenate(values)

        cuts = np.empty(len(y), dtype=object)  # The number of breaks may differ by series.
        for i, (procedure, _) in enumerate(runs):
            cuts[i] = np.array(procedure.design.cuts, dtype=int)
        fields = map(gathered, ("statistic", "lags", "bandwidth"))
        return Outcome(*fields, cuts=cuts, extras={"runs": runs})  # type: ignore[misc]

    def law(self, outcome: Outcome, item: int) -> Distribution:
        procedure, own = outcome.extras["runs"][item]
        return procedure.law(own, 0)

    def describe(self, outcome: Outcome) -> Description:
        procedure, own = outcome.extras["runs"][0]
        described = procedure.describe(own)
        described.notes += self.design.notes
        if self.design.cuts:
            design = self.design
            described.notes += trim_notes(design, design.moving[1], design.cuts, design.trim)
            described.notes.append(
                "The dates are least-squares estimates, and the p-value assumes that the breaks "
                "are real. If they are not, the test rejects too rarely; stationarity_test('inf') "
                "does not assume a break."
            )
        return described
