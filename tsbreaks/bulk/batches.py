"""The same tests on many series: as one batch where they share a design, or else one by one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsbreaks.advice import first_line, sentences
from tsbreaks.bulk.many import shared_design
from tsbreaks.bulk.requests import Request
from tsbreaks.data.observations import Observations
from tsbreaks.errors import TsbreaksError
from tsbreaks.formula.design import Design
from tsbreaks.formula.parser import Formula
from tsbreaks.model import Model
from tsbreaks.nulls.pretest import unit_root_pvalues
from tsbreaks.numerics.linalg import Array
from tsbreaks.numerics.unit_root import looks_explosive
from tsbreaks.report.words import series_notes

Row = dict[str, Any]
_FIELDS = ("name", "statistic", "pvalue", "lags", "dates")


@dataclass(frozen=True)
class Job:
    formula: Formula
    requests: dict[str, Request]
    options: dict[str, Any]
    response: str = "y"
    search: str | None = None  # What single calls fit, if the formula leaves something open.

    def alone(self, data: Any) -> Row:
        """One series through the public calls."""
        try:
            fit = Model(self.search or self.formula.text, data, **self.options).fit()
        except TsbreaksError as error:
            return {"error": first_line(error)}
        (row,) = self._sample_rows(fit._design, fit._design.y[None])
        if self.search:
            row["formula"] = fit.formula
        errors = []
        for label, request in self.requests.items():
            try:
                r = request.result(fit)
            except TsbreaksError as error:
                errors.append(f"{label}: " + first_line(error))
            else:
                row |= _test_row(label, r.name, r.statistic, r.pvalue, r.lags, r.break_dates)
        return row | {"error": sentences(errors) or None}

    def together(self, shared: Observations, values: Array) -> list[Row | None]:
        """Series that are missing on the same dates share a design. None marks a failure."""
        try:
            design, y, sound = shared_design(self.formula, self.options, shared, values)
            procedures = {label: r.procedure(design) for label, r in self.requests.items()}
            outcomes = {label: procedure.evaluate(y) for label, procedure in procedures.items()}
        except TsbreaksError:
            return [None] * len(values)

        rows = self._sample_rows(design, y)
        known = design.known.break_cuts
        for label, (outcome, pvalues) in outcomes.items():
            sound &= np.isfinite(pvalues)
            lags = [None] * len(y) if outcome.lags is None else outcome.lags.tolist()
            dates = [design.dates(known)] * len(y)
            if outcome.cuts is not None:
                dates = [design.dates(sorted({*known, *cuts})) for cuts in outcome.cuts]
            chosen = procedures[label].statistic
            name = procedures[label].claim(chosen).name
            figures = zip(
                outcome.statistics[chosen].tolist(), pvalues.tolist(), lags, dates, strict=True
            )
            rows = [row | _test_row(label, name, *f) for row, f in zip(rows, figures, strict=True)]
        return [row if good else None for row, good in zip(rows, sound, strict=True)]

    def each(self, datasets: list[Any]) -> list[Row]:
        return [self.alone(data) for data in datasets]

    def _sample_rows(self, design: Design, y: Array) -> list[Row]:
        index = design.calendar.index
        span = {"nobs": design.nobs, "start": index[0], "end": index[-1]}
        notes = series_notes(design.known, y, self.response)
        return [
            span | {"reading": reading, "notes": own}
            for reading, own in zip(_readings(design, y), notes, strict=True)
        ]


def _readings(design: Design, y: Array) -> list[str]:
    """For each series, the key of the `_VERDICTS` that its two tests can give."""
    if design.regressors:
        return np.where(unit_root_pvalues(y) < 0.001, "stationary response", "relation").tolist()
    return np.where(looks_explosive(y, design.known.deterministics), "explosive", "series").tolist()


def _test_row(label: str, *values: Any) -> Row:
    return {f"{label}_{field}": value for field, value in zip(_FIELDS, values, strict=True)}
