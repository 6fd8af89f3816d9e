"""Tests of linear restrictions on the coefficients.

H0 is Rβ = r, with q restrictions. For an estimate b with covariance V,

    W = (Rb - r)' (R V R')⁻¹ (Rb - r).

Large values reject. If the estimator has residual degrees of freedom, W/q is read in the F
distribution, which is exact for least squares with fixed regressors, Gaussian white noise and the
classical V. Otherwise W is read in χ²(q), or simulated if the estimate averages over noises.
The bootstrap holds the regressors fixed, and adds
autoregressive noise to a mean that obeys H0.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from tsbreaks import limits
from tsbreaks.advice import Call
from tsbreaks.errors import TsbreaksError, did_you_mean, listing
from tsbreaks.estimation import statistics
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.feedback import feeds_back
from tsbreaks.estimation.ols import ols
from tsbreaks.estimation.regressors import integrated_names
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import Options, RestrictionOptions
from tsbreaks.hypotheses.procedure import (
    MAX_PERSISTENCE,
    REBUILD_COST,
    Description,
    Outcome,
    Procedure,
)
from tsbreaks.hypotheses.pvalues import Reference
from tsbreaks.nulls.classical import chi_square, fisher
from tsbreaks.nulls.distribution import Empirical
from tsbreaks.nulls.mixture import Mixture
from tsbreaks.nulls.resampling import Resampler, for_coefficients
from tsbreaks.nulls.sieve import Sieve, stationary_sieve
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics.breaks.partition import unbroken_rss
from tsbreaks.numerics.linalg import (
    Array,
    collinear_rows,
    dot,
    extend,
    orthonormal,
    residualize,
    triangle,
)

_DRAWS = 20_000


class WaldTest(Procedure):
    """``weights @ params = constants``, by the covariance of any estimator."""

    name = "Wald"
    tail: Tail = "upper"

    def __init__(self, estimate: Estimate, options: RestrictionOptions) -> None:
        super().__init__(estimate.design, options)
        self.estimate = estimate
        text, self.weights, self.constants = read_restrictions(options.restrictions, estimate.names)
        if self.weights[:, estimate.searched].any() and estimate.design.search:
            raise TsbreaksError(
                "A search chose this term for being large, so a Wald test of it would reject far "
                "too often. Write it beside ? if you would have kept it anyway."
            )
        if self.weights[:, estimate.searched].any():
            raise TsbreaksError(
                "The date of this term was estimated, so a Wald test of it would reject far "
                "too often. Use {} on the formula without it, or {}.",
                Call("stability_test", "supf"),
                Call("find_breaks"),
            )
        if self.weights[:, estimate.lagged_levels].any():
            raise TsbreaksError(
                "A Wald test of a lagged level has no standard distribution. Test the relation "
                "in levels: {} for whether there is one, and {} for its coefficients.",
                Call("cointegration_test"),
                Call("wald_test"),
            )
        spread = self.weights @ estimate.root
        if len(spread) > spread.shape[1] or not np.isfinite(spread).all() or collinear_rows(spread):
            raise TsbreaksError(
                f"The restrictions {text!r} repeat or contradict each other, or have no variance."
            )
        self.symbol = "F" if estimate.df_resid else "W" if estimate.mixture else "chi-square"
        self.null = text
        self.alternative = (
            "the restriction fails" if len(spread) == 1 else "at least one restriction fails"
        )

    def _wald(self, estimate: Estimate) -> float:
        """W, or W/q for an F test. It works on a root of V, since forming V would lose digits."""
        lower = triangle((self.weights @ estimate.root).T).T
        distance = np.linalg.solve(lower, self.weights @ estimate.params - self.constants)
        return float(distance @ distance) / (1 if estimate.df_resid is None else len(distance))

    def run(self, y: Array) -> Outcome:
        fits: Iterable[Estimate] = [self.estimate]
        if not np.array_equal(y, self.series):
            if self.design.cuts:
                raise TsbreaksError(
                    "Beside an estimated date, a Wald test takes one series at a time. Give the "
                    "date, or pass a function of a fit in tests=."
                )
            errors = self.estimate.hac, self.estimate.hc1
            fits = (ols(self.design.with_response(series), *errors) for series in y)
        return Outcome({self.statistic: np.array([self._wald(fit) for fit in fits])})

    @property
    def cost(self) -> float:
        return super().cost * len(self.design.columns) + REBUILD_COST / 4

    def resampler(self, y: Array) -> Resampler:
        design = self.design
        if self.estimate.method != "ols" or design.cuts or design.decays:
            raise TsbreaksError(
                "A Wald test has a bootstrap only after ARDL, or least squares with no estimated "
                "date or decay. Use the standard p-value."
            )
        # Any coefficients that satisfy the restrictions give the same statistics.
        mean = np.linalg.lstsq(self.weights, self.constants, rcond=None)[0] @ design.matrix
        tested = orthonormal(self.weights @ np.linalg.pinv(design.matrix.T))
        return for_coefficients(_errors(design, y), tested, mean.__add__)

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        count = len(self.weights)
        df_resid, terms = self.estimate.df_resid, self.estimate.dated_mixture
        if terms and self.weights[:, : terms.centres.shape[1]].any():
            return Reference(name, standard=self._averaged(terms))
        return Reference(
            name, standard=chi_square(count) if df_resid is None else fisher(count, df_resid)
        )

    def _averaged(self, terms: Mixture) -> Empirical:
        """W's law if the noise is not known, whose tails are far from those of χ²."""
        width, rng = terms.centres.shape[1], np.random.default_rng(self.pvalues.seed)
        errors = terms.errors(self.weights[:, :width], self.estimate.params[:width], rng, _DRAWS)
        spread = self.weights @ self.estimate.root
        others = spread[:, width:]  # The errors of the noise's own coefficients, and of any dates.
        errors += rng.normal(size=(len(errors), others.shape[1])) @ others.T
        distances = np.linalg.solve(triangle(spread.T).T, errors.T).T
        return Empirical.from_draws(
            dot(distances, distances), f"averaged over noises, {_DRAWS:,} draws"
        )

    def describe(self, name: str) -> Description:
        estimate = self.estimate
        details = {"restrictions": len(self.weights), "df_resid": estimate.df_resid}
        notes = [] if self.pvalues.bootstrap else statistics.cautions(estimate)
        return Description(
            self.design.nobs, [*estimate.rows], details, notes, cuts=self.design.break_cuts
        )


class NestedTest(Procedure):
    """The classical F test of the ``restricted`` design within a fuller one.

    F is the fall in the RSS for each added column, over the fuller design's residual variance.
    """

    name = "Nested F"
    null = "the further terms are not needed"
    alternative = "they are"
    tail: Tail = "upper"

    def __init__(self, restricted: Design, full: Design, options: Options) -> None:
        super().__init__(full, options)
        self.restricted = restricted
        self.df_num = len(full.columns) - len(restricted.columns)
        self.df_resid = full.nobs - len(full.columns)

    def run(self, y: Array) -> Outcome:
        e = residualize(y, self.restricted.basis)
        explained = e @ self.design.basis.T
        variance = unbroken_rss(e, self.design.basis) / self.df_resid
        return Outcome({self.statistic: dot(explained, explained) / self.df_num / variance})

    def reference(self, name: str, outcome: Outcome, item: int) -> Reference:
        return Reference(name, standard=fisher(self.df_num, self.df_resid))

    def resampler(self, y: Array) -> Resampler:
        tested = extend(self.restricted.basis, self.design.basis)
        return for_coefficients(_errors(self.design, y), tested)


def _errors(design: Design, y: Array) -> Sieve:
    """The sieve of the residuals, for regressors that a bootstrap may hold fixed."""
    if feeds_back(design) or integrated_names(design):
        raise TsbreaksError(
            "This bootstrap holds the regressors fixed, which is not sound for lags of the "
            "response or for integrated series. Use the standard p-value."
        )
    return stationary_sieve(y, design.basis, MAX_PERSISTENCE)


def read_restrictions(restrictions: Any, names: list[str]) -> tuple[str, Array, Array]:
    """The restrictions as one text, and as ``weights @ coefficients = constants``.

    ``weights`` has shape (restrictions, coefficients), and ``constants`` (restrictions,).
    """
    listed = isinstance(restrictions, (list, tuple))
    text = ", ".join(map(str, restrictions)) if listed else restrictions
    if not isinstance(text, str) or not text.strip() or len(text) > limits.FORMULA_LENGTH:
        raise TsbreaksError(
            "Give the restrictions as text such as 'trend = 0', of at most "
            f"{limits.FORMULA_LENGTH:,} characters."
        )
    return text, *_parse(text, names)


def _parse(text: str, names: list[str]) -> tuple[Array, Array]:
    from patsy import DesignInfo, PatsyError

    try:
        with np.errstate(all="ignore"):
            constraint = DesignInfo(names).linear_constraint(_single_equals(text, names))
    except (PatsyError, ValueError, IndexError, RecursionError) as error:
        start = getattr(getattr(error, "origin", None), "start", 0)
        word = re.split(r"\s*=", text[start:])[0]
        reason = getattr(error, "message", str(error))
        raise TsbreaksError(
            f"Cannot read the restrictions {text!r}: {reason}.{did_you_mean(word, names)} "
            f"The coefficients are {listing(names, 12)}."
        ) from None
    if not (np.isfinite(constraint.coefs).all() and np.isfinite(constraint.constants).all()):
        raise TsbreaksError(f"The restrictions {text!r} hold a number that is not finite.")
    return constraint.coefs, constraint.constants[:, 0]


def _single_equals(text: str, names: list[str]) -> str:
    """Turn == into =, except inside a name such as I(g == 1), and keep each word's place."""
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    return re.sub(f"{known}|==", lambda found: "= " if found[0] == "==" else found[0], text)
