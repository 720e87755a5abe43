"""Which nodes may speak to a hub, for which stations, and how much."""
