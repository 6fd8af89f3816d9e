"""Shocks like those of real series, for simulations of size and power.

With z standard normal, and each kind scaled to a variance of about one:

    student     z / √χ²(3)
    garch       σ(t) z(t), where σ²(t) = ω + α ε²(t-1) + β σ²(t-1)
    outliers    z, plus a fall and a rebound at 90% of the sample
    given       the user's values, times the signs of z
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from tsbreaks.errors import TsbreaksError, check_choice
from tsbreaks.numerics.linalg import Array

ShockKind = Literal["gaussian", "student", "garch", "outliers"]
# A persistent GARCH(1, 1) with variance one, as is usual for monthly financial data.
_GARCH = (0.02, 0.2, 0.78)
# A fall and its rebound, in standard deviations: about the size of 2020 in quarterly output.
_OUTLIERS = (-12, 10)


@dataclass(frozen=True, eq=False)
class Shocks:
    """One of the named kinds; or "given" ``values``, which get random signs."""

    kind: str
    values: Array | None = None

    @classmethod
    def of(cls, shocks: Any) -> Shocks:
        if isinstance(shocks, str):
            return cls(check_choice("shocks", shocks, get_args(ShockKind)))
        try:
            values = np.asarray(shocks, dtype=float)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.ndim != 1 or not values.any() or not np.isfinite(values).all():
            raise TsbreaksError(
                "shocks= takes a name, or a series of your own shocks with none missing."
            )
        return cls("given", values / np.sqrt(np.mean(values**2)))

    def draw(self, rng: np.random.Generator, count: int, burn: int, nobs: int) -> Array:
        """Shocks of variance about one, shape (count, burn + nobs)."""
        shocks = rng.standard_normal((count, burn + nobs))
        if self.kind == "student":  # With 3 degrees of freedom.
            shocks /= np.sqrt(rng.chisquare(3, shocks.shape))
        elif self.kind == "garch":
            constant, news, memory = _GARCH
            variance = np.ones(count)
            for now in shocks.T:
                now *= np.sqrt(variance)
                variance = constant + news * now**2 + memory * variance
        elif self.kind == "outliers":
            start = burn + min(int(0.9 * nobs), nobs - 2)
            shocks[:, start : start + 2] += _OUTLIERS
        elif self.values is not None:
            if len(self.values) < nobs:
                raise TsbreaksError(
                    f"nobs is {nobs:,}, but only {len(self.values):,} shocks were given."
                )
            shocks = np.sign(shocks) * np.append(np.full(burn, self.values[0]), self.values[:nobs])
        return shocks
