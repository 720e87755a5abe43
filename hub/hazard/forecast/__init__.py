"""Forecasts of the b-value and of large events, from past data alone."""
