"""``errors="auto"``: the terms under every candidate noise, averaged with the noises' weights."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tsbreaks import limits
from tsbreaks.advice import Option, say
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.break_dates import date_breaks
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.feedback import feeds_back
from tsbreaks.estimation.interventions import Responses, free_decays, innovational, with_decays
from tsbreaks.estimation.noise.arima import arima, responses_of, term_notes
from tsbreaks.estimation.noise.process import Noise
from tsbreaks.estimation.noise.weighing import NoiseModel, any_noise_bic, noise_model
from tsbreaks.estimation.noise.wording import kind_of, noise_rows
from tsbreaks.formula.design import Design
from tsbreaks.nulls.mixture import Mixture
from tsbreaks.numerics.arma import difference, whiten
from tsbreaks.numerics.linalg import Array, least_squares
from tsbreaks.report.blocks import number

# The level's interval leaves out the noises with a unit root. From this weight on, a note says so.
_NOTABLE = 0.05


def refuse_feedback(design: Design, errors: str) -> None:
    if feeds_back(design):
        raise TsbreaksError(
            "{} cannot tell the noise from the response's own lags on the right-hand side. Remove "
            "them, or give the orders, as in {}.",
            Option("errors", errors),
            Option("errors", (1, 0, 0)),
        )


def redated(design: Design) -> Design:
    """With estimated dates that allow for persistent noise, if those explain the series better."""
    if not design.cuts or design.gls_trim or design.nobs > limits.SEARCH_NOBS:
        return design
    if free_decays(design) or not design.known.has_constant:
        return design
    if noise_model(design, asked=True).is_white:
        return design
    try:
        other = date_breaks(replace(design, cuts=(), gls_trim=(design.trim, design.trim)))
        own, its = any_noise_bic([design, other]) if other.cuts != design.cuts else (0, 0)
    except TsbreaksError:  # That search takes fewer kinds of break than least squares does.
        return design
    return other if its < own else design


def automatic(design: Design) -> Estimate:
    """The estimate at the design's own dates."""
    refuse_feedback(design, "auto")
    if free_decays(design) or innovational(design):
        return _with_shapes(design)
    model = noise_model(design, asked=True)
    order, responses = model.order, Responses(design, model.order)
    kept, process = responses.kept, order.process(model.shape)
    merge = _merging(design, kept)
    centres, roots = model.coefficients @ merge.T, merge @ model.roots
    levels = _set_the_level(design)[kept] & (not order.d)
    weights = model.weights[:, None] * ~(model.noises.integrated[:, None] & levels)
    weights /= weights.sum(axis=0)
    terms = Mixture.of(weights, centres, roots, model.df)
    root = np.zeros((len(kept) + order.size,) * 2)
    root[: len(kept), : len(kept)] = terms.root(terms.mean)
    root[len(kept) :, len(kept) :] = np.diag(model.shape_errors)

    u = design.y - terms.mean @ design.matrix[kept]
    (shocks,), variances = whiten(difference(u[None], process.delta), process)
    sigma = float(np.sqrt(np.mean(shocks**2)))
    llf = -len(shocks) / 2 * (np.log(2 * np.pi * sigma**2) + 1) - np.log(variances).sum() / 2
    noise = Noise(sigma, True, order, model.shape, shocks, _weighed=model)
    names = [*(design.names[i] for i in kept), *order.names]
    notes = [*term_notes(responses, weighed=True), *_level_if_stationary(design, model)]
    if names[: len(kept)] and model.spells.sd.max() > 2 * model.spells.sd.min():
        notes.append(
            "Calm spells get the most weight. If a coefficient, such as the trend, is not the same "
            "in the turbulent ones, this estimate is mostly that of the calm."
        )
    if levels.any() and model.integrated > _NOTABLE:
        notes.append(
            f"The interval for {names[levels.argmax()]} holds if the noise is stationary. With a "
            "unit root there is no level to estimate."
        )
    return Estimate(
        method="auto",
        title=f"Regression with {order} errors",
        design=design,
        names=names,
        params=np.append(terms.mean, model.shape),
        dated_root=root,
        resid=shocks * np.sqrt(variances),
        df_resid=None,
        llf=float(llf),
        parameters=len(names) + len(design.cuts),
        setting=noise_rows(model, design.calendar),
        tables=noise._blocks(),
        notes=notes,
        noise=noise,
        dated_mixture=terms,
    )


def _level_if_stationary(design: Design, model: NoiseModel) -> list[str]:
    """The intercept that differencing removes, while stationary noises keep some weight."""
    if not model.order.d or not design.formula.intercept or model.integrated > 1 - _NOTABLE:
        return []
    weights = (model.weights * ~model.noises.integrated)[:, None]
    level = Mixture.of(
        weights / weights.sum(), model.coefficients[:, :1], model.roots[:, :1], model.df
    )
    mean, low, high = (number(x.item()).text for x in (level.mean, *level.interval(0.05)))
    return [f"If the noise is stationary after all, Intercept is {mean} (95%: {low} to {high})."]


def _with_shapes(design: Design) -> Estimate:
    """A column that moves with the noise or a decay needs one noise: the likeliest family."""
    model = noise_model(with_decays(design)[0] if free_decays(design) else design, asked=True)
    estimate = arima(responses_of(design, model.order))
    known = say(
        "Beside an estimated decay or an innovational pulse, the errors take the likeliest noise "
        "({}) as known, and are too small if it is more persistent than that.",
        kind_of(model),
    )
    return replace(estimate, notes=[*estimate.notes, known])


def _merging(design: Design, kept: list[int]) -> Array:
    """Takes all coefficients to those of the columns that differencing leaves: (kept, columns)."""
    merge, changes = np.eye(len(design.columns))[kept], np.diff(design.matrix)
    for i in np.setdiff1d(np.arange(len(changes)), kept):
        merge[:, i] = least_squares(changes[kept], changes[i]).coefficients
    return merge


def _set_the_level(design: Design) -> Array:
    """Which coefficients move when a constant is added to the series."""
    if not design.has_constant:
        return np.zeros(len(design.columns), dtype=bool)
    moves = design.factored.fit(np.ones(design.nobs)).coefficients
    return np.abs(moves) * np.abs(design.matrix).max(axis=1) > 1e-6
