"""The catalogue's rows for a system and its error-correction model."""

from __future__ import annotations

from functools import partial

from tsbreaks.advice import Call
from tsbreaks.hypotheses.options import RestrictionOptions
from tsbreaks.hypotheses.rows import Test
from tsbreaks.systems.causality import CausalityOptions, CausalityTest
from tsbreaks.systems.johansen import RankOptions, RankTest
from tsbreaks.systems.restrictions import ExogeneityOptions, on_adjustment, on_relations

# fmt: off
TESTS = (
    *(
        Test("rank", method, partial(RankTest, method), RankOptions, None, of="system",
             several=True)
        for method in ("trace", "max-eigenvalue")
    ),
    *(
        Test("causality", method, partial(CausalityTest, method), CausalityOptions, None,
             of="system", door=Call("causality_test", method=method))
        for method in ("toda-yamamoto", "granger")
    ),
    Test("restriction", "restriction", on_relations, RestrictionOptions, None, of="vecm",
         door=Call("restriction_test")),
    Test("exogeneity", "exogeneity", on_adjustment, ExogeneityOptions, None, of="vecm",
         door=Call("exogeneity_test")),
)
# fmt: on
