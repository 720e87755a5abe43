"""A simulated fibre in the simulated mine, and an interrogator that speaks the OptoDAS stream."""
