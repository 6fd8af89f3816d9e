"""The fitted ARIMA noise, in the three forms of Box and Jenkins."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError, check_integer
from tsbreaks.estimation.noise.ensemble import Ensemble
from tsbreaks.estimation.noise.weighing import NoiseModel
from tsbreaks.numerics.arma import Order, Process, expand, polynomial
from tsbreaks.numerics.linalg import Array
from tsbreaks.report.blocks import Block, Cell, Fields, Table, count, fixed, number
from tsbreaks.report.contract import Result
from tsbreaks.report.summary import Summary

_SHOWN_WEIGHTS = 8


@dataclass(frozen=True, eq=False, repr=False)
class Noise(Result):
    """The ARIMA process u of a fit with ``errors=``: φ(L) Δ^d u = θ(L) a.

    After ``errors="auto"`` it is the likeliest of the noises that were weighed.

    Signs are those of R and statsmodels: φ(L) = 1 - φ₁L - ... and θ(L) = 1 + θ₁L + ...

    Attributes
    ----------
    sigma : float
        The standard deviation of the shocks a.
    converged : bool
        Whether the search ended at a maximum of the likelihood.

    References
    ----------
    Box and Jenkins (1970), Time Series Analysis: Forecasting and Control, chapter 4.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> noise = tsb.fit("flow ~ 1", tsb.datasets.load("nile"), errors=(0, 1, 1)).noise
    >>> noise.order, noise.equation
    ((0, 1, 1), 'u[t] = u[t-1] + a[t] - 0.7329 a[t-1]')
    >>> noise.psi_weights(2).round(3).tolist(), noise.pi_weights(2).round(3).tolist()
    ([1.0, 0.267, 0.267], [0.267, 0.196])
    """

    _answer: ClassVar[tuple[str, ...]] = ("order", "sigma", "converged")

    sigma: float
    converged: bool
    _order: Order
    _coefficients: Array
    _shocks: Array
    _weighed: NoiseModel | None = field(default=None, kw_only=True)

    @property
    def order(self) -> tuple[int, ...]:
        """``(p, d, q)`` or ``(p, d, q, P, D, Q, s)``, as ``errors=`` takes it."""
        return self._order.spelled

    @property
    def arma_parameters(self) -> int:
        """The number of AR and MA coefficients."""
        return self._order.size

    @property
    def differencing(self) -> tuple[int, ...]:
        """The lag of each difference taken, such as ``(1, 12)``; empty if there is none."""
        return (1,) * self._order.d + (self._order.s,) * self._order.D

    @property
    def _process(self) -> Process:
        return self._order.process(self._coefficients)

    def _ensemble(self) -> Ensemble | None:
        """The other noises that a forecast allows for, if this one was not stated."""
        return self._weighed.ensemble() if self._weighed else None

    @property
    def ar_roots(self) -> Array:
        """The roots of φ(L), seasonal factor included, without those of the differences."""
        return _roots(self._process.ar)

    @property
    def ma_roots(self) -> Array:
        """The roots of θ(L), seasonal factor included."""
        return _roots(self._process.ma)

    @property
    def equation(self) -> str:
        """The difference equation, with the differences multiplied out."""
        process = self._process
        terms = [(-c, f"u[t-{j}]") for j, c in enumerate(process.full_ar) if j]
        terms += [(c, f"a[t-{j}]" if j else "a[t]") for j, c in enumerate(process.ma)]
        text = " ".join(
            f"{'-' if c < 0 else '+'} {'' if abs(c) == 1 else f'{abs(c):.4g} '}{name}"
            for c, name in terms
            if c
        )
        return f"u[t] = {text[2:] if text[0] == '+' else '-' + text[2:]}"

    def psi_weights(self, nlags: int) -> pd.Series:
        """The weights of u[t] = a[t] + ψ₁ a[t-1] + ..., at lags 0 to ``nlags``."""
        nlags = check_integer("nlags", nlags, 1, limits.WEIGHTS)
        return _by_lag(self._process.psi(nlags + 1), 0, "psi")

    def pi_weights(self, nlags: int) -> pd.Series:
        """The weights of u[t] = π₁ u[t-1] + π₂ u[t-2] + ... + a[t], at lags 1 to ``nlags``."""
        nlags, process = check_integer("nlags", nlags, 1, limits.WEIGHTS), self._process
        return _by_lag(0.0 - expand(process.full_ar, process.ma, nlags + 1)[1:], 1, "pi")

    @property
    def notes(self) -> tuple[str, ...]:
        """None of its own: the fit's notes cover its noise."""
        return ()

    def to_frame(self) -> pd.DataFrame:
        """The ``estimate`` of each AR and MA coefficient, and of the shocks' ``sigma``."""
        names = pd.Index([*self._order.names, "sigma"], name="term")
        return pd.DataFrame({"estimate": [*self._coefficients, self.sigma]}, names)

    def _blocks(self) -> list[Block]:
        about: list[tuple[str, Cell]] = [("Noise", self.equation)]
        blocks: list[Block] = [Fields([*about, ("S.d. of a", number(self.sigma))])]
        if not self.arma_parameters:
            return blocks
        # A seasonal factor is shown by its roots in L^s, of which there are few.
        season = f", in L^{self._order.s}"
        titles = ("AR", "MA", f"Seasonal AR{season}", f"Seasonal MA{season}")
        factors = zip(titles, self._order.split(self._coefficients), (-1, 1, -1, 1), strict=True)
        roots: list[list[Cell]] = [
            [title, _complex(root), fixed(abs(root), 3)]
            for title, values, sign in factors
            for root in _roots(polynomial(sign * values))
            if root.imag >= 0
        ]
        weights = (self.psi_weights(_SHOWN_WEIGHTS)[1:], self.pi_weights(_SHOWN_WEIGHTS))
        rows: list[list[Cell]] = [[str(w.name), *(fixed(v, 3) for v in w)] for w in weights]
        lags = [count(lag).text for lag in weights[1].index]
        return [*blocks, Table(["Factor", "Root", "Modulus"], roots), Table(["Lag", *lags], rows)]

    def summary(self) -> Summary:
        """The difference equation, the roots, and the first ψ and π weights."""
        return Summary(f"{self._order} noise", self._blocks())


def _roots(coefficients: Array) -> Array:
    roots = np.roots(coefficients[::-1])
    return roots[np.argsort(np.abs(roots), kind="stable")]


def _complex(root: complex) -> Cell:
    real = fixed(root.real, 3)
    return f"{real.text} +/- {fixed(root.imag, 3).text}i" if root.imag else real


def _by_lag(values: Array, first: int, name: str) -> pd.Series:
    if not np.isfinite(values).all():
        raise TsbreaksError(f"The {name} weights overflow. Ask for fewer lags.")
    return pd.Series(values, pd.RangeIndex(first, first + len(values), name="lag"), name=name)
