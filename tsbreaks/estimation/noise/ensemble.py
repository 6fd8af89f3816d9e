"""Several noises with their weights, in the form that a forecast needs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from tsbreaks.numerics.arma import Process, extrapolate
from tsbreaks.numerics.linalg import Array

# No candidate noise remembers what came before so many periods.
_MEMORY = 4000


@dataclass(frozen=True, eq=False)
class Member:
    """One noise, with the terms' estimates, a root of their covariance, and its variance."""

    process: Process
    coefficients: Array
    root: Array
    variance: float

    def continued(self, rows: Array, steps: int) -> tuple[Array, Array]:
        """As `numerics.arma.extrapolate`."""
        return extrapolate(rows[:, -_MEMORY:], self.process, steps)


class Ensemble(NamedTuple):
    """Noises with their weights. If there is a ``best`` one, point forecasts are its own."""

    members: list[Member]
    weights: Array
    df: float
    best: Member | None = None
