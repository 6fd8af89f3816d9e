"""Which of several formulas the data support, by tests between the nested ones."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import permutations

import numpy as np

from tsbreaks.analyses.ranking import quoted
from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.break_dates import partitions
from tsbreaks.estimation.regressors import suits_term_tests
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.terms import OneMoreBreakTest, Shape, ShapeTest
from tsbreaks.report import words
from tsbreaks.report.result import TestResult


def _test(small: Design, large: Design, shared: Options) -> ShapeTest | None:
    null, full = Shape.of(small), Shape.of(large)
    if not np.array_equal(small.y, large.y) or not full.holds(null) or null.holds(full):
        return None
    if null.breaking is None or full.breaks == 1:
        return ShapeTest(large, shared, null, full)
    # Estimated breaks are tested only against more of the same kind: is one more needed?
    if not null._replace(breaks=full.breaks).holds(full):
        return None
    dated = replace(large, gls_trim=(large.trim, large.trim))
    (cuts,) = partitions(dated, large.y[None], [null.breaks], large.trim)[null.breaks].cuts
    return OneMoreBreakTest(large, shared, tuple(cuts.tolist())) if cuts.all() else None


def nested_tests(
    designs: Mapping[str, Design], shared: Options
) -> dict[tuple[str, str], TestResult]:
    """By the labels of the smaller and the larger formula."""
    found = {}
    for small, large in permutations([k for k, d in designs.items() if suits_term_tests(d)], 2):
        with suppress(TsbreaksError):  # The conclusion then says that no test links them.
            if test := _test(designs[small], designs[large], shared):
                found[small, large] = test.result()
    return found


def supported(
    labels: Sequence[str],
    tests: Mapping[tuple[str, str], TestResult],
    ranked: Callable[[Collection[str]], str],
) -> str:
    """In words, the formulas that no larger one rejects and no smaller one can replace.

    ``ranked`` chooses among those that no test links.
    """
    if not tests:
        return ranked(labels) or "The data cannot tell, since no test or criterion links these."
    rejected = {small for (small, _), result in tests.items() if result.reject()}
    for _ in labels:  # What a formula lacks, those within it lack too.
        rejected |= {small for small, large in tests if large in rejected}
    spare = {large for (_, large), result in tests.items() if not result.reject()} - rejected
    if len(rejected | spare) == len(labels):
        spare = {large for small, large in tests if small not in rejected} - rejected
    left = [label for label in labels if label not in rejected | spare]

    def named(chosen: Collection[str]) -> str:
        return words.joined(quoted(k) for k in labels if k in chosen)

    text = f"At 5% the data support {named(left)}."
    if len(left) > 1:
        text = (
            ranked(left) or f"The data cannot tell {named(left)} apart, since no test links them."
        )
    if rejected:
        text += f" A needed term is missing from {named(rejected)}."
    if spare:
        text += f" The tests cannot tell {named(spare)} from a simpler formula."
    return text
