"""Where a system's data contradict what its tests assume."""

from __future__ import annotations

import numpy as np

from tsbreaks.advice import Option, say
from tsbreaks.estimation.regressors import drifts, regressor_rows
from tsbreaks.nulls import checks
from tsbreaks.nulls.checks import Check
from tsbreaks.nulls.pretest import residual_pvalue
from tsbreaks.nulls.sieve import integrated_sieve
from tsbreaks.numerics.linalg import Array, orthonormal
from tsbreaks.report import words
from tsbreaks.report.blocks import plural
from tsbreaks.systems.johansen_arrays import portmanteau
from tsbreaks.systems.model import SystemModel

# The level at which one series alone must reject a unit root, to be named as stationary.
_STATIONARY = 0.025


def unit_root_pvalues(model: SystemModel, y: Array) -> list[float]:
    """Rough ones for each row of ``y``, around the system's terms."""
    terms = model.design.deterministics
    # Each break lets a random walk look as stationary as one more series in a regression does.
    series = 1 + sum(kind in ("level", "slope", "smooth") for kind in terms.kinds)
    return [residual_pvalue(e, terms.has("trend"), series) for e in terms.residuals(y)]


def stationary_notes(model: SystemModel, rank: int) -> list[str]:
    """A series that is stationary by itself adds one to the rank, but relates to nothing."""
    if not 0 < rank < len(model.names):
        return []
    pvalues = unit_root_pvalues(model, model.y)
    names = [name for name, p in zip(model.names, pvalues, strict=True) if p < _STATIONARY]
    if not names:
        return []
    left = max(rank - len(names), 0)
    return [
        f"{words.joined(names)} {'look' if len(names) > 1 else 'looks'} stationary. A stationary "
        "series counts as a relation all by itself, which would leave "
        f"{plural(left, 'relation') if left else 'none'} between the integrated series. To set one "
        f"aside, write fixed({names[0]}) after '~'."
    ]


def autocorrelation(model: SystemModel, residuals: Array, rank: int) -> Check | None:
    """The portmanteau test, with the degrees of freedom of Brüggemann, Lütkepohl and Saikkonen."""
    count, nobs = residuals.shape
    lags = min(max(model.order + 4, model.design.calendar.natural_period or 0, 8), 24 + model.order)
    if lags > nobs / 3:
        return None
    statistic = portmanteau(residuals, lags)
    df = count**2 * (lags - model.order + 1) - count * rank
    return checks.chi_square_check(statistic, df)


def drift_notes(model: SystemModel) -> list[str]:
    """Where the series contradict what the case assumes."""
    design, names = model.design, [*model.names, *model.exogenous_names]
    y = np.vstack([model.y, regressor_rows(design)[0]]) if model.exogenous_names else model.y
    # A jump at a break is no drift, and neither is a season.
    changes = np.diff(design.deterministics.only("level", "seasonal", "outlier").columns)
    if len(changes):
        rows = np.vstack([np.ones(design.nobs - 1), changes])
        effects = np.linalg.lstsq(rows.T, np.diff(y).T, rcond=None)[0][1:]
        y = y[:, 1:] - np.cumsum(effects.T @ changes, axis=1)
    drifting = [name for name, found in zip(names, drifts(y), strict=True) if found]
    if model.case <= 2 and drifting:
        return [
            f"There is a drift in {words.joined(drifting)}, which case {model.case} rules out, so "
            "the tests may take it for a relation. Add trend to the formula."
        ]
    if model.case == 3 and not drifting:
        return [
            say(
                "No series drifts plainly, as case 3 assumes. Without a drift its tests reject too "
                "often. Use {}, or add trend to the formula.",
                Option("case", 2),
            )
        ]
    if model.case == 5:
        return [
            say(
                "Without quadratic trends these tests reject too often; those of {} do not.",
                Option("case", 4),
            )
        ]
    return []


def with_moving_average(model: SystemModel) -> list[str]:
    """The series whose changes have a negative MA term, which a short VAR takes for adjustment.

    Each series is taken given the others, since a true relation also gives its changes such a term.
    """
    found = []
    for i, name in enumerate(model.names):
        given = orthonormal(np.vstack([model.design.matrix, np.delete(model.y, i, axis=0)]))
        if integrated_sieve(model.y[i], given).ma:
            found.append(name)
    return found


def _exogenous_notes(model: SystemModel) -> list[str]:
    if not model.exogenous_names:
        return []
    pvalues = unit_root_pvalues(model, regressor_rows(model.design)[0])
    return [
        f"{name} is taken as integrated, but looks stationary. If it is, write fixed({name})."
        for name, pvalue in zip(model.exogenous_names, pvalues, strict=True)
        if pvalue < _STATIONARY
    ]


def model_notes(model: SystemModel) -> list[str]:
    found = _exogenous_notes(model)
    if len(model.lasting):
        found.append(
            "A fixed regressor or window moves slowly. It enters the changes of the series, and "
            "the null distribution holds only if it does not bend their trends. Write a shift as "
            "break(date), and an integrated series without fixed()."
        )
    if model.rule and model.order == model.max_order > 1:
        found.append(
            say(
                "The criterion chose the highest order allowed. Try a larger {}, or look for "
                "seasonality that the formula leaves out.",
                Option("max_order"),
            )
        )
    count = len(model.names)
    check = autocorrelation(model, model.var.fit(model.y, count).residuals, count)
    if check and check.pvalue < 0.01:
        seasonal = any(column.kind == "seasonal" for column in model.design.columns)
        found.append(
            say(
                "The residuals are autocorrelated, which distorts tests and intervals. Try a "
                "higher {}{}.",
                Option("order"),
                "" if seasonal else ", or add seasonal() to the formula",
            )
        )
    return found
