"""The catalogue's rows for a panel."""

from __future__ import annotations

from tsbreaks.advice import Call
from tsbreaks.hypotheses.rows import Test
from tsbreaks.panels.cips import CipsTest
from tsbreaks.panels.dependence import CdOptions, CdTest
from tsbreaks.panels.fisher import FisherOptions, FisherTest
from tsbreaks.panels.hadri import HadriOptions, HadriTest
from tsbreaks.panels.ips import ImPesaranShinTest
from tsbreaks.panels.levin_lin_chu import LevinLinChuTest
from tsbreaks.panels.procedure import UnitOptions

# fmt: off
TESTS = (
    Test("unit_root", "ips", ImPesaranShinTest, UnitOptions, "differences", of="panel"),
    Test("unit_root", "llc", LevinLinChuTest, UnitOptions, "differences", of="panel"),
    Test("unit_root", "cips", CipsTest, UnitOptions, "differences", of="panel"),
    Test("unit_root", "fisher", FisherTest, FisherOptions, "differences", of="panel"),
    Test("stationarity", "hadri", HadriTest, HadriOptions, "kernel", of="panel",
         door=Call("stationarity_test")),
    Test("dependence", "cd", CdTest, CdOptions, "differences", of="panel",
         door=Call("dependence_test")),
)
# fmt: on
