"""A design's regressors, taken as integrated series, and whether they look it."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tsbreaks import limits
from tsbreaks.advice import Call, Option, say
from tsbreaks.errors import TsbreaksError, check_integer
from tsbreaks.estimation.feedback import Feedback, feeds_back, own_lags, refuse_own_lags
from tsbreaks.formula.columns import Column
from tsbreaks.formula.design import Design
from tsbreaks.formula.factors import Break, EstimatedBreaks, Variable
from tsbreaks.nulls.cointegration import default_leads_lags
from tsbreaks.nulls.pretest import residual_pvalue, unit_root_pvalues
from tsbreaks.nulls.tails import Tail
from tsbreaks.numerics.ardl import ArdlOrders
from tsbreaks.numerics.cointegration import Relation
from tsbreaks.numerics.linalg import Array, spans
from tsbreaks.numerics.long_run import ANDREWS_MONAHAN, LongRunVariance, long_run_variance
from tsbreaks.report import words

# In standard errors of the mean change: a drift that earns a note; one that replaces the
# published null distribution; and one beyond which a regressor acts as a pure trend.
LIKELY_DRIFT = 3
PLAIN_DRIFT = 5
_PURE_TREND = 32


class LongRunOptions(NamedTuple):
    """The choices of an FM-OLS, DOLS or ARDL fit that its tests repeat."""

    lrv: LongRunVariance = ANDREWS_MONAHAN
    drift: bool = True
    orders: ArdlOrders | None = None


def regressor_rows(design: Design) -> Array:
    """The regressors as a batch of one, centred if that leaves the fit as it is."""
    x = np.array([design.sample.values[f] for f in design.regressors]).reshape(1, -1, design.nobs)
    return x - x.mean(axis=-1, keepdims=True) if design.has_constant else x


def relation_of(design: Design, *, searching: bool = False, asymmetric: bool = False) -> Relation:
    """Check that the regressors have a null distribution, and describe them.

    When ``searching``, estimated breaks are still to be found; otherwise they count as known. Only
    a method that is ``asymmetric`` takes both pos(x) and neg(x).
    """
    regressors = design.regressors
    refuse_own_lags(design)
    _check_distinct(design, asymmetric)
    columns = (design.known if searching else design).columns
    shifts = []
    for column in (c for c in columns if c.kind == "regressor" and len(c.parts) > 1):
        owner = _owner(design, column, ["level", "regressor"])
        step = np.arange(design.nobs) >= column.cuts[0]
        if not spans(design.deterministics.basis, step[None] * 1.0):
            raise _needs_main_effects(column)
        shifts.append((owner, column.cuts[0] / design.nobs))
    moving = []
    if searching:
        for column in (c for c in design.moving[0] if c.parts):
            moving.append(_owner(design, column, ["regressor"]))
            if not any(not other.parts for other in design.moving[0]):
                raise _needs_main_effects(column)
    changing = {share: {i for i, s in shifts if s == share} for _, share in shifts}
    sets = sorted([*changing.values(), set(moving)], key=len)
    if any(not small <= large for small, large in pairwise(sets)):
        raise TsbreaksError(
            "When different regressors shift at different dates, the null distribution depends "
            "on their correlation. Let the same ones shift at each: break(date) * (x + z)."
        )
    # A trend takes up any drift, unless a regressor's slope shifts.
    absorbed = design.formula.has_trend and not shifts and not moving
    drift = 0.0 if absorbed or not regressors else _null_drift(regressor_rows(design)[0])
    return Relation(len(regressors), tuple(shifts), tuple(moving), drift=drift)


def _null_drift(x: Array) -> float:
    """The drift to simulate, rounded to a power of two so that like designs share their draws."""
    ratio = np.nan_to_num(drift_ratios(x)).max()
    return float(2 ** np.rint(np.log2(min(ratio, _PURE_TREND)))) if ratio > PLAIN_DRIFT else 0.0


def _owner(design: Design, column: Column, parts: list[str]) -> int:
    factors = [f for f in column.term if not isinstance(f, (Break, EstimatedBreaks))]
    if sorted(column.parts) != parts or not isinstance(factors[0], Variable):
        raise TsbreaksError(
            f"There is no null distribution for the term {':'.join(f.text for f in column.term)} "
            "here: a break may shift the level, the trend or an integrated regressor's slope, and "
            "integrated regressors interact with nothing else. Remove the term, or write a step "
            "dummy as break(date)."
        )
    if (factors[0],) not in design.formula.terms:
        raise _needs_main_effects(column)
    return design.regressors.index(factors[0])


def _needs_main_effects(column: Column) -> TsbreaksError:
    return TsbreaksError(
        "A shift in an integrated regressor's slope needs the regressor and the level shift "
        f"too. Write {' * '.join(factor.text for factor in column.term)}."
    )


def halves(design: Design) -> list[tuple[int, int]]:
    """The places of pos(x) and neg(x) among the regressors, for each x that has both."""
    sums, found = design.sample.sums, {}
    for place, factor in enumerate(design.regressors):
        if factor in sums:
            found[factor.expression.key[1:], sums[factor]] = place
    return [(at, found[x, -1]) for (x, sign), at in found.items() if sign > 0 and (x, -1) in found]


def summed_name(factor: Variable) -> str:
    """The x in pos(x) or neg(x)."""
    return factor.expression.source.arguments[0].text


def _check_distinct(design: Design, asymmetric: bool) -> None:
    assert design.formula.response is not None
    regressors, pairs = design.regressors, halves(design)
    for rises, falls in () if asymmetric else pairs:
        raise TsbreaksError(
            "{} and {} drift and depend on each other, which this method does not allow for. Fit "
            "with {}, and use its bounds test.",
            regressors[rises].text,
            regressors[falls].text,
            Option("method", "ardl"),
        )
    for factor in (factor for factor in regressors if factor in design.sample.curves):
        raise TsbreaksError(
            f"No null distribution here allows for a curved relation such as {factor.text}. If "
            f"the series is stationary or deterministic, write fixed({factor.text})."
        )
    seen = {frozenset(design.formula.response.names): design.formula.response}
    second_halves = [regressors[falls] for _, falls in pairs]
    for factor in (factor for factor in regressors if factor not in second_halves):
        own = factor.expression
        if first := seen.get(frozenset(own.names)):
            remedy = (
                f"No null distribution here allows for a curved relation. Remove {factor.text}, "
                "or let the slope change at a break."
            )
            if own.looks_back_on(first) or first.looks_back_on(own):
                remedy = f"Remove {factor.text}; the tests add the lags that they need."
            raise TsbreaksError(
                f"{first.source.text} and {factor.text} come from the same series, so they are not "
                f"separate integrated variables, as this method assumes. {remedy}"
            )
        seen[frozenset(own.names)] = own


def choose_leads_lags(design: Design, leads_lags: Any) -> int:
    """Check, or choose, how many leads and lags of the regressors' changes to add."""
    count, nobs = len(design.regressors), design.nobs

    def needed(reach: int) -> int:
        return len(design.columns) + (2 * reach + 1) * (count + 1) + 3

    if leads_lags is None:
        reach = default_leads_lags(nobs)
        while reach and 2 * needed(reach) > nobs:
            reach -= 1
    else:
        reach = check_integer("leads_lags", leads_lags, 0, limits.LEADS_LAGS)
    if needed(reach) > nobs:
        raise TsbreaksError(
            f"With leads_lags={reach} this needs at least {needed(reach)} observations; there "
            f"are {nobs}."
        )
    return reach


def fmols_length(design: Design) -> int:
    """The fewest observations that leave FM-OLS a long-run covariance to estimate."""
    return len(design.columns) + 3 * len(design.regressors) + 8


def is_relation(design: Design) -> bool:
    """Whether the cointegration tests and estimators take this formula."""
    try:
        return bool(relation_of(design).count) and design.nobs >= fmols_length(design)
    except TsbreaksError:
        return False


def integrated_names(design: Design) -> list[str]:
    """The regressors in which a unit root is not rejected."""
    if not design.regressors:
        return []
    pvalues = unit_root_pvalues(regressor_rows(design)[0])
    return [f.text for f, pvalue in zip(design.regressors, pvalues, strict=True) if pvalue > 0.05]


def doubtful_names(design: Design) -> list[str]:
    """The regressors that are not plainly stationary."""
    if not design.regressors:
        return []
    plain = unit_root_pvalues(regressor_rows(design)[0]) < 0.01
    return [
        f.text for f, stationary in zip(design.regressors, plain, strict=True) if not stationary
    ]


def integrated_notes(design: Design) -> list[str]:
    """Whether integrated regressors spoil the t ratios of least squares."""
    names = integrated_names(design)
    if not names:
        return []
    note = (
        f"A unit root is not rejected in {words.joined(names)}, so the t ratios of least squares "
        "are not valid. "
    )
    if halves(design):
        return [note + say("Fit with {}.", Option("method", "ardl"))]
    if not is_relation(design):
        return [note + "Test each series alone, and model those with a unit root in diff()."]
    return [
        note
        + say(
            "Run {}; if the series are cointegrated, fit with {} or {}.",
            Call("cointegration_test"),
            Option("method", "fmols"),
            Option("method", "dols"),
        )
    ]


def spurious_notes(design: Design) -> list[str]:
    """For FM-OLS and DOLS, whose errors are for cointegrated series."""
    # Each break or shifting slope lets the residuals look as stationary as one more series does.
    bends = sum(
        column.kind in ("level", "slope", "smooth", "regressor") for column in design.columns
    )
    # With AIC too, as in the cointegration test, which this note should not contradict.
    setting = design.residuals, design.formula.has_trend, 1 + bends
    if not all(residual_pvalue(*setting, rule) > 0.05 for rule in ("bic", "aic")):
        return []
    return [
        say(
            "The residuals do not look stationary, so this regression may be spurious. If the "
            "series are not cointegrated, its errors and p-values mean nothing: see {}.",
            Call("cointegration_test"),
        )
    ]


def exogeneity_notes(design: Design, has_fmols_form: bool = False) -> list[str]:
    """What a test after least squares assumes of the regressors."""
    notes: list[str] = []
    own = [factor.text for factor in own_lags(design)]
    if feeds_back(design) and not Feedback.find(design):
        notes.append(
            "The right-hand side draws on the response other than through plain lags, which the "
            "null distribution does not allow for: the p-value may be far too small."
        )
    if set(integrated_names(design)) - set(own):
        note = (
            "Some regressors look integrated, and then a p-value needs them to be strictly "
            "exogenous."
        )
        if has_fmols_form and is_relation(design):
            note += say(
                " After a fit with {}, the stability tests do not.", Option("method", "fmols")
            )
        notes.append(note)
    return notes


def stationary_notes(design: Design) -> list[str]:
    """Where the series of a relation do not look integrated."""
    x = regressor_rows(design)[0]
    # A column of a few values has no ADF statistic, or looks like a walk with a few steps.
    stationary = (unit_root_pvalues(x) < 0.001) | [len(np.unique(row)) < 4 for row in x]
    names = [
        factor.text for factor, found in zip(design.regressors, stationary, strict=True) if found
    ]
    notes = []
    if names:
        notes.append(
            f"This takes every regressor to be integrated, but {words.joined(names)} may not be. "
            f"To treat one as deterministic, write fixed({names[0]})."
        )
    if stationary.all() and unit_root_pvalues(design.y[None])[0] < 0.001:
        notes.append(
            f"{design.response} looks stationary too. Any combination of stationary series is "
            "stationary, which is not cointegration."
        )
    return notes


def relation_notes(design: Design, relation: Relation, tail: Tail, bootstrap: bool) -> list[str]:
    """Whether the regressors are integrated, and drift, as a null distribution has them."""
    notes = stationary_notes(design)
    names = np.array([factor.text for factor in design.regressors])
    drifting = names[drifts(regressor_rows(design)[0])]
    if design.formula.has_trend or bootstrap or not drifting.size:
        return notes
    found = f"There is a drift in {words.joined(drifting)}, which the null distribution"
    if relation.drift:
        return [*notes, f"{found} allows for."]
    effect = "a little too small" if tail == "lower" else "too large"
    remedy = say("With trend in the formula, or {}, it holds.", Option("pvalue", "bootstrap"))
    return [*notes, f"{found} leaves out, so the p-value is {effect}. " + remedy]


def drift_ratios(x: Array) -> Array:
    """The size of each row's mean change, in standard errors."""
    changes = np.diff(x)
    if changes.shape[-1] < 10:
        return np.zeros(len(x))
    mean = changes.mean(axis=-1)
    with np.errstate(all="ignore"):
        variance = long_run_variance(changes - mean[:, None], ANDREWS_MONAHAN).variance
        return np.abs(mean) * np.sqrt(changes.shape[-1] / variance)


def kept_drift(x: Array) -> float:
    """The share of a series' mean change that a bootstrap keeps: what chance would not give."""
    return float(np.sqrt(1 - 3 / max(np.nan_to_num(drift_ratios(x[None])[0]) ** 2, 3)))


def drifts(x: Array) -> Array:
    return drift_ratios(x) > LIKELY_DRIFT


def suits_term_tests(design: Design) -> bool:
    """Whether advice may name the tests that hold for noise of any persistence."""
    if feeds_back(design) or design.decays or not design.known.has_constant:
        return False
    if design.sample.keeps_time or design.rests_on_search or doubtful_names(design):
        return False
    plain = not design.formula.estimated or not any(column.parts for column in design.moving[0])
    return plain and design.nobs >= len(design.columns) + 22
