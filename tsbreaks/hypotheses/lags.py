"""The lag options of the Dickey-Fuller family, checked against what the sample bears."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError, check_choice, check_integer
from tsbreaks.numerics.dickey_fuller import LAG_RULES, Lags
from tsbreaks.numerics.long_run import schwert
from tsbreaks.report.blocks import Cell, plural

# Fewer residual degrees of freedom than this leave a t ratio meaningless.
LEAST_SPARE = 3
_RULE_NAMES = {"t-stat": "t tests from the top down"}


def plan_lags(
    lags: Any,
    max_lags: Any,
    sample: Any,
    nobs: int,
    spare: Callable[[int], int],
    *,
    default: str = "aic",
    round_down: bool = False,
    least: int = 0,
) -> Lags:
    """Settle the rule and its range. ``spare(k)`` is the degrees of freedom with k lags."""
    common = (
        check_choice("sample", "full" if sample is None else sample, ["full", "common"]) == "common"
    )
    lags = default if lags is None else lags
    rule = check_choice("lags", lags, LAG_RULES) if isinstance(lags, str) else None
    if rule is None:
        least += check_integer("lags", lags, 0, limits.LAGS)
        if not common and max_lags is not None:
            raise TsbreaksError(
                "max_lags= has no effect with a fixed number of lags, unless sample='common'."
            )
    _check_room(least, nobs, spare)
    if rule is None and not common:
        return Lags.fixed(least)
    if max_lags is not None:
        most = check_integer("max_lags", max_lags, least, limits.LAGS)
        _check_room(most, nobs, spare)
        return Lags(rule, least, most, common)
    rounding = math.floor if round_down or rule in ("maic", "mbic") else math.ceil
    most = max(rounding(schwert(nobs, 12)), least)
    # A criterion is drawn to a regression that nearly fits exactly, so some room is kept.
    room = spare(least)
    while most > least:
        left = spare(most)
        dummies = room - left - 2 * (most - least)  # A lag itself costs a row and a coefficient.
        if left >= max(LEAST_SPARE, min(most, 10)) and dummies <= room / 4:
            break
        most -= 1
    return Lags(rule, least, most, common)


def _check_room(lags: int, nobs: int, spare: Callable[[int], int]) -> None:
    missing = LEAST_SPARE - spare(lags)
    if missing > 0:
        remedy = "Use fewer lags or terms" if lags else "Use fewer terms"
        raise TsbreaksError(
            f"With {plural(lags, 'lag')} this test needs at least {nobs + missing} observations; "
            f"there are {nobs}. {remedy}, or a longer sample."
        )


def lag_row(lags: Lags, chosen: int, when: str = "") -> tuple[str, Cell]:
    how = "fixed"
    if lags.rule:
        rule = _RULE_NAMES.get(lags.rule, lags.rule.upper())
        how = f"chosen by {rule} from {lags.least} to {lags.most}{when}"
    rows = f", on the rows that {lags.most} lags leave" if lags.common else ""
    return "Lags", f"{chosen}, {how}{rows}"


def lag_notes(lags: Lags, chosen: int) -> list[str]:
    if lags.rule and chosen == lags.most > lags.least:
        return [
            f"The rule chose the most lags allowed, {chosen}. Try a larger max_lags=, or look "
            "for seasonality that the formula leaves out."
        ]
    return []
