"""A/D boards."""
