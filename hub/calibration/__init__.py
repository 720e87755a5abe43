"""Velocities and station delays from blasts of known position."""
