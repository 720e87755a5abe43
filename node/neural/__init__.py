"""Picking with neural networks."""
