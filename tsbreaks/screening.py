"""One specification over many series."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks.advice import Message, Option, parts_of, say
from tsbreaks.analyses.diagnosis import four_outcomes
from tsbreaks.data.calendar import Calendar
from tsbreaks.data.observations import Observations
from tsbreaks.data.panel import Long, Panel, Wide
from tsbreaks.errors import TsbreaksError, check_between, check_choice
from tsbreaks.formula.design import TRIM
from tsbreaks.formula.expression import check_context
from tsbreaks.formula.parser import Formula, parse
from tsbreaks.formula.source import Source
from tsbreaks.hypotheses.options import Options, PValue
from tsbreaks.multiseries.batches import SERIES, Job
from tsbreaks.multiseries.requests import read_requests
from tsbreaks.numerics.linalg import Array, batches
from tsbreaks.numerics.unit_root import RESTRICTIONS
from tsbreaks.parallel import run_tasks

# The four outcomes under other names, where the tests' hypotheses are not the usual ones.
_VERDICTS = {
    "series": {},
    "explosive": dict.fromkeys(["unit root", "inconclusive", "conflicting"], "explosive"),
    "relation": {"stationary": "cointegrated", "unit root": "not cointegrated"},
    "stationary response": dict.fromkeys(["stationary", "unit root"], "inconclusive"),
}
_ALONE = 50  # series in a task of single calls


def _wide_formula(text: str) -> tuple[Formula, str]:
    """The formula with a name for each column in turn, where it has a dot or nothing."""
    left, *right = Source.whole(text).split("~")
    tokens = [token.text for token in left.tokens()]
    if len(right) == 1 and tokens and "." not in tokens:
        raise left.error(
            say(
                "To test each column, leave this out ('~ trend') or use a dot ('log(.) ~ trend'). "
                "For series stacked in one column, pass {}.",
                Option("by"),
            )
        )
    rest = parse(text[left.stop :] if len(right) == 1 else text)
    name = SERIES
    while any(name in expression.names for expression in rest.expressions):
        name += "_"
    response = left.text if tokens else name
    for mark in reversed([token for token in left.tokens() if token.text == "."]):
        response = response[: mark.start - left.start] + name + response[mark.stop - left.start :]
    return rest.with_response(response), name


def _responses(job: Job, panel: Panel, name: str | None) -> tuple[Observations, Array] | None:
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


def _table(rows: list[Any], labels: pd.Index, job: Job, alpha: float) -> pd.DataFrame:
    def column(name: str, dtype: Any = object) -> pd.Series:
        return pd.Series([row.get(name) for row in rows], dtype=dtype)

    columns = {"nobs": column("nobs", "Int64"), "start": column("start"), "end": column("end")}
    pvalues: dict[str | None, pd.Series] = {}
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
    pvalue: PValue | None = None,
    draws: int | None = None,
    seed: int | None = None,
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
        A name is a family ("unit_root", "stationarity", "cointegration", "stability"), a method
        ("dfgls", "hegy", "bai-perron"), or both: "stationarity:robust".
        A dict gives each its options, as in
        ``{"unit_root": {"lags": 2}}``; under another label, the option "test" holds the name.
        A value may also be a function that takes a fit and returns a `TestResult`.
    alpha : float
        The level behind the verdict.
    pvalue, draws, seed
        As in `Fit.unit_root_test`, for every test that is not given its own.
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
    job = Job(parsed, read_requests(tests, Options(pvalue=pvalue, draws=draws, seed=seed)), options)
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
            label = str(panel.labels[item])
            pieces = (
                p.replace(name, label) if isinstance(p, str) else p for p in parts_of(row["error"])
            )
            row["error"] = Message(*pieces)
        rows[item] = row
    return _table(rows, panel.labels, job, alpha)


def _check_names(job: Job, panel: Panel) -> None:
    """An unknown column or function is a mistake in the call, not in a series."""
    data = panel.alone(0)
    frame = data.frame if isinstance(data, Observations) else data
    names = Observations(frame, Calendar.of(pd.RangeIndex(len(frame))))
    for expression in filter(None, [job.formula.response, *job.formula.expressions]):
        expression.check(names, job.options["context"])
