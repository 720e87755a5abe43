"""Rockburst hazard, from a catalog."""
