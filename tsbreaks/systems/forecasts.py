"""A system's forecasts. Their variance is that of the future shocks plus that of the estimates.

The second comes from a bootstrap: each draw's estimates forecast from the observed last values.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy

from tsbreaks.errors import TsbreaksError, listing
from tsbreaks.forecasting.forecast import Forecast
from tsbreaks.forecasting.inputs import Future
from tsbreaks.nulls import coverage
from tsbreaks.nulls.experiment import SEED
from tsbreaks.numerics.autoregression import moving_average, recursion
from tsbreaks.numerics.linalg import Array, batches, gram
from tsbreaks.report import words
from tsbreaks.systems.johansen_arrays import Coefficients, Var
from tsbreaks.systems.ranked import Ranked


def forecast(ranked: Ranked, future: Future, alpha: float) -> Forecast:
    model, steps = ranked.model, len(future.index)
    matrix = model.design.extended(future.calendar, future.values)

    def means(var: Var, fit: Coefficients) -> Array:
        whole = replace(model, order=var.order).var_on(matrix)
        inputs = fit.terms(whole.restricted[:, -steps:], whole.free[:, -steps:])
        return recursion(fit.in_levels, model.y[:, -var.order :], inputs)[..., -steps:]

    notes = ["The intervals take the rank as known."]
    with np.errstate(all="ignore"):
        fit = model.var.fit(model.y[None], ranked.rank)
        (mean,), (psi,) = means(model.var, fit), moving_average(fit.in_levels, steps - 1)
        noise = np.einsum("hii->ih", gram(psi @ fit.omega, psi)).cumsum(axis=1)
        variances = noise * model.var.nobs / fit.df_resid
        if model.design.nobs <= coverage.LONG:
            source, rng = ranked.source, np.random.default_rng(SEED)
            truth = means(source.var, source.var.fit(model.y[None], ranked.rank))
            sizes = (part.stop - part.start for part in batches(coverage.DRAWS, source.size))
            drawn = np.concatenate([ranked.refitted(means, source.draw(rng, n)) for n in sizes])
            variances += coverage.spread(drawn - truth) ** 2
        else:
            notes = ["The sample is long, so the intervals take rank and coefficients as known."]
    se, reach = np.sqrt(variances), -scipy.special.stdtrit(fit.df_resid, alpha / 2)
    if not np.isfinite(mean + se).all():
        raise TsbreaksError("The system is explosive, and its forecasts overflow. Ask for fewer.")
    if future.given:
        notes.append(f"The intervals take the future values of {listing(future.given)} as certain.")
    parts = {"mean": mean, "se": se, "lower": mean - reach * se, "upper": mean + reach * se}
    columns = {(n, key): v[i] for i, n in enumerate(model.names) for key, v in parts.items()}
    table = Forecast(columns, index=future.index)
    known = dict(zip(model.names, map(tuple, np.sqrt(noise).tolist()), strict=True))
    response = words.joined(model.names)
    table.attrs.update(alpha=alpha, notes=tuple(notes), response=response, noise_se=known)
    return table
