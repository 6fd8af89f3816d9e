"""The one model of the noise: every candidate, weighed by its prior and restricted likelihood.

The weights are a posterior distribution, with flat priors for the terms' coefficients. Whatever
depends on the noise is averaged with them, so nothing rests on a pretest.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import scipy

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.estimate import check_noise
from tsbreaks.estimation.noise.candidates import ORDERS, SEASONAL_ROOTS, Candidates, coarse
from tsbreaks.estimation.noise.ensemble import Ensemble, Member
from tsbreaks.estimation.noise.restricted import Restricted
from tsbreaks.estimation.noise.volatility import PRICE, STEADY, Spells, find_spells
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Seasonal
from tsbreaks.numerics.arma import Order
from tsbreaks.numerics.correlations import autocorrelations
from tsbreaks.numerics.linalg import Array, batches

FEWEST_DF = 10
# An estimated date costs as much as this many coefficients, since it was the best of many.
DATE_PRICE = 2
# White noise keeps its textbook errors while it has this much of the weight.
_WHITE = 0.6
# So many of the heaviest candidates are kept, and so many more stand for all the rest.
_HEAVIEST, _OTHERS = 32, 24
# A cell this far below the best in log weight is given up. In a long sample a coarse cell may
# miss its family's peak by much, so the distance grows with T.
_HOPELESS, _HOPELESS_A_ROW = 12, 0.02
# Cells are split once in a sample longer than the first of these, and once more for each other.
_FINER_FROM = (60, 600, 600)
_LONGEST_SEASON = 60
_NEIGHBOURS, _OTHER_DATES = 3, 4
_FAINT_RIVAL = 0.02


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The candidates and their weights, for one design.

    Attributes
    ----------
    noises, weights
        A few dozen that stand for all.
    coefficients, roots
        Under each, the terms' estimates, (n, k), and square roots of their covariance, (n, k, k).
    variances
        Under each, that of the shocks, on average over the sample.
    order, shape, shape_errors
        The likeliest family, and the mean and s.d. of its ARMA coefficients.
    white, integrated
        The weights of white noise, and of a unit root.
    """

    noises: Candidates
    weights: Array
    coefficients: Array
    roots: Array
    variances: Array
    period: int
    spells: Spells
    df: int
    order: Order
    shape: Array
    shape_errors: Array
    white: float
    integrated: float

    @property
    def is_white(self) -> bool:
        """Whether the textbook's errors and forecasts hold."""
        return self.is_uncorrelated and not self.spells.cuts

    @property
    def is_uncorrelated(self) -> bool:
        """Whether it is white but for any changes of variance."""
        return self.white >= _WHITE

    @property
    def is_correlated(self) -> bool:
        """Whether white noise is all but ruled out."""
        return self.white < 0.05

    @property
    def defeats_hac(self) -> bool:
        """Whether the noise may be too persistent for a kernel to measure its long-run variance."""
        return self.integrated > 0.02 and not self.is_white

    @property
    def may_be_integrated(self) -> bool:
        return self.integrated > 0.25

    def ensemble(self) -> Ensemble:
        """For forecasts, in which the last spell of the variance goes on."""
        last = self.variances * self.spells.sd[-1] ** 2
        members = [
            Member(
                self.noises.process(i, self.period), self.coefficients[i], self.roots[i], last[i]
            )
            for i in range(len(last))
        ]
        rows = self.df + self.coefficients.shape[1] - max(self.spells.cuts, default=0)
        return Ensemble(members, self.weights, min(self.df, rows))


class _Weighing:
    """Works on an orthonormal basis and on residuals of length one, whatever the units."""

    def __init__(self, design: Design) -> None:
        self.design, self.nobs = design, design.nobs
        self.plain = design.factored.fit(design.y)
        e = self.plain.residuals
        check_noise(design, e)
        # The filter starts from rest, so a distant first value would swamp the shocks' digits.
        self.origin = e[0] * design.has_constant
        self.unit = float(np.linalg.norm(e))
        self.rows = np.vstack([self.plain.basis, (e - self.origin) / self.unit])
        self.period = _period(design)

    def under(self, spells: Spells) -> Restricted:
        return Restricted(self.rows, self.period, spells.scales(self.nobs))

    def logs(self, fitter: Restricted, noises: Candidates) -> Array:
        """Log weights, up to a constant."""
        parts = batches(len(noises.family), len(self.rows) ** 2)
        found = [fitter.fits(noises.at(part)).log_likelihood(self.nobs) for part in parts]
        return noises.log_prior + np.concatenate(found)

    def hopeful(self, logs: Array) -> Array:
        return logs > logs.max() - _HOPELESS - _HOPELESS_A_ROW * self.nobs

    @cached_property
    def first_pass(self) -> tuple[Restricted, Candidates, Array, Spells]:
        """The coarse cells, with the seasonal terms and the spells that the shocks call for."""
        fitter, noises = self.under(STEADY), coarse()
        logs = self.logs(fitter, noises)
        shocks = fitter.shocks(noises.at(logs.argmax(0, keepdims=True)))
        echo = autocorrelations(shocks, self.period)[-1] if self.period else 0
        if echo > 1 / np.sqrt(self.nobs):
            nearest = SEASONAL_ROOTS[np.argsort(np.abs(SEASONAL_ROOTS - echo))[:3]]
            more = Candidates.joined([noises.with_season(root) for root in nearest])
            noises, logs = (
                Candidates.joined([noises, more]),
                np.append(logs, self.logs(fitter, more)),
            )
            shocks = fitter.shocks(noises.at(logs.argmax(0, keepdims=True)))
        spells = STEADY if is_sparse(self.design.y) else find_spells(shocks)
        if spells.cuts:
            fitter = self.under(spells)
            logs = self.logs(fitter, noises)
        return fitter, noises, logs, spells

    def refined(
        self, fitter: Restricted, noises: Candidates, logs: Array
    ) -> tuple[Candidates, Array]:
        """Split the two best cells of each family that is still in the running."""
        for _ in range(sum(self.nobs > rows for rows in _FINER_FROM)):
            ranked = np.argsort(-logs, kind="stable")
            ranked = ranked[(self.hopeful(logs) & noises.widths.any(axis=1))[ranked]]
            chosen = np.concatenate(
                [ranked[noises.family[ranked] == f][:2] for f in range(len(ORDERS))]
            )
            if not chosen.size:
                break
            finer, others = noises.at(chosen).split(), np.setdiff1d(np.arange(len(logs)), chosen)
            noises = Candidates.joined([noises.at(others), finer])
            logs = np.append(logs[others], self.logs(fitter, finer))
        return noises, logs

    def over_dates(self, noises: Candidates, logs: Array, spells: Spells) -> Array:
        """Log weights with estimated dates integrated out, roughly.

        The dates were chosen to make the noise look calm. They stand only for their neighbours,
        and a few evenly spaced ones for all the others.
        """
        design, count = self.design, len(self.design.cuts)
        first = design.trim * self.nobs
        span = self.nobs - 2 * first
        found = [logs + count * np.log(min(_NEIGHBOURS / span, 1))]
        for offset in (np.arange(_OTHER_DATES) + 0.5) / _OTHER_DATES:
            cuts = (first + span * (np.arange(count) + offset) / count).astype(int)
            other = replace(design, cuts=tuple(cuts.tolist()))
            if not other.factored.collinear_rows:
                weighing = _Weighing(other)
                units = (self.nobs - len(design.columns)) * np.log(self.unit / weighing.unit)
                share = units - np.log(_OTHER_DATES)
                found.append(weighing.logs(weighing.under(spells), noises) + share)
        return scipy.special.logsumexp(found, axis=0)

    def over_formulas(self, noises: Candidates, logs: Array, spells: Spells) -> Array:
        """Log weights, averaged with those under a search's runners-up on the same scale.

        Breaks that are chosen make the noise look calm, and a rival may have a unit root instead.
        """
        design = self.design
        assert design.search is not None
        own, *others = design.search.rivals
        found = [scipy.special.log_softmax(logs) + np.log(own.weight)]
        for rival in others:
            if rival.weight > _FAINT_RIVAL and rival.formula.response == own.formula.response:
                weighing = _Weighing(design.with_formula(rival.formula))
                its = scipy.special.log_softmax(weighing.logs(weighing.under(spells), noises))
                found.append(its + np.log(rival.weight))
        return scipy.special.logsumexp(found, axis=0)

    def model(self) -> NoiseModel:
        fitter, noises, logs, spells = self.first_pass
        noises, logs = self.refined(fitter, noises, logs)
        if self.design.cuts:
            logs = self.over_dates(noises, logs, spells)
        if self.design.search and self.design.search.rivals:
            logs = self.over_formulas(noises, logs, spells)
        weights = scipy.special.softmax(logs)
        kept, shares = _thinned(noises, weights)
        fits, plain = fitter.fits(noises.at(kept)), self.plain
        steps, roots = fits.estimates()
        steps = self.unit * steps + self.origin * plain.basis.sum(axis=1)
        df = self.nobs - len(plain.basis)
        variances = self.unit**2 * fits.rss / df
        white = (noises.family == ORDERS.index(Order())) & ~noises.seasonal
        return NoiseModel(
            noises.at(kept),
            shares,
            plain.coefficients + steps @ plain.root.T,
            np.sqrt(variances)[:, None, None] * (plain.root @ roots),
            variances,
            self.period,
            spells,
            df,
            *_likeliest(noises, weights, self.period),
            float(weights[white].sum()),
            float(weights[noises.integrated].sum()),
        )

    def criterion(self, spells: Spells) -> float:
        """See `any_noise_bic`."""
        fitter, noises = self.under(spells), self.first_pass[1]
        noises, _ = self.refined(fitter, noises, self.logs(fitter, noises))
        fits, changes = fitter.fits(noises), self.nobs - 1
        constant = self.plain.basis.sum(axis=1) @ fits.factors[:, :-1, :-1]
        llf = -fits.log_det - np.log(np.linalg.norm(constant, axis=1))
        llf -= changes / 2 * (np.log(2 * np.pi * fits.rss * self.unit**2 / changes) + 1)
        prices: float = len(self.plain.basis) - 1 + len(self.design.decays)
        prices += DATE_PRICE * self.design.found_dates + PRICE * len(spells.cuts)
        return float(prices * np.log(changes) - 2 * scipy.special.logsumexp(llf + noises.log_prior))


def check_size(design: Design, asked: bool = True) -> None:
    """A summary or a forecast, in which the model was not ``asked`` for, waits for it less long."""
    width, nobs = len(design.columns), design.nobs
    needed = width + len(design.cuts) + FEWEST_DF
    if nobs < needed:
        raise TsbreaksError(
            f"It takes {needed} observations to model this formula's noise; there are {nobs}."
        )
    work = limits.NOISE_WORK if asked else limits.UNASKED_NOISE_WORK
    most = min(limits.NOISE_CELLS // (width + 1), work // (width + 1) ** 2)
    if width > limits.NOISE_COLUMNS or nobs > most:
        raise TsbreaksError(
            f"The noise is modelled beside at most {limits.NOISE_COLUMNS} columns, and beside "
            f"these {width:,} for at most {most:,} observations; there are {nobs:,}. Use fewer "
            "columns, as with seasonal(s, harmonics=3), or shorten the sample."
        )


def is_sparse(y: Array) -> bool:
    """Whether a series keeps returning to one value, as rare counts and dummies do.

    Its calm spells are then those in which it is low, and weighing them more would bias its mean.
    """
    values, counts = np.unique(y, return_counts=True)
    usual = y == values[counts.argmax()]
    return bool(usual.mean() > 0.5 and np.sum(usual[1:] & ~usual[:-1]) > 2)


def _period(design: Design) -> int:
    """That of the seasonal term, or 0. After a closed gap its lag would reach another season."""
    calendar = design.calendar
    stated = [f.period for f in design.formula.factors(Seasonal) if f.period and f.period % 1 == 0]
    period = int(calendar.natural_period or min(stated, default=0))
    regular = not calendar.has_holidays and not calendar.skipped()
    return period if 2 < period <= min(_LONGEST_SEASON, design.nobs / 3) and regular else 0


def _thinned(noises: Candidates, weights: Array) -> tuple[Array, Array]:
    """The positions and weights of a few candidates that stand for all.

    The light ones set the tails, so they are sampled evenly from the least persistent to the most.
    """
    ranked = np.argsort(-weights, kind="stable")
    ranked = ranked[weights[ranked] > 1e-12]
    heavy, light = ranked[:_HEAVIEST], ranked[_HEAVIEST:]
    shares = np.zeros(len(weights))
    shares[heavy] = weights[heavy]
    if light.size:
        light = light[np.argsort(noises.memory[light], kind="stable")]
        totals = weights[light].cumsum()
        picks = np.searchsorted(totals, totals[-1] * (np.arange(_OTHERS) + 0.5) / _OTHERS)
        np.add.at(shares, light[picks], totals[-1] / _OTHERS)
    kept = np.flatnonzero(shares)
    return kept, shares[kept] / shares.sum()


def _likeliest(noises: Candidates, weights: Array, period: int) -> tuple[Order, Array, Array]:
    """Whether there is a unit root, then a seasonal term, then the family; and its coefficients."""
    own = np.ones(len(weights), dtype=bool)
    for labels in (noises.integrated, noises.seasonal, noises.family):
        own &= labels == np.bincount(labels[own], weights[own]).argmax()
    noises, weights = noises.at(own), weights[own] / weights[own].sum()
    order = ORDERS[noises.family[0]]
    if noises.seasonal[0]:
        order = order._replace(P=1, s=period)
    used = np.array([order.p > 0, order.p > 1, order.q > 0, order.P > 0])
    values = noises.coefficients[:, used]
    mean = weights @ values
    # A cell has a spread of its own, which is all that is left where one cell has all the weight.
    edge = noises._replace(centres=noises.centres - noises.widths / np.sqrt(12))
    within = (edge.coefficients[:, used] - values) ** 2
    return order, mean, np.sqrt(weights @ ((values - mean) ** 2 + within))


_MODELS: WeakKeyDictionary[Design, NoiseModel] = WeakKeyDictionary()


def noise_model(design: Design, asked: bool = False) -> NoiseModel:
    """The model of this design's noise, which is worked out once; or why there is none."""
    check_size(design, asked)
    if design not in _MODELS:
        try:
            _MODELS[design] = _Weighing(design).model()
        except np.linalg.LinAlgError:
            raise TsbreaksError(
                f"The shocks of {design.response} are lost in the rounding of its values, so its "
                "noise cannot be modelled. Take logarithms, or shorten the sample."
            ) from None
    return _MODELS[design]


def residual_model(design: Design, residuals: Array) -> NoiseModel:
    """That of residuals alone, where least squares on the whitened design would not do."""
    alone = replace(design.with_formula(design.formula.with_terms([], True)), cuts=(), decays={})
    return noise_model(alone.with_response(residuals))


def any_noise_bic(designs: list[Design]) -> list[float]:
    """Schwarz's criterion for formulas of one response, each of which holds a constant.

    The likelihood is that of the T - 1 changes, which stationary and integrated noises both have.
    It is maximised over the terms, and averaged over the noises with their prior. All formulas
    share the spells of variance, of those found for any of them, that give the lowest value.
    """
    found = {spells.cuts: spells for spells in (noise_model(design).spells for design in designs)}
    weighings = [_Weighing(design) for design in designs]
    return min(([w.criterion(spells) for w in weighings] for spells in found.values()), key=min)
