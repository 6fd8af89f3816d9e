"""Impulse responses and variance decompositions of a system.

With Ψ(h) the VAR's moving-average matrices and Ω the shocks' covariance, the response after h steps
is Ψ(h) P, where column j of P is the shock to series j:

    unit           P = I
    orthogonal     PP' = Ω, and P is lower triangular in the stated ordering
    generalised    P(j) = Ω(j) / √Ω(j, j), the others moving as they tend to (Pesaran and Shin 1998)

Shock j's share in series i's error h steps ahead is the sum of its squared responses up to step
h - 1, over that error's variance.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from tsbreaks import limits
from tsbreaks.advice import Option
from tsbreaks.analyses.responses import Bands, Responses
from tsbreaks.errors import (
    TsbreaksError,
    as_list,
    check_choice,
    check_flag,
    check_integer,
    refuse_options,
)
from tsbreaks.numerics.autoregression import moving_average
from tsbreaks.numerics.linalg import Array, cholesky, gram
from tsbreaks.report import words
from tsbreaks.report.blocks import Cell
from tsbreaks.systems.bias import BiasCorrection
from tsbreaks.systems.johansen import require_stable
from tsbreaks.systems.johansen_arrays import Coefficients
from tsbreaks.systems.rank_notes import model_notes
from tsbreaks.systems.ranked import Ranked
from tsbreaks.systems.vecm_summary import explosive_notes

Kind = Literal["orthogonal", "generalised", "unit"]
_LEGENDS = {
    "orthogonal": "Each shock is one standard deviation, and moves no earlier series on impact.",
    "generalised": (
        "Each shock is one standard deviation, and the other shocks move with it as they tend to."
    ),
    "unit": "Each shock is one unit in one equation, with the other shocks at zero.",
}
# Shocks that correlate more than this leave the ordering much to decide.
_CORRELATED = 0.3


def _kind(kind: Any) -> str:
    return check_choice("kind", "generalised" if str(kind) == "generalized" else kind, _LEGENDS)


def _ordering(names: list[str], kind: str, ordering: Any) -> list[int]:
    if kind != "orthogonal":
        refuse_options(f"{kind} shocks, which do not depend on it", ordering=ordering)
    if ordering is None:
        return list(range(len(names)))
    places = [names.index(check_choice("series", name, names)) for name in as_list(ordering)]
    if sorted(places) != list(range(len(names))):
        raise TsbreaksError(
            "{} must name each of {} once.", Option("ordering"), words.joined(names)
        )
    return places


def _impacts(omega: Array, kind: str, ordering: list[int]) -> Array:
    """P for each Ω: shape (systems, n, n)."""
    if kind == "unit":
        return np.eye(omega.shape[-1])[None]
    if kind == "generalised":
        return omega / np.sqrt(np.einsum("...ii->...i", omega))[:, None]
    back = np.argsort(ordering)
    return cholesky(omega[:, ordering][..., ordering])[:, back][..., back]


def _with_bands(
    ranked: Ranked, measure: Callable[[Coefficients], Array], steps: int, bands: Bands
) -> Array:
    model, correction = ranked.model, BiasCorrection(ranked, bands.seed)
    require_stable(model, ranked.source.estimated)
    cells = (steps + 1) * len(model.names) ** 2

    def of_draws(y: Array) -> Array:
        return ranked.refitted(lambda var, fit: measure(correction.applied(var, fit)), y)

    cost = 2 * model.cost + cells * model.order / 20
    draws = bands.drawn(correction.source, of_draws, cells, cost)
    with np.errstate(all="ignore"):
        return bands.around(measure(model.var.fit(model.y[None], ranked.rank))[0], draws)


def _setting(
    ranked: Ranked, kind: str, ordering: list[int], bands: Bands
) -> list[tuple[str, Cell]]:
    model = ranked.model
    shocks = kind
    if kind == "orthogonal":
        shocks += f", in the order {', '.join(model.names[i] for i in ordering)}"
    return [
        *model.heading,
        ("Rank", f"{ranked.rank}, taken as known"),
        ("Shocks", shocks),
        bands.row,
    ]


def _notes(ranked: Ranked, kind: str) -> tuple[str, ...]:
    model = ranked.model
    found = [*words.design_notes(model.design), *model_notes(model), *explosive_notes(ranked)]
    if exogenous := model.exogenous_names:
        found.append(f"The path of {words.joined(exogenous)} is held as it is.")
    correlations = np.tril(np.corrcoef(ranked.fit.residuals), -1)
    i, j = np.unravel_index(np.abs(correlations).argmax(), correlations.shape)
    if kind == "orthogonal" and abs(correlations[i, j]) > _CORRELATED:
        found.append(
            f"The residuals of {model.names[j]} and {model.names[i]} have a correlation of "
            f"{correlations[i, j]:.2f}, so the ordering matters. The data cannot choose it."
        )
    return tuple(found)


def impulse_responses(
    ranked: Ranked, steps: Any, kind: Any, ordering: Any, cumulative: Any, bands: Bands
) -> Responses:
    names = ranked.model.names
    steps = check_integer("steps", steps, 1, limits.RESPONSE_STEPS)
    kind = _kind(kind)
    places, cumulative = _ordering(names, kind, ordering), check_flag("cumulative", cumulative)

    def responses(fit: Coefficients) -> Array:
        each = moving_average(fit.in_levels, steps) @ _impacts(fit.omega, kind, places)[:, None]
        return each.cumsum(axis=1) if cumulative else each

    return Responses(
        shocks=tuple(names),
        responses=tuple(names),
        alpha=bands.alpha,
        notes=_notes(ranked, kind),
        _values=_with_bands(ranked, responses, steps, bands),
        _title="Cumulative impulse responses" if cumulative else "Impulse responses",
        _setting=_setting(ranked, kind, places, bands),
        _legend=_LEGENDS[kind],
    )


def variance_decomposition(
    ranked: Ranked, steps: Any, kind: Any, ordering: Any, bands: Bands
) -> Responses:
    names = ranked.model.names
    steps = check_integer("steps", steps, 1, limits.RESPONSE_STEPS)
    if (kind := _kind(kind)) == "unit":
        raise TsbreaksError("Unit shocks are correlated and of no common size, so have no shares.")
    places = _ordering(names, kind, ordering)

    def shares(fit: Coefficients) -> Array:
        psi, omega = moving_average(fit.in_levels, steps - 1), fit.omega
        parts = (psi @ _impacts(omega, kind, places)[:, None]) ** 2
        variances = np.einsum("...ii->...i", gram(psi @ omega[:, None], psi))
        return parts.cumsum(axis=1) / variances.cumsum(axis=1)[..., None]

    legend = "Each is a shock's share in the variance of the forecast error so many steps ahead."
    legend += " A band for a share is no test that it is zero."
    if kind == "generalised":
        legend += " Generalised shocks overlap, so their shares do not sum to one."
    return Responses(
        shocks=tuple(names),
        responses=tuple(names),
        alpha=bands.alpha,
        notes=_notes(ranked, kind),
        _values=_with_bands(ranked, shares, steps, bands),
        _title="Variance decomposition",
        _setting=_setting(ranked, kind, places, bands),
        _legend=legend,
        _measure="share",
    )
