"""ARIMA noise, interventions, outliers and forecasts."""
