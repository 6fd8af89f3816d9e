"""The engine of every search over break dates.

    y(t) = β'x(t) + Σ δ(j)'z(t, τ(j)) + u(t),

with fixed regressors x and, for each break j, columns z that start after its date τ(j). With Z all
those columns and M the residual maker of x, a candidate's RSS is plain algebra:

    y'My - (ZMy)' (ZMZ')⁻¹ (ZMy).

A break adds columns that are zero up to its date, so their cross-products with anything are
sums from that date to the end. One pass gives them for all dates. Each candidate then costs a
small elimination, done for all candidates at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsbreaks.numerics.linalg import (
    SINGULAR,
    Array,
    batches,
    dot,
    pick,
    residualize,
    running_sums,
    stack,
    tail_sums,
)

# The lower triangle of a symmetric matrix, whose entries are arrays that broadcast together.
Triangle = list[list[Array]]
# Up to this length, products of projections are kept for every pair of dates.
_TABLE_NOBS = 1500
# Candidates are laid out as a table if they fill at least this share of it.
_FILLED = 0.3


@dataclass(frozen=True, eq=False)
class Breaking:
    """The columns that a break at tau adds, in this order.

    Attributes
    ----------
    steps
        Rows that are switched on after tau; a row of ones is a level shift. Shape (..., m, T).
    ramp
        Whether the slope changes: t - tau after tau.
    impulse
        Whether the first new observation gets a dummy.
    """

    steps: Array
    ramp: bool = False
    impulse: bool = False

    @classmethod
    def trend(cls, nobs: int, level: bool, slope: bool) -> Breaking:
        """A break in the level, the slope or both."""
        return cls(np.ones((int(level), nobs)), slope)

    @property
    def width(self) -> int:
        """How many columns a break adds."""
        return self.steps.shape[-2] + self.ramp + self.impulse

    def cross(self, rows: Array) -> list[Array]:
        """For each column, its products with ``rows`` when it starts at each position.

        Each has the shape of ``rows``, (..., k, T), with tau on the last axis.
        """
        steps = range(self.steps.shape[-2])
        products = [tail_sums(rows * self.steps[..., j : j + 1, :]) for j in steps]
        if self.ramp:
            products.append(tail_sums(tail_sums(rows)))
        return [*products, rows] if self.impulse else products

    def columns(self, cuts: Array) -> Array:
        """The columns themselves: ``cuts`` of shape (...) give (..., width, T)."""
        since = np.arange(1.0, self.steps.shape[-1] + 1) - np.asarray(cuts)[..., None, None]
        blocks = [self.steps * (since > 0)]
        blocks += ([np.maximum(since, 0)] if self.ramp else []) + (
            [1.0 * (since == 1)] if self.impulse else []
        )
        return np.concatenate(blocks, axis=-2)


def eliminate(matrix: Triangle, floors: Sequence[Array]) -> Triangle:
    """Partial out the first variables, one for each floor; a pivot below its floor gives NaN.

    The eliminated columns are left holding the multipliers, and the rest the partial moments.

    This is Gaussian elimination: each pivot p takes m[i][p] m[j][p] / m[p][p] from m[i][j].
    """
    matrix = [list(row) for row in matrix]
    for p, floor in enumerate(floors):
        pivot = np.where(matrix[p][p] > floor, matrix[p][p], np.nan)
        for i in reversed(range(p + 1, len(matrix))):
            multiplier = matrix[i][p] / pivot
            for j in range(p + 1, i + 1):
                product = multiplier * matrix[j][p]
                reused = product if product.shape == np.shape(matrix[i][j]) else None
                matrix[i][j] = np.subtract(matrix[i][j], product, out=reused)
            matrix[i][p] = multiplier
    return matrix


class Scan:
    """Regressions of some variables on fixed regressors and on breaks at candidate dates.

    Parameters
    ----------
    variables
        Shape (series, variables, T).
    bases
        Orthonormal and mutually orthogonal bases of the fixed regressors, each shared by the
        batch or with one item for each series.
    breaking
        What each break adds.

    Candidates are the rows of an integer array ``cuts``, each in increasing order. Results have
    shape (series, candidates), and are NaN where a candidate's columns are collinear.
    """

    def __init__(self, variables: Array, bases: Sequence[Array], breaking: Breaking) -> None:
        self.bases = [basis for basis in bases if basis.shape[-2]]
        self.breaking = breaking
        self.variables = residualize(variables, *self.bases)
        self.nobs = variables.shape[-1]
        self.projections = [breaking.cross(basis) for basis in self.bases]
        self._with_steps = breaking.cross(breaking.steps)
        self._with_variables = breaking.cross(self.variables)
        self._at_one_date: dict[tuple[int, int], Array] = {}
        self._at_two_dates: dict[tuple[int, int], Array] = {}

    @cached_property
    def _with_line(self) -> list[Array]:
        """The columns' products with 1 and with t - T, of which any earlier ramp is made."""
        # Counting from the end keeps the products of late, short ramps exact.
        return self.breaking.cross(np.array([np.ones(self.nobs), np.arange(1.0 - self.nobs, 1)]))

    def _raw(self, i: int, early: Array, j: int, late: Array) -> Array:
        """The product of column i of one break with column j of the same or a later one."""
        steps = self.breaking.steps.shape[-2]
        if i < steps:
            return self._with_steps[j][..., i, :].take(late, axis=-1)
        if i == steps and self.breaking.ramp:
            ones = self._with_line[j][..., 0, :]
            time = self._with_line[j][..., 1, :]
            return time.take(late, axis=-1) + (self.nobs - early) * ones.take(late, axis=-1)
        first = self.breaking.steps[..., j, :].take(late, axis=-1) if j < steps else 1.0
        return (early == late) * first

    def _projected(self, i: int, early: Array, j: int, late: Array) -> Array | float:
        """The same product between the columns' projections on the fixed regressors."""
        if not self.bases:
            return 0.0
        pairs = [(p[i], p[j]) for p in self.projections]
        if early is late:
            if (i, j) not in self._at_one_date:
                products = (np.einsum("...kt,...kt->...t", a, b) for a, b in pairs)
                self._at_one_date[i, j] = np.asarray(sum(products))
            return self._at_one_date[i, j].take(late, axis=-1)
        if early.shape != late.shape:  # A table's rows and columns.
            return sum(np.swapaxes(a[..., early[:, 0]], -1, -2) @ b[..., late[0]] for a, b in pairs)
        if self.nobs > _TABLE_NOBS or len(late) < self.nobs:
            return sum((a[..., early] * b[..., late]).sum(axis=-1 - late.ndim) for a, b in pairs)
        if (i, j) not in self._at_two_dates:
            table = sum(np.swapaxes(a, -1, -2) @ b for a, b in pairs)
            self._at_two_dates[i, j] = np.reshape(table, (*np.shape(table)[:-2], -1))
        return self._at_two_dates[i, j].take(early * self.nobs + late, axis=-1)

    def _eliminated(self, dates: Sequence[Array], cross: list[Array], own: Triangle) -> Triangle:
        """ZMZ' bordered by the variables' ``cross`` and ``own`` products, with Z eliminated.

        ``dates`` holds an array for each break, and they broadcast together.
        """
        columns = [(j, date) for date in dates for j in range(self.breaking.width)]
        matrix = []
        floors = []
        for place, column in enumerate(columns):
            raw = [self._raw(*other, *column) for other in columns[: place + 1]]
            floors.append(SINGULAR * raw[-1])
            projected = (self._projected(*other, *column) for other in columns)
            matrix.append([r - p for r, p in zip(raw, projected, strict=False)])
        for v, row in enumerate(own):
            matrix.append([cross[j][..., v, :].take(date, axis=-1) for j, date in columns] + row)
        return eliminate(matrix, floors)

    @cached_property
    def _own(self) -> Triangle:
        """The variables' cross-products after the fixed regressors alone."""
        rows = np.moveaxis(self.variables, -2, 0)
        return [[dot(a, b)[:, None] for b in rows[: i + 1]] for i, a in enumerate(rows)]

    @property
    def unbroken_rss(self) -> Array:
        """The last variable's RSS without a break: shape (series, 1)."""
        return self._own[-1][-1]

    def moments(self, cuts: Array) -> Triangle:
        """The variables' cross-products after the fixed regressors and the breaks."""
        count = cuts.shape[1] * self.breaking.width
        if table := _as_table(cuts):
            dates, places = table
            own = [[entry[..., None] for entry in row] for row in self._own]
            matrix = self._eliminated(dates, self._with_variables, own)
            return [
                [entry.reshape(len(entry), -1).take(places, axis=-1) for entry in row[count:]]
                for row in matrix[count:]
            ]
        matrix = self._eliminated(list(cuts.T), self._with_variables, self._own)
        return [row[count:] for row in matrix[count:]]

    def parts(self, cuts: Array) -> list[Array]:
        """The candidates in runs that are cheap in memory."""
        size = cuts.shape[1] * self.breaking.width + self.variables.shape[-2]
        return [cuts[part] for part in batches(len(cuts), len(self.variables) * size * 2)]

    def rss(self, cuts: Array) -> Array:
        """The last variable's residual sum of squares."""
        sums = [self.moments(part)[-1][-1] for part in self.parts(cuts)]
        return np.maximum(np.concatenate(sums, axis=-1), 0)

    def score(self, cuts: Array, scores: Array) -> Array:
        """S' V⁻¹ S for single breaks. For least-squares scores this is the fall in the RSS.

        S sums the ``scores`` of the stepping columns, (series, width, T), from the break on.
        V = ZMZ' is its variance under unit errors.
        """
        sums = [tail_sums(scores[..., j : j + 1, :]) for j in range(self.breaking.width)]
        return -self._eliminated(list(cuts.T), sums, [[np.zeros(1)]])[-1][-1]

    def coefficients(self, cuts: Array) -> Array:
        """The first variable's break coefficients: (series, breaks, columns, candidates)."""
        count = cuts.shape[1] * self.breaking.width
        matrix = self._eliminated(list(cuts.T), self._with_variables, self._own[:1])
        solved: dict[int, Array] = {}
        for p in reversed(range(count)):
            solved[p] = matrix[count][p] - sum(matrix[i][p] * b for i, b in solved.items())
        values = np.stack([solved[p] for p in range(count)], axis=1)
        return values.reshape(len(values), cuts.shape[1], self.breaking.width, len(cuts))

    def base_coefficients(self, cuts: Array, coefficients: Array) -> list[Array]:
        """What each basis takes back from the breaks: (series, basis rows, candidates)."""
        return [
            sum(
                pick(projection[j], cuts[:, b]) * coefficients[:, b, j, None, :]
                for b in range(cuts.shape[1])
                for j in range(self.breaking.width)
            )  # type: ignore[misc]
            for projection in self.projections
        ]

    def residuals(self, cuts: Array) -> Array:
        """The first variable's residuals in full, for single breaks: (series, candidates, T)."""
        coefficients = self.coefficients(cuts)
        since = np.arange(1.0, self.nobs + 1) - cuts
        rows = self.breaking.steps
        weights = np.swapaxes(coefficients[:, 0], -1, -2)
        if self.breaking.ramp:
            rows = stack(rows, np.array([since[0], np.ones(self.nobs)]))
            weights = np.concatenate([weights, weights[..., -1:] * (cuts[0] - cuts)], axis=-1)
        shifts = weights @ rows
        shifts *= 1.0 * (since > 0)
        backs = self.base_coefficients(cuts, coefficients)
        common = np.concatenate([np.ones_like(coefficients[:, 0, :1]), *backs], axis=1)
        e = np.swapaxes(common, -1, -2) @ stack(self.variables[:, :1], *self.bases)
        return np.subtract(e, shifts, out=e)


def _as_table(cuts: Array) -> tuple[list[Array], Array] | None:
    """The dates as a table with a column for each last break, and each candidate's place in it.

    All that concerns only the earlier breaks is then computed once a row.
    """
    if cuts.shape[1] < 2 or len(cuts) < 100:
        return None
    new = np.append(True, (cuts[1:, :-1] != cuts[:-1, :-1]).any(axis=1))
    rows = cuts[new, :-1]
    last = np.arange(cuts[:, -1].min(), cuts[:, -1].max() + 1)
    if len(cuts) < _FILLED * len(rows) * len(last) or len(last) < 2:
        return None
    places = (np.cumsum(new) - 1) * len(last) + cuts[:, -1] - last[0]
    return [*rows.T[:, :, None], last[None]], places


def count_candidates(dates: Array, count: int, gap: int) -> float:
    """How many rows `candidates` would give."""
    ways = np.ones(len(dates))
    for _ in range(count - 1):
        ways = running_sums(ways)[np.searchsorted(dates, dates - gap, side="right")]
    return float(ways.sum())


def candidates(dates: Array, count: int, gap: int) -> Array:
    """Every increasing choice of ``count`` of the sorted dates, at least ``gap`` apart.

    The result has shape (candidates, count), in order of the last date but one. Neighbours then
    have the same choice of a last date, and fill the table of `_as_table`.
    """
    cuts = dates[:, None]
    for left in reversed(range(count - 1)):
        cuts = cuts[np.argsort(cuts[:, -1], kind="stable")]
        first = np.searchsorted(dates, cuts[:, -1] + gap)
        choices = np.maximum(np.searchsorted(dates, dates[-1] - left * gap, "right") - first, 0)
        rank = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
        following = dates[np.repeat(first, choices) + rank]
        cuts = np.vstack([np.repeat(cuts.T, choices, axis=1), following]).T
    return cuts


def best(values: Array, cuts: Array) -> tuple[Array, Array]:
    """The least of each series' ``values``, (series, candidates), and its cuts; NaN if all are."""
    place = np.where(np.isnan(values), np.inf, values).argmin(axis=-1)
    return np.take_along_axis(values, place[:, None], axis=-1)[:, 0], cuts[place]


def allowed_dates(first: int, last: int, known: Sequence[int], gap: int) -> Array:
    """The dates from ``first`` to ``last`` that keep ``gap`` from each known break."""
    dates = np.arange(first, last + 1)
    for tau in known:
        dates = dates[np.abs(dates - tau) >= gap]
    return dates
