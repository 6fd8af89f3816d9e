"""The best formula with stationary noise, against the best with a unit root.

Each side climbs by itself. One climb under all the noises would stop at a unit root, which explains
any breaks fairly well, before it had the terms under which the noise is stationary.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from tsbreaks.estimation.noise.candidates import Candidates
from tsbreaks.estimation.noise.restricted import Restricted
from tsbreaks.estimation.noise.weighing import is_sparse, noise_model
from tsbreaks.estimation.search import scouts
from tsbreaks.estimation.search.climb import Climber
from tsbreaks.estimation.search.scores import Products, Scores, log_sum
from tsbreaks.estimation.search.starts import partitions
from tsbreaks.estimation.search.terms import State, Terms
from tsbreaks.estimation.search.variance import Variance, variance_of
from tsbreaks.formula.design import Design
from tsbreaks.numerics.linalg import Array, orthonormal, residualize

# A long series soon tells the noises apart, so a side keeps only its likeliest: as many as make
# this many rows in all, and at least so many.
_ROWS, _FEWEST = 15_000, 4
# A side that is this far behind is not polished.
_HOPELESS = 25


class Contest:
    """The two sides, with the short run and, unless ``steady``, the variance of ``around``."""

    def __init__(self, terms: Terms, around: Design, steady: bool = False) -> None:
        model = noise_model(around, asked=True)
        self.terms, self._basis = terms, orthonormal(terms.kept)
        e = around.residuals
        rows = np.vstack([around.basis, (e - e[0]) / np.linalg.norm(e)])
        fitter = Restricted(rows, model.period, model.spells.scales(terms.nobs))
        best = model.noises.at(model.weights.argmax(0, keepdims=True))
        self.variance = Variance(np.ones(terms.nobs))
        if not steady and not is_sparse(around.y):
            # In white noise a large shock is an outlier, which the search can name.
            self.variance = variance_of(model.spells, fitter.shocks(best), model.white < 0.5)
        noises = scouts.tailored(best, terms.nobs)
        sides = [noises.at(~noises.integrated), noises.at(noises.integrated)]
        count = max(_ROWS // terms.nobs, _FEWEST)
        if count < len(sides[0].family):
            sides = [_likeliest(side, fitter, count) for side in sides]
        self.sides = [
            Products(terms, scouts.Filters(side, model.period, self.variance.scales))
            for side in sides
        ]

    def _plain(self, y: Array) -> Array:
        """Without the kept columns, which change no score, and from zero, to spare digits."""
        e = residualize(y[None], self._basis)[0]
        return e - e[0]

    def on(self, y: Array) -> Standing:
        return Standing([Scores(side, self._plain(y)) for side in self.sides], self.variance)

    def margins(self, y: Array) -> Array:
        """`Standing.margin` after a search of each row of ``y``: shape (series,)."""
        found = (
            self.on(row).climb(own) for row, own in zip(y, partitions(self.terms, y), strict=True)
        )
        return np.array([standing.margin for standing in found])


def _likeliest(noises: Candidates, fitter: Restricted, count: int) -> Candidates:
    logs = noises.log_prior + fitter.fits(noises).log_likelihood(fitter.rows.shape[1])
    return noises.at(np.argsort(-logs, kind="stable")[:count])


class Standing:
    """One series' scores on the stationary side and on the integrated one, and each side's best."""

    def __init__(self, sides: Sequence[Scores], variance: Variance) -> None:
        self.sides, self.terms, self.variance = sides, sides[0].terms, variance
        self.leaders: list[State] = []

    def climb(self, starts: Iterable[State], tick: Callable[[], object] = lambda: None) -> Standing:
        stationary, integrated = (Climber(side, tick) for side in self.sides)
        starts = list(starts)
        other = integrated.start(starts)
        self.leaders = [stationary.start([*starts, other]), other]
        top = max(map(self.score, self.leaders))
        for i, climber in enumerate((stationary, integrated)):
            start = climber.best(self.leaders[i], self.leaders[1 - i])
            if climber.score(start) > top - _HOPELESS:
                self.leaders[i] = climber.polish(climber.grow(start))
        return self

    def lightened(self) -> Standing:
        """Without the products of the columns that were tried, which take much memory."""
        for side in self.sides:
            side.products.forget()
        return self

    def score(self, state: State) -> float:
        """Under all the noises, less the price of the changes of variance."""
        return self._likelihood(state) - self.variance.price

    def _likelihood(self, state: State) -> float:
        return float(np.logaddexp(self.sides[0](state), self.sides[1](state)))

    @property
    def margin(self) -> float:
        """By how much the best stationary formula leads the best integrated one."""
        stationary, integrated = (max(map(side, self.leaders)) for side in self.sides)
        return stationary - integrated

    @cached_property
    def best(self) -> State:
        return max(self.leaders, key=self.score)

    def shares(self, state: State) -> tuple[float, float]:
        """The weights of white noise and of a unit root, given this formula."""
        fit, noises = self.sides[0].fit(state), self.sides[0].products.filters.noises
        integrated = float(np.exp(self.sides[1](state) - self._likelihood(state)))
        if fit is None:
            return 0.0, integrated
        white = np.exp(fit.logs - log_sum(fit.logs))[~noises.centres.any(axis=1)].sum()
        return float(white) * (1 - integrated), integrated

    def profile(self, state: State, term: int) -> Array:
        """The score with one of its events at each date, shape (T,)."""
        kind, _ = self.terms.split(term)
        each = [s.replacements(state, [term])[0] for s in self.sides if s.fit(state) is not None]
        return np.logaddexp.reduce(each).reshape(-1, self.terms.nobs)[kind]
