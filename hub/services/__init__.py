"""What other programs read from a hub: FDSN services, metrics, reports and status."""
