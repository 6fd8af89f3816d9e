"""Long-run relations between integrated series: their residuals, FM-OLS and DOLS.

    y(t) = μ'd(t) + β'x(t) + u(t),    Δx(t) = v(t),

with deterministic terms d and a stationary v. The series are cointegrated if u is stationary too,
which is tested on the residuals: as the alternative (Engle and Granger 1987; Phillips and Ouliaris
1990), or as the null (Shin 1994). μ and β may shift at a break.

Correlation between u and v biases least squares. FM-OLS corrects that with long-run covariances
(Phillips and Hansen 1990), and DOLS with leads and lags of Δx (Saikkonen 1991; Stock and Watson
1993).

``y`` has shape (series, T). ``x`` has shape (series, regressors, T), or 1 for the series.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tsbreaks.numerics.breaks.piecewise import Piecewise
from tsbreaks.numerics.breaks.scan import Breaking, Scan
from tsbreaks.numerics.breaks.search import Found, Search, least, over_residuals, two_step
from tsbreaks.numerics.deterministics import Deterministics
from tsbreaks.numerics.dickey_fuller import Controls, Lags, lagged
from tsbreaks.numerics.linalg import Array, extend, gram, inverse, orthonormal, residualize, stack
from tsbreaks.numerics.long_run import (
    IID,
    LongRunVariance,
    from_autocovariances,
    long_run_matrix,
    needs_few_lags,
)
from tsbreaks.numerics.stationarity import kpss
from tsbreaks.numerics.unit_root import controls_for, phillips_perron

# The terms that regressors may share. Removing a break from one would put a jump into its changes.
_REGULAR = ("intercept", "trend", "seasonal")
# A break dwarfs the noise if it leaves less than this share of the sum of squares.
_DWARFED = 1e-3


@dataclass(frozen=True)
class Relation:
    """The integrated part of a design.

    Attributes
    ----------
    count
        The number of integrated regressors.
    shifts
        A regressor's number and a known break's share of the sample, for each changing slope.
    moving
        The regressors whose slopes change at the estimated break.
    leads_lags
        How many leads and lags of the regressors' changes are added; None for no changes at all.
    demeaned
        Whether FM-OLS takes the mean out of the regressors' changes.
    drift
        Under the null, the regressors' rise over the sample, in standard deviations of a random
        walk's.
    """

    count: int
    shifts: tuple[tuple[int, float], ...] = ()
    moving: tuple[int, ...] = ()
    leads_lags: int | None = None
    demeaned: bool = True
    drift: float = 0.0

    @property
    def owners(self) -> list[int]:
        """The regressor behind each integrated column."""
        return [*range(self.count), *(owner for owner, _ in self.shifts)]

    def switches(self, nobs: int) -> Array:
        """When each integrated column is on: shape (columns, T)."""
        starts = [0] * self.count + [round(share * nobs) for _, share in self.shifts]
        return np.arange(nobs) >= np.array(starts, dtype=int)[:, None]

    def columns(self, x: Array) -> Array:
        """x, and then x(t) 1(t > τ) for each known shift: shape (series, columns, T)."""
        return x[..., self.owners, :] * self.switches(x.shape[-1]) if self.shifts else x

    def rows(self, nobs: int) -> slice:
        """The N rows that have all the leads and lags."""
        reach = self.leads_lags
        return slice(0, nobs) if reach is None else slice(reach + 1, nobs - reach)

    def changes(self, x: Array) -> Array:
        """Δx at K leads, at lag 0 and at K lags: shape (series, regressors × (2K + 1), N)."""
        if self.leads_lags is None:
            return x[..., :0, :]
        windows = lagged(np.diff(x), 2 * self.leads_lags, 2 * self.leads_lags)
        return windows.reshape(*x.shape[:-2], -1, windows.shape[-1])

    def bases(self, x: Array, terms: Deterministics) -> list[Array]:
        """Orthonormal bases of the deterministic terms and of the rest, on the usable rows."""
        rows = self.rows(terms.nobs)
        basis = (terms if self.leads_lags is None else terms.rows(rows.start, rows.stop)).basis
        if not self.count:
            return [basis]
        return [basis, extend(basis, stack(self.columns(x)[..., rows], self.changes(x)))]

    def residuals(self, y: Array, x: Array, terms: Deterministics) -> Array:
        """Those of least squares, or of DOLS if there are leads and lags: shape (series, N)."""
        return residualize(y[:, None, self.rows(terms.nobs)], *self.bases(x, terms))[:, 0]

    def breaking(self, x: Array, search: Search) -> Breaking:
        """What the estimated break adds: its level or slope, and the ``moving`` regressors."""
        rows = self.rows(x.shape[-1])
        steps = search.breaking(rows.stop - rows.start).steps
        if self.moving:
            steps = stack(steps, x[..., self.moving, rows])
        return Breaking(steps, search.slope)

    def scan(self, y: Array, x: Array, terms: Deterministics, search: Search) -> Scan:
        """The regressions with a break at any date, counted from the first usable row."""
        rows = self.rows(terms.nobs)
        return Scan(y[:, None, rows], self.bases(x, terms), self.breaking(x, search))

    def with_drift(self, walks: Array) -> Array:
        """Standard random walks, shape (series, regressors, T), plus the null's drift.

        Each of the m walks gains ``drift`` × t / √(T m), so their joint rise is ``drift`` × √T.
        """
        if not self.drift:
            return walks
        nobs = walks.shape[-1]
        return walks + self.drift / np.sqrt(nobs * self.count) * np.arange(1, nobs + 1)

    def static(self) -> Relation:
        """The same without leads and lags."""
        return replace(self, leads_lags=None)


def residual_controls(terms: Deterministics, relation: Relation) -> Controls:
    """Dummies wherever a known break or an outlier makes the residuals jump."""
    controls = controls_for(terms, "ao")
    cuts = (round(share * terms.nobs) for _, share in relation.shifts)
    return replace(controls, disturbed=controls.disturbed + tuple((tau, tau + 1) for tau in cuts))


def gregory_hansen(
    y: Array,
    x: Array,
    terms: Deterministics,
    relation: Relation,
    search: Search,
    statistic: str,
    correction: Lags | LongRunVariance,
) -> Found:
    """The residual "adf", "zt" or "za" statistic, minimised over the date of a shift.

    Gregory and Hansen (1996): at each date the relation is fitted with the shift, and its residuals
    get a Dickey-Fuller regression without terms, or `phillips_perron`. Small values reject no
    cointegration. For "zt" and "za" the result's ``lags`` hold the bandwidth.
    """
    controls = residual_controls(terms, relation)
    terms = terms.masked
    cuts = search.dates(terms.nobs, nearest=True)[:, None]
    if isinstance(correction, LongRunVariance) and correction != IID:

        def corrected(e: Array) -> tuple[Array, Array]:
            fit = phillips_perron(e.reshape(-1, terms.nobs), controls, correction)
            values = fit.tau if statistic == "zt" else fit.rho
            return values.reshape(e.shape[:-1]), fit.bandwidth.reshape(e.shape[:-1])

        return over_residuals(relation.scan(y, x, terms, search), cuts, corrected)

    found = two_step(
        lambda which: relation.scan(y[which], x if len(x) == 1 else x[which], terms, search),
        relation.residuals(y, x, terms),
        controls,
        search,
        correction if isinstance(correction, Lags) else Lags(),
        cuts,
        coefficient=statistic == "za",
    )
    if isinstance(correction, Lags):
        return found
    scale = terms.nobs - 1 - len(controls.dummied(0, 1)) if statistic == "za" else 1
    return Found(scale * found.statistic, found.cuts, found.lags + 1.0, scale * found.path)


def least_kpss(
    y: Array,
    x: Array,
    terms: Deterministics,
    relation: Relation,
    search: Search,
    lrv: LongRunVariance,
) -> Found:
    """The KPSS or Shin statistic, minimised over the date of a break.

    At each date it is `kpss` of the residuals with that break. With regressors this is Hao's (1996)
    test; see equation 15 of Gabriel's survey, in Notas Económicas 16. The result's ``lags`` hold
    the bandwidth.
    """
    rows = relation.rows(terms.nobs)
    cuts = search.dates(terms.nobs)[:, None]
    usable = np.clip(cuts - rows.start, 0, rows.stop - rows.start - 1)

    def statistic(e: Array) -> tuple[Array, Array]:
        fit = kpss(e, lrv)
        return fit.statistic, fit.bandwidth

    scan = relation.scan(y, x, terms, search)
    width = sum(basis.shape[-2] for basis in scan.bases) + scan.breaking.width
    # Beside a break that dwarfs the noise, differences of running sums would lose their digits.
    if suits_running_sums(scan.nobs, width, lrv) and not np.any(
        scan.rss(usable) < _DWARFED * scan.unbroken_rss
    ):
        e = Piecewise.residuals(scan, usable)
        variance, bandwidth = from_autocovariances(
            lambda lags: e.products(lags, 0) / e.nobs, e.nobs, lrv
        )
        found = least(e.summed().products(0, 0)[..., 0] / e.nobs**2 / variance, usable, bandwidth)
    else:
        found = over_residuals(scan, usable, statistic)
    return found._replace(cuts=found.cuts + rows.start)


def suits_running_sums(nobs: int, width: int, lrv: LongRunVariance) -> bool:
    """Whether all dates' KPSS statistics come quicker from running sums than from residuals.

    The first takes time T × lags × ``width``², and the second T².
    """
    wide = not isinstance(lrv.bandwidth, str) and lrv.bandwidth > np.sqrt(nobs)
    return needs_few_lags(lrv) and not wide and nobs > 15 * (width + 2) ** 2


def mean_changes(terms: Deterministics) -> Array:
    """An orthonormal basis, on rows 2..T, of a drift and the changes of trends and seasonals."""
    return orthonormal(np.vstack([np.ones(terms.nobs - 1), np.diff(terms.only(*_REGULAR).columns)]))


class FullyModified(NamedTuple):
    """FM-OLS on rows 2..T.

    Attributes
    ----------
    response
        The response corrected for endogeneity, y⁺: shape (series, T - 1).
    residuals
        The corrected response less the FM-OLS fit.
    bias
        For each integrated column, what its product with the residuals is centred by: g where
        the column is on, shape (series, columns, T - 1).
    variance, explained
        The long-run variance of the errors given the regressors' shocks, and the rest of it.
    bases
        Of the deterministic terms, and of what the integrated columns add.
    """

    response: Array
    residuals: Array
    bias: Array
    variance: Array
    explained: Array
    bandwidth: Array
    bases: list[Array]


def fully_modified(
    y: Array, x: Array, terms: Deterministics, relation: Relation, lrv: LongRunVariance
) -> FullyModified:
    """Phillips and Hansen (1990), in the form of Hansen (1992).

    Let Ω and Λ be the long-run matrices of the least-squares residuals (1) and of v (2), and z the
    regressors. Then, over the N = T - 1 rows,

        y⁺(t) = y(t) - Ω₁₂ Ω₂₂⁻¹ v(t),    g = Λ₂₁ - Λ₂₂ Ω₂₂⁻¹ Ω₂₁,
        b = (Σ z z')⁻¹ (Σ z y⁺ - N g),    variance = Ω₁₁ - Ω₁₂ Ω₂₂⁻¹ Ω₂₁.

    g is zero for the deterministic terms. A shifted regressor counts only the rows on which it is
    on.
    """
    first = relation.residuals(y, x, terms)[:, None, 1:]
    if relation.demeaned:
        shocks = residualize(np.diff(x), mean_changes(terms))
    else:
        shocks = np.diff(terms.only(*_REGULAR).residuals(x))
    omega, one_sided, bandwidth = long_run_matrix(stack(first, shocks), lrv)
    slope = inverse(omega[:, 1:, 1:]) @ omega[:, 1:, :1]
    response = y[:, 1:] - (np.swapaxes(slope, 1, 2) @ shocks)[:, 0]
    bias = (one_sided[:, 1:, :1] - one_sided[:, 1:, 1:] @ slope)[:, relation.owners]
    bias = bias * relation.switches(terms.nobs)[:, 1:]
    explained = (omega[:, :1, 1:] @ slope)[:, 0, 0]
    variance = omega[:, 0, 0] - explained

    basis = terms.rows(1, terms.nobs).basis
    columns = residualize(relation.columns(x)[..., 1:], basis)
    bases = [basis, extend(basis, columns)]
    correction = bias.sum(axis=-1)[:, None] @ inverse(gram(columns)) @ columns
    residuals = (residualize(response[:, None], *bases) + correction)[:, 0]
    variance = np.where(variance > 0, variance, np.nan)
    return FullyModified(response, residuals, bias, variance, explained, bandwidth, bases)
