"""What other programs read from a hub: FDSN services and metrics."""
