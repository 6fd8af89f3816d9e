"""What did the British seat-belt law of 31 January 1983 do to drivers' deaths and injuries?

The data are those of Harvey and Durbin (1986). Needs the ``arima`` extra.
"""

import numpy as np

import tsbreaks as tsb

data = tsb.datasets.load("uk_road_casualties")
terms = "log(drivers) ~ log(petrol_price)"
airline = (0, 1, 1, 0, 1, 1, 12)

# A break is dated by the last period of the old regime, so the law acts from February.
law = "break(1983-01, level)"
fit = tsb.fit(f"{terms} + {law}", data, errors=airline)
print(fit, fit.correlogram(13), sep="\n\n")

effect = np.expm1(fit.params[law])
lower, upper = np.expm1(fit.conf_int().loc[law])
print(f"\nThe law changed casualties by {effect:.1%} (95% interval {lower:.1%} to {upper:.1%}).\n")

# Would the data have pointed to that date by themselves?
print(tsb.fit(terms, data, errors=airline).find_outliers(), end="\n\n")

# What would have happened without it? Forecast from the years before, at actual petrol prices.
before, after = data.loc[:"1983-01"], data.loc["1983-02":]
without = tsb.fit(terms, before, errors=airline).predict(after, original_units=True)
spared = (without["mean"] - after["drivers"]).sum()
print(f"In {len(after)} months, about {round(spared, -2):,.0f} fewer casualties than forecast.")
