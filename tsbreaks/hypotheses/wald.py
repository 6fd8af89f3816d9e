"""Wald tests of linear restrictions on the coefficients."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from tsbreaks import limits
from tsbreaks.errors import TsbreaksError, did_you_mean, listing
from tsbreaks.estimation.estimate import Estimate
from tsbreaks.nulls.classical import chi_square, fisher
from tsbreaks.nulls.tails import tail_probability
from tsbreaks.numerics.linalg import Array, collinear_rows, triangle
from tsbreaks.report import words
from tsbreaks.report.result import Details, TestResult
from tsbreaks.report.words import design_notes


def wald_test(
    estimate: Estimate, restrictions: str | Sequence[str], notes: list[str]
) -> TestResult:
    several = isinstance(restrictions, (list, tuple))
    text = ", ".join(map(str, restrictions)) if several else restrictions
    if not isinstance(text, str) or not text.strip() or len(text) > limits.FORMULA_LENGTH:
        raise TsbreaksError(
            "Give the restrictions as text such as 'trend = 0', of at most "
            f"{limits.FORMULA_LENGTH:,} characters."
        )
    weights, constants = _parse(text, estimate.names)
    if weights[:, estimate.searched].any():
        raise TsbreaksError(
            "The date of this break was estimated, so a Wald test of it would reject far too "
            "often. Use stability_test('supf') on the formula without it, or find_breaks()."
        )
    spread, count = weights @ estimate.root, len(weights)
    if count > spread.shape[1] or not np.isfinite(spread).all() or collinear_rows(spread):
        raise TsbreaksError(
            f"The restrictions {text!r} repeat or contradict each other, or have no variance."
        )
    distance = np.linalg.solve(triangle(spread.T).T, weights @ estimate.params - constants)
    statistic, df = float(distance @ distance), estimate.df_resid
    law = chi_square(count) if df is None else fisher(count, df)
    statistic /= 1 if df is None else count
    return TestResult(
        name="Wald",
        statistic=statistic,
        pvalue=float(tail_probability(law, statistic, "upper")),
        null=text,
        alternative="the restriction fails" if count == 1 else "at least one restriction fails",
        null_distribution=law,
        tail="upper",
        nobs=estimate.design.nobs,
        break_dates=estimate.design.dates(estimate.design.break_cuts),
        details=Details({"restrictions": count, "df_resid": df}),
        notes=(*design_notes(estimate.design), *notes),
        _symbol="chi-square" if df is None else "F",
        _setting=(*words.heading(estimate.design), *estimate.setting),
    )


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
