"""The deterministic part of a design, as the tests see it.

    y(t) = β'd(t) + u(t),    t = 1, ..., T,

where d(t) holds powers of t, seasons, regressors taken as fixed and, for a date τ, a level shift
1(t > τ), a change of slope (t - τ) 1(t > τ), or an outlier's dummy on one period or a window.

A statistic and its null distribution depend on d only through its span, and through the dates at
which it jumps. `Deterministics` holds both. Its shortened versions, on which the null distribution
of a long series is simulated, are our own device.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsbreaks.numerics.linalg import Array, gram, orthonormal, residualize

BREAK_KINDS = ("level", "slope")
# Slow cosines are taken as constant within each of this many blocks, which bounds their cost.
_BLOCKS = 512


@dataclass(frozen=True, eq=False)
class Deterministics:
    """Deterministic regressors, and what each of them is.

    Attributes
    ----------
    columns
        One row for each regressor: shape (k, T).
    kinds
        For each: "intercept", "trend" (a power of t), "smooth", "seasonal", "level", "slope",
        "outlier" or "fixed".
    shifts
        The breaks at which the fitted path jumps.
    outliers
        The half-open ranges of positions that pulses and windows cover.
    """

    columns: Array
    kinds: tuple[str, ...]
    shifts: tuple[int, ...] = ()
    outliers: tuple[tuple[int, int], ...] = ()

    @classmethod
    def polynomial(cls, nobs: int, count: int) -> Deterministics:
        """The first ``count`` powers of t: none, an intercept, a trend too, and so on."""
        powers = np.arange(1.0, nobs + 1) ** np.arange(count)[:, None]
        return cls(powers, ("intercept", *["trend"] * count)[:count])

    @property
    def nobs(self) -> int:
        return self.columns.shape[1]

    @cached_property
    def powers(self) -> int | None:
        """The number of terms if they are a plain polynomial, as in printed tables."""
        count = len(self.kinds)
        return count if self.kinds == ("intercept", *["trend"] * count)[:count] else None

    @cached_property
    def basis(self) -> Array:
        """An orthonormal basis of the columns: shape (rank, T)."""
        return orthonormal(self.columns)

    @cached_property
    def key(self) -> tuple[object, ...]:
        """What makes two designs the same to a cache of null distributions."""
        content = None if self.powers is not None else digest(self.columns)
        return self.nobs, self.kinds, self.shifts, self.outliers, content

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Deterministics) and self.key == other.key

    def has(self, *kinds: str) -> bool:
        return any(kind in kinds for kind in self.kinds)

    def residuals(self, y: Array) -> Array:
        """Those of least squares on the columns; both have shape (..., T)."""
        return residualize(y, self.basis)

    def only(self, *kinds: str) -> Deterministics:
        return self.without(*(kind for kind in self.kinds if kind not in kinds))

    def without(self, *kinds: str) -> Deterministics:
        """The terms less these kinds, and less the dates that go with them."""
        if not self.has(*kinds):
            return self
        keep = [i for i, kind in enumerate(self.kinds) if kind not in kinds]
        return Deterministics(
            self.columns[keep],
            tuple(self.kinds[i] for i in keep),
            () if "level" in kinds else self.shifts,
            () if "outlier" in kinds else self.outliers,
        )

    def plus(self, columns: Array, kind: str) -> Deterministics:
        """The terms with more ``columns``, (m, T), of one kind."""
        kinds = self.kinds + (kind,) * len(columns)
        return Deterministics(np.vstack([self.columns, columns]), kinds, self.shifts, self.outliers)

    @cached_property
    def masked(self) -> Deterministics:
        """These terms with a dummy for each period of a window, so that none of them counts."""
        if all(stop - start == 1 for start, stop in self.outliers):
            return self
        inside = np.unique(np.concatenate([np.arange(*span) for span in self.outliers]))
        rest = self.without("outlier").plus(_ranges(self.nobs, inside, inside + 1), "outlier")
        return Deterministics(rest.columns, rest.kinds, self.shifts, self.outliers)

    def differenced(self) -> Deterministics:
        """The terms of the first difference, with an intercept whether or not one is left.

        On T - 1 rows: the polynomial loses a degree, a level shift becomes a pulse, a change of
        slope becomes a level shift, and an outlier's range grows by one period.
        """
        nobs = self.nobs - 1
        lower = Deterministics.polynomial(nobs, max(1, self.kinds.count("trend")))
        rest = self.without("intercept", "trend", "outlier")
        changes = np.diff(rest.columns)
        jumps = [(tau - 1, tau) for tau in self.shifts]
        outliers = [(max(start - 1, 0), min(stop, nobs)) for start, stop in self.outliers] + jumps
        for start, _ in jumps:
            changes[[kind == "level" for kind in rest.kinds], start] = 0
        keep = np.flatnonzero(changes.any(axis=1))
        kinds = ["level" if rest.kinds[i] == "slope" else rest.kinds[i] for i in keep]
        starts = [np.argmax(changes[i] != 0) for i in keep if rest.kinds[i] == "slope"]
        starts_, stops = np.array(outliers, dtype=int).reshape(-1, 2).T
        return Deterministics(
            np.vstack([lower.columns, changes[keep], _ranges(nobs, starts_, stops)]),
            (*lower.kinds, *kinds, *["outlier"] * len(outliers)),
            tuple(sorted({int(start) for start in starts})),
            tuple(outliers),
        )

    def rows(self, start: int, stop: int) -> Deterministics:
        """The same terms on a stretch of the sample."""
        nobs = stop - start
        if self.powers is not None:
            return Deterministics.polynomial(nobs, self.powers)
        outliers = ((max(a - start, 0), min(b - start, nobs)) for a, b in self.outliers)
        return Deterministics(
            self.columns[:, start:stop],
            self.kinds,
            tuple(tau - start for tau in self.shifts if start < tau < stop),
            tuple((a, b) for a, b in outliers if a < b),
        )

    def slow_part(self, cycles: int) -> Array:
        """The combinations of the columns that lie mostly below so many cycles a sample.

        With Q the basis and C the cosines √(2/T) cos(πj (t - ½) / T), j = 0..2 ``cycles``, these
        are the eigenvectors of QC'CQ' with a large eigenvalue, times Q: a basis, shape (m, T).
        """
        edges = np.unique(np.arange(_BLOCKS + 1) * self.nobs // _BLOCKS)
        angles = np.pi * (edges[:-1] + edges[1:]) / (2 * self.nobs)
        cosines = np.cos(np.outer(angles, np.arange(2 * cycles + 1))) * np.sqrt(2 / self.nobs)
        loadings = np.add.reduceat(self.basis, edges[:-1], axis=1) @ cosines
        shares, directions = np.linalg.eigh(gram(loadings))
        # White noise alone has a share of 2 cycles / T down there.
        return directions[:, shares > min(0.25 + 4 * cycles / self.nobs, 0.6)].T @ self.basis

    def without_fast_seasons(self, cycles: int) -> Deterministics:
        """A season that comes round only a few times is a smooth trend to a test, and stays."""
        if not self.has("seasonal"):
            return self
        slow = self.only("seasonal").slow_part(min(cycles, self.nobs // 16))
        return self.without("seasonal").plus(slow, "smooth")

    def sampled(self, nobs: int) -> Deterministics:
        """One row from each of ``nobs`` equal stretches of the sample.

        Smooth terms take the stretch's last row, seasons and fixed regressors a random one with a
        fixed seed, and outliers their largest value.
        """
        if self.powers is not None:
            return Deterministics.polynomial(nobs, self.powers)
        edges = (np.arange(nobs + 1) * self.nobs) // nobs
        columns = self.columns[:, edges[1:] - 1]
        kinds = np.array(self.kinds)
        # An even stride would turn a fast cycle into a slow one.
        scattered = np.random.default_rng(0).integers(edges[:-1], edges[1:])
        for column in self.columns[kinds == "fixed"]:  # A rare event must not be missed.
            first = np.argmax(column != column[0])
            scattered[np.searchsorted(edges, first, side="right") - 1] = first
        jagged = np.isin(kinds, ["seasonal", "fixed"])
        brief = kinds == "outlier"
        columns[jagged] = self.columns[:, scattered][jagged]
        columns[brief] = np.maximum.reduceat(self.columns[brief], edges[:-1], axis=1)
        shifts = {int(tau) for tau in np.searchsorted(edges[1:] - 1, self.shifts)}
        return Deterministics(columns, self.kinds, tuple(sorted(shifts - {0, nobs})))

    def shortened(self, nobs: int) -> Deterministics:
        """The same shapes on a grid of at most ``nobs`` points, to simulate a long series.

        Pulses go. Fast seasons matter only by the share of the sample that they use up, so
        fast waves of the same share stand in for them.
        """
        if self.nobs <= nobs:
            return self
        scale = nobs / self.nobs
        cycles = min(30, nobs // 8)
        whole = self.without("outlier")
        short = whole.without_fast_seasons(cycles).sampled(nobs)
        if count := round((len(whole.kinds) - len(short.kinds)) * scale):
            speeds = np.linspace(nobs // 2, cycles, count // 2 + 2)[:-1].round()
            angles = np.outer(speeds, 2 * np.pi * np.arange(nobs) / nobs)
            waves = np.vstack([np.cos(angles[1:]), np.sin(angles[1:]), np.cos(angles[:1])])
            short = short.plus(waves[:count], "seasonal")
        windows = [
            (round(start * scale), round(stop * scale))
            for start, stop in self.outliers
            if (stop - start) * scale > 1
        ]
        if not windows:
            return short
        short = short.plus(_ranges(nobs, *np.array(windows).T), "outlier")
        return Deterministics(short.columns, short.kinds, short.shifts, tuple(windows))


def digest(values: Array) -> tuple[object, ...]:
    """A hashable stand-in for an array."""
    return values.shape, hashlib.sha256(np.ascontiguousarray(values).ravel().data).digest()


def _ranges(nobs: int, starts: Array, stops: Array) -> Array:
    """A dummy for each half-open range: shape (ranges, T)."""
    t = np.arange(nobs)
    return ((t >= starts[:, None]) & (t < stops[:, None])).astype(float)
