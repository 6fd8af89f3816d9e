"""One specification over many series."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks.data.calendar import Calendar
from tsbreaks.data.observations import Observations
from tsbreaks.data.panel import Long, Panel, Wide
from tsbreaks.errors import TsbreaksError, check_between, check_choice
from tsbreaks.formula.design import TRIM, Design
from tsbreaks.formula.expression import check_context
from tsbreaks.formula.parser import Formula, parse
from tsbreaks.formula.sample import usable_size
from tsbreaks.formula.source import Source
from tsbreaks.inference.diagnosis import four_outcomes
from tsbreaks.inference.integrated import unit_root_pvalues
from tsbreaks.inference.requests import Request, read_requests
from tsbreaks.model import Model
from tsbreaks.nulls.parallel import run_tasks
from tsbreaks.numerics.exact import within_last_decimal
from tsbreaks.numerics.linalg import Array, batches, dot, residualize
from tsbreaks.numerics.unit_root import RESTRICTIONS, looks_explosive

Row = dict[str, Any]
_SERIES = "each_column"  # stands in a formula, and so in its errors, for a wide table's columns
_FIELDS = ("name", "statistic", "pvalue", "lags", "dates")
_NEARLY_EXACT = 1e-11  # of the sum of squares: a little above single precision
# The four outcomes under other names, where the tests' hypotheses are not the usual ones.
_VERDICTS = {
    "series": {},
    "explosive": dict.fromkeys(["unit root", "inconclusive", "conflicting"], "explosive"),
    "relation": {"stationary": "cointegrated", "unit root": "not cointegrated"},
    "stationary response": dict.fromkeys(["stationary", "unit root"], "inconclusive"),
}
_ALONE = 50  # series in a task of single calls


@dataclass(frozen=True)
class _Job:
    formula: Formula
    requests: dict[str, Request]
    options: dict[str, Any]

    def alone(self, data: Any) -> Row:
        """One series through the public calls."""
        try:
            fit = Model(self.formula.text, data, **self.options).fit()
        except TsbreaksError as error:
            return {"error": str(error).splitlines()[0]}
        row, errors = _sample_row(fit._design), []
        (row["reading"],) = _readings(fit._design, fit._design.y[None])
        for label, request in self.requests.items():
            try:
                r = request.result(fit)
            except TsbreaksError as error:
                errors.append(f"{label}: {str(error).splitlines()[0]}")
            else:
                row |= _test_row(label, r.name, r.statistic, r.pvalue, r.lags, r.break_dates)
        return row | {"error": " ".join(errors) or None}

    def together(self, shared: Observations, values: Array) -> list[Row | None]:
        """Series that are missing on the same dates share a design. None marks a failure."""
        # Noise stands in for the response, so that no single series can spoil the design.
        noise = np.random.default_rng(0).standard_normal(values.shape[1])
        name = max([_SERIES, *shared.names], key=len) + "_"
        frame = shared.frame.assign(**{name: np.where(np.isnan(values[0]), np.nan, noise)})
        try:
            text = self.formula.with_response(f"`{name}`").text
            design = Model(text, Observations(frame, shared.calendar), **self.options).fit()._design
            procedures = {label: r.procedure(design) for label, r in self.requests.items()}
            y = values[:, shared.calendar.index.get_indexer(design.calendar.index)]
            sound = usable_size(np.abs(y).max(axis=1))
            y = np.where(sound[:, None], y, design.y)
            e = residualize(y, design.known.basis)
            # A single call knows a series' precision, and judges these.
            sound &= (dot(e, e) > _NEARLY_EXACT * dot(y, y)) & ~within_last_decimal(y, e)
            y[~sound] = design.y
            outcomes = {label: procedure.evaluate(y) for label, procedure in procedures.items()}
        except TsbreaksError:
            return [None] * len(values)

        sample = _sample_row(design)
        rows = [sample | {"reading": reading} for reading in _readings(design, y)]
        known = design.known.break_cuts
        for label, (outcome, pvalues) in outcomes.items():
            sound &= np.isfinite(pvalues)
            lags = [None] * len(y) if outcome.lags is None else outcome.lags.tolist()
            dates = [design.dates(known)] * len(y)
            if outcome.cuts is not None:
                dates = [design.dates(sorted({*known, *cuts})) for cuts in outcome.cuts]
            name = procedures[label].name
            figures = zip(outcome.statistic.tolist(), pvalues.tolist(), lags, dates, strict=True)
            rows = [row | _test_row(label, name, *f) for row, f in zip(rows, figures, strict=True)]
        return [row if good else None for row, good in zip(rows, sound, strict=True)]

    def each(self, datasets: list[Any]) -> list[Row]:
        return [self.alone(data) for data in datasets]


def _sample_row(design: Design) -> Row:
    index = design.calendar.index
    return {"nobs": design.nobs, "start": index[0], "end": index[-1]}


def _readings(design: Design, y: Array) -> list[str]:
    """For each series, the key of the `_VERDICTS` that its two tests can give."""
    if design.regressors:
        return np.where(unit_root_pvalues(y) < 0.001, "stationary response", "relation").tolist()
    return np.where(looks_explosive(y, design.known.deterministics), "explosive", "series").tolist()


def _test_row(label: str, *values: Any) -> Row:
    return {f"{label}_{field}": value for field, value in zip(_FIELDS, values, strict=True)}


def _wide_formula(text: str) -> tuple[Formula, str]:
    """The formula with a name for each column in turn, where it has a dot or nothing."""
    left, *right = Source.whole(text).split("~")
    tokens = [token.text for token in left.tokens()]
    if len(right) == 1 and tokens and "." not in tokens:
        raise left.error(
            "To test each column, leave this out ('~ trend') or use a dot ('log(.) ~ trend'). "
            "For series stacked in one column, pass by=."
        )
    rest = parse(text[left.stop :] if len(right) == 1 else text)
    name = _SERIES
    while any(name in expression.names for expression in rest.expressions):
        name += "_"
    response = left.text if tokens else name
    for mark in reversed([token for token in left.tokens() if token.text == "."]):
        response = response[: mark.start - left.start] + name + response[mark.stop - left.start :]
    return rest.with_response(response), name


def _responses(job: _Job, panel: Panel, name: str | None) -> tuple[Observations, Array] | None:
    """Every series' left-hand side on one calendar, if they can run as batches."""
    found = panel.together()
    if found is None or name is None or any(r.function for r in job.requests.values()):
        return None
    (shared, values), response = found, job.formula.response
    assert response is not None
    if len(response.key) > 1:
        for item, row in enumerate(values):
            # Holidays are removed before a difference is taken, which only a single call does.
            if shared.calendar.has_holidays and (np.isnan(row).any() or shared.names):
                values[item] = np.nan
                continue
            data = Observations(shared.frame.assign(**{name: row}), shared.calendar)
            try:
                response.check(data, job.options["context"])
                values[item] = response.evaluate(data, job.options["context"])
            except TsbreaksError:
                values[item] = np.nan
    return shared, values


def _false_discovery(pvalues: Array) -> Array:
    """Benjamini and Hochberg's (1995) adjustment, over the series that have a p-value."""
    order = np.argsort(pvalues)[: np.isfinite(pvalues).sum()]
    scaled = pvalues[order] * len(order) / np.arange(1, len(order) + 1)
    adjusted = np.full(len(pvalues), np.nan)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return adjusted


def _table(rows: list[Any], labels: pd.Index, job: _Job, alpha: float) -> pd.DataFrame:
    def column(name: str, dtype: Any = object) -> pd.Series:
        return pd.Series([row.get(name) for row in rows], dtype=dtype)

    columns = {"nobs": column("nobs", "Int64"), "start": column("start"), "end": column("end")}
    pvalues: dict[str, pd.Series] = {}
    for label, request in job.requests.items():
        p = column(f"{label}_pvalue", float)
        # Dickey and Fuller's other statistics test the intercept and trend too.
        if request.options.get("statistic") not in list(RESTRICTIONS):
            pvalues.setdefault(request.family, p)
        columns |= {
            f"{label}_name": column(f"{label}_name"),
            f"{label}_statistic": column(f"{label}_statistic", float),
            f"{label}_pvalue": p,
            f"{label}_pvalue_fdr": pd.Series(_false_discovery(p.to_numpy())),
            f"{label}_lags": column(f"{label}_lags", "Int64"),
            f"{label}_dates": column(f"{label}_dates"),
        }
    if {"unit_root", "stationarity"} <= {request.family for request in job.requests.values()}:
        second = pvalues["stationarity"]
        first = pvalues.get("unit_root", second * np.nan)
        outcomes = four_outcomes(first < alpha, second < alpha).tolist()
        named = [
            _VERDICTS[row.get("reading", "series")].get(o, o)
            for row, o in zip(rows, outcomes, strict=True)
        ]
        columns["verdict"] = pd.Series(named, dtype=object).where(
            first.notna() & second.notna(), None
        )
    return pd.DataFrame(columns | {"error": column("error")}).set_axis(labels)


def screen(
    formula: str,
    data: Any,
    *,
    by: Any = None,
    tests: str | Sequence[str] | Mapping[str, Any] = ("unit_root", "stationarity"),
    alpha: float = 0.05,
    time: str | None = None,
    missing: str = "raise",
    trim: float = TRIM,
    context: Mapping[str, Any] | None = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Run the same tests on many series, with the results that single calls would give.

    Parameters
    ----------
    formula : str
        For a column a series, leave out the response or write a dot for it:
        ``"~ trend"``, ``"log(.) ~ trend"``. With ``by``, an ordinary formula.
    data : DataFrame
    by : str or list of str, optional
        The column that tells stacked series apart.
    tests : str, list or dict
        Names are "unit_root", "stationarity", "cointegration" and "stability", with a method
        after a colon if wanted: "stationarity:robust". A dict gives each its options, as in
        ``{"unit_root": {"lags": 2}}``; under another label, the option "test" holds the name.
        A value may also be a function that takes a fit and returns a `TestResult`.
    alpha : float
        The level behind the verdict.
    time, missing, trim, context
        As for `Model`.
    n_jobs : int
        The number of joblib workers; -1 for all. It does not change the results.
    progress : bool, optional
        Show a progress bar. By default only for long runs on a terminal.

    Returns
    -------
    DataFrame
        A row a series: ``nobs``, ``start``, ``end``; for each test its ``_name``,
        ``_statistic``, ``_pvalue``, ``_pvalue_fdr``, ``_lags`` and ``_dates``; a ``verdict`` from
        the first unit-root and stationarity tests; and the ``error``, if the series had one.

    References
    ----------
    Benjamini and Hochberg (1995), Journal of the Royal Statistical Society B 57.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> table = tsb.screen("log(.) ~ trend", tsb.datasets.load("nelson_plosser"))
    >>> table.loc[["real_gnp"], ["nobs", "unit_root_lags", "verdict"]]
              nobs  unit_root_lags    verdict
    series
    real_gnp    62               1  unit root
    """
    alpha, context = check_between("alpha", alpha, 0, 1), check_context(context)
    options: dict[str, Any] = {
        "missing": check_choice("missing", missing, ["raise", "drop"]),
        "context": context,
    }
    options["trim"] = check_between("trim", trim, 0, 0.5)
    panel: Panel
    name: str | None
    if by is None:
        parsed, name = _wide_formula(formula)
        expressions = filter(None, [parsed.response, *parsed.expressions])
        shared = [used for expression in expressions for used in expression.names if used != name]
        panel = Wide(data, time, name, shared)
    else:
        parsed = parse(formula)
        names = parsed.response.names if parsed.response else []
        name = names[0] if len(names) == 1 and not parsed.expressions else None
        panel = Long(data, time, by, name)
    job = _Job(parsed, read_requests(tests), options)
    _check_names(job, panel)

    rows: list[Any] = [None] * len(panel.labels)
    bar: dict[str, Any] = {"label": "Screening", "n_jobs": n_jobs, "progress": progress}
    if found := _responses(job, panel, name):
        common, values = found
        alike = defaultdict(list)
        for item, absent in enumerate(np.packbits(np.isnan(values), axis=1)):
            alike[absent.tobytes()].append(item)
        parts = [g[p] for g in alike.values() for p in batches(len(g), values.shape[1])]
        done = run_tasks(job.together, [(common, values[part]) for part in parts], **bar)
        for part, results in zip(parts, done, strict=True):
            for item, row in zip(part, results, strict=True):
                rows[item] = row
    left = [item for item, row in enumerate(rows) if row is None]
    tasks = [([panel.alone(i) for i in left[k : k + _ALONE]],) for k in range(0, len(left), _ALONE)]
    singles = [row for results in run_tasks(job.each, tasks, **bar) for row in results]
    for item, row in zip(left, singles, strict=True):
        if by is None and name and row["error"]:
            row["error"] = row["error"].replace(name, str(panel.labels[item]))
        rows[item] = row
    return _table(rows, panel.labels, job, alpha)


def _check_names(job: _Job, panel: Panel) -> None:
    """An unknown column or function is a mistake in the call, not in a series."""
    data = panel.alone(0)
    frame = data.frame if isinstance(data, Observations) else data
    names = Observations(frame, Calendar.of(pd.RangeIndex(len(frame))))
    for expression in filter(None, [job.formula.response, *job.formula.expressions]):
        expression.check(names, job.options["context"])
