"""Which of several formulas the data support, by tests between the nested ones."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import permutations

import numpy as np

from tsbreaks.errors import TsbreaksError
from tsbreaks.estimation.break_dates import partitions
from tsbreaks.estimation.regressors import suits_term_tests
from tsbreaks.formula.design import Design
from tsbreaks.hypotheses.options import Options
from tsbreaks.hypotheses.terms import OneMoreBreakTest, Shape, ShapeTest
from tsbreaks.numerics.linalg import spans
from tsbreaks.report import words
from tsbreaks.report.result import TestResult


def _count(design: Design) -> int | None:
    """How many dates are estimated; None if that was chosen too."""
    return design.formula.estimated.count if design.formula.estimated else 0


def _test(small: Design, large: Design, shared: Options) -> ShapeTest | None:
    null, full = Shape.of(small), Shape.of(large)
    few, many = _count(small), _count(large)
    if few is None or not np.array_equal(small.y, large.y) or not full.holds(null):
        return None
    if many in (0, 1):
        nested = few <= 1 and not null.holds(full)
        return ShapeTest(large, shared, null, full) if nested else None
    # Several estimated breaks are tested only against fewer of the same kind.
    if not spans(null.basis, full.basis) or (few and not null.holds(full)):
        return None
    if few >= (many or len(large.cuts)):
        return None
    dated = replace(large, gls_trim=(large.trim, large.trim))
    cuts = partitions(dated, large.y[None], [few], large.trim)[few].cuts[0] if few else []
    return OneMoreBreakTest(large, shared, tuple(map(int, cuts))) if all(cuts) else None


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


def supported(labels: Sequence[str], tests: Mapping[tuple[str, str], TestResult]) -> str:
    """In words, the formulas that no larger one rejects and no smaller one can replace."""
    if not tests:
        return "The data cannot tell, since no test for noise of any persistence links these."
    rejected = {small for (small, _), result in tests.items() if result.reject()}
    spare = {large for small, large in tests if small not in rejected} - rejected
    left = [label for label in labels if label not in rejected | spare]

    def named(chosen: Collection[str]) -> str:
        return words.joined(k if k.startswith("(") else f'"{k}"' for k in labels if k in chosen)

    text = f"At 5% the data support {named(left)}."
    if len(left) > 1:
        text = f"The data cannot tell {named(left)} apart, since no test links them."
    if rejected:
        text += f" A needed term is missing from {named(rejected)}."
    if spare:
        text += f" They cannot tell {named(spare)} from a simpler formula, so that one will do."
    return text
