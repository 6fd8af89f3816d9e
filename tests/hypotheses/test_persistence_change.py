"""The ratio test for a change between I(0) and I(1)."""

import numpy as np
import pytest
from oracles import noise, residuals, share

import tsbreaks as tsb
from tsbreaks.hypotheses.registry import prepare

FEW = {"draws": 99}


def switching(rng, nobs=120):
    return np.append(noise(rng, nobs // 2), noise(rng, nobs // 2).cumsum())


def test_the_ratio_from_its_definition():
    y = switching(np.random.default_rng(0), 100)

    def sums(part):
        t = np.arange(len(part))
        return np.sum(residuals(part, [t**0, t]).cumsum() ** 2) / len(part) ** 2

    ratios = np.array([sums(y[b:]) / sums(y[:b]) for b in range(20, 81)])
    details = tsb.fit("y ~ trend", y).persistence_change_test(**FEW).details
    np.testing.assert_allclose(details["ratios"], ratios)
    assert details["ratio"] == pytest.approx(max(ratios.mean(), (1 / ratios).mean()))


@pytest.mark.parametrize(
    ("formula", "critical", "constant"),
    # Harvey, Leybourne and Taylor (2006), as in R's memochange: MSM at T = 200, and its b_min
    [("y ~ 1", 5.85, 2.969), ("y ~ trend", 3.43, 5.285)],
)
def test_against_the_published_values(formula, critical, constant):
    y = np.random.default_rng(0).standard_normal((3000, 200))
    test = prepare(tsb.fit(formula, y[0])._design, "persistence_change")
    plain = test.splits.ratios(y).means.max(axis=0)
    assert np.quantile(plain, 0.95) == pytest.approx(critical, rel=0.06)
    assert test.constant == pytest.approx(constant, rel=0.25)  # Theirs is the limit's.


def test_reversing_time_reverses_the_direction():
    y = switching(np.random.default_rng(1))
    forward, back = (tsb.fit("y ~ 1", each).persistence_change_test(**FEW) for each in (y, y[::-1]))
    assert back.statistic == pytest.approx(forward.statistic)
    assert (forward.details["direction"], back.details["direction"]) == (
        "I(0) to I(1)",
        "I(1) to I(0)",
    )
    assert forward.details["date"] + back.details["date"] == 118
    assert forward.plot().get_yscale() == "log"


@pytest.mark.slow
@pytest.mark.parametrize("roots", [[], [0.8], [0.95], [1]])
@pytest.mark.parametrize("kind", ["gaussian", "calming"])
def test_it_keeps_its_size_at_any_constant_persistence(roots, kind):
    def rejects(rng):
        y = noise(rng, 120, roots, kind=kind) + np.arange(120) + 5 * (np.arange(120) >= 60)
        fit = tsb.fit("y ~ trend + break(obs=60, level)", y)
        return fit.persistence_change_test(draws=99, seed=int(rng.integers(1000))).reject()

    assert share(rejects, 200) < 0.1


def test_it_finds_a_change():
    assert (
        share(lambda r: tsb.fit("y ~ 1", switching(r)).persistence_change_test(**FEW).reject(), 20)
        > 0.7
    )


@pytest.mark.parametrize(
    ("formula", "rows", "message"),
    [
        ("flow ~ 1", 40, "Each side"),
        ("flow ~ 0", 100, "intercept"),
        ("flow ~ break(?)", 100, "estimated"),
    ],
)
def test_refusals(formula, rows, message, nile):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit(formula, nile[:rows]).persistence_change_test()
