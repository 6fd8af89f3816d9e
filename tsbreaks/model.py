"""The model builder, and the function that builds and fits in one step."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from tsbreaks.advice import Option, say
from tsbreaks.data.observations import Observations, within
from tsbreaks.errors import check_between, check_choice, check_flag, refuse_options
from tsbreaks.estimation.ardl import ardl
from tsbreaks.estimation.break_dates import date_breaks
from tsbreaks.estimation.equations import Equation
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.fmols_dols import dols, fmols
from tsbreaks.estimation.interventions import (
    free_decays,
    innovational,
    nonlinear_least_squares,
    with_decays,
    with_effects,
)
from tsbreaks.estimation.noise.arima import arima, read_order, responses_of
from tsbreaks.estimation.noise.auto import automatic, redated
from tsbreaks.estimation.noise.local_level import local_level
from tsbreaks.estimation.ols import ols
from tsbreaks.estimation.regressors import LongRunOptions
from tsbreaks.estimation.search.choose import choose
from tsbreaks.fitted import Fit
from tsbreaks.formula.design import TRIM, Design
from tsbreaks.formula.expression import MAYBE, check_context
from tsbreaks.formula.factors import Variable
from tsbreaks.formula.parser import Formula, parse
from tsbreaks.formula.request import read_request
from tsbreaks.formula.sample import Correction, bind, expand_dot, select
from tsbreaks.formula.source import Source
from tsbreaks.numerics.long_run import ANDREWS_MONAHAN, LongRunVariance, choose_estimator

_FOUND = {"auto": automatic, "local-level": local_level}


class Model:
    """A formula applied to data, ready to be fitted.

    Parameters
    ----------
    formula : str
        Such as ``"log10(y) ~ trend + break(1981-12) + seasonal(12)"``. A term ``?`` searches
        for the trend, seasons, breaks and outliers; ``maybe(term)`` offers one term, and
        ``maybe(log(y))`` the scale. See `Fit.search`.
    data : DataFrame, Series, array or mapping
        It is copied, never modified.
    time : str or list of str, optional
        The column of dates; or those of the year, month or quarter, and day. By default the
        index, or else the columns that obviously hold dates.
    missing : {"raise", "drop"}
        What to do about holes inside the sample. Missing values at its ends are always trimmed.
    trim : float
        The shortest regime when break dates are estimated, as a share of the sample.
    context : mapping, optional
        Your own functions and numbers, by the names that the formula uses.
    start, end : date or str, optional
        The first and last periods, as a formula spells them. The other rows are dropped before any
        lag or difference is taken.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> model = tsb.Model("flow ~ trend + break(1898)", tsb.datasets.load("nile"))
    >>> model.design.loc["1898":"1900"]
          Intercept  trend  break(1898)[level]  break(1898)[slope]
    date
    1898        1.0   28.0                 0.0                 0.0
    1899        1.0   29.0                 1.0                 1.0
    1900        1.0   30.0                 1.0                 2.0
    """

    _design: Design
    _correction: Correction | None = None

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        time: str | list[str] | None = None,
        missing: str = "raise",
        trim: float = TRIM,
        context: Mapping[str, Any] | None = None,
        start: Any = None,
        end: Any = None,
    ) -> None:
        Source.whole(formula)  # Swapped arguments are named before the data are looked at.
        self._missing, self._context = missing, check_context(context)
        formula, self._data = expand_dot(formula, within(data, time, start, end))
        self._design = self._chosen(formula, check_between("trim", trim, 0, 0.5))

    def _chosen(self, text: str, trim: float) -> Design:
        """The design, with whatever the formula leaves to the data."""
        request = None if MAYBE in self._context else read_request(text)
        if request is None:
            return date_breaks(self._build(parse(text), trim))
        whole = self._build(request.whole, trim)
        request = replace(request, stated=request.stated.with_response(whole.response))
        logged = None
        if request.logged and whole.y.min() > 0:
            other = self._build(request.whole.with_response(request.logged), trim)
            logged = other.with_formula(request.stated.with_response(request.logged))
        return choose(request, whole.with_formula(request.stated), logged)

    def _build(self, formula: Formula, trim: float) -> Design:
        formula, self._data = bind(formula, self._data)
        if self._correction and formula.response == self._design.formula.response:
            # An equation in changes keeps its rows, unless it is given other data.
            own = self._design.sample
            if own.values.keys() >= set(formula.factors(Variable)):
                return Design(formula, own, trim=trim)
        sample = select(formula, self._data, self._context, self._missing)
        return Design(formula, replace(sample, correction=self._correction), trim=trim)

    @classmethod
    def _of(cls, equation: Equation, data: Observations, context: Mapping[str, Any]) -> Model:
        """That of a relation's error-correction equation."""
        model, sample = cls.__new__(cls), equation.design.sample
        model._missing = "drop" if sample.closes_gaps else "raise"
        model._context = dict(context)
        model._data = equation.added_to(data)
        model._design = equation.design
        model._correction = sample.correction
        model._design.check()
        return model

    def _with(self, change: str | Formula | Design) -> Model:
        """The same data under a new request, a changed formula, or a design that is dated."""
        other, design = copy.copy(self), self._design
        if isinstance(change, str):
            change = other._chosen(change, design.trim)
        elif isinstance(change, Formula):
            search = design.search and design.search.within(change)
            change = date_breaks(replace(other._build(change, design.trim), search=search))
        other._design = change
        return other

    @property
    def formula(self) -> str:
        """The formula's text."""
        return self._design.formula.text

    @property
    def design(self) -> pd.DataFrame:
        """The regressors, a column for each coefficient."""
        design = self._design
        return pd.DataFrame(design.matrix.T, design.sample.index, design.names, copy=True)

    @property
    def response(self) -> pd.Series:
        """The left-hand side."""
        design = self._design
        return pd.Series(design.y, design.sample.index, name=design.response, copy=True)

    def fit(
        self,
        *,
        method: str = "ols",
        cov: str = "ols",
        lags: int | str | None = None,
        lrv: str | LongRunVariance | None = None,
        leads_lags: int | None = None,
        errors: tuple[int, ...] | str | None = None,
        drift: bool = True,
        order: int | tuple[int, ...] | str | None = None,
        max_order: int | None = None,
    ) -> Fit:
        """Estimate the coefficients. The options are those of `tsbreaks.fit`."""
        options: dict[str, Any] = {"method": method, "cov": cov, "lags": lags, "lrv": lrv}
        options |= {"leads_lags": leads_lags, "errors": errors, "drift": drift}
        options |= {"order": order, "max_order": max_order}
        return Fit(self, estimate(self._design, **options), options)

    def __repr__(self) -> str:
        return f"<Model {self.formula!r}, {self._design.calendar.span()}>"


def fit(
    formula: str,
    data: Any,
    *,
    time: str | list[str] | None = None,
    missing: str = "raise",
    trim: float = TRIM,
    context: Mapping[str, Any] | None = None,
    start: Any = None,
    end: Any = None,
    method: str = "ols",
    cov: str = "ols",
    lags: int | str | None = None,
    lrv: str | LongRunVariance | None = None,
    leads_lags: int | None = None,
    errors: tuple[int, ...] | str | None = None,
    drift: bool = True,
    order: int | tuple[int, ...] | str | None = None,
    max_order: int | None = None,
) -> Fit:
    """Fit a formula to data.

    Parameters
    ----------
    formula, data, time, missing, trim, context, start, end
        As for `Model`.
    method : {"ols", "fmols", "dols", "ardl"}
        Least squares; or, for a relation between integrated series, its fully modified or
        dynamic form; or a distributed-lag model, whose regressors may also be stationary.
    cov : {"ols", "hc1", "hac"}
        Classical standard errors; ones that allow for heteroskedasticity; or for autocorrelation
        too.
    lags : int or {"auto", "short", "long"}, optional
        Lags in the long-run variance of "hac", "fmols" and "dols".
    lrv : str or LongRunVariance, optional
        Its kernel, or the whole estimator. By default Bartlett for "hac", and the prewhitened
        quadratic spectral kernel with Andrews's bandwidth for "fmols" and "dols".
    leads_lags : int, optional
        Leads and lags of the regressors' changes in "dols".
    errors : {"auto", "local-level"} or tuple, optional
        The noise. "auto" averages over noises from white to integrated, so its intervals allow for
        not knowing which. "local-level" is a random walk plus white noise, and takes missing values
        inside the sample. ``(p, d, q)`` or ``(p, d, q, P, D, Q, s)`` is ARIMA noise, by exact
        likelihood.
    drift : bool
        In "fmols" and "dols", take the mean out of the regressors' changes, since they may
        drift. False gives arch's default, which biases the intercept if they do.
    order : {"aic", "bic"} or tuple of int, optional
        For "ardl": the lags of the response and of each regressor, or the criterion that chooses
        them, by default "aic".
    max_order : int, optional
        The most that it may choose; by default 4, or fewer in a short sample.

    Returns
    -------
    Fit

    References
    ----------
    Newey and West (1987), Econometrica 55. Phillips and Hansen (1990), Review of Economic
    Studies 57. Stock and Watson (1993), Econometrica 61. Box and Tiao (1975), JASA 70.
    Pesaran, Shin and Smith (2001), Journal of Applied Econometrics 16.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> fit = tsb.fit("flow ~ break(1898)", tsb.datasets.load("nile"))
    >>> fit.params.round(1).to_dict()
    {'Intercept': 1097.8, 'break(1898)': -247.8}
    """
    if isinstance(errors, str) and errors == "local-level" and missing == "raise":
        missing = "drop"
    model = Model(
        formula, data, time=time, missing=missing, trim=trim, context=context, start=start, end=end
    )
    return model.fit(
        method=method,
        cov=cov,
        lags=lags,
        lrv=lrv,
        leads_lags=leads_lags,
        errors=errors,
        drift=drift,
        order=order,
        max_order=max_order,
    )


def estimate(
    design: Design,
    *,
    method: Any,
    cov: Any,
    lags: Any,
    lrv: Any,
    leads_lags: Any,
    errors: Any,
    drift: Any,
    order: Any,
    max_order: Any,
) -> Estimate:
    method = check_choice("method", method, ["ols", "fmols", "dols", "ardl"])
    hac = check_choice("cov", cov, ["ols", "hc1", "hac"]) == "hac"
    robust = None if cov == "ols" else cov
    if not check_flag("drift", drift) and method in ("ols", "ardl"):
        refuse_options(say('{}, only to "fmols" and "dols"', Option("method", method)), drift=drift)
    if method != "ardl":
        refuse_options(Option("method", method), order=order, max_order=max_order)
    if method != "dols":
        refuse_options(Option("method", method), leads_lags=leads_lags)
    if errors is None and (pulses := innovational(design)):
        raise pulses[0].source.error(
            say(
                "An innovational pulse passes through the noise model, so it needs {}, such as {} "
                'or {}. For one period alone, leave out "innovational".',
                Option("errors"),
                Option("errors", (1, 0, 0)),
                Option("errors", "auto"),
            )
        )
    if method != "ols":
        design = design.as_relation(mixed=method == "ardl")
        refuse_options(Option("method", method), errors=errors, cov=robust)
        if free := free_decays(design):
            raise free[0].source.error(
                say(
                    "{} cannot estimate a decay. State it, as in decay=0.7.",
                    Option("method", method),
                )
            )
        if method == "ardl":
            refuse_options(Option("method", method), lags=lags, lrv=lrv)
            return ardl(design, order, max_order)
        options = LongRunOptions(
            choose_estimator(lags, lrv, design.nobs - 1, ANDREWS_MONAHAN), drift
        )
        return with_effects(
            fmols(design, options) if method == "fmols" else dols(design, options, leads_lags)
        )
    if errors is not None:
        refuse_options(say("a fit with {}", Option("errors")), cov=robust, lags=lags, lrv=lrv)
        return with_effects(_with_noise(design, errors))
    if not hac:
        kind = "HC1" if robust else "classical"
        context = say("{} standard errors, only to {}", kind, Option("cov", "hac"))
        refuse_options(context, lags=lags, lrv=lrv)
    least_squares = nonlinear_least_squares if free_decays(design) else ols
    variance = choose_estimator(lags, lrv, design.nobs) if hac else None
    return with_effects(least_squares(design, variance, cov == "hc1"))


def _with_noise(design: Design, errors: Any) -> Estimate:
    if design.formula.estimated and free_decays(design):
        design = with_decays(design)[0]  # The dates were found at a provisional decay.
    if isinstance(errors, str) and errors in _FOUND:
        return _FOUND[errors](redated(design))
    return arima(responses_of(design, read_order(errors)))
