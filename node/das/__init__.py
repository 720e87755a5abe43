"""Detecting and picking events on a fibre."""
