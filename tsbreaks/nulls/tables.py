"""Shipped quantiles of the slow simulations. ``python -m tsbreaks.build_tables`` writes them.

A table holds one experiment's quantiles at a few lengths T, under the experiment's `label`. They
are interpolated linearly in 1/√T between lengths, and in Φ⁻¹(p) between probabilities p.
"""

from __future__ import annotations

import json
from functools import lru_cache
from importlib import resources
from typing import Any

import numpy as np
import scipy

from tsbreaks.nulls.distribution import Empirical
from tsbreaks.nulls.experiment import Experiment
from tsbreaks.numerics.linalg import Array

# Quantiles in a table. They lie about 0.13 apart in the normal scale, and an odd number holds the
# median.
POINTS = 61


def probits(draws: int, points: int = POINTS) -> Array:
    """Where the quantiles are taken: evenly in the normal scale, out to the extreme draws."""
    return np.linspace(1, -1, points) * scipy.special.ndtri(1 / (draws + 1))


@lru_cache(maxsize=16)
def _family(name: str) -> dict[str, Any]:
    path = resources.files("tsbreaks.nulls") / "quantiles" / f"{name}.json"
    return json.loads(path.read_text(encoding="utf-8"))["tables"] if path.is_file() else {}


def look_up(experiment: Experiment, statistic: str) -> tuple[Empirical, int] | None:
    """The table's distribution, and its length: the series', or the longest tabulated."""
    label = experiment.label
    return _interpolate(label, statistic, experiment.terms.nobs) if label else None


def _quantiles(table: dict[str, Any], statistic: str, nobs: int) -> Array:
    """Linear in 1/√T between the tabulated lengths; the longest serves beyond."""
    scale = -(np.array(table["nobs"], float) ** -0.5)
    by_level = np.transpose(table["quantiles"][statistic])
    return np.array([np.interp(-(nobs**-0.5), scale, values) for values in by_level])


@lru_cache(maxsize=256)
def _interpolate(label: str, statistic: str, nobs: int) -> tuple[Empirical, int] | None:
    table = _family(label.partition(" ")[0]).get(label)
    if table is None or statistic not in table["quantiles"] or nobs < table["nobs"][0]:
        return None
    quantiles = _quantiles(table, statistic, nobs)
    draws = table["draws"]
    # Quantiles are nearly straight in the normal scale, so the finer grid is filled there.
    fine = probits(draws, 10 * POINTS)
    distribution = Empirical(
        np.interp(fine, probits(draws), quantiles),
        scipy.special.ndtr(fine),
        f"tabulated for this formula from {draws:,} simulated draws",
    )
    return distribution, min(nobs, table["nobs"][-1])
