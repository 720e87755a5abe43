"""A simulated fibre and its interrogator."""
