"""Each test rejects about 5% of true null hypotheses, and most false ones.

The cases are those of the manual's validation table.
"""

import pytest
from change_rates import STUDIES, screened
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


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES, ids=lambda study: f"{study[0]} {study[2]}")
def test_bubbles_variance_and_seasons(study):
    name, options, terms, processes = study
    for label, process in processes.items():
        rate = screened(name, options, terms, process, 500)[1]
        if label.startswith("H1"):
            assert rate > 70
        else:
            assert 1.5 < rate < (14 if (name, label) == ("kappa2", "GARCH") else 9), label
