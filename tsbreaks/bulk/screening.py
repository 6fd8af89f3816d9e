"""One specification over many series.

Series with the same dates share a null distribution, and run as a batch. Those with regressors of
their own, and tests that are a user's functions, run one by one.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks.advice import first_line, sentences
from tsbreaks.analyses.diagnosis import four_outcomes
from tsbreaks.bulk.batches import Job
from tsbreaks.bulk.many import ManySeries
from tsbreaks.bulk.requests import read_requests
from tsbreaks.errors import TsbreaksError, check_between
from tsbreaks.formula.design import TRIM
from tsbreaks.hypotheses.options import Options, PValue
from tsbreaks.nulls.tails import false_discovery
from tsbreaks.numerics.unit_root import RESTRICTIONS
from tsbreaks.parallel import run_tasks
from tsbreaks.report.contract import ResultFrame
from tsbreaks.report.words import date, notes_of_many, series_name

# The four outcomes under other names, where the tests' hypotheses are not the usual ones.
_VERDICTS = {
    "series": {},
    "explosive": dict.fromkeys(["unit root", "inconclusive", "conflicting"], "explosive"),
    "relation": {"stationary": "cointegrated", "unit root": "not cointegrated"},
    "stationary response": dict.fromkeys(["stationary", "unit root"], "inconclusive"),
}
_ALONE = 50  # series in a task of single calls


class Screening(ResultFrame):
    """What `screen` returns: a DataFrame whose dates are written to files as text.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> table = tsb.screen("~ break(1898)", tsb.datasets.load("nile"))
    >>> table[["start", "unit_root_dates"]].to_json(orient="records")
    '[{"start":"1871","unit_root_dates":["1898"]}]'
    """

    _title = "Screening"

    @property
    def _constructor(self) -> type[Screening]:
        return Screening

    def _storable(self) -> pd.DataFrame:
        """Neither Arrow nor JSON has a type for periods among other objects."""
        plain = self.to_frame()
        for position in np.flatnonzero((self.dtypes == np.dtype(object)).to_numpy()):
            plain.isetitem(position, self.iloc[:, position].map(_spelled).astype(object))
        return plain

    def to_json(self, *arguments: Any, **options: Any) -> Any:
        """As `pandas.DataFrame.to_json`."""
        return self._storable().to_json(*arguments, **options)

    def to_parquet(self, *arguments: Any, **options: Any) -> Any:
        """As `pandas.DataFrame.to_parquet`."""
        return self._storable().to_parquet(*arguments, **options)

    def to_feather(self, *arguments: Any, **options: Any) -> None:
        """As `pandas.DataFrame.to_feather`."""
        self._storable().to_feather(*arguments, **options)


def _spelled(cell: Any) -> Any:
    if isinstance(cell, tuple):
        return list(map(_spelled, cell))
    return date(cell) if isinstance(cell, (pd.Period, pd.Timestamp)) else cell


def _table(rows: list[Any], labels: pd.Index, job: Job, alpha: float) -> Screening:
    def column(name: str, dtype: Any = object) -> pd.Series:
        return pd.Series([row.get(name) for row in rows], dtype=dtype)

    columns = {"nobs": column("nobs", "Int64"), "start": column("start"), "end": column("end")}
    if job.search:
        columns["formula"] = column("formula")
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
            f"{label}_pvalue_fdr": pd.Series(false_discovery(p.to_numpy())),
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
    notes = [row.get("notes") for row in rows]
    columns["error"] = column("error")
    columns["notes"] = pd.Series([sentences(own or ()) or None for own in notes], dtype=object)
    table = Screening(columns).set_axis(labels)
    named_notes = zip(map(series_name, labels), notes, strict=True)
    table.attrs["notes"] = tuple(notes_of_many([p for p in named_notes if p[1] is not None]))
    return table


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
    start: Any = None,
    end: Any = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> Screening:
    """Run the same tests on many series, with the results that single calls would give.

    Parameters
    ----------
    formula : str
        If each column is a series, leave out the response or write a dot for it:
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
    time, missing, trim, context, start, end
        As for `Model`.
    n_jobs : int
        The number of joblib workers; -1 for all. It does not change the results.
    progress : bool, optional
        Show a progress bar. By default only for long runs on a terminal.

    Returns
    -------
    DataFrame
        A row for each series: ``nobs``, ``start``, ``end``; for each test its ``_name``,
        ``_statistic``, ``_pvalue``, ``_pvalue_fdr``, ``_lags`` and ``_dates``; a ``verdict`` from
        the first unit-root and stationarity tests; the ``error``, if the series had one; and the
        ``notes`` on its data, which ``attrs["notes"]`` gives once for all series.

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
    alpha = check_between("alpha", alpha, 0, 1)
    many = ManySeries.read(
        formula, data, by, time, missing, trim, context, searching=True, span=(start, end)
    )
    job = Job(
        many.formula,
        read_requests(tests, Options(pvalue=pvalue, draws=draws, seed=seed)),
        many.options,
        many.response,
        many.request.text if many.request else None,
    )

    rows: list[Any] = [None] * len(many.labels)
    bar: dict[str, Any] = {"label": "Screening", "n_jobs": n_jobs, "progress": progress}
    if not any(request.function for request in job.requests.values()):
        parts, tasks = many.batches()
        for part, results in zip(parts, run_tasks(job.together, tasks, **bar), strict=True):
            for item, row in zip(part, results, strict=True):
                rows[item] = row
    left = {}
    for item in (item for item, row in enumerate(rows) if row is None):
        try:
            left[item] = many.panel.alone(item)
        except TsbreaksError as error:
            rows[item] = {"error": first_line(error)}
    datasets = list(left.values())
    size = 1 if job.search else _ALONE
    chunks = [(datasets[k : k + size],) for k in range(0, len(left), size)]
    singles = [row for results in run_tasks(job.each, chunks, **bar) for row in results]
    for item, row in zip(left, singles, strict=True):
        rows[item] = row | {"error": row["error"] and many.named(row["error"], item)}
        if "formula" in row:
            rows[item]["formula"] = many.with_own_name(row["formula"], item)
    return _table(rows, many.labels, job, alpha)
