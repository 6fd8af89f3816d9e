"""The noises that are weighed when none is stated, as cells of a prior distribution.

Each is

    (1 - φ₁L - φ₂L²) u(t) = (1 + θL) e(t),    e(t) = Φ e(t - s) + a(t),

with φ₂ = r₂ and φ₁ = r₁ (1 - r₂). The partial autocorrelations r₁ and r₂ lie between -1 and 1, and
r₁ = 1 is a unit root. A family holds some of r₁, r₂ and θ at 0 or 1, and spreads its prior weight
over the others. θ and Φ are uniform. Each r is sin(πz/2) for a uniform z, which is Berger and
Yang's (1994) reference prior: it gives the roots near one the weight that keeps intervals honest.
"""

from __future__ import annotations

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from tsbreaks.numerics.arma import Order, Process, polynomial
from tsbreaks.numerics.linalg import Array

# Each family's prior weight, and its number of cells along r₁, r₂ and θ. None is a unit root.
_FAMILIES: dict[Order, tuple[float, tuple[int | None, int, int]]] = {
    Order(0, 0, 0): (0.22, (0, 0, 0)),
    Order(1, 0, 0): (0.15, (20, 0, 0)),
    Order(0, 0, 1): (0.03, (0, 0, 10)),
    Order(2, 0, 0): (0.08, (20, 10, 0)),
    Order(1, 0, 1): (0.08, (20, 0, 10)),
    Order(0, 1, 0): (0.16, (None, 0, 0)),
    Order(1, 1, 0): (0.11, (None, 20, 0)),
    Order(0, 1, 1): (0.11, (None, 0, 10)),
    Order(1, 1, 1): (0.06, (None, 14, 10)),
}
ORDERS = tuple(_FAMILIES)
# The values of Φ that are tried first, and the prior weight that they share.
SEASONAL_ROOTS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
_SEASONAL_PRIOR = 0.4


class Candidates(NamedTuple):
    """Cells in (z₁, z₂, θ, Φ), each with its family's position in `ORDERS` and its log prior.

    ``centres`` and ``widths`` have shape (n, 4). A coordinate that is held has no width.
    """

    centres: Array
    widths: Array
    family: Array
    log_prior: Array

    def at(self, which: Array | slice) -> Candidates:
        return Candidates(*(values[which] for values in self))

    @classmethod
    def joined(cls, parts: list[Candidates]) -> Candidates:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def partials(self) -> Array:
        """r₁ and r₂, shape (2, n)."""
        return np.sin(np.pi / 2 * self.centres[:, :2].T)

    @property
    def integrated(self) -> Array:
        return self.centres[:, 0] == 1

    @property
    def seasonal(self) -> Array:
        return self.centres[:, 3] > 0

    @property
    def memory(self) -> Array:
        """An order from the least persistent to the most."""
        r1, r2 = self.partials
        return (1 + self.centres[:, 2]) / ((1.001 - r1) * (1 - r2) * (1 - self.centres[:, 3]))

    @property
    def coefficients(self) -> Array:
        """AR at lags 1 and 2, MA, and seasonal AR: (n, 4). With a unit root, of the changes."""
        r1, r2 = self.partials
        ar = np.where(self.integrated, [-r2, 0 * r2], [r1 * (1 - r2), r2])
        return np.column_stack([*ar, self.centres[:, 2:]])

    def process(self, i: int, period: int) -> Process:
        first, second, ma, seasonal = self.at(slice(i, i + 1)).coefficients[0]
        ar = np.convolve([1, -first, -second], polynomial(np.array([-seasonal]), max(period, 1)))
        delta = np.array([1.0, -1.0][: 1 + int(self.integrated[i])])
        return Process(np.trim_zeros(ar, "b"), delta, np.trim_zeros(np.array([1, ma]), "b"))

    def with_season(self, root: float) -> Candidates:
        """These cells at one of `SEASONAL_ROOTS`, with priors in proportion to their own."""
        odds = _SEASONAL_PRIOR / (1 - _SEASONAL_PRIOR) / len(SEASONAL_ROOTS)
        last = np.eye(4)[3]
        widths = self.widths + last / len(SEASONAL_ROOTS)
        log_prior = self.log_prior + np.log(odds)
        return Candidates(self.centres + root * last, widths, self.family, log_prior)

    def split(self) -> Candidates:
        """Each cell cut in three along every coordinate that is free."""
        steps = np.array(list(product((-1, 0, 1), repeat=4)))
        free = self.widths > 0
        cell, step = np.nonzero(((steps == 0) | free[:, None]).all(axis=2))
        widths = self.widths[cell] / 3
        log_prior = self.log_prior[cell] - np.log(3) * free[cell].sum(axis=1)
        centres = (self.centres[cell] + steps[step] * widths).round(12)
        return Candidates(centres, widths, self.family[cell], log_prior)


@cache
def coarse() -> Candidates:
    """Every family on its first grid, without a seasonal term."""
    parts = []
    for family, (weight, counts) in enumerate(_FAMILIES.values()):
        axes = [(2 * np.arange(n) + 1) / n - 1 if n else [float(n is None)] for n in (*counts, 0)]
        centres = np.array(list(product(*axes))).round(12)
        widths = np.tile([2 / n if n else 0.0 for n in (*counts, 0)], (len(centres), 1))
        each = np.ones(len(centres))
        log_prior = each * np.log(weight / len(centres))
        parts.append(Candidates(centres, widths, family * each.astype(int), log_prior))
    return Candidates.joined(parts)
