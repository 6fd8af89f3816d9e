"""An ARDL model's dynamic multipliers: y's path after a lasting change in each regressor.

The bands come from the bootstrap's t ratios. If a criterion chose the orders, they are those of the
model with a lag more of each variable, since a lag that was dropped would count as certainly zero.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from tsbreaks import limits
from tsbreaks.analyses.responses import Bands, Responses
from tsbreaks.errors import check_integer
from tsbreaks.estimation import statistics
from tsbreaks.estimation.error_correction import ErrorCorrection
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.estimation.regressors import halves, summed_name
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.testable import check_testable
from tsbreaks.numerics.linalg import Array, batches
from tsbreaks.report import words

# In standard errors: the step of a numerical derivative.
_NUDGE = 1e-5


def _changes(design: Design) -> dict[str, dict[str, Array]]:
    """For each series, its changes of one unit, as what they add to the regressors.

    The asymmetry is a rise and a fall together, which cancel if their effects are symmetric.
    """
    regressors, sums = design.regressors, design.sample.sums
    unit = np.eye(len(regressors))
    found: dict[str, dict[str, Array]] = {}
    for row, factor in zip(unit, regressors, strict=True):
        name, sign = summed_name(factor) if factor in sums else factor.text, sums.get(factor, 1)
        found.setdefault(name, {})[f"{name} {'rises' if sign > 0 else 'falls'}"] = sign * row
    for rises, falls in halves(design):
        name = summed_name(regressors[rises])
        found[name][f"{name} asymmetry"] = unit[rises] - unit[falls]
    return found


def _paths(model: ErrorCorrection, y: Array, changes: Array, steps: int) -> Array:
    """The multipliers above their delta-method errors: shape (series, 2, steps + 1, changes)."""
    coefficients, root = model.regress(y)
    moves = np.pad(_NUDGE * np.swapaxes(root, 1, 2), ((0, 0), (1, 0), (0, 0)))
    nudged = (coefficients[:, None] + moves).reshape(-1, moves.shape[-1])
    paths = (changes @ model.multipliers(nudged, steps)).reshape(*moves.shape[:2], len(changes), -1)
    errors = np.linalg.norm(paths[:, 1:] - paths[:, :1], axis=1) / _NUDGE
    return np.swapaxes(np.stack([paths[:, 0], errors], axis=1), -1, -2)


def multipliers(estimate: Estimate, steps: Any, bands: Bands) -> Responses:
    design, model = estimate.design, estimate.short_run
    check_testable(design)
    steps = check_integer("steps", steps, 1, limits.RESPONSE_STEPS)
    by_series = _changes(design)
    changes = {name: row for each in by_series.values() for name, row in each.items()}
    weights = np.array(list(changes.values()))

    paths = partial(_paths, changes=weights, steps=steps)
    source = model.generous
    cells = len(weights) * (steps + 1)
    work = cells * len(source.columns)
    cost = design.nobs * len(source.columns) / 10 + work / 20
    with np.errstate(all="ignore"):
        own = paths(model, design.y[None])[0, 0]
        centre, errors = paths(source, design.y[None])[0]

    def t_ratios(y: Array) -> Array:
        found = np.vstack([paths(source, y[part]) for part in batches(len(y), work / 8)])
        return np.abs(found[:, 0] - centre) / found[:, 1]

    ratios = bands.sound(own, bands.drawn(source.resampler(), t_ratios, cells, cost))
    reach = errors * np.quantile(ratios, 1 - bands.alpha, axis=0, method="weibull")
    ends = np.minimum(centre - reach, own), np.maximum(centre + reach, own)
    legend = f"Each is the change in {design.response} after a lasting change of one at step 0."
    if halves(design):
        legend += " The asymmetry is the sum of a rise's and a fall's."
    names = list(changes)
    return Responses(
        shocks=tuple(names),
        responses=(design.response,),
        alpha=bands.alpha,
        notes=(*words.design_notes(design), *estimate.notes, *statistics.unexplained(estimate)),
        _values=np.stack([own, *ends])[:, :, None],
        _title="Dynamic multipliers",
        _setting=[*words.heading(design), model.row, bands.row],
        _legend=legend,
        _panels={series: [*map(names.index, each)] for series, each in by_series.items()},
    )
