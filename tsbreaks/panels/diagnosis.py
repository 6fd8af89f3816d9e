"""One page on a panel: dependence first, then the tests that suit it, and then the units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from tsbreaks import limits
from tsbreaks.advice import Option, first_line, say
from tsbreaks.analyses.diagnosis import Diagnosis, outcome_table
from tsbreaks.errors import TsbreaksError, check_between, listing
from tsbreaks.panels.cips import CipsTest
from tsbreaks.panels.dependence import CdOptions, CdTest
from tsbreaks.panels.ips import ImPesaranShinTest
from tsbreaks.panels.procedure import PanelOptions
from tsbreaks.panels.units import Units
from tsbreaks.report import words
from tsbreaks.report.blocks import Block, Fields, Paragraph, notes
from tsbreaks.report.result import TestResult
from tsbreaks.report.summary import Summary

# By whether the main test rejects.
_READINGS = {
    True: (
        "some stationary",
        "A unit root in every unit is rejected. That does not make all stationary.",
    ),
    False: (
        "unit roots not rejected",
        "Every unit may have a unit root, though that is not proven.",
    ),
}
_DISAGREEMENTS = {
    True: (
        " But CIPS, which takes out a common factor, does not reject: the evidence may all come "
        "from that factor."
    ),
    False: (
        " But CIPS, which takes out a common factor, rejects: the unit root may lie in that factor "
        "alone."
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class PanelDiagnosis(Diagnosis):
    """What `Panel.diagnose` returns.

    Attributes
    ----------
    verdict : str
        "some stationary" or "unit roots not rejected"; "inconclusive" if no test is valid.
    stationary : tuple
        The units that can be named as stationary, with the false-discovery rate held at ``alpha``.
        There are none unless the panel's test rejects.
    firm : bool
        Whether CIPS agrees, if the units move together.
    reading, tests, notes, suggestions
        As for one series.

    Examples
    --------
    >>> import tsbreaks as tsb
    >>> panel = tsb.fit_panel("real_rate ~ 1", tsb.datasets.load("parity"), by="unit")
    >>> found = panel.diagnose(draws=99)
    >>> found.tests["dependence"].reject(), found.stationary
    (True, ())
    """

    stationary: tuple[Any, ...]
    _units: Units

    def to_dict(self) -> dict[str, Any]:
        """As for one series, with the names of the ``stationary`` units."""
        return super().to_dict() | {"stationary": list(map(words.series_name, self.stationary))}

    def summary(self) -> Summary:
        """The verdict, the tests and the units."""
        verdict = Paragraph(f"{self.verdict}. {self.reading}", "Verdict")
        body, end = [Fields(self._units.heading), *self._tables], notes(self.notes)
        return Summary("Diagnosis of a panel", [verdict, *body, *end], [*body, verdict, *end])


def _main(units: Units, options: PanelOptions, cautions: list[str]) -> TestResult:
    """Im, Pesaran and Shin's test, by bootstrap if that is possible and quick."""
    if options.pvalue is None:
        large = units.packed().size > limits.DIAGNOSIS_BOOTSTRAP_NOBS and options.draws is None
        options = replace(options, pvalue="standard" if large else "bootstrap")
        if large:
            bootstrap = Option("pvalue", "bootstrap")
            cautions.append(say("The panel is large, so to save time there is no {}.", bootstrap))
    try:
        return ImPesaranShinTest(units, options).result()
    except TsbreaksError as error:
        result = ImPesaranShinTest(units, replace(options, pvalue="standard", draws=None)).result()
        cautions.append(say("The p-values are the standard ones. {}", error))
        return result


def _cips(units: Units, options: PanelOptions, bootstrap: bool) -> TestResult:
    """Its standard p-value holds only if the units' mean takes out all that they share."""
    test = CipsTest(units, replace(options, pvalue="standard", draws=None))
    if not test.factor_remains:
        return test.result()
    if not bootstrap:
        raise TsbreaksError("CIPS is left out, since the units move together beyond their mean.")
    return CipsTest(units, replace(options, pvalue="bootstrap")).result()


def diagnose(units: Units, alpha: float, options: PanelOptions) -> PanelDiagnosis:
    """Hadri's test has no part, since persistent but stationary units make it reject."""
    alpha, cautions = check_between("alpha", alpha, 0, 1), list[str]()
    ips, standard = _main(units, options, cautions), replace(options, pvalue="standard", draws=None)
    if alpha <= ips.null_distribution._resolution:
        raise TsbreaksError(
            "No p-value can be below {} with so few {}.", Option("alpha", alpha), Option("draws")
        )
    tests = {"unit root": ips}
    evidence = ""
    try:
        dependence = CdTest(units, standard.recast(CdOptions))
        tests = {"dependence": dependence.result(), **tests}
        if evidence := dependence.evidence(alpha):
            tests["cips"] = _cips(units, options, ips._bootstrap)
    except TsbreaksError as error:
        cautions.append(first_line(error))
    cd, cips, some = tests.get("dependence"), tests.get("cips"), ips.reject(alpha)
    verdict, reading = _READINGS[some]
    opening = "The units show no dependence." if cd else "Dependence cannot be tested."
    firm = cips is None or cips.reject(alpha) == some
    together = "The units move together" + ("" if cd and cd.reject(alpha) else f" ({evidence})")
    if evidence and ips._bootstrap:
        opening = f"{together}, which the bootstrap allows for."
        reading += "" if firm else _DISAGREEMENTS[some]
    elif evidence:
        opening = f"{together}, so only CIPS counts, which leaves out a common factor."
        some, firm = cips is not None and cips.reject(alpha), False
        verdict, reading = _READINGS[some] if cips else ("inconclusive", "It cannot be computed.")
    table = ips.details["units"]
    named = tuple(table.index[table["pvalue_fdr"] < alpha]) if some else ()
    if some:
        which = listing(map(words.series_name, named), 30) or "no single unit"
        reading += (
            f" With false discoveries held to {100 * alpha:g}%, {which} can be named as stationary."
        )
    rows = [
        (t.name, "independent units" if t is cd else "all unit roots", t) for t in tests.values()
    ]
    tables: tuple[Block, ...] = (outcome_table("Test", rows, alpha),)
    if drawn := [test.name for test in tests.values() if test._bootstrap]:
        are = "p-values are" if len(drawn) > 1 else "p-value is"
        tables += (Paragraph(f"The {words.joined(drawn)} {are} from a bootstrap of these data."),)
    found, design = tuple(dict.fromkeys([*cautions, *ips.notes])), units.groups[0].design
    return PanelDiagnosis(
        verdict,
        f"{opening} {reading}",
        firm,
        tests,
        found,
        (),
        design,
        tables,
        tables,
        named,
        units,
    )
