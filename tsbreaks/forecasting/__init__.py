"""The periods after a sample: their dates, their regressors and their forecasts."""
