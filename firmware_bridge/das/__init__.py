"""Fibre-optic interrogators: their streams and their files."""
