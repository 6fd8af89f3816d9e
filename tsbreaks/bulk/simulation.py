"""The size and power of a test, by simulation."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.bulk.requests import Request, read_requests
from tsbreaks.data.calendar import Date
from tsbreaks.errors import TsbreaksError, check_between, check_integer
from tsbreaks.formula.expression import PARTIAL_SUMS
from tsbreaks.formula.factors import Variable
from tsbreaks.formula.parser import sides
from tsbreaks.formula.request import read_request, widest
from tsbreaks.hypotheses.options import Options, PValue
from tsbreaks.model import Model
from tsbreaks.nulls.shocks import ShockKind, Shocks
from tsbreaks.numerics.arma import difference, divide
from tsbreaks.numerics.linalg import Array, batches
from tsbreaks.parallel import run_tasks

_BURN_IN = 500


@dataclass(frozen=True)
class _Process:
    """One cell of the grid."""

    nobs: int
    ar: Any
    ma: Any
    integrated: int
    walk: float
    level_shift: float
    slope_shift: float
    break_at: float
    shocks: Shocks
    sd_ratio: float
    sd_at: float

    def __post_init__(self) -> None:
        check_integer("nobs", self.nobs, 5, 10_000_000)
        check_integer("integrated", self.integrated, 0, 3)
        check_between("walk", self.walk, -1e-300)
        check_between("break_at", self.break_at, 0, 1)
        check_between("sd_ratio", self.sd_ratio, 1e-6, 1e6)
        check_between("sd_at", self.sd_at, 0, 1)
        for name in ("level_shift", "slope_shift"):
            check_between(name, getattr(self, name), -1e30, 1e30)
        for name in ("ar", "ma"):
            for value in _coefficients(getattr(self, name)):
                check_between(name, value, -1e3, 1e3)
        if self.largest_root > 1 + 1e-6:
            raise TsbreaksError(f"ar={self.ar} is explosive. Its roots may be at most 1 in size.")

    @property
    def largest_root(self) -> float:
        return float(np.abs(np.roots([1, *np.negative(_coefficients(self.ar))])).max(initial=0))

    def draw(self, seed: Sequence[int], count: int) -> Array:
        rng, burn = np.random.default_rng(seed), _BURN_IN * (self.largest_root < 1 - 1e-6)
        shocks = self.shocks.draw(rng, count, burn, self.nobs)
        shocks[:, burn + round(self.sd_at * self.nobs) :] *= self.sd_ratio
        ar, ma = _coefficients(self.ar), _coefficients(self.ma)
        moving = difference(np.pad(shocks, ((0, 0), (len(ma), 0))), np.array([1.0, *ma]))
        y = divide(moving, np.array([1.0, *np.negative(ar)]))[:, burn:]
        for _ in range(self.integrated):
            y = np.cumsum(y, axis=-1)
        if self.walk:
            y = y + np.sqrt(self.walk) * rng.standard_normal(y.shape).cumsum(axis=-1)
        since = np.maximum(np.arange(1, self.nobs + 1) - round(self.break_at * self.nobs), 0)
        return y + self.level_shift * (since > 0) + self.slope_shift * since


def _coefficients(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def _formula(text: str, nobs: int) -> tuple[str, list[Variable]]:
    """Its text, with positions for shares and a plain response; and its data."""
    if isinstance(text, str):
        share = r"(?<![\w.])([0-9]{1,2}(?:\.[0-9]+)?)\s*%"
        text = re.sub(share, lambda found: f"obs={round(float(found[1]) * nobs / 100)}", text)
    formula = widest(text)
    for factor in formula.factors(Variable):
        key = factor.expression.key
        inside = key[2:-1] if factor.expression.outer in PARTIAL_SUMS else key
        if len(inside) > 1 or factor.role == "category":
            raise factor.source.error(
                "Simulated regressors are plain names, as in x, fixed(x) or pos(x)."
            )
    return f"simulated ~ {sides(text)[1].text}", formula.factors(Variable)


def _index(nobs: int, start: Any) -> pd.Index:
    if start is None:
        return pd.RangeIndex(1, nobs + 1)
    date = Date.parse(str(start))
    if date.unit not in ("Y", "Q", "M") or not 1000 <= date.number <= 9999:
        raise TsbreaksError("start= takes a year, quarter or month, such as '1969-01'.")
    return pd.period_range(pd.Period(str(date), freq=date.unit), periods=nobs)


def _pvalues(
    text: str,
    process: _Process,
    start: Any,
    requests: dict[str, Request],
    seed: Sequence[int],
    count: int,
) -> dict[str, Array]:
    (formula, variables), index = _formula(text, process.nobs), _index(process.nobs, start)
    noise, rng = process.draw(seed, count), np.random.default_rng([*seed, 1])
    names = {
        role: dict.fromkeys(f.expression.names[0] for f in variables if f.role == role)
        for role in ("regressor", "fixed")
    }
    held = np.random.default_rng([seed[0], 0, 2])
    fixed = {name: held.standard_normal(process.nobs) for name in names["fixed"]}

    def model(y: Array) -> Model:
        walks = {name: rng.standard_normal(len(y)).cumsum() for name in names["regressor"]}
        columns = fixed | walks
        frame = pd.DataFrame({**columns, "simulated": y + sum(columns.values())}, index)
        return Model(formula, frame)

    # Without integrated regressors or a search all replications run as a batch, on one design.
    shared = not names["regressor"] and not any(r.function for r in requests.values())
    shared = shared and not read_request(formula)
    models = [model(y) for y in (noise[:1] if shared else noise)]
    found = {}
    for label, request in requests.items():
        if request.function:
            found[label] = np.array([request.result(each.fit()).pvalue for each in models])
        else:
            designs = (each._design for each in models)
            runs = (request.procedure(d).evaluate(noise if shared else d.y[None]) for d in designs)
            found[label] = np.concatenate([pvalues for _, pvalues in runs])
    return found


def simulate(
    formula: str,
    *,
    nobs: int | list[int],
    tests: str | Sequence[str] | Mapping[str, Any] = ("unit_root", "stationarity"),
    ar: Any = 0.0,
    ma: Any = 0.0,
    integrated: int | list[int] = 0,
    walk: float | list[float] = 0.0,
    level_shift: float | list[float] = 0.0,
    slope_shift: float | list[float] = 0.0,
    break_at: float | list[float] = 0.5,
    shocks: ShockKind | list[ShockKind] | pd.Series | Array = "gaussian",
    sd_ratio: float | list[float] = 1.0,
    sd_at: float | list[float] = 0.5,
    start: str | None = None,
    alpha: float = 0.05,
    pvalue: PValue | None = None,
    draws: int | None = None,
    replications: int = 1000,
    seed: int = 0,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Estimate how often tests reject, for a formula and a process that you describe.

    The series is ARIMA noise with shocks of variance one, plus a random walk, plus a break. Each
    regressor in the formula is a random walk of its own (in ``fixed()``, one draw of white
    noise), and is added to the series. A list in place of any setting makes a grid.

    Parameters
    ----------
    formula : str
        What is fitted. A date may be a share of the sample, as in ``break(50%)``.
    nobs : int
        The length of the series.
    tests : str, list or dict
        As for `screen`.
    ar, ma : float or tuple of float
        The noise's coefficients: ``ar=(0.5, 0.2)`` is one AR(2), ``ar=[0.5, 0.2]`` two AR(1).
    integrated : int
        How many times the noise is summed: 1 gives a unit root.
    walk : float
        The variance of the steps of an added random walk.
    level_shift, slope_shift : float
        The size of a break in the series, whether or not the formula has it.
    break_at : float
        Where that break lies, as a share of the sample.
    shocks : {"gaussian", "student", "garch", "outliers"} or array
        Normal; Student's t with 3 degrees of freedom; a persistent GARCH; or normal with a fall
        of 12 and a rebound of 10 at 90% of the sample. Your own, such as a series' changes, are
        scaled and given random signs, which keeps their volatility and outliers.
    sd_ratio, sd_at : float
        The shocks' standard deviation is multiplied by the first from the second, a share of the
        sample, on.
    start : str, optional
        The first period, such as "1969-01", if the formula uses dates.
    alpha : float
        The level of the tests.
    pvalue, draws
        As in `Fit.unit_root_test`, for every test that is not given its own.
    replications : int
        Series for each setting. Settings share their shocks, which sharpens comparisons.
    seed : int
        The same seed gives the same table, whatever ``n_jobs``.
    n_jobs : int
        The number of joblib workers; -1 for all.
    progress : bool, optional
        Show a progress bar. By default only for long runs on a terminal.

    Returns
    -------
    DataFrame
        A row for each setting and test: the settings, ``test``, ``rejection_rate``, its Monte
        Carlo standard error ``se``, and the ``replications`` in which the test was defined.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> table = tsb.simulate("y ~ trend", nobs=100, tests="unit_root", ar=[0.9, 0.5])
    >>> table["rejection_rate"].round(1).tolist()
    [0.3, 1.0]
    """
    alpha = check_between("alpha", alpha, 0, 1)
    replications = check_integer("replications", replications, 1, limits.DRAWS)
    seed = check_integer("seed", seed)
    requests = read_requests(tests, Options(pvalue=pvalue, draws=draws))
    several = isinstance(shocks, list) and not any(isinstance(kind, Real) for kind in shocks)
    kinds = [Shocks.of(kind) for kind in (shocks if several else [shocks])]
    settings = (
        nobs,
        ar,
        ma,
        integrated,
        walk,
        level_shift,
        slope_shift,
        break_at,
        kinds,
        sd_ratio,
        sd_at,
    )
    axes: list[list[Any]] = [
        list(value) if isinstance(value, (list, range, np.ndarray)) else [value]
        for value in settings
    ]
    if not 0 < np.prod([float(len(axis)) for axis in axes]) <= limits.SETTINGS:
        raise TsbreaksError(
            f"The grid must have from 1 to {limits.SETTINGS:,} settings, the limit."
        )
    grid = [_Process(*cell) for cell in product(*axes)]
    if sum(process.nobs for process in grid) * replications > limits.SIMULATED_VALUES:
        raise TsbreaksError(
            f"This would simulate more than {limits.SIMULATED_VALUES:,} values, the limit. Use "
            "fewer replications or settings."
        )

    cells, tasks = [], []
    for cell, process in enumerate(grid):
        for number, part in enumerate(batches(replications, process.nobs + _BURN_IN)):
            cells.append(cell)
            tasks.append(
                (formula, process, start, requests, (seed, number), part.stop - part.start)
            )
    done = run_tasks(_pvalues, tasks, label="Simulating", n_jobs=n_jobs, progress=progress)
    by_cell: list[list[dict[str, Array]]] = [[] for _ in grid]
    for cell, found in zip(cells, done, strict=True):
        by_cell[cell].append(found)

    rows = []
    for (process, parts), label in product(zip(grid, by_cell, strict=True), requests):
        pvalues = np.concatenate([part[label] for part in parts])
        defined = int(np.isfinite(pvalues).sum())
        rate = np.sum(pvalues < alpha) / defined if defined else np.nan
        figures = {"rejection_rate": rate, "se": np.sqrt(rate * (1 - rate) / max(defined, 1))}
        setting = {field.name: getattr(process, field.name) for field in fields(process)}
        setting["shocks"] = process.shocks.kind
        later = {name: setting.pop(name) for name in ("shocks", "sd_ratio", "sd_at")}
        rows.append({**setting, "test": label, **figures, "replications": defined, **later})
    table = pd.DataFrame(rows)
    table.attrs.update(formula=formula, alpha=alpha)
    return table
