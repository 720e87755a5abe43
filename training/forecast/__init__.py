"""The forecaster of the b-value."""
