"""``errors="local-level"``: the terms, plus a random walk, plus white noise (Harvey 1989).

The changes from one observation to the next, g periods on, have variance g σ²(level) +
2 σ²(irregular), and neighbours have covariance -σ²(irregular). That matrix V is tridiagonal, so
missing values need no filling, and time is linear in T. With no gaps the changes are MA(1):
σ²(level) = (1 + θ)² σ² and σ²(irregular) = -θ σ². The search runs over the gain 1 + θ, from 0 to 1.
The restricted likelihood is the exact diffuse one of Durbin and Koopman (2012, chapter 7).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from tsbreaks.advice import Option
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.estimate import Estimate, check_noise
from tsbreaks.estimation.interventions import Responses, free_decays, innovational
from tsbreaks.estimation.noise.arima import term_notes
from tsbreaks.estimation.noise.auto import refuse_feedback
from tsbreaks.estimation.noise.ensemble import Ensemble, Member
from tsbreaks.estimation.noise.process import Noise
from tsbreaks.estimation.noise.weighing import check_size
from tsbreaks.formula.design import Design
from tsbreaks.formula.sample import CLOSED_GAPS
from tsbreaks.nulls.mixture import Mixture
from tsbreaks.numerics.arma import Order
from tsbreaks.numerics.linalg import Array, dot, least_squares
from tsbreaks.report.blocks import Block, Table, number, plural
from tsbreaks.report.summary import Summary

_ORDER = Order(0, 1, 1)
# Intervals average over so many gains, as far as the log likelihood is within this of its peak.
_NODES, _REACH = 24, 9.0
_HALF_CHI2_95 = 1.9207


class _Changes:
    """V at one gain, for ``gaps`` of shape (T - 1,). Rows have shape (m, T)."""

    def __init__(self, gain: float, gaps: Array) -> None:
        self.irregular = 1 - gain
        bands = [gain**2 * gaps + 2 * self.irregular, np.full(len(gaps), -self.irregular)]
        self.factor = scipy.linalg.cholesky_banded(bands, lower=True)

    def whitened(self, rows: Array) -> Array:
        return scipy.linalg.lapack.dtbtrs(self.factor, np.diff(rows).T, uplo="L")[0].T

    def passing(self, rows: Array) -> Array:
        """The smoothed irregular part of each row: σ²(irregular) D'V⁻¹D, for differences D."""
        solved = scipy.linalg.cho_solve_banded((self.factor, True), np.diff(rows).T).T
        return -self.irregular * np.diff(solved, prepend=0, append=0)

    def passing_variances(self) -> Array:
        """Its error variance at each date, over σ². V⁻¹'s bands follow from the last one back."""
        slopes = self.factor[1, :-1] / self.factor[0, :-1]
        bands = [np.append(0, -(slopes**2)), np.ones(len(slopes) + 1)]
        diagonal = scipy.linalg.solve_banded((0, 1), bands, self.factor[0] ** -2)
        squares = np.append(diagonal, 0) + np.append(0, diagonal)
        squares[1:-1] += 2 * slopes * diagonal[1:]
        return np.maximum(self.irregular - self.irregular**2 * squares, 0)


@dataclass(frozen=True, eq=False)
class _Level(Member):
    gain: float
    gaps: Array

    def continued(self, rows: Array, steps: int) -> tuple[Array, Array]:
        changes = _Changes(self.gain, self.gaps)
        last = (rows - changes.passing(rows))[:, -1:]
        # The ψ weights hold the error of a level that was filtered for ever without gaps.
        excess = changes.passing_variances()[-1] - self.gain * changes.irregular
        return np.repeat(last, steps, axis=1), np.full((1, steps), np.sqrt(max(excess, 0)))


class _Fitted(NamedTuple):
    member: _Level
    log_likelihood: float
    shocks: Array
    sd: Array


@dataclass(frozen=True, eq=False, repr=False)
class LocalLevel(Noise):
    """The noise of a fit with ``errors="local-level"``: a random walk plus white noise.

    The attributes of `Noise` describe it as ARIMA(0, 1, 1).

    Attributes
    ----------
    variances : dict
        Those of the white noise, ``"irregular"``, and of the walk's steps, ``"level"``.
    ratio : float
        The second over the first.
    ratio_interval : pair of float
        Its 95% interval, by the likelihood ratio. It may reach 0 or infinity.
    level_se : Series
        The standard error of the smoothed series: all the components but the seasonal one and the
        remainder.

    References
    ----------
    Harvey (1989), Forecasting, Structural Time Series Models and the Kalman Filter.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> noise = tsb.fit("flow ~ 1", tsb.datasets.load("nile"), errors="local-level").noise
    >>> {name: round(value) for name, value in noise.variances.items()}, round(noise.ratio, 3)
    ({'irregular': 15099, 'level': 1469}, 0.097)
    """

    _answer = (*Noise._answer, "variances", "ratio", "ratio_interval")

    variances: dict[str, float]
    ratio: float
    ratio_interval: tuple[float, float]
    level_se: pd.Series
    _irregular: Array
    _members: Ensemble

    def _ensemble(self) -> Ensemble:
        return self._members

    def to_frame(self) -> pd.DataFrame:
        """The ``estimate`` of each variance and of their ratio, with the ratio's interval."""
        rows = {name: [value, np.nan, np.nan] for name, value in self.variances.items()}
        rows["ratio"] = [self.ratio, *self.ratio_interval]
        table = pd.DataFrame.from_dict(rows, "index", columns=["estimate", "lower", "upper"])
        return table.rename_axis("term")

    def _blocks(self) -> list[Block]:
        ratios = (self.ratio, *self.ratio_interval)
        cells = [
            number(x) if x < np.inf else "infinite" for x in (*self.variances.values(), *ratios)
        ]
        headers = ["Irregular", "Level", "Level / irregular", "95% from", "to"]
        return [Table(headers, [cells], "Variances", labels=0)]

    def summary(self) -> Summary:
        """Both variances, and their ratio."""
        return Summary("Local level", self._blocks())


class _Likelihood:
    def __init__(self, design: Design, kept: list[int]) -> None:
        self.width, self.kept = len(design.columns), kept
        self.rows = np.vstack([design.matrix[kept], design.y])
        self.gaps = np.diff(design.calendar.ticks).astype(float)
        self.df = design.nobs - 1 - len(kept)

    def at(self, gain: float) -> _Fitted:
        changes = _Changes(gain, self.gaps)
        rows = changes.whitened(self.rows)
        fit = least_squares(rows[:-1], rows[-1])
        variance = float(dot(fit.residuals, fit.residuals)) / self.df
        log = np.linalg.slogdet(fit.root)[1] - np.log(changes.factor[0]).sum()
        every = np.eye(self.width)[:, self.kept]
        member = _Level(
            _ORDER.process(np.array([gain - 1])),
            every @ fit.coefficients,
            np.sqrt(variance) * every @ fit.root,
            variance,
            gain,
            self.gaps,
        )
        return _Fitted(
            member, log - self.df / 2 * np.log(variance), fit.residuals, changes.factor[0]
        )

    def log(self, gain: float) -> float:
        return self.at(gain).log_likelihood

    def search(self) -> tuple[float, list[tuple[float, float]]]:
        """The best gain; and where the log likelihood is within 1.92, and `_REACH`, of its own."""
        grid = np.append(0, np.geomspace(0.2 / self.gaps.sum(), 1, 24))
        logs = np.array([self.log(gain) for gain in grid])
        top = int(logs.argmax())
        inner = scipy.optimize.minimize_scalar(
            lambda gain: -self.log(gain),
            bounds=(grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)]),
            options={"xatol": 1e-9},
        )
        if -inner.fun > logs[top] + 1e-9:
            place = np.searchsorted(grid, inner.x)
            grid, logs = np.insert(grid, place, inner.x), np.insert(logs, place, -inner.fun)

        def end(inside: int, outside: int, floor: float) -> float:
            if not 0 <= outside < len(grid):
                return float(grid[inside])
            return scipy.optimize.brentq(
                lambda gain: self.log(gain) - floor, *grid[[inside, outside]]
            )

        ranges = []
        for floor in logs.max() - np.array([_HALF_CHI2_95, _REACH]):
            first, last = np.flatnonzero(logs >= floor)[[0, -1]]
            ranges.append((end(first, first - 1, floor), end(last, last + 1, floor)))
        return float(grid[logs.argmax()]), ranges


def _ratio(gain: float) -> float:
    return gain**2 / (1 - gain) if gain < 1 else np.inf


def _in_calendar_time(design: Design) -> Design:
    """Trends go on through missing periods, as the walk does."""
    calendar, sample = design.calendar, design.sample
    missing = int(calendar.ticks[-1] - calendar.ticks[0]) + 1 - design.nobs
    if not missing or sample.keeps_time:
        return design
    notes = [note for note in sample.notes if CLOSED_GAPS not in note]
    notes.append(f"The level and any trend go on through {plural(missing, 'period')} without data.")
    return replace(design, sample=replace(sample, keeps_time=True, notes=tuple(notes)))


def local_level(design: Design) -> Estimate:
    """Estimates are at the likeliest ratio; errors and intervals average over the ratios."""
    refuse_feedback(design, "local-level")
    if shaped := [*free_decays(design), *innovational(design)]:
        raise TsbreaksError(
            "{} cannot estimate the shape of {}. State a decay, or use {}.",
            Option("errors", "local-level"),
            shaped[0].text,
            Option("errors", (0, 1, 1)),
        )
    check_size(design)
    design = _in_calendar_time(design)
    responses = Responses(design, _ORDER)
    kept = responses.kept
    check_noise(design, least_squares(np.diff(design.matrix[kept]), np.diff(design.y)).residuals)
    likelihood = _Likelihood(design, kept)
    gain, (interval, (low, high)) = likelihood.search()
    best = likelihood.at(gain)
    nodes = [likelihood.at(low + (high - low) * (i + 0.5) / _NODES) for i in range(_NODES)]
    weights = scipy.special.softmax([node.log_likelihood for node in nodes])
    members, own = [node.member for node in nodes], best.member

    centres = np.array([member.coefficients[kept] for member in members])
    roots = np.array([member.root[kept] for member in members])
    terms = Mixture.of(weights[:, None], centres, roots, likelihood.df)

    irregular, line, _ = _smoothed(design, own)
    errors = (_smoothed(design, member)[1:] for member in members)
    squares = sum(
        w * (v + (other - line) ** 2) for w, (other, v) in zip(weights, errors, strict=True)
    )
    noise = LocalLevel(
        float(np.sqrt(own.variance)),
        True,
        _ORDER,
        np.array([gain - 1]),
        best.shocks,
        {"irregular": (1 - gain) * own.variance, "level": gain**2 * own.variance},
        _ratio(gain),
        (_ratio(interval[0]), _ratio(interval[1])),
        pd.Series(np.sqrt(squares), design.sample.index, name="level_se"),
        irregular,
        Ensemble(list(members), weights, likelihood.df, own),
    )
    count = len(best.shocks)
    llf = -count / 2 * (np.log(2 * np.pi * np.mean(best.shocks**2)) + 1) - np.log(best.sd).sum()
    return Estimate(
        method="local-level",
        title="Regression with a local level",
        design=design,
        names=[design.names[i] for i in kept],
        params=own.coefficients[kept],
        dated_root=terms.root(own.coefficients[kept]),
        resid=best.shocks * best.sd,
        df_resid=None,
        llf=float(llf),
        parameters=len(kept) + 1 + len(design.cuts),
        setting=[
            ("Noise", "a random walk plus white noise, by restricted likelihood"),
            ("Std. errors", "averaged over the ratio of their variances"),
        ],
        tables=noise._blocks(),
        notes=[*_edge_notes(gain), *term_notes(responses, weighed=True)],
        noise=noise,
        dated_mixture=terms,
    )


def _smoothed(design: Design, member: _Level) -> tuple[Array, Array, Array]:
    """The irregular part; the series without it and its seasons; and that one's error variance."""
    changes = _Changes(member.gain, member.gaps)
    seasonal = np.array(["seasonal" in column.parts for column in design.columns], dtype=bool)
    seasons = design.matrix * seasonal[:, None]
    rows = np.vstack([design.matrix, design.y - member.coefficients @ design.matrix])
    passing = changes.passing(rows)
    loadings = member.root.T @ (passing[:-1] - seasons)
    variances = member.variance * changes.passing_variances() + dot(loadings.T, loadings.T)
    return passing[-1], design.y - passing[-1] - member.coefficients @ seasons, variances


def _edge_notes(gain: float) -> list[str]:
    if gain == 0:
        return ["The level's variance is estimated as zero: the level may not move at all."]
    if gain == 1:
        return ["The irregular variance is estimated as zero, so the level is the series itself."]
    return []
