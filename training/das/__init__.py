"""The anomaly detector and the trace classifiers for fibre."""
