"""Each test rejects about 5% of true null hypotheses, and most false ones.

The cases are those of the manual's validation table.
"""

import pytest
from validation import CASES, rejection_rate

QUICK = {
    "KPSS",
    "Nyblom-Mäkeläinen",
    "Busetti-Harvey",
    "Simplified",
    "Robust",
    "ADF",
    "Perron, additive",
    "Perron, innovational",
    "Franses-Haldrup",
    "Phillips-Perron tau",
    "DF-GLS",
    "Phi3",
    "LM",
    "Zivot-Andrews",
    "supf",
    "cusum",
    "ols-cusum",
    "nyblom",
}


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(
            case,
            id=f"{case.name}: {case.terms}",
            marks=[pytest.mark.slow] * (case.name not in QUICK),
        )
        for case in CASES
    ],
)
def test_size_and_power(case):
    assert 0.03 <= rejection_rate(case, case.null, 2000) <= 0.07
    assert rejection_rate(case, case.alternative, 200) > 0.5
