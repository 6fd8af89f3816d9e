"""start= and end= cut the data before anything else is done."""

import pandas as pd
import pytest

import tsbreaks as tsb


@pytest.mark.parametrize("start", ["1975", "1975-01", pd.Period("1975-01"), "obs=73", 1975])
def test_they_are_a_slice_of_the_data(start, road):
    fit = tsb.fit("diff(drivers) ~ trend", road, start=start, end="1980Q2")
    assert fit.params.equals(tsb.fit(fit.formula, road["1975-01":"1980-06"]).params)


def test_in_every_call(nelson_plosser):
    data, span = nelson_plosser[["cpi", "money"]], {"start": 1900, "end": 1960}
    part = data["1900":"1960"]
    assert tsb.screen("~ 1", data, **span).equals(tsb.screen("~ 1", part))
    for call, formula in (
        (tsb.fit_system, "cpi + money ~ 1"),
        (tsb.fit_panel, "~ 1"),
        (tsb.compare, ["cpi ~ 1"]),
    ):
        assert str(call(formula, data, **span)) == str(call(formula, part))


def test_a_unit_with_no_row_in_the_span_is_named():
    data = tsb.datasets.load("parity").query("unit in ['AUS', 'BEL']")
    data = data[(data["unit"] == "BEL") | (data.index.year < 1980)]
    table = tsb.screen("real_rate ~ 1", data, by="unit", start=1985)
    assert "no row" in table.loc["AUS", "error"]
    assert str(table.loc["BEL", "start"]) == "1985Q1"


@pytest.mark.parametrize(
    ("span", "message"),
    [
        ({"start": 1700}, "outside the data, 1871 to 1970"),
        ({"start": 1950, "end": 1900}, "No observation"),
        ({"end": "soon"}, "not a date"),
    ],
)
def test_refusals(span, message, nile):
    with pytest.raises(tsb.TsbreaksError, match=message):
        tsb.fit("flow ~ 1", nile, **span)
